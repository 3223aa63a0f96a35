"""How a procedure that holds at every look came to its end: wealths, or narrowing bounds."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ocbac._engine.replay import wealths
from ocbac._inference.analysis import Analysis
from ocbac._inference.differences import Layout, Risks, layout_used, upper_bounds
from ocbac._inference.sequences import anytime_bounds, loss_risks, support_of
from ocbac._inference.series import Series
from ocbac._model.labels import label_text
from ocbac._model.moments import first_rows
from ocbac._model.samples import Counts, Samples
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


def _rows_of(samples: Samples, designs: list[int]) -> tuple[Samples, Counts]:
    """These designs alone, in the order of their positions, and the counts to draw them at."""
    if samples.values is None:
        raise ValueError("kind='paths' needs the replications themselves, not summary statistics")
    only = np.zeros_like(samples.counts)
    only[designs] = samples.counts[designs]
    kept = first_rows(replace(samples, outputs=()), only)
    kept = replace(kept, counts=kept.counts[np.sort(designs)])
    steps = np.unique(
        np.r_[np.geomspace(2, max(only.max(), 2), MOST_POINTS).astype(int), kept.counts]
    )
    return kept, steps


def differences(analysis: Analysis, ax: "Axes | None") -> "Axes":
    settings, (designs, left_out) = analysis.settings, _longest_lived(analysis)
    kept, steps = _rows_of(analysis.samples, designs)
    ax, legend, places = prepare(ax), Legend(), np.argsort(np.argsort(designs))
    tolerance = settings.question.tolerance
    within = tolerance.around(analysis.moments.mean[analysis.chosen]) if tolerance else 0
    risk, layout = (1 - settings.confidence) / (analysis.k - 1), layout_used(analysis.record)
    risks = Risks(risk, *loss_risks(settings.confidence, analysis.k)[::-1])
    steps = steps[steps >= min(settings.n0 * settings.batch, kept.counts.min())]
    cuts = (first_rows(kept, kept.counts.clip(max=rows)) for rows in steps)
    found = np.reshape(
        [upper_bounds(settings, x, layout, risks, places[0], places, within)[1] for x in cuts],
        (steps.size, -1),
    )
    for number, place in enumerate(places[1:], 1):
        counts = kept.counts[[places[0], place]]
        run = steps <= (counts.min() if layout is Layout.PAIRED else counts.max())
        # The choice's later rows move the guards, so a line ends at the bound as it now stands.
        found[np.flatnonzero(run)[-1:], number] = found[-1, number]
        style = series_style(number - 1)
        style["markevery"] = [-1] if run.any() else []
        line = ax.plot(steps[run], found[run, number], markeredgecolor="black", **style)
        legend.append((_label(analysis, designs[number]), line[0]))
    if tolerance:
        legend.append(
            (f"settled at {within:.3g}", ax.axhline(within, color="black", linewidth=0.8))
        )
    if (reach := max(within, np.abs(found[-1, np.isfinite(found[-1])]).max(initial=0))) > 0:
        ax.set_ylim(max(ax.get_ylim()[0], -4 * reach), min(ax.get_ylim()[1], 8 * reach))
    ax.set_xscale("log")
    choice = _label(analysis, analysis.chosen)
    title = f"How far the choice, {choice}, could be behind each rival{left_out}"
    return finish(ax, title, "replications of each", "upper bound on the difference", legend)


def bounds(analysis: Analysis, ax: "Axes | None") -> "Axes":
    settings, samples = analysis.settings, analysis.samples
    designs, left_out = _longest_lived(analysis)
    kept, steps = _rows_of(samples, designs)
    ax, support = prepare(ax), support_of(settings, samples)
    risks = loss_risks(settings.confidence, analysis.k)[:: int(settings.sign)]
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
        run, style = steps <= samples.counts[design], series_style(number)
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
    title = f"It ends when the choice's line is within the tolerance of every rival's{left_out}"
    response = brief(label_text(samples.response or "mean"))
    return finish(ax, title, "replications of the design", f"bounds on {response}", legend)
