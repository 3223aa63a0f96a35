"""KN's running sums of differences, each inside its pair's continuation triangle."""

from typing import TYPE_CHECKING

import numpy as np

from ocbac._inference.analysis import Analysis
from ocbac._model.labels import label_text
from ocbac._model.samples import Floats
from ocbac._results.plots.canvas import Legend, brief, count_ticks, finish, prepare, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PATHS = 4
FAR = 4


class _Pairs:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._samples = analysis, analysis.observations
        self._starts = self._samples.starts

    def _differences(self, rival: int, opponent: int) -> Floats:
        values, rows = self._samples.values, self._samples.counts[[rival, opponent]].min()
        assert values is not None
        first, second = (values[self._starts[each] :][:rows] for each in (rival, opponent))
        return first - second

    def path(self, rival: int, opponent: int) -> Floats:
        """It rises while the opponent does better."""
        return np.cumsum(self._analysis.settings.sign * self._differences(rival, opponent))

    def boundary(self, rival: int, opponent: int) -> tuple[float, float]:
        settings, differences = self._analysis.settings, self._differences(rival, opponent)
        return settings.method._triangle(settings, self._analysis.k, differences)

    def opponent(self, rival: int) -> int:
        """The design that eliminated this one; for a survivor, the chosen design."""
        analysis, counts = self._analysis, self._samples.counts
        if not analysis.subset[rival]:
            for other in analysis.ranked(counts >= counts[rival]).tolist():
                lead = self.path(rival, other)[-1]
                if lead > 0:
                    intercept, slope = self.boundary(rival, other)
                    if lead > intercept - slope * counts[rival]:
                        return int(other)
        return analysis.chosen


def paths(analysis: Analysis, ax: "Axes | None") -> "Axes":
    settings, counts = analysis.settings, analysis.moments.n
    if counts.min() < settings.n0:
        raise ValueError(f"kind='paths' needs a whole first stage: n0={settings.n0} a design")
    ax, pairs = prepare(ax), _Pairs(analysis)
    rivals = analysis.ranking[1:]
    rivals = rivals[np.argsort(-counts[rivals], kind="stable")][:MOST_PATHS]
    # Those that fell at once can lie so far out that they would flatten the rest.
    opponents = {rival: pairs.opponent(rival) for rival in rivals.tolist()}
    ends = np.array([abs(pairs.path(*pair)[-1]) for pair in opponents.items()])
    scale = max(ends[0], pairs.boundary(rivals[0], opponents[rivals[0]])[0])
    rivals = rivals[(counts[rivals] > settings.n0) | (ends <= FAR * scale)]

    legend: Legend = []
    still_open = []
    last = counts[rivals].max()
    right = 1.05 * last
    for number, rival in enumerate(rivals.tolist()):
        opponent, style = opponents[rival], series_style(number)
        path, (intercept, slope) = pairs.path(rival, opponent), pairs.boundary(rival, opponent)
        apex, opening = max(intercept / slope, settings.n0), max(intercept - slope * settings.n0, 0)
        still_open.append(opening > 0)
        corners = [settings.n0, apex, settings.n0], [opening, 0, -opening]
        ax.fill(*corners, color=style["color"], alpha=0.05, linewidth=0)
        ax.plot(*corners, color=style["color"], linestyle=style["linestyle"], linewidth=0.9)
        line = ax.plot(np.r_[0, path], markevery=[-1], zorder=3, markeredgecolor="black", **style)
        pair = (brief(label_text(analysis.samples.labels[each])) for each in (rival, opponent))
        legend.append(("{} against {}".format(*pair), line[0]))
        right = max(right, min(1.02 * apex, 5 * last))
    legend.append(("first stage", ax.axvspan(0, settings.n0, color="0.5", alpha=0.15, linewidth=0)))
    ax.axhline(0, color="black", linewidth=0.5)
    ax.set_xlim(0, right)
    count_ticks(ax.xaxis)

    title = "A design is dropped when its path passes its triangle's upper edge"
    if rivals.size < analysis.k - 1:
        title += f"\nShown: the {rivals.size} of {analysis.k - 1:,} rivals that lasted longest"
    if not any(still_open):
        title += "\nThe triangles had already closed by the end of the first stage"
    elif not settings.method._bounds_needed:
        title += "\nThe triangles move with the variances; these are the last"
    unit = "replications" if settings.batch == 1 else "batches"
    return finish(ax, title, f"{unit} of each design", "sum of differences (up is worse)", legend)
