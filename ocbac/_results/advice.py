"""Why a run ended, and what to do next."""

from ocbac._inference.analysis import Analysis
from ocbac._model.ending import Ending
from ocbac._model.labels import in_words
from ocbac._questions.best import asked
from ocbac._questions.sheet import Sheet
from ocbac._results.call import call
from ocbac._text import counted, level

WITHIN = "within= (the largest loss that you could accept)"
_DUEL = "method='duel' and "


def status(analysis: Analysis) -> str:
    settings = analysis.settings
    target = f"the method's running estimate reached {level(settings.confidence)}"
    short = "" if settings.pstar is None else f" before {target}"
    searched = analysis.record.search.replications if analysis.record.search else 0
    limit = counted(settings.limit + (searched if settings.budget else 0), "replication")
    if not (settings.method._allocates or settings.method._in_order):
        return ""
    wanting = "the method needs more replications than the data hold"
    if settings.method._allocates and analysis.moments.n.min() >= settings.n0:
        wanting = f"the budget of {limit} is not yet spent"
        if settings.budget is None:
            wanting = f"the method's running estimate is below {level(settings.confidence)}"
    no_room = f"the next stage does not fit in the budget of {limit}"
    if analysis.samples.counts.sum() == settings.limit:
        no_room = f"the budget of {limit} is spent"
    return {
        Ending.COMPLETE: "Finished: the procedure ran to its end.",
        Ending.CONFIDENT: f"Finished: {target}.",
        Ending.BUDGET_SPENT: f"Finished: the budget of {limit} was spent{short}.",
        Ending.OVER_BUDGET: f"Unfinished: {no_room}.",
        Ending.CAPPED: f"Unfinished: no budget was given, and the default cap is {limit}.",
        Ending.STALLED: (
            "Unfinished: the leading designs are tied and their outputs have never differed, so "
            "more replications seem unable to separate them."
        ),
        Ending.OUT_OF_DATA: f"Unfinished: {wanting}.",
        Ending.OUT_OF_TIME: f"Unfinished: its time limit of {settings.time_limit or 0:g} s is up.",
        Ending.PENDING: "Unfinished: the study is still running, or was cut short.",
    }[analysis.record.ending]


def advice(sheet: Sheet, detail: bool) -> str:
    """Empty if there is nothing to do."""
    analysis = sheet.analysis
    claimed = asked(analysis).claim(sheet)
    doubt = analysis.doubt or (None if claimed else analysis.loss_doubt)
    remedy = ""
    if doubt and not claimed:  # the sentence has given the reason
        remedy = f"{doubt.remedy[0].upper()}{doubt.remedy[1:]}."
    elif doubt and not detail:
        remedy = f"That claim is loss_bound. The method's own guarantee is withheld: {doubt}"
    if analysis.record.ending is Ending.OUT_OF_DATA:
        return f"{remedy} {_add_rows(sheet, detail)}".strip()
    if not sheet.finished:
        return " ".join(
            filter(None, [remedy, "" if detail else status(analysis), _to_finish(sheet)])
        )
    log = analysis.record.search
    if log and not analysis.record.answer and log.tried < log.possible:
        return f"{remedy} The grid may yet hold a feasible design. Search it for longer.".strip()
    if analysis.guarantee is not None or (claimed and not analysis.record.answer):
        return asked(analysis).sharper(sheet)
    return remedy if doubt else _to_be_surer(sheet)


def _to_be_surer(sheet: Sheet) -> str:
    analysis, settings, question = sheet.analysis, sheet.settings, sheet.question
    plain = settings.picks == 1 and question.goal is None
    if plain and settings.method._allocates and settings.budget and settings.delta:
        return (
            "An allocation rule does not promise delta. For a guarantee, with the budget as a cap, "
            f"pass method='duel' and within={settings.delta:.12g} in place of delta."
        )
    only_copies = (
        analysis.tied.sum() > 1
        and analysis.identical
        and not (analysis.subset & ~analysis.tied).any()
    )
    if not plain or only_copies or sheet.loss == 0 or not question.objectives:
        return ""
    text = f"To be surer, pass {'' if settings.method._compares else _DUEL}{WITHIN}"
    if settings.delta:
        text += " in place of delta"
    if analysis.record.search:
        return f"{text}, with a larger {'budget' if settings.budget else 'time_limit'}."
    if analysis.record.live:
        return f"{text}, with a larger budget or none." if settings.budget else f"{text}."
    return f"{text}. It says how many more replications to run."


