"""What is promised and what is withheld, in words."""

import math

from ocbac._inference.analysis import Analysis
from ocbac._inference.findings import Findings
from ocbac._inference.sequences import support_of
from ocbac._model.claim import Assumption, Claim, Doubt
from ocbac._model.labels import in_words
from ocbac._model.support import implied_support
from ocbac._text import level


def withheld(analysis: Analysis) -> str | None:
    """The note, and the warning's message."""
    return f"There is no guarantee: {analysis.doubt}" if analysis.doubt else None


def _conditions(claim: Claim, analysis: Analysis) -> str:
    paired = analysis.paired and not analysis.samples.ignored_rng
    words = {
        Assumption.INDEPENDENT_REPLICATIONS: "the replications are independent",
        Assumption.NORMAL: (
            "the designs' outputs are jointly normal"
            if paired
            else "the output is normally distributed"
        ),
        Assumption.SYMMETRIC: "the designs' differences are symmetric (as for normal output)",
    }
    if support := support_of(analysis.settings, analysis.samples):
        declared = analysis.settings.method._support is not None
        range_ = "from {:.12g} to {:.12g}".format(*support)
        words[Assumption.BOUNDED] = f"every output lies {range_}" + (
            "" if declared else ", as so far"
        )
    for each in analysis.settings.question.constraints:
        words[Assumption.NORMAL] = "the outputs with limits are normally distributed"
        if implied_support(each.support, dict(analysis.samples.outputs)[each.output]):
            words[Assumption.BOUNDED] = "the bounded outputs stay in their ranges"
    parts = [claim.condition, *(text for each, text in words.items() if each in claim.assumes)]
    parts = list(filter(None, parts))
    return in_words(parts, len(parts))


def assumptions(findings: Findings) -> str:
    """Those of the summary's claim and intervals, in a line."""
    analysis, claim = findings.analysis, findings.analysis.claim
    assumes = claim.assumes if claim and analysis.guarantee else frozenset()
    shape = "symmetric differences" if Assumption.SYMMETRIC in assumes else "near-normal output"
    support = support_of(findings.settings, findings.samples)
    by_range = Assumption.BOUNDED in assumes if assumes else not findings.one_look
    if support and by_range and not assumes & {Assumption.NORMAL, Assumption.SYMMETRIC}:
        shape = "output from {:.12g} to {:.12g}".format(*support)
    looks = ", a single look" if findings.one_look else ""
    return f"independent replications, {shape}{looks}"


def guarantee(analysis: Analysis) -> str:
    """The method's own promise, in full."""
    promise, settings = analysis.promise, analysis.settings
    if promise is None:
        return settings.method._why_no_claim(settings, analysis.record.ending)
    if promise.doubt:
        return f"None: {promise.doubt}"
    claim = promise.claim
    confidence = level(claim.level)
    among = " among its finalists" if analysis.record.search else ""
    conditions = _conditions(claim, analysis)
    rate = f"{claim.event} at least {confidence} of the time{among}, if {conditions}."
    if not claim.about_subset:
        return (
            f"This procedure {rate}"
            if promise.holds
            else f"None yet. Once finished, this procedure {rate}"
        )
    if not promise.holds:
        return f"None for this choice: not every rival is ruled out at {confidence} confidence."
    return (
        f"In one look at the data, this procedure {rate} Here it kept only the choice, which among "
        f"close designs is often luck. If you added rows after an earlier look, the rate does not "
        "hold: pass within=, which allows any number of looks."
    )


def loss_withheld(analysis: Analysis) -> str | None:
    """The note, unless the guarantee's says the same."""
    doubt = analysis.loss_doubt
    if doubt is None and analysis.guarantee and analysis.record.answer:
        few = Doubt("some designs have too few replications to bound it", "use a larger n0")
        doubt = few if math.isinf(analysis.loss_bound) else None
    return f"There is no loss_bound: {doubt}" if doubt and not withheld(analysis) else None
