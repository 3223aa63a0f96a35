"""How a procedure that holds at every look came to its end: wealths, or narrowing bounds."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ocbac._engine.replay import wealths
from ocbac._inference.analysis import Analysis
from ocbac._inference.sequences import anytime_bounds, loss_risks, support_of
from ocbac._inference.series import Series
from ocbac._model.labels import label_text
from ocbac._model.moments import first_rows
from ocbac._results.plots.canvas import Legend, brief, count_ticks, finish, prepare, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PATHS, MOST_POINTS = 5, 60


def _longest_lived(analysis: Analysis) -> tuple[list[int], str]:
    """The choice and the rivals that were run most, and a line to say if some are left out."""
    rivals = analysis.ranking[1:]
    rivals = rivals[np.argsort(-analysis.samples.counts[rivals], kind="stable")][: MOST_PATHS - 1]
    left_out = f"\nShown: the choice and the {rivals.size} of {analysis.k - 1:,} rivals run most"
    return [analysis.chosen, *rivals.tolist()], left_out if rivals.size < analysis.k - 1 else ""


def _label(analysis: Analysis, design: int) -> str:
    return brief(label_text(analysis.samples.labels[design]))


def bets(analysis: Analysis, ax: "Axes | None") -> "Axes":
    ax, settings = prepare(ax), analysis.settings
    designs, left_out = _longest_lived(analysis)
    goal, legend = 1 / (1 - settings.confidence), Legend()
    paths = wealths(analysis.record, designs)
    for number, (design, path) in enumerate(zip(designs, paths.T, strict=True)):
        path = path[~np.isnan(path)]
        if not analysis.subset[design]:
            path = np.append(path, goal)
        rows = settings.n0 + np.arange(path.size)
        line = ax.plot(
            rows,
            path,
            markevery=[-1] if path.size else [],
            markeredgecolor="black",
            **series_style(number),
        )
        legend.append((_label(analysis, design), line[0]))
    legend.append((f"dropped at {goal:.4g}", ax.axhline(goal, color="black", linewidth=0.8)))
    ax.set_yscale("log")
    ax.set_ylim(max(ax.get_ylim()[0], goal**-2), 2 * goal)
    count_ticks(ax.xaxis)
    unit = "replications" if settings.batch == 1 else "batches"
    title = f"A design is dropped when the bet against it has won{left_out}"
    return finish(ax, title, f"{unit} of each design", "wealth of the bet against it", legend)


def first_stage(analysis: Analysis, ax: "Axes | None") -> "Axes":
    """For a run that ended before any round: how each rival fell behind, row by row."""
    ax, settings, legend = prepare(ax), analysis.settings, Legend()
    designs, left_out = _longest_lived(analysis)
    rows = analysis.moments.n[designs].min()
    series = Series.of(analysis.observations, np.array(designs), np.full(len(designs), rows))
    for number, design in enumerate(designs[1:], 1):
        path = np.r_[0, np.cumsum(settings.sign * (series[number] - series[0]))]
        line = ax.plot(path, markevery=[-1], markeredgecolor="black", **series_style(number))
        legend.append((_label(analysis, design), line[0]))
    legend.append((_label(analysis, analysis.chosen), ax.axhline(0, color="black", linewidth=0.8)))
    count_ticks(ax.xaxis)
    unit = "replications" if settings.batch == 1 else "batches"
    title = f"It went no further than its first stage: the rivals against the choice{left_out}"
    return finish(ax, title, f"{unit} of each design", "sum of differences (up is worse)", legend)


def bounds(analysis: Analysis, ax: "Axes | None") -> "Axes":
    settings, samples = analysis.settings, analysis.samples
    if samples.values is None:
        raise ValueError("kind='paths' needs the replications themselves, not summary statistics")
    ax, (designs, left_out) = prepare(ax), _longest_lived(analysis)
    risks = loss_risks(settings.confidence, analysis.k)[:: int(settings.sign)]
    only = np.zeros_like(samples.counts)
    only[designs] = samples.counts[designs]
    kept = first_rows(replace(samples, outputs=()), only)
    kept = replace(kept, counts=kept.counts[np.sort(designs)])
    steps = np.unique(
        np.r_[np.geomspace(2, max(only.max(), 2), MOST_POINTS).astype(int), kept.counts]
    )
    support = support_of(settings, samples)
    found = np.array(
        [
            anytime_bounds(
                first_rows(kept, kept.counts.clip(max=rows)),
                *risks,
                batch=settings.batch,
                support=support,
            )
            for rows in steps
        ]
    )
    legend = Legend()
    for number, design in enumerate(designs):
        run, style = steps <= only[design], series_style(number)
        lower, upper = found[run, :, sorted(designs).index(design)].T
        # The loss rests on the choice's bound on its bad side, and on its rivals' other ones.
        edge = upper if (design == analysis.chosen) != settings.maximize else lower
        ax.fill_between(steps[run], lower, upper, color=style["color"], alpha=0.08, linewidth=0)
        line = ax.plot(
            steps[run], edge, markevery=[-1] if run.any() else [], markeredgecolor="black", **style
        )
        legend.append((_label(analysis, design), line[0]))
    last = found[-1][np.isfinite(found[-1])]
    if last.size and np.ptp(last):
        ax.set_ylim(last.min() - np.ptp(last) / 2, last.max() + np.ptp(last) / 2)
    ax.set_xscale("log")
    title = f"It ends when the choice's line is within delta of every rival's{left_out}"
    response = brief(label_text(samples.response or "mean"))
    return finish(ax, title, "replications of the design", f"bounds on {response}", legend)