def has_target(analysis: Analysis) -> bool:
    """If not, a study that ran out of time would take any amount more, and `needed` is no guide."""
    settings = analysis.settings
    if analysis.record.ending is not Ending.OUT_OF_TIME or settings.budget is not None:
        return True
    return not settings.method._allocates and None not in settings.question.tolerances


def _only_precision_is_short(sheet: Sheet) -> bool:
    question = sheet.question
    if not (question.precision and question.tolerance and question.mean_decides):
        return False
    return bool(sheet.loss <= question.tolerance.around(sheet.means().mean[0]))


def _to_finish(sheet: Sheet) -> str:
    analysis, record, question = sheet.analysis, sheet.analysis.record, sheet.question
    if record.ending is Ending.PENDING:
        return f"It is waiting for {_wanted(sheet)}." if record.needed.any() else ""
    if record.ending is Ending.STALLED:
        return "Check that the simulator uses its design and its rng. For rare events, raise n0."
    rest = ""
    if record.needed.any() and has_target(analysis) and not sheet.settings.method._allocates:
        rest = f"{_goal(sheet)} takes {_wanted(sheet)}. "
    if record.ending is Ending.OUT_OF_TIME:
        more = "Give it more time" if has_target(analysis) else "More time would narrow the limits"
        return f"{rest}{more}: with a checkpoint, the same call carries on from here."
    looser = [each.keyword for each in (question.tolerance, question.precision) if each]
    looser = looser[1:] if _only_precision_is_short(sheet) else looser
    other = f", or a larger {' or '.join(looser)}" if looser else ""
    other = other if question.objectives else ", or larger tolerances"
    other = "" if sheet.has_few_rows else other
    text = f"{rest}Give a larger budget{'' if record.live else ' and more rows'}{other}"
    if record.search:
        text += ". To spend it all on these finalists (result.factors), give them to 'duel'"
    return f"{text}."


def _goal(sheet: Sheet) -> str:
    if _only_precision_is_short(sheet):
        return f"The choice is settled, but ± {sheet.question.precision}"
    early = sheet.settings.method._compares and sheet.analysis.moments.n.min() < sheet.settings.n0
    return "Its first stage alone" if early else "Finishing"


def _add_rows(sheet: Sheet, detail: bool) -> str:
    analysis, method = sheet.analysis, sheet.settings.method
    text = f"Unfinished. Run {_wanted(sheet)}."
    if _only_precision_is_short(sheet):
        text = f"Unfinished. {_goal(sheet)} takes {_wanted(sheet)}."
    if detail and method._about_needed:
        text += f" {method._about_needed}"
    if not method._in_order or (method._takes_all_rows and not analysis.settings.crn):
        text += " Add them to the data"
    elif analysis.samples.values is None:
        text += " Gather the replications themselves, the new ones last,"
    else:
        text += " Add them after the present rows"
    # The other methods must be told the first stage that they had.
    if method._compares and not detail:
        return f"{text} and repeat the call."
    return f"{text} and repeat this call:\n{call(analysis)}"


def _wanted(sheet: Sheet) -> str:
    analysis, method = sheet.analysis, sheet.settings.method
    needed = analysis.record.needed
    short = analysis.ranked(needed > 0)
    total = counted(sum(needed.tolist()), "more replication")
    if method._about_needed and analysis.record.ending is not Ending.PENDING:
        total = f"{'up to' if method._bounds_needed else 'about'} {total}"
    if short.size == 1:
        return f"{total} of {sheet.name(short[0])}"
    if short.size > 3 or not short.size:
        return f"{total} over {counted(short.size, 'design')}, as listed under needed"
    if method._compares:
        return f"{total}, as listed under needed"
    each = [f"{needed[design]:,} of {sheet.name(design)}" for design in short]
    return f"{total}: {in_words(each, len(each))}"
