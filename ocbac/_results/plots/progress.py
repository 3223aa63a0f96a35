"""The posterior probability of correct selection, as the replications came in."""

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ocbac._engine.replay import history
from ocbac._inference.analysis import Analysis
from ocbac._inference.ranking import rank
from ocbac._model.moments import first_rows
from ocbac._results.plots.canvas import BLUE, RED, Legend, count_ticks, finish, prepare
from ocbac._text import level

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 60


def _row_by_row(analysis: Analysis) -> list[tuple[int, Hashable, float]]:
    """The replications, the leader and `pcs` after the first so many rows of each design."""
    record, settings, samples = analysis.record, analysis.settings, analysis.samples

    def point(stage: Analysis) -> tuple[int, Hashable, float]:
        return int(stage.samples.counts.sum()), samples.labels[stage.chosen], stage.pcs

    if samples.values is None or not analysis.measured.all():
        return [point(analysis)]
    most = analysis.moments.n.max()
    first = min(settings.n0, most) if record.live else 2
    # Each point costs a pass over the designs.
    points = np.clip(200_000 // analysis.k, 8, MOST_POINTS)
    found = []
    for rows in np.unique(np.linspace(max(first, 2), most, points).astype(int))[:-1]:
        part = first_rows(samples, np.minimum(samples.counts, rows * settings.batch))
        stage = replace(record, samples=part, selected=rank(settings, part))
        found.append(point(Analysis(stage)))
    return [*found, point(analysis)]


def pcs(analysis: Analysis, ax: "Axes | None") -> "Axes":
    ax, settings = prepare(ax), analysis.settings
    rounds = history(analysis.record) if settings.method._allocates else None
    own_figure = rounds is not None and len(rounds) > 1
    if rounds is not None and own_figure:
        points = list(rounds.drop(columns="survivors").itertuples(index=False, name=None))
    else:
        points = _row_by_row(analysis)
    totals, leaders, figures = zip(*points, strict=True)
    x, y = np.array(totals), np.array(figures)

    line = ax.plot(x, y, "o-", color=BLUE, markevery=[-1], clip_on=False)[0]
    bound = "lower bound" if analysis.paired else "estimate"
    legend: Legend = [("running estimate" if own_figure else bound, line)]
    changes = [n for n in range(1, x.size) if leaders[n] != leaders[n - 1]]
    if changes:
        legend.append(
            ("new leader", ax.plot(x[changes], y[changes], "x", color=RED, clip_on=False)[0])
        )
    if own_figure and settings.pstar is not None:
        target = ax.axhline(settings.pstar, color="black", linestyle="--", linewidth=0.8)
        legend.append((f"stops at {level(settings.pstar)}", target))
    ax.set_ylim(0, 1)
    count_ticks(ax.xaxis)
    title = "Probability of correct selection: a posterior estimate, not a guarantee"
    return finish(ax, title, "replications in all", "posterior probability", legend)
