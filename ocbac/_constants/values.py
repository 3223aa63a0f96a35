"""The constants of the procedures with a proof, as functions that broadcast."""

import functools
import math
import numbers
import reprlib
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from ocbac._checks import flag
from ocbac._core import _constants as core
from ocbac._model.samples import Floats

MAX_N0 = 10**9
MAX_DOF = 1e15
MAX_C = 1000
MAX_PSTAR = 1 - 1e-10


class _Domain(NamedTuple):
    name: str
    low: float
    high: float
    whole: bool
    words: str
    may_be_infinite: bool = False

    def holds(self, value: Any) -> Any:
        """For a float, or for each element of an array."""
        inside = (self.low <= value) & (value <= self.high)
        if self.whole:
            return inside & (value % 1 == 0)
        return inside | (value == math.inf) if self.may_be_infinite else inside

    def check(self, given: Any) -> float | Floats:
        """The argument as a float, or as an array of floats."""
        if isinstance(given, (int, float, numbers.Real)) and not isinstance(given, bool):
            # An int can be too large for a float, and a float32 would round the limits.
            if not self.holds(given if isinstance(given, int) else float(given)):
                raise ValueError(f"{self.name} must be {self.words}, not {given}")
            return float(given)
        array = np.asarray(given)
        if array.dtype.kind not in "iuf":
            shown = reprlib.repr(given)
            raise TypeError(f"{self.name} must be a number or an array of numbers, not {shown}")
        values = array.astype(np.float64)
        with np.errstate(invalid="ignore"):
            outside = ~self.holds(values)
        if outside.any():
            raise ValueError(f"{self.name} must be {self.words}, not {array[outside][0]}")
        return values if values.ndim else float(values)


K = _Domain("k", 2, 1_000_000, True, "a whole number from 2 to 1,000,000")
N0 = _Domain("n0", 2, MAX_N0, True, f"a whole number from 2 to {MAX_N0:,}")
C = _Domain("c", 1, MAX_C, True, f"a whole number from 1 to {MAX_C:,}")
DOF = _Domain("dof", 1, MAX_DOF, False, "from 1 to 1e15, or inf", may_be_infinite=True)
PSTAR = _Domain("pstar", 0, MAX_PSTAR, False, "a probability above 1/k and at most 1 - 1e-10")
H = _Domain("h", 0, math.inf, False, "at least 0")

_cached = functools.lru_cache(maxsize=1024)(core.one)


def _too_low(pstar: float, k: float) -> ValueError:
    return ValueError(
        f"pstar must be above 1/k = {1 / k:.6g}, which a random pick among {k:,.0f} designs "
        f"achieves, not {pstar}"
    )


def _compute(constant: int, *cell: float | Floats) -> float | Floats:
    k, dof, given, c = cell
    given_pstar = constant != core.RINOTT_PCS
    if type(k) is type(dof) is type(given) is type(c) is float:
        if given_pstar and given <= 1 / k:
            raise _too_low(given, k)
        return _cached(constant, k, dof, given, c)
    try:
        cells = np.stack(np.broadcast_arrays(*cell), axis=-1)
    except ValueError:
        shapes = " and ".join(str(np.shape(each)) for each in cell if np.ndim(each))
        raise ValueError(
            f"arguments of shapes {shapes} do not broadcast; constant_table gives every combination"
        ) from None
    rows = np.ascontiguousarray(cells.reshape(-1, 4))
    if given_pstar and (low := np.flatnonzero(rows[:, 2] <= 1 / rows[:, 0])).size:
        raise _too_low(rows[low[0], 2], rows[low[0], 0])
    values = np.empty(len(rows))
    core.fill(constant, rows, values)
    return values.reshape(cells.shape[:-1])


@overload
def rinott_h(k: float, n0: float, pstar: float) -> float: ...
@overload
def rinott_h(k: ArrayLike, n0: ArrayLike, pstar: ArrayLike) -> float | Floats: ...
def rinott_h(k: ArrayLike, n0: ArrayLike, pstar: ArrayLike) -> float | Floats:
    """Rinott's constant: design i needs ``(h * s_i / delta) ** 2`` replications in all.

    Parameters
    ----------
    k : int or array_like
        The number of designs, from 2 to 1,000,000.
    n0 : int or array_like
        The first-stage size (not the degrees of freedom), from 2 to 1e9.
    pstar : float or array_like
        The probability of correct selection, above ``1/k`` and at most ``1 - 1e-10``.

    Returns
    -------
    float or ndarray
        h to within 1e-9 relative, in the shape to which the arguments broadcast.

    See Also
    --------
    rinott_pcs : The inverse.

    Examples
    --------
    >>> import ocbac
    >>> round(ocbac.rinott_h(10, 20, 0.95), 6)
    3.875277
    >>> ocbac.rinott_h([2, 5, 10], 20, 0.95).round(3)
    array([2.452, 3.385, 3.875])
    """
    return _compute(core.RINOTT_H, K.check(k), N0.check(n0) - 1, PSTAR.check(pstar), 1.0)


