"""The summary's sentences: what was chosen, what is and is not promised, and what to do next."""

import math

import numpy as np

from ocbac._model.ending import Ending
from ocbac._model.labels import MOST_LISTED, in_words, name, names
from ocbac._results import baseline_words, limit_words
from ocbac._results.analysis import Analysis
from ocbac._results.call import call
from ocbac._results.figures import percent, rounded_down
from ocbac._results.limited import Limited
from ocbac._results.promises import LOOKING_AGAIN, guarantee, sentence_case, withheld
from ocbac._text import counted, level


def verdict(analysis: Analysis, cells: dict[str, list[str]]) -> list[tuple[str, str]]:
    """Headings and their paragraphs. `cells` are the table's, whose first row is the choice."""
    if isinstance(analysis, Limited):
        choice, estimate = limit_words.choice(analysis, cells), limit_words.estimate(analysis)
    elif analysis.settings.baseline is not None:
        choice, estimate = baseline_words.choice(analysis, cells), ""
    else:
        choice, estimate = _choice(analysis, cells["mean"][0]), _estimate(analysis)
    paragraphs = [
        ("Choice", choice),
        ("Status", _status(analysis)),
        ("Guarantee", guarantee(analysis)),
        ("Estimate", estimate),
        ("Subset", "" if analysis.settings.constraints else _subset(analysis)),
        ("Next", _next(analysis)),
    ]
    return [(heading, text) for heading, text in paragraphs if text]


def _choice(analysis: Analysis, chosen_mean: str) -> str:
    samples, record = analysis.samples, analysis.record
    if analysis.moments.n[analysis.chosen] == 0:
        return "None yet, for lack of results."
    chosen = name(samples, analysis.chosen)
    so_far = "" if record.ending.finished else " so far"
    extreme = "largest" if analysis.settings.maximize else "smallest"
    ahead = analysis.ranked(analysis.losses < analysis.losses[analysis.chosen])
    tied = analysis.ranked(analysis.tied)[1:]
    if ahead.size:
        if analysis.settings.method._choice_rule:
            reason = analysis.settings.method._choice_rule
        elif record.survivors is not None:
            reason = "this procedure chooses among the designs that it has not dropped"
        else:
            reason = "paired designs are compared only on the replications that they share"
        text = (
            f"{chosen} is chosen{so_far}, with mean {chosen_mean}. The {extreme} mean is that of "
            f"{name(samples, ahead[np.argmin(analysis.losses[ahead])])}, but {reason}."
        )
    else:
        text = f"{chosen} has the {extreme} mean{so_far}, {chosen_mean}"
        text += f", in a tie with {names(samples, tied)}." if tied.size else "."
    if len(record.selected) > 1:
        selected = analysis.ranking[: len(record.selected)]
        text += f" The {selected.size:,} selected are {names(samples, selected)}."
    return sentence_case(analysis, text)


def _status(analysis: Analysis) -> str:
    settings = analysis.settings
    target = f"the method's running estimate reached {level(settings.confidence)}"
    short = "" if settings.pstar is None else f" before {target}"
    limit = counted(settings.limit, "replication")
    if not (settings.method._allocates or settings.method._in_order):
        return ""
    wanting = "the method needs more replications than the data hold"
    if settings.method._allocates and analysis.moments.n.min() >= settings.n0:
        wanting = f"the budget of {limit} is not yet spent"
        if settings.budget is None:
            wanting = f"the method's running estimate is below {level(settings.confidence)}"
    return {
        Ending.COMPLETE: "Finished: the procedure ran to its end.",
        Ending.CONFIDENT: f"Finished: {target}.",
        Ending.BUDGET_SPENT: f"Finished: the budget of {limit} was spent{short}.",
        Ending.OVER_BUDGET: f"Unfinished: the next stage does not fit in the budget of {limit}.",
        Ending.CAPPED: f"Unfinished: no budget was given, and the default cap is {limit}.",
        Ending.STALLED: (
            "Unfinished: the leading designs are tied and their outputs have never differed, so "
            "more replications seem unable to separate them."
        ),
        Ending.OUT_OF_DATA: f"Unfinished: {wanting}.",
        Ending.PENDING: "Unfinished: the study is still running, or was cut short.",
    }[analysis.record.ending]


