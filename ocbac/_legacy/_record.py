from typing import Any

from ocbac._model import record
from ocbac._model.claim import Doubt
from ocbac._model.ending import Ending as Ending


class Record:
    """A record from before its table became its samples."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        state["samples"] = state.pop("table")
        if not state.pop("in_run_order"):
            # The unused rows, which may be what showed it, were not kept.
            doubt = Doubt("the rows were sorted", "give them in the order in which they were run")
            vars(state["samples"])["doubts"] = (doubt,)
        vars(self).update(state)
        self.__class__ = record.Record  # type: ignore[assignment]
