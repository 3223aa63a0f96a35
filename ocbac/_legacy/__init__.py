"""What lets the pickles of every release open.

A pickle holds the module and name of each class, private or not. This folder is on the package's
`__path__`, so `_legacy/_table.py` is found as `ocbac._table`. **When a class that can be pickled
moves, its old home keeps the name for good.** A new field needs a default.
"""

from typing import Any

from ocbac._model.tolerance import Tolerance
from ocbac._questions import question_for


def upgrade_settings(state: dict[str, Any]) -> dict[str, Any]:
    """The releases kept the question's fields among the settings."""
    fields = ("maximize", "pstar", "goal", "output", "constraints", "cost", "baseline")
    asked = {name: state.pop(name, None) for name in fields}
    delta = state.pop("delta")
    asked["tolerance"] = None if delta is None else Tolerance(delta)
    return state | {"question": question_for(support=state["method"]._support, **asked)}