def _estimate(analysis: Analysis) -> str:
    if math.isnan(analysis.pcs):
        return ""
    estimate, bound = analysis.probabilities[analysis.chosen], rounded_down(analysis.pcs)
    kind = "row-by-row" if analysis.samples.ignored_rng else "paired"
    if not analysis.paired:
        figure = percent(estimate)
    elif analysis.pcs > 0.999:
        figure = f"{bound} (a bound from {kind} differences)"
    elif analysis.pcs > 0.99 * estimate:
        figure = f"at least {bound} (a bound from {kind} differences)"
    else:
        figure = f"{percent(estimate)} (pcs, a bound from {kind} differences, is {bound})"
    chosen = name(analysis.samples, analysis.chosen)
    text = f"Given these data, the probability that {chosen} is the best is {figure}."
    aim = analysis.settings.method._aim(analysis.settings)
    if aim and len(analysis.history):
        own = rounded_down(analysis.history["pcs_bound"].iloc[-1])
        return (
            f"{text} The method's running estimate is the probability that {aim}: {own}. These "
            "are posterior estimates, not guarantees."
        )
    text += " This is a posterior estimate, not a guarantee."
    if withheld(analysis):
        return f"{text} Like the subset and the table, it may be too confident here."
    if estimate >= analysis.settings.confidence or len(analysis.record.selected) > 1:
        return text
    # Two figures that seem to disagree need their reason.
    if analysis.record.ending is Ending.CONFIDENT:
        simpler = "ignores the pairing" if analysis.paired else "trusts the sample variances more"
        return f"{text} It is below the running estimate, which {simpler}."
    if analysis.guarantee is not None and analysis.settings.delta:
        return f"{text} Unlike the guarantee, it counts rivals that are closer than delta."
    return text


def _subset(analysis: Analysis) -> str:
    subset, k = analysis.ranked(analysis.subset), analysis.k
    confidence = level(analysis.settings.confidence)
    if subset.size == k:
        which, listed = "Both designs" if k == 2 else f"All {k:,} designs", "."
    else:
        which = f"{subset.size:,} of the {k:,} designs"
        listed = f": {names(analysis.samples, subset)}."
    if analysis.record.survivors is None:
        if subset.size == 1:
            return f"Every other design is ruled out at {confidence} confidence."
        return f"{which} could still be the best, at {confidence} confidence{listed}"
    if subset.size == 1:
        return "The procedure dropped every other design."
    if subset.size == k:
        return "The procedure has dropped no design."
    return f"The procedure has kept {which}{listed}"


def _next(analysis: Analysis) -> str:
    record, settings, method = analysis.record, analysis.settings, analysis.settings.method
    if record.ending is Ending.OUT_OF_DATA:
        return _add_rows(analysis)
    if record.ending is Ending.PENDING:
        return f"It is waiting for {_wanted(analysis)}." if record.needed.any() else ""
    if record.ending in (Ending.OVER_BUDGET, Ending.CAPPED):
        delta = "a larger delta" if settings.delta else "delta"
        text = f"Give a larger budget, or {delta} (the smallest difference that matters)."
        if settings.cost is not None:
            text = "Give a larger budget, or larger tolerances."
        if method._allocates or not record.needed.any():
            return text
        most = "up to " if method._bounds_needed else "about " if method._about_needed else ""
        return f"Finishing takes {most}{_wanted(analysis)}. {text}"
    if record.ending is Ending.STALLED:
        return "Check that the simulator uses its design and its rng. For rare events, raise n0."
    if analysis.guarantee is not None or method._in_order:
        return ""
    settled = record.ending is Ending.CONFIDENT or len(record.selected) > 1
    only_copies = not (analysis.subset & ~analysis.tied).any() and analysis.identical
    if settled or only_copies or analysis.subset.sum() == 1 or not analysis.measured.all():
        return ""
    text = "To be surer, run more replications: allocate(n) says where."
    if not method._allocates:
        return (
            f"{text} But {method.name} is for one look. To add rows and look again, "
            f"{LOOKING_AGAIN}."
        )
    if settings.delta:
        return text
    return (
        f"{text} For a guarantee, give delta (the smallest difference that matters) and "
        "method='race'."
    )


def _add_rows(analysis: Analysis) -> str:
    method, samples = analysis.settings.method, analysis.samples
    text = f"Run {_wanted(analysis)}."
    if method._about_needed:
        text += f" {method._about_needed}"
    if not method._in_order:
        text += " Add them to the data"
    elif samples.values is None:
        text += " Gather the replications themselves, the new ones last,"
    else:
        text += " Add them to the data after the present rows"
    return f"{text} and repeat this call:\n{call(analysis.settings, samples)}"


def _wanted(analysis: Analysis) -> str:
    needed = analysis.record.needed
    short = analysis.ranked(needed > 0)
    total = counted(sum(needed.tolist()), "more replication")
    if short.size > MOST_LISTED or not short.size:
        return f"{total} over {counted(short.size, 'design')}, as listed under needed"
    each = [f"{needed[design]:,} of {name(analysis.samples, design)}" for design in short]
    return f"{total}: {in_words(each, len(each))}"
