"""Tables of the constants, laid out as the printed ones are."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ocbac._checks import flag, unknown_name, whole_number
from ocbac._constants.values import MAX_C, N0, dudewicz_dalal_h, gupta_h, kn_eta, rinott_h

MAX_CELLS = 1_000_000

_CLASSIC_SIZES = (*range(5, 21), 30, 40, 50)


@dataclass(frozen=True)
class _Layout:
    title: str
    function: Callable[..., Any]
    k: Sequence[int] = (*range(2, 11), 15, 20, 25, 50, 100, 500, 1000, 10_000)
    sizes: Sequence[float] = (2, 3, 4, *_CLASSIC_SIZES, 100, 200)
    pstar: Sequence[float] = (0.75, 0.9, 0.95, 0.975, 0.99)


LAYOUTS = {
    "rinott": _Layout("Rinott's h", rinott_h),
    "wilcox": _Layout("Rinott's h", rinott_h, range(2, 11), _CLASSIC_SIZES),
    "dudewicz_dalal": _Layout("Dudewicz and Dalal's h", dudewicz_dalal_h),
    "gupta": _Layout("Gupta's h", gupta_h, sizes=(*range(1, 21), 24, 30, 40, 60, 120, math.inf)),
    "kn": _Layout("Kim and Nelson's eta", kn_eta),
}


def _axis(name: str, given: ArrayLike | None, default: Sequence[float]) -> NDArray[Any]:
    """The distinct values, in the order given."""
    values = np.atleast_1d(default if given is None else given)
    if values.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a number or a sequence of numbers, not {given!r}")
    if values.ndim != 1 or values.size == 0:
        raise ValueError(f"{name} must be a number or a flat sequence of at least one")
    return values[np.sort(np.unique(values, return_index=True)[1])]


def constant_table(
    name: str,
    k: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    pstar: ArrayLike | None = None,
    *,
    dof: ArrayLike | None = None,
    c: int | None = None,
    crn: bool | None = None,
) -> pd.DataFrame:
    """Tabulate a constant for every combination of k, n0 and pstar.

    Parameters
    ----------
    name : {"rinott", "wilcox", "dudewicz_dalal", "gupta", "kn"}
        The constant. ``"wilcox"`` is Rinott's h on the classic printed grid.
    k, n0, pstar : float or sequence, optional
        Numbers of designs, first-stage sizes and confidence levels. Each has a default grid.
    dof : float or sequence, optional
        For ``"gupta"`` only, whose table is indexed by degrees of freedom unless `n0` is given;
        the variance then has ``n0 - 1`` of them.
    c : int, optional
        For ``"kn"`` only, as in `kn_eta`.
    crn : bool, optional
        For ``"kn"`` only, as in `kn_eta`.

    Returns
    -------
    DataFrame
        Rows are (pstar, n0) or (pstar, dof), and columns are k. ``attrs["title"]`` says what the
        table holds.

    Examples
    --------
    >>> import ocbac
    >>> table = ocbac.constant_table("rinott", k=[2, 5, 10], n0=[10, 20], pstar=0.95)
    >>> table.loc[0.95, 20].round(3).tolist()
    [2.452, 3.385, 3.875]
    """
    if not isinstance(name, str) or name not in LAYOUTS:
        raise unknown_name("table", name, LAYOUTS)
    for argument, value, owner in (("dof", dof, "gupta"), ("c", c, "kn"), ("crn", crn, "kn")):
        if value is not None and name != owner:
            raise ValueError(f"{argument} applies only to the {owner!r} table, not to {name!r}")
    if dof is not None and n0 is not None:
        raise ValueError("give n0 or dof, not both: n0 stands for n0 - 1 degrees of freedom")

    layout = LAYOUTS[name]
    size_name = "dof" if name == "gupta" and n0 is None else "n0"
    columns = _axis("k", k, layout.k)
    sizes = _axis(size_name, dof if size_name == "dof" else n0, layout.sizes)
    levels = _axis("pstar", pstar, layout.pstar)
    if (cells := len(columns) * len(sizes) * len(levels)) > MAX_CELLS:
        raise ValueError(f"a table holds at most {MAX_CELLS:,} cells, and this one has {cells:,}")

    title, options, arguments = layout.title, {}, sizes
    if name == "kn":
        options["c"] = 1 if c is None else whole_number("c", c, 1, MAX_C)
        options["crn"] = crn is None or flag("crn", crn)
        streams = "common random numbers" if options["crn"] else "independent designs"
        title += f" for c = {options['c']} and {streams}"
    elif name == "gupta" and size_name == "n0":
        arguments = np.asarray(N0.check(sizes)) - 1
    values = layout.function(columns, arguments[:, None], levels[:, None, None], **options)

    sizes = sizes.astype(np.float64 if size_name == "dof" else np.int64)
    table = pd.DataFrame(
        values.reshape(-1, len(columns)),
        index=pd.MultiIndex.from_product([levels, sizes], names=["pstar", size_name]),
        columns=pd.Index(columns.astype(np.int64), name="k"),
    )
    table.attrs["title"] = title
    return table
