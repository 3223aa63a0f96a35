"""Ranking and selection for stochastic simulation. Start with `select_best`."""

import importlib as _importlib
import os as _os
import typing as _typing

from ocbac import _core  # noqa: F401 (it explains a missing build)
from ocbac._version import __version__

# Older pickles name modules that are now kept there.
__path__.append(_os.path.join(__path__[0], "_legacy"))

__all__ = [
    "AmongTop",
    "AssumptionWarning",
    "AtLeast",
    "AtMost",
    "Evaluation",
    "Experiment",
    "Grid",
    "SampleStats",
    "SelectionResults",
    "SimulationError",
    "Simulator",
    "WithinFraction",
    "__version__",
    "compare",
    "constant_table",
    "dudewicz_dalal_h",
    "evaluate",
    "gupta_h",
    "kn_eta",
    "methods",
    "pcs_gradient",
    "plot_comparison",
    "problems",
    "read_results",
    "rinott_h",
    "rinott_pcs",
    "select_best",
]

if _typing.TYPE_CHECKING:
    from ocbac import methods, problems
    from ocbac._api.compare import compare
    from ocbac._api.evaluate import Evaluation, evaluate
    from ocbac._api.experiment import Experiment
    from ocbac._api.select import select_best
    from ocbac._constants.tables import constant_table
    from ocbac._constants.values import dudewicz_dalal_h, gupta_h, kn_eta, rinott_h, rinott_pcs
    from ocbac._engine.errors import SimulationError
    from ocbac._engine.grid import Grid
    from ocbac._engine.model import Simulator
    from ocbac._inference.gradient import pcs_gradient
    from ocbac._io import SampleStats, read_results
    from ocbac._model.claim import AssumptionWarning
    from ocbac._model.goals import AmongTop, AtLeast, AtMost, WithinFraction
    from ocbac._results.plots import plot_comparison
    from ocbac._results.selection import SelectionResults
else:
    # Each name loads on first use, so that a worker process starts without pandas.
    _HOMES = {
        "_api.compare": ["compare"],
        "_api.evaluate": ["Evaluation", "evaluate"],
        "_api.experiment": ["Experiment"],
        "_api.select": ["select_best"],
        "_constants.tables": ["constant_table"],
        "_constants.values": ["dudewicz_dalal_h", "gupta_h", "kn_eta", "rinott_h", "rinott_pcs"],
        "_engine.errors": ["SimulationError"],
        "_engine.grid": ["Grid"],
        "_engine.model": ["Simulator"],
        "_inference.gradient": ["pcs_gradient"],
        "_io": ["SampleStats", "read_results"],
        "_model.claim": ["AssumptionWarning"],
        "_model.goals": ["AmongTop", "AtLeast", "AtMost", "WithinFraction"],
        "_results.plots": ["plot_comparison"],
        "_results.selection": ["SelectionResults"],
    }

    def __getattr__(name):
        if name in ("methods", "problems"):
            return _importlib.import_module(f"ocbac.{name}")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_importlib.import_module(f"ocbac.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'ocbac' has no attribute {name!r}")

    def __dir__():
        return __all__
