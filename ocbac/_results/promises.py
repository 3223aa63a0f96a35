"""What is promised and what is withheld, in words."""

from ocbac._model.claim import Assumption, Claim
from ocbac._model.labels import in_words
from ocbac._results.analysis import Analysis
from ocbac._text import level

LOOKING_AGAIN = "give delta (the smallest difference that matters) and method='envelope'"


def withheld(analysis: Analysis) -> str | None:
    """The note, and the warning's message."""
    doubt = analysis.promise and analysis.promise.doubt
    return f"There is no guarantee: {doubt}" if doubt else None


def _conditions(claim: Claim, analysis: Analysis) -> str:
    paired = analysis.paired and not analysis.samples.ignored_rng
    words = {
        Assumption.INDEPENDENT_REPLICATIONS: "the replications are independent",
        Assumption.NORMAL: (
            "the designs' outputs are jointly normal"
            if paired
            else "the output is normally distributed"
        ),
        Assumption.SYMMETRIC: "the differences between designs are symmetric, as for normal output",
    }
    parts = [claim.condition, *(text for each, text in words.items() if each in claim.assumes)]
    parts = list(filter(None, parts))
    return in_words(parts, len(parts))


def guarantee(analysis: Analysis) -> str:
    promise, settings = analysis.promise, analysis.settings
    if promise is None:
        return settings.method._why_no_claim(analysis.record)
    if promise.doubt:
        return f"None: {promise.doubt}"
    claim = promise.claim
    confidence = level(claim.level)
    rate = f"{claim.event} at least {confidence} of the time, if {_conditions(claim, analysis)}."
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
        f"hold: {LOOKING_AGAIN}."
    )
