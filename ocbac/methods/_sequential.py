"""Kim and Nelson's procedures, which screen after every observation."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ocbac._constants.values import kn_eta
from ocbac._inference.unseen import LARGEST_JUMP, SURELY_CONSTANT
from ocbac._model.record import Record
from ocbac._model.samples import Floats, Samples
from ocbac._model.settings import Settings
from ocbac.methods._indifference import IndifferenceZone

_STOPS_SOONER = "but the procedure usually stops sooner, so you may add fewer rows at a time."


@dataclass(frozen=True)
class _Triangular(IndifferenceZone):
    _default_crn = True
    _screens = True
    _lockstep = True
    _paths = "triangles"
    _needs_outputs = True

    @staticmethod
    def _edges(settings: Settings, k: int, differences: Floats, c: int) -> tuple[float, float]:
        n, delta = differences.size, settings.delta
        assert delta is not None
        eta = kn_eta(k, n, settings.confidence, c, settings.crn)
        return float(eta * (n - 1) * np.var(differences / delta, ddof=1) * delta), delta / (2 * c)


@dataclass(frozen=True)
class KN(_Triangular):
    """Kim and Nelson's fully sequential procedure.

    A larger `c` makes the continuation triangle narrower and longer. The run stops at `m`
    survivors, which then hold the best.
    """

    c: int = 1
    m: int = 1
    name = "kn"
    _title = "Kim and Nelson's fully sequential procedure"
    _about_needed = f"That many are sure to finish, {_STOPS_SOONER}"
    _bounds_needed = True

    @property
    def _picks(self) -> int:
        return self.m

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
        eta = kn_eta(k, settings.n0, settings.confidence, self.c, settings.crn)
        probe = math.ceil(SURELY_CONSTANT / settings.batch)
        return {"eta": eta, "c": self.c, "probe": probe, "jump": LARGEST_JUMP}

    def _triangle(self, settings: Settings, k: int, differences: Floats) -> tuple[float, float]:
        return self._edges(settings, k, differences[: settings.n0], self.c)


@dataclass(frozen=True)
class KNPlusPlus(_Triangular):
    """KN with the variances updated at every stage. It is valid only in the limit."""

    m: int = 1
    name = "kn++"
    _title = "Fully sequential procedure with variance updates"
    _about_needed = f"That many are likely to finish, {_STOPS_SOONER}"
    _most_designs = 10_000  # it keeps 16 bytes a pair

    @property
    def _picks(self) -> int:
        return self.m

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
        return {"eta": kn_eta(k, settings.n0, settings.confidence, 1, settings.crn), "c": 1}

    def _claim(self, settings: Settings, samples: Samples) -> None:
        return None

    def _why_no_claim(self, record: Record) -> str:
        return "None: the procedure's proof does not cover this run (see the notes)."

    def _caveats(self, record: Record) -> list[str]:
        return [
            f"{self.name} re-estimates the variances as it goes, which is proved valid only in "
            "the limit of a small delta, so there is no guarantee. method='kn' has one."
        ]

    def _triangle(self, settings: Settings, k: int, differences: Floats) -> tuple[float, float]:
        """Its triangle moves, and this is the last one that the pair saw."""
        return self._edges(settings, k, differences, 1)
