"""The summary of a question with constraints."""

import math

import numpy as np

from ocbac._model.labels import in_words, label_text, name, names
from ocbac._model.question import Constraint
from ocbac._model.samples import Counts
from ocbac._results.figures import MISSING, chance, column, percent
from ocbac._results.limited import Limited
from ocbac._results.promises import sentence_case
from ocbac._text import level

_VERDICTS = {1: "yes", 0: "no", -1: MISSING}


def limit_text(limit: Constraint) -> str:
    return (
        f"{label_text(limit.output)} at {'most' if limit.sign > 0 else 'least'} {limit.limit:.12g}"
    )


def objective_name(analysis: Limited) -> str:
    if analysis.settings.cost is not None:
        return "cost"
    return f"mean {label_text(analysis.samples.response or 'output')}"


def _the_limits(analysis: Limited) -> str:
    limits = [limit_text(each) for each in analysis.settings.constraints]
    return f"mean {in_words(limits, len(limits))}"


def _answer(analysis: Limited) -> str:
    if not analysis.record.has_choice:
        return f"no design has {_the_limits(analysis)}"
    extreme = "largest" if analysis.settings.maximize else "smallest"
    chosen = name(analysis.samples, analysis.chosen)
    objective = objective_name(analysis)
    return f"{chosen} has the {extreme} {objective} of those with {_the_limits(analysis)}"


def headline(analysis: Limited) -> str:
    if analysis.guarantee is None:
        return "No confidence can be stated for this answer. The probabilities below are estimates."
    text = (
        f"{_answer(analysis)}, by a procedure that is right, to within the tolerances, at least "
        f"{level(analysis.guarantee)} of the time."
    )
    return sentence_case(analysis, text) if analysis.record.has_choice else f"N{text[1:]}"


def choice(analysis: Limited, cells: dict[str, list[str]]) -> str:
    samples, chosen, constraints = analysis.samples, analysis.chosen, analysis.settings.constraints
    if not analysis.measured[chosen]:
        return "None yet, for lack of results."
    outputs = dict.fromkeys(each.output for each in constraints)
    means = [f"{label_text(each)} {cells[_heading(analysis, each)][0]}" for each in outputs]
    figures, who = f"mean {in_words(means, len(means))}", name(samples, chosen)
    so_far = "" if analysis.record.ending.finished else " so far"
    if not analysis.record.has_choice:
        missed = limit_text(constraints[analysis.worst_limit[chosen]])
        return (
            f"None{so_far}: no design is feasible. {sentence_case(analysis, who)} came closest, "
            f"with {figures}. The limit is {missed}."
        )
    own = cells[_objective_heading(analysis)][0]
    text = f"{who}{so_far}, with {objective_name(analysis)} {own} and {figures}."
    if analysis.feasible[chosen] != 1:
        text += " It is not yet shown to meet the limits."
    ahead = analysis.ranked(
        (analysis.standing < analysis.standing[chosen]) & (analysis.feasible == 0)
    )
    if ahead.size:
        verb = "misses" if ahead.size == 1 else "miss"
        others = sentence_case(analysis, names(samples, ahead))
        text += f" {others} would do better, but {verb} a limit."
    return sentence_case(analysis, text)


def estimate(analysis: Limited) -> str:
    if math.isnan(analysis.pcs):
        return ""
    event = "no design is feasible"
    if analysis.record.has_choice:
        event = f"{name(analysis.samples, analysis.chosen)} is the best feasible design"
    text = (
        f"Given these data, the probability that {event} is {percent(analysis.pcs)}. This is a "
        "posterior estimate, not a guarantee."
    )
    if analysis.guarantee is not None and analysis.pcs < analysis.guarantee:
        text += " Unlike the guarantee, it allows no tolerance."
    return text


def _objective_heading(analysis: Limited) -> str:
    return "mean" if analysis.settings.cost is None else "cost"


def _heading(analysis: Limited, output: str) -> str:
    """An output may share its name with one of the table's own columns."""
    taken = ("n", _objective_heading(analysis), "gap", "feasible", "P(best)", "needed")
    return f"mean {label_text(output)}" if output in taken else label_text(output)


def columns(analysis: Limited, shown: Counts) -> dict[str, list[str]]:
    settings = analysis.settings
    cells = {
        _objective_heading(analysis): column(analysis.objective[shown], 4, 13, settings.delta or 0)
    }
    if settings.cost is not None:
        cells["cost"] = [f"{cost:.12g}" for cost in analysis.objective[shown]]
    for each in settings.constraints:
        means = analysis.output_means[each.output][shown]
        cells[_heading(analysis, each.output)] = column(means, 3, 13, each.tolerance)
    return cells | {
        "feasible": [_VERDICTS[verdict] for verdict in analysis.feasible[shown].tolist()],
        "P(best)": [chance(each) for each in analysis.probabilities[shown]],
    }


def legend(analysis: Limited) -> str:
    text = "The outputs are means. P(best) is an estimate of being the best feasible design. "
    if analysis.claim is None:
        return f"{text}Feasible says only which side of the limits the means are on."
    text += "A design within a tolerance of its limit may be called feasible or not."
    if np.any(analysis.feasible < 0):
        text += " A dash marks one that has not had to be judged."
    return text
