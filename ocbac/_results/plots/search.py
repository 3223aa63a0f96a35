"""A search's trials as they came in, and then its finalists."""

from typing import TYPE_CHECKING

import numpy as np

from ocbac._inference.analysis import Analysis
from ocbac._inference.estimates import estimate
from ocbac._model.labels import label_text
from ocbac._results.plots.canvas import COLOURS, GREY, RED, Legend, count_ticks, finish, prepare
from ocbac._text import level

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The share of the trials, at the bad end, that may lie off the picture.
_CROPPED = 0.1


def search(analysis: Analysis, ax: "Axes | None") -> "Axes":
    record, settings, log = analysis.record, analysis.settings, analysis.record.search
    assert log is not None
    ax, stages = prepare(ax), np.array(log.stages)
    legend: Legend = []
    for stage, colour, marker in zip(dict.fromkeys(log.stages), COLOURS[::2], "os^", strict=False):
        own = (stages == stage) & log.within_limits
        if not own.any():
            continue
        dots = ax.scatter(log.spent[own], log.means[own], 9, colour, marker=marker, alpha=0.5, lw=0)
        legend.append((f"trial ({stage})", dots))
    if (beyond := ~log.within_limits).any():
        crosses = ax.scatter(log.spent[beyond], log.means[beyond], 9, GREY, marker="x", lw=0.6)
        legend.append(("trial beyond a limit", crosses))

    # The finalists stand side by side, across the replications that they took.
    found, known = estimate(record, alpha=1 - settings.confidence), settings.question.cost
    means = found.mean if known is None else np.array(known)
    widths = found.half_width if known is None else np.zeros(analysis.k)
    order = np.argsort(-settings.sign * means, kind="stable")
    span = max(int(record.samples.counts.sum()), log.replications / 8, 1)
    places = log.replications + span * (np.argsort(order) + 1) / (analysis.k + 1)
    picked = np.isin(np.arange(analysis.k), record.answer)
    rejected = analysis.feasible == 0
    interval = f", {level(settings.confidence)} interval" if known is None else ""
    for name, own, colour, marker in (
        (f"finalist{interval}", ~picked & ~rejected, "black", "o"),
        ("finalist beyond a limit", rejected, GREY, "X"),
        ("choice", picked, RED, "D"),
    ):
        if own.any():
            bars = ax.errorbar(places[own], means[own], widths[own], fmt=marker, color=colour, ms=4)
            legend.append((name, bars))
    ax.axvline(log.replications, color=GREY, linestyle="--", linewidth=0.8)

    if log.means.size:
        ends = np.quantile(settings.sign * log.means, [0, 1 - _CROPPED]) * settings.sign
        shown = np.concatenate([ends, means - widths, means + widths])
        low, high = np.sort(shown[np.isfinite(shown)])[[0, -1]]
        if high > low:
            ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    count_ticks(ax.xaxis)
    title = "The search's trials, and then the finalists on new replications"
    name = label_text(record.samples.response or "output")
    return finish(ax, title, "replications in all", name if known else f"mean {name}", legend)
