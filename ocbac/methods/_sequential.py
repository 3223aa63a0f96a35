"""Kim and Nelson's procedures, which screen after every observation."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ocbac._constants.values import kn_eta
from ocbac._model.ending import Ending
from ocbac._model.parameters import Parameters
from ocbac._model.samples import Floats, Samples
from ocbac._model.thresholds import MAX_JUMP_SDS, RULE_OF_THREE_ROWS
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
    def _edges(settings: Parameters, k: int, differences: Floats, c: int) -> tuple[float, float]:
        n, delta = differences.size, settings.delta
        assert delta is not None
        eta = kn_eta(k, n, settings.confidence, c, settings.crn)
        return float(eta * (n - 1) * np.var(differences / delta, ddof=1) * delta), delta / (2 * c)


@dataclass(frozen=True)
class KN(_Triangular):
    """Kim and Nelson's fully sequential procedure.

    If the best design leads the others by `delta` or more, it is picked with probability `pstar` or
    more. It is the default for a simulator with `delta`, and the usual yardstick. `Race` makes the
    same promise, usually for fewer replications.

    Parameters
    ----------
    c : int
        A larger value makes the triangle narrower and longer.
    m : int
        Stop at this many survivors or fewer, which then hold the best.

    Notes
    -----
    Each stage takes one observation of every survivor. A design is dropped when its summed
    difference from another leaves a triangle, whose size comes from the first stage's variance of
    that difference [1]_.

    The proof needs independent replications of jointly normal outputs. Common random numbers are
    allowed, and are the default. This library adds one step: a difference that was constant in the
    first stage is probed for up to 300 rows before an elimination rests on it.

    References
    ----------
    .. [1] S.-H. Kim and B. L. Nelson, "A fully sequential procedure for indifference-zone selection
       in simulation", ACM Transactions on Modeling and Computer Simulation 11, 251-273, 2001.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "kn", delta=1, rng=1)
    >>> result.best, result.guarantee, result.nobs.tolist()
    (0, 0.95, [24, 24, 20, 20])
    """

    c: int = 1
    m: int = 1
    name = "kn"
    _title = "Kim and Nelson's fully sequential procedure"
    _about_needed = f"That many are sure to finish, {_STOPS_SOONER}"
    _bounds_needed = True

    def _core_settings(self, settings: Parameters, k: int) -> dict[str, ArrayLike]:
        eta = kn_eta(k, settings.n0, settings.confidence, self.c, settings.crn)
        probe = math.ceil(RULE_OF_THREE_ROWS / settings.batch)
        return {"eta": eta, "c": self.c, "probe": probe, "jump": MAX_JUMP_SDS}

    def _triangle(self, settings: Parameters, k: int, differences: Floats) -> tuple[float, float]:
        return self._edges(settings, k, differences[: settings.n0], self.c)


@dataclass(frozen=True)
class KNPlusPlus(_Triangular):
    """KN with the variances updated at every stage.

    It gives **no guarantee**, since it is proved valid only in the limit of a small `delta`. Use it
    to compare with published work; `Race` also learns the variances, and has a guarantee.

    Parameters
    ----------
    m : int
        Stop at this many survivors or fewer.

    Notes
    -----
    It assumes what `KN` does. Procedures that update the variances are studied in [1]_. It stores
    every pair, so it takes at most 10,000 designs.

    References
    ----------
    .. [1] G. J. Malone, S.-H. Kim, D. Goldsman and D. Batur, "Performance of variance updating
       ranking and selection procedures", Winter Simulation Conference, 2005.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "kn++", delta=1, rng=1)
    >>> result.best, result.guarantee, result.nobs.tolist()
    (0, None, [23, 23, 20, 20])
    """

    m: int = 1
    name = "kn++"
    _title = "Fully sequential procedure with variance updates"
    _about_needed = f"That many are likely to finish, {_STOPS_SOONER}"
    _most_designs = 10_000  # it keeps 16 bytes a pair

    def _core_settings(self, settings: Parameters, k: int) -> dict[str, ArrayLike]:
        return {"eta": kn_eta(k, settings.n0, settings.confidence, 1, settings.crn), "c": 1}

    def _claim(self, settings: Parameters, samples: Samples) -> None:
        return None

    def _why_no_claim(self, settings: Parameters, ending: Ending) -> str:
        return "None: the procedure's proof does not cover this run (see the notes)."

    def _caveats(self, settings: Parameters, samples: Samples) -> list[str]:
        return [
            f"{self.name} re-estimates the variances as it goes, which is proved valid only in "
            "the limit of a small delta, so there is no guarantee. method='kn' has one."
        ]

    def _triangle(self, settings: Parameters, k: int, differences: Floats) -> tuple[float, float]:
        """Its triangle moves, and this is the last one that the pair saw."""
        return self._edges(settings, k, differences, 1)
