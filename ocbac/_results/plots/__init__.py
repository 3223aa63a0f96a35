"""Pictures. matplotlib is imported only when one is drawn."""

from typing import TYPE_CHECKING

from ocbac._checks import unknown_name
from ocbac._inference.analysis import Analysis
from ocbac._questions.best import asked
from ocbac._results.plots import anytime, designs, pareto, paths, progress, questions, search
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
    # These pictures have a point a round, and the first stage is only one.
    by_rounds = method._paths in ("bets", "differences") and analysis.samples.values is not None
    if by_rounds and analysis.measured.all() and analysis.moments.n.max() <= analysis.settings.n0:
        return anytime.first_stage(analysis, ax)
    return _PATHS[method._paths](analysis, ax)


KINDS = {
    "intervals": designs.intervals,
    "means": designs.means,
    "allocation": designs.allocation,
    "pcs": progress.pcs,
    "paths": _paths,
    "limits": questions.limits,
    "gains": questions.gains,
    "pareto": pareto.pareto,
    "search": search.search,
}
_NEEDS = {
    "search": "needs a study by method='search'",
    "limits": "needs a study with constraints",
    "pareto": "needs a study with objectives",
    "gains": "needs a study with a baseline",
}


def plot(analysis: Analysis, kind: str | None, ax: "Axes | None") -> "Axes":
    suitable = (*asked(analysis).pictures, *(["search"] if analysis.record.search else []))
    kind = suitable[0] if kind is None else kind
    if not isinstance(kind, str):
        raise TypeError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    if kind not in KINDS:
        raise unknown_name("kind", kind, KINDS)
    if kind not in suitable:
        why = _NEEDS.get(kind) or (
            "would ignore the constraints"
            if suitable[0] == "limits"
            else "does not suit this question"
        )
        raise ValueError(f"kind={kind!r} {why}. Use {' or '.join(map(repr, suitable))}")
    return KINDS[kind](analysis, ax)
