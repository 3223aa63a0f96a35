"""Pictures. matplotlib is imported only when one is drawn."""

from typing import TYPE_CHECKING

from ocbac._checks import unknown_name
from ocbac._inference.analysis import Analysis
from ocbac._questions.best import asked
from ocbac._results.plots import anytime, designs, paths, progress, questions
from ocbac._results.plots.comparison import plot_comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["KINDS", "plot", "plot_comparison"]

_PATHS = {
    "triangles": paths.paths,
    "bets": anytime.bets,
    "bounds": anytime.bounds,
    "differences": anytime.differences,
}


def _paths(analysis: Analysis, ax: "Axes | None") -> "Axes":
    method = analysis.settings.method
    if not method._paths:
        raise ValueError(
            "kind='paths' shows the methods 'duel', 'race', 'envelope', 'kn' and 'kn++', but "
            f"{method.name!r} ran"
        )
    return _PATHS[method._paths](analysis, ax)


KINDS = {
    "intervals": designs.intervals,
    "allocation": designs.allocation,
    "pcs": progress.pcs,
    "paths": _paths,
    "limits": questions.limits,
    "gains": questions.gains,
}
_NEEDS = {"limits": "needs a study with constraints", "gains": "needs a study with a baseline"}


def plot(analysis: Analysis, kind: str | None, ax: "Axes | None") -> "Axes":
    suitable = asked(analysis).pictures
    kind = suitable[0] if kind is None else kind
    if not isinstance(kind, str):
        raise TypeError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    if kind not in KINDS:
        raise unknown_name("kind", kind, KINDS)
    if kind not in suitable:
        why = _NEEDS.get(kind) or (
            "would ignore the constraints"
            if "limits" in suitable
            else "does not suit this question"
        )
        raise ValueError(f"kind={kind!r} {why}. Use {' or '.join(map(repr, suitable))}")
    return KINDS[kind](analysis, ax)
