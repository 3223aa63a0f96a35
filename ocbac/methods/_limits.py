"""What the methods that take constraints share."""

from numpy.typing import ArrayLike

from ocbac._model.question import Question


def limit_settings(question: Question) -> dict[str, ArrayLike]:
    """Those of csrc/procedures/constraints.h."""
    names = ("limit", "tolerance", "sign")
    return {name: [getattr(each, name) for each in question.constraints] for name in names}


def feasibility_risks(question: Question, k: int) -> dict[str, ArrayLike]:
    """The chance of rejecting the right answer, and that of each rival's wrongly displacing it.

    There are k - 1 rivals, or k if no design is feasible, when there is nothing to reject. With
    known costs many designs are rejected for one that is accepted, so rejection gets more.
    """
    risk = 1 - question.confidence
    rivals_share = 0.8 if question.cost is None else 0.4
    accepting = risk * min(rivals_share / (k - 1), 1 / k)
    return {"rejecting": risk - (k - 1) * accepting, "accepting": accepting}
