"""The summary's sentences: what was chosen, what is and is not promised, and what to do next."""

from ocbac._engine.replay import history
from ocbac._inference.analysis import Analysis
from ocbac._model.ending import Ending
from ocbac._model.labels import MOST_LISTED, in_words, name
from ocbac._questions.best import asked
from ocbac._results.call import call
from ocbac._results.promises import LOOKING_AGAIN, guarantee
from ocbac._text import counted, level


def verdict(analysis: Analysis, cells: dict[str, list[str]]) -> list[tuple[str, str]]:
    """Headings and their paragraphs. `cells` are the table's, whose first row is the choice."""
    question = asked(analysis)
    paragraphs = [
        ("Choice", question.choice(analysis, cells)),
        ("Status", _status(analysis)),
        ("Guarantee", guarantee(analysis)),
        (
            "Estimate",
            question.estimate(analysis, lambda: history(analysis.record).pcs_bound.iloc[-1]),
        ),
        ("Subset", question.subset(analysis)),
        ("Next", _next(analysis)),
    ]
    return [(heading, text) for heading, text in paragraphs if text]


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
        Ending.OUT_OF_TIME: f"Unfinished: its time limit of {settings.time_limit or 0:g} s is up.",
        Ending.PENDING: "Unfinished: the study is still running, or was cut short.",
    }[analysis.record.ending]


def _next(analysis: Analysis) -> str:
    record, settings, method = analysis.record, analysis.settings, analysis.settings.method
    if record.ending is Ending.OUT_OF_DATA:
        return _add_rows(analysis)
    if record.ending is Ending.PENDING:
        return f"It is waiting for {_wanted(analysis)}." if record.needed.any() else ""
    if record.ending is Ending.OUT_OF_TIME:
        return "Give it more time. With a checkpoint, the same call carries on from here."
    if record.ending in (Ending.OVER_BUDGET, Ending.CAPPED):
        delta = "a larger delta" if settings.delta else "delta"
        text = f"Give a larger budget, or {delta} (the smallest difference that matters)."
        if not settings.question.objectives:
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
    return f"{text} and repeat this call:\n{call(analysis)}"


def _wanted(analysis: Analysis) -> str:
    needed = analysis.record.needed
    short = analysis.ranked(needed > 0)
    total = counted(sum(needed.tolist()), "more replication")
    if short.size > MOST_LISTED or not short.size:
        return f"{total} over {counted(short.size, 'design')}, as listed under needed"
    each = [f"{needed[design]:,} of {name(analysis.samples, design)}" for design in short]
    return f"{total}: {in_words(each, len(each))}"
