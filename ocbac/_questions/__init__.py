"""A class a question. Each owns its checks, core settings, claim, scoring, words and picture."""

from dataclasses import fields
from typing import Any

from ocbac._questions.baseline import AgainstBaseline
from ocbac._questions.best import Best
from ocbac._questions.limits import Cheapest, WithinLimits
from ocbac._questions.pareto import Pareto
from ocbac._questions.top import Top

#: By the keyword that asks it. The first that was given decides.
QUESTIONS: dict[str, type[Best]] = {
    "objectives": Pareto,
    "top": Top,
    "baseline": AgainstBaseline,
    "cost": Cheapest,
    "constraints": WithinLimits,
}


def question_for(**arguments: Any) -> Best:
    """From the fields of any question, where None stands for "not given"."""
    given = {name: value for name, value in arguments.items() if value not in (None, ())}
    keyword = next((each for each in QUESTIONS if each in given), "")
    kind = QUESTIONS.get(keyword, Best)
    if "objectives" in given:  # every question has `objectives`, as the outputs that it optimises
        given["aims"] = given.pop("objectives")
    for name in sorted(given.keys() - {field.name for field in fields(kind)}):
        raise ValueError(f"{name} cannot be used with {keyword}. Leave one of them out")
    return kind(**given)
