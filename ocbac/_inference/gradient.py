"""How fast a bound on P{CS} rises with each design's replications."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ocbac._checks import unknown_name
from ocbac._core._statistics import BOUNDS
from ocbac._inference.bounds import Contest
from ocbac._model.samples import MAX_MAGNITUDE, Floats


def pcs_gradient(
    mean: ArrayLike,
    var: ArrayLike,
    n: ArrayLike,
    bound: Literal["chernoff", "product", "bonferroni"] = "chernoff",
    best: Literal["min", "max"] = "min",
) -> "Floats | pd.Series[float]":
    """The derivative of a bound on the probability of correct selection in each design's `n`.

    The bounds are those of `SelectionResults.pcs_bounds`, for independent designs. The means
    and variances are held fixed.

    Parameters
    ----------
    mean : array_like
        The sample means of two or more designs.
    var, n : array_like
        Their sample variances and numbers of replications, or one value for all. `n` need not
        be whole.
    bound : {"chernoff", "product", "bonferroni"}
        The bound to differentiate.
    best : {"min", "max"}
        Whether the smallest or the largest mean is best.

    Returns
    -------
    ndarray or Series
        The gain in the bound from one more replication of each design, to first order. It is 0
        where the bound itself is. If `mean` is a Series, so is the result, and `var` and `n`
        are matched to it by label if they are Series too.

    Examples
    --------
    >>> import ocbac
    >>> ocbac.pcs_gradient([1.2, 2.1, 3.4], var=[3.3, 2, 4.5], n=[12, 6, 5]).round(4)
    array([0.0137, 0.0273, 0.0196])
    """
    if bound not in BOUNDS:
        raise unknown_name("bound", bound, BOUNDS)
    if best not in ("min", "max"):
        raise unknown_name("best", best, ("min", "max"))
    means = _numbers("mean", mean, mean)
    if means.ndim != 1 or means.size < 2:
        raise ValueError(f"mean must list two or more designs, but has shape {means.shape}")
    variances, counts = _numbers("var", var, mean), _numbers("n", n, mean)
    for name, values, valid, wanted in (
        ("mean", means, np.abs(means) <= MAX_MAGNITUDE, f"within ±{MAX_MAGNITUDE:g}"),
        ("var", variances, np.isfinite(variances) & (variances >= 0), "finite and at least 0"),
        ("n", counts, np.isfinite(counts) & (counts > 0), "finite and above 0"),
    ):
        if values.shape not in ((), means.shape):
            raise ValueError(
                f"{name} must be one number or {means.size} of them, like mean, "
                f"but has shape {values.shape}"
            )
        if not valid.all():
            at = np.argmin(valid)
            raise ValueError(f"{name} must be {wanted}, but is {values.flat[at]} at position {at}")

    losses = -means if best == "max" else means
    errors = np.broadcast_to(np.sqrt(variances) / np.sqrt(counts), means.shape)
    gradient = Contest(int(losses.argmin()), losses - losses.min(), errors).gradient(bound, counts)
    return pd.Series(gradient, mean.index) if isinstance(mean, pd.Series) else gradient


def _numbers(name: str, values: ArrayLike, mean: ArrayLike) -> Floats:
    if isinstance(values, pd.Series) and isinstance(mean, pd.Series):
        matched = values.index.is_unique and set(values.index) == set(mean.index)
        if not (matched or values.index.equals(mean.index)):
            raise ValueError(f"{name} must have the same labels as mean, each once")
        values = values.reindex(mean.index)
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold numbers: {error}") from None
