"""Pictures. matplotlib is imported only when one is drawn."""

from typing import TYPE_CHECKING

from ocbac._checks import unknown_name
from ocbac._results.analysis import Analysis
from ocbac._results.plots import designs, paths, progress
from ocbac._results.plots.comparison import plot_comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["KINDS", "plot", "plot_comparison"]

KINDS = {
    "intervals": designs.intervals,
    "allocation": designs.allocation,
    "pcs": progress.pcs,
    "paths": paths.paths,
}


def plot(analysis: Analysis, kind: str | None, ax: "Axes | None") -> "Axes":
    kind = "intervals" if kind is None else kind
    if not isinstance(kind, str):
        raise TypeError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    if kind not in KINDS:
        raise unknown_name("kind", kind, KINDS)
    return KINDS[kind](analysis, ax)
