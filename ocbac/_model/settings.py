"""A question and the way to answer it."""

import importlib
from dataclasses import dataclass
from typing import Any

from ocbac._model.method import Method
from ocbac._model.parameters import Parameters


@dataclass(frozen=True, kw_only=True)
class Settings(Parameters):
    method: Method

    @property
    def picks(self) -> int:
        """How many designs are selected. For a method that screens, at most."""
        return max(self.question.picks, self.method._picks)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "question" not in state:
            state = importlib.import_module("ocbac._legacy").upgrade_settings(state)
        vars(self).update(state)
