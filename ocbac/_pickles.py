"""The way in for pickles that name a module which has since moved.

A pickle holds the module and name of each class, private or not. So **when a class that can be
pickled moves or is renamed, its old home goes here, for good**. A field added to such a class
needs a default, which older pickles then take.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: By old module: the class's name there, and where it is now.
_MOVED: dict[str, dict[str, str]] = {
    "ocbac._data": {},
    "ocbac._data.stats": {"SampleStats": "ocbac.SampleStats"},
    "ocbac._evaluation": {},
    "ocbac._evaluation.evaluate": {"Evaluation": "ocbac.Evaluation"},
    "ocbac._experiment": {"Run": "ocbac._api.experiment.Run"},
    "ocbac._goals": {"AmongTop": "ocbac.AmongTop", "WithinFraction": "ocbac.WithinFraction"},
    "ocbac._live": {},
    "ocbac._live.errors": {
        "SimulationError": "ocbac.SimulationError",
        "BadOutputError": "ocbac._engine.errors.BadOutputError",
    },
    "ocbac._network": {"Network": "ocbac.problems._network.Network"},
    "ocbac._problem": {"Compiled": "ocbac._engine.problem.Compiled"},
    "ocbac._record": {
        "Record": "ocbac._pickles._FirstRecord",
        "Ending": "ocbac._model.ending.Ending",
    },
    "ocbac._results.report": {"Report": "ocbac._results.content.Content"},
    "ocbac._settings": {"Settings": "ocbac._model.settings.Settings"},
    "ocbac._table": {"Table": "ocbac._model.samples.Samples"},
}


class _FirstRecord:
    """A record from before its table became its samples."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        state["samples"] = state.pop("table")
        if not state.pop("in_run_order"):
            # The unused rows, which may be what showed it, were not kept.
            reason, remedy = "the rows were sorted", "give them in the order in which they were run"
            doubt = _find("ocbac._model.claim.Doubt")(reason, remedy)
            vars(state["samples"])["doubts"] = (doubt,)
        vars(self).update(state)
        self.__class__ = _find("ocbac._model.record.Record")


def _find(path: str) -> type:
    module, _, name = path.rpartition(".")
    found: type = getattr(importlib.import_module(module), name)
    return found


class _OldHomes:
    """An import hook, which Python asks only for modules that it cannot find."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update({name: _find(path) for name, path in _MOVED[module.__name__].items()})


sys.meta_path.append(_OldHomes())