@overload
def rinott_pcs(h: float, k: float, n0: float) -> float: ...
@overload
def rinott_pcs(h: ArrayLike, k: ArrayLike, n0: ArrayLike) -> float | Floats: ...
def rinott_pcs(h: ArrayLike, k: ArrayLike, n0: ArrayLike) -> float | Floats:
    """The probability of correct selection that Rinott's procedure promises with constant h.

    Parameters
    ----------
    h : float or array_like
        Rinott's constant, at least 0.
    k, n0 : int or array_like
        The number of designs and the first-stage size, as for `rinott_h`.

    Returns
    -------
    float or ndarray
        The probability, to within 1e-9 relative down to 1e-290. It is a lower bound, and falls
        below ``1/k`` for small h.

    Examples
    --------
    >>> import ocbac
    >>> round(ocbac.rinott_pcs(3.875277, 10, 20), 6)
    0.95
    """
    return _compute(core.RINOTT_PCS, K.check(k), N0.check(n0) - 1, H.check(h), 1.0)


@overload
def dudewicz_dalal_h(k: float, n0: float, pstar: float) -> float: ...
@overload
def dudewicz_dalal_h(k: ArrayLike, n0: ArrayLike, pstar: ArrayLike) -> float | Floats: ...
def dudewicz_dalal_h(k: ArrayLike, n0: ArrayLike, pstar: ArrayLike) -> float | Floats:
    """Dudewicz and Dalal's constant, for their two-stage procedure with weighted means.

    Parameters
    ----------
    k, n0, pstar : float or array_like
        The number of designs, the first-stage size and the confidence, as for `rinott_h`.

    Returns
    -------
    float or ndarray
        h to within 1e-9 relative. It equals Rinott's at k = 2 and is smaller beyond.

    Examples
    --------
    >>> import ocbac
    >>> round(ocbac.dudewicz_dalal_h(5, 20, 0.9), 3)
    2.747
    """
    return _compute(core.DUDEWICZ_DALAL_H, K.check(k), N0.check(n0) - 1, PSTAR.check(pstar), 1.0)


@overload
def gupta_h(k: float, dof: float, pstar: float) -> float: ...
@overload
def gupta_h(k: ArrayLike, dof: ArrayLike, pstar: ArrayLike) -> float | Floats: ...
def gupta_h(k: ArrayLike, dof: ArrayLike, pstar: ArrayLike) -> float | Floats:
    """Gupta's constant for subset selection with a common variance.

    The designs whose means lie within ``h * s / sqrt(n)`` of the best mean include the best
    design with probability `pstar`. h is sqrt(2) times Dunnett's one-sided constant.

    Parameters
    ----------
    k, pstar : float or array_like
        The number of designs and the confidence, as for `rinott_h`.
    dof : float or array_like
        The degrees of freedom of s, from 1 to 1e15: ``k * (n - 1)`` for a pooled variance.
        ``inf`` stands for a known variance, and gives Bechhofer's constant.

    Returns
    -------
    float or ndarray
        h to within 1e-9 relative.

    Examples
    --------
    >>> import ocbac
    >>> ocbac.gupta_h(10, [19, 190, float("inf")], 0.95).round(3)
    array([3.693, 3.444, 3.418])
    """
    return _compute(core.GUPTA_H, K.check(k), DOF.check(dof), PSTAR.check(pstar), 1.0)


@overload
def kn_eta(k: float, n0: float, pstar: float, c: float = 1, crn: bool = True) -> float: ...
@overload
def kn_eta(
    k: ArrayLike, n0: ArrayLike, pstar: ArrayLike, c: ArrayLike = 1, crn: bool = True
) -> float | Floats: ...
def kn_eta(
    k: ArrayLike, n0: ArrayLike, pstar: ArrayLike, c: ArrayLike = 1, crn: bool = True
) -> float | Floats:
    """Kim and Nelson's eta. Their sequential procedure uses ``h**2 = 2 * c * eta * (n0 - 1)``.

    Parameters
    ----------
    k, n0, pstar : float or array_like
        The number of designs, the first-stage size and the confidence, as for `rinott_h`.
    c : int or array_like, default 1
        The shape of the continuation region, from 1 to 1,000: a larger c makes it narrower at
        first and longer.
    crn : bool, default True
        Allow for common random numbers, by Bonferroni's inequality. False gives the slightly
        smaller eta that holds for independent designs only.

    Returns
    -------
    float or ndarray
        eta to within 1e-9 relative.

    Examples
    --------
    >>> import ocbac
    >>> ocbac.kn_eta(10, 20, 0.95, c=[1, 2]).round(6)
    array([0.302934, 0.232878])
    """
    constant = core.KN_ETA_PAIRED if flag("crn", crn) else core.KN_ETA_INDEPENDENT
    return _compute(constant, K.check(k), N0.check(n0) - 1, PSTAR.check(pstar), C.check(c))
