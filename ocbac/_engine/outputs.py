"""Which of a model's outputs a question uses."""

from dataclasses import replace

import numpy as np

from ocbac._checks import unknown_name
from ocbac._core._outputs import Layout
from ocbac._model.question import Question
from ocbac._model.samples import Samples
from ocbac._text import listing


def objective(question: Question, layout: Layout) -> str | None:
    """The output to optimise, if it has a name and there is no doubt which."""
    if not question.objectives:
        return None
    name = question.objectives[0].name
    return layout.numeric[0] if name is None and len(layout.numeric) == 1 else name


def columns_for(question: Question, layout: Layout) -> tuple[int, ...]:
    """Those of the outputs that a procedure is told."""
    for name in question.named:
        if not layout.names:
            raise ValueError(
                f"unknown output {name!r}: each replication is one number, with no name. Outputs "
                "are named by a simulator that returns a dict, or by the columns of a long table"
            )
        if name not in layout.names:
            raise unknown_name("output", name, layout.numeric)
    if not layout.names:
        return (0,)
    names = []
    for each in question.outputs:
        if (chosen := objective(question, layout) if each.name is None else each.name) is None:
            raise ValueError(
                f"there are several outputs ({listing(layout.numeric, 25)}), so say which to "
                f"optimise, as in output={layout.numeric[0]!r}"
            )
        names.append(chosen)
    return tuple(map(layout.names.index, names))


def for_question(question: Question, samples: Samples) -> Samples:
    """Finished data with the question's objective, checked to have all that it uses."""
    outputs = dict(samples.outputs)
    if not outputs and not question.limited and set(question.named) <= {samples.response}:
        return samples
    if samples.formula and question.output not in (None, samples.response):
        raise ValueError(
            f"output={question.output!r} contradicts the formula, whose response "
            f"{samples.response!r} is what is optimised. Change the formula instead"
        )
    if question.output is None:
        question = replace(question, output=samples.response)
    if samples.response and not outputs and samples.values is not None:
        outputs = {samples.response: samples.values}
        samples = replace(samples, outputs=tuple(outputs.items()))
    names = tuple(outputs)
    layout = Layout(names, names)
    for column in columns_for(question, layout):
        if (gaps := np.flatnonzero(np.isnan(outputs[names[column]]))).size:
            design = int(np.searchsorted(np.cumsum(samples.counts), gaps[0], side="right"))
            raise ValueError(
                f"output {names[column]!r} has no value in replication "
                f"{gaps[0] - samples.starts[design]} of design {samples.labels[design]!r}. To "
                "leave such replications out would bias the answer"
            )
    return question.with_objective(samples, objective(question, layout))
