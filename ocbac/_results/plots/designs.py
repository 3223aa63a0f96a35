"""Pictures with a row for each design, the chosen one on top."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ocbac._inference.analysis import Analysis
from ocbac._inference.findings import Findings
from ocbac._model.labels import heading, label_text
from ocbac._model.samples import Counts, Floats
from ocbac._results.plots.canvas import (
    BLUE,
    GREY,
    RED,
    Legend,
    brief,
    count_ticks,
    finish,
    literal,
    prepare,
)
from ocbac._text import counted, level

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Beyond this many designs, rank is on a log scale: the leaders keep their room and their names.
MOST_NAMED = 30
#: More rows than this would share their pixels.
MOST_DRAWN = 2000
#: Designs this many times further out than the contenders run off the scale.
FAR = 8


def row_axes(analysis: Analysis, ax: "Axes | None") -> tuple["Axes", Counts, Counts]:
    """Axes with a row a design, the ranks to draw (from 1) and their designs."""
    k, labels = analysis.k, analysis.samples.labels
    ax = prepare(ax, 1.7 + 0.22 * k if k <= MOST_NAMED else 4.8)
    ranks = np.arange(1, k + 1)
    if k <= MOST_NAMED:
        texts = [brief(label_text(labels[design])) for design in analysis.ranking]
        ax.set_yticks(ranks, [literal(text) for text in texts])
        ax.set_ylim(k + 0.6, 0.4)
    else:
        named = [n * 10**power for power in range(7) for n in (1, 2, 5) if n * 10**power <= k]
        texts = [f"{brief(label_text(labels[analysis.ranking[n - 1]]))} (#{n:,})" for n in named]
        ax.set_yscale("log")
        ax.set_yticks(named, [literal(text) for text in texts])
        ax.set_yticks([], minor=True)
        ax.set_ylim(1.15 * k, 0.75)
    if k > MOST_DRAWN:
        ranks = np.unique(np.geomspace(1, k, MOST_DRAWN).round().astype(np.int64))
    return ax, ranks, analysis.ranking[ranks - 1]


def row_heading(analysis: Analysis) -> str:
    ranked = f" (#rank of {analysis.k:,}, log scale)" if analysis.k > MOST_NAMED else ""
    return brief(heading(analysis.samples)) + ranked


def _against_best(analysis: Analysis) -> Floats:
    """Each sample mean minus the best of the others, by paired differences if they are paired."""
    first, second = np.sort(analysis.standing)[:2]
    gaps: Floats = analysis.standing - np.where(analysis.standing == first, second, first)
    return analysis.settings.sign * gaps


def _limits(findings: Findings, designs: Counts) -> Floats:
    """Hsu's after one look. Otherwise the summary's own, which take the choice as the best."""
    if findings.one_look and findings.has_limits:
        return findings.whole.intervals(designs)
    limits = findings.behind(designs)
    limits[:, 0] = -limits[1, 1:].min(), -limits[0].min()
    return 0 - limits[::-1] if findings.settings.maximize else limits


def intervals(analysis: Analysis, ax: "Axes | None") -> "Axes":
    findings = Findings(analysis)
    ax, ranks, designs = row_axes(findings.whole, ax)
    limits, gaps = _limits(findings, designs), _against_best(findings.whole)[designs]
    kept, crowded = analysis.subset[designs], analysis.k > MOST_NAMED
    reach = np.nan_to_num(np.abs([*limits, gaps]), posinf=0).max(axis=0)
    near = reach[kept | (ranks <= 2)].max()
    edge = FAR / 2 * near if 0 < FAR * near < reach.max() else np.inf

    span = min(edge, 1.1 * reach.max())

    ax.axvline(0, color="black", linewidth=0.8)
    legend: Legend = []
    out = "dropped" if analysis.settings.method._screens else "ruled out"
    size = np.clip(7 * (10 / ranks) ** 0.5, 1.5, 7) if crowded else np.full(ranks.size, 7.0)
    for rows, text, colour, face, layer in (
        (kept, f"in the subset ({analysis.subset.sum():,})", BLUE, BLUE, 3),
        (~kept, f"{out} ({(~analysis.subset).sum():,})", GREY, "white", 2),
    ):
        if not rows.any():
            continue
        widths = size[rows] * (0.35 if colour == BLUE else 0.17)
        lower, upper = limits[:, rows].clip(-span, span)
        ax.hlines(
            ranks[rows], lower, upper, colors=colour, linewidths=widths, zorder=layer, alpha=0.7
        )
        rows = rows & (np.abs(gaps) <= edge)
        style: dict[str, Any] = {"facecolors": face, "edgecolors": colour, "linewidths": 0.8}
        ax.scatter(gaps[rows], ranks[rows], size[rows] ** 2, zorder=layer + 2, **style)
        legend.append((text, ax.plot([], [], "o-", color=colour, markerfacecolor=face)[0]))
    if (beyond := reach > edge).any():
        side, arrow = analysis.settings.sign, "<" if analysis.settings.maximize else ">"
        at = np.full(beyond.sum(), side * edge)
        ax.scatter(at, ranks[beyond], size[beyond] ** 2, GREY, marker=arrow, linewidths=0)
        legend.append(("off the scale", ax.plot([], [], arrow, color=GREY)[0]))

    response = brief(label_text(analysis.samples.response or "mean"))
    better = "above" if analysis.settings.maximize else "below"
    confidence = level(analysis.settings.confidence)
    title = f"Each design against the best: joint {confidence} intervals"
    if not findings.has_limits:
        title = "Each design against the best: these data give no intervals"
    elif not findings.one_look:
        title = f"Each design against the best: {confidence} limits that allow for stopping early"
    x = f"{response} minus the best of the others ({better} 0 is better)"
    return finish(ax, title, x, row_heading(analysis), legend)


def means(analysis: Analysis, ax: "Axes | None") -> "Axes":
    """For a known cost, those of the first output that has a limit."""
    findings, question = Findings(analysis), analysis.settings.question
    ax, ranks, designs = row_axes(findings.whole, ax)
    output = None if question.objectives else question.outputs[0].name
    mean, _, half, _ = findings.estimates(designs, output)
    half = np.where(np.isfinite(half), half, np.nan)
    chosen, legend = np.isin(designs, analysis.record.answer), Legend()
    small = analysis.k > MOST_NAMED
    for rows, text, colour, face in (
        (chosen, "selected", BLUE, BLUE),
        (~chosen, "the others", GREY, "white"),
    ):
        if rows.any():
            thin = small and colour == GREY
            ends = (mean - half)[rows], (mean + half)[rows]
            ax.hlines(ranks[rows], *ends, colors=colour, linewidths=0.6 if thin else 2, alpha=0.7)
            dots = ax.plot(
                mean[rows], ranks[rows], "o", color=colour, mfc=face, ms=3 if thin else 7
            )
            legend.append((text, dots[0]))
    title = f"Each mean, with its own {level(question.confidence)} interval"
    if np.isnan(half).all():
        title = "Each mean: these data give no intervals"
    elif findings.whole.paired:
        title += "\nThe designs are paired, so overlapping intervals may still differ"
    name = output or analysis.samples.response
    across = "mean" if name is None else f"mean {brief(label_text(name))}"
    return finish(ax, title, across, row_heading(analysis), legend)


def allocation(analysis: Analysis, ax: "Axes | None") -> "Axes":
    ax, ranks, designs = row_axes(analysis, ax)
    counts, needed = analysis.samples.counts, analysis.record.needed
    used, more = counts[designs].astype(float), needed[designs].astype(float)
    hatched: dict[str, Any] = {"facecolor": "white", "edgecolor": RED, "hatch": "////"}
    if analysis.k <= MOST_NAMED:
        arts: list[Any] = [ax.barh(ranks, used, 0.7, color=BLUE)]
        if needed.any():
            arts.append(ax.barh(ranks, more, 0.7, used, **hatched))
        texts = [
            f"{n:,.0f}" + (f" + {m:,.0f}" if m else "") for n, m in zip(used, more, strict=True)
        ]
        ax.bar_label(arts[-1], texts, padding=3, fontsize="small")
    else:
        edges = np.r_[0.75, np.sqrt(ranks[:-1] * ranks[1:]), analysis.k + 0.5]
        steps: dict[str, Any] = {"orientation": "horizontal", "fill": True}
        arts = [ax.stairs(used, edges, color=BLUE, **steps)]
        if needed.any():
            arts.append(ax.stairs(used + more, edges, baseline=used, lw=0.5, **steps, **hatched))
    ax.set_xlim(0, (1.3 if needed.any() else 1.12) * max((used + more).max(), 1))
    count_ticks(ax.xaxis)
    title = f"{counted(sum(counts.tolist()), 'replication')} used"
    if needed.any():
        title += f", {sum(needed.tolist()):,} still needed"
    legend = [("used", arts[0]), ("still needed", arts[1])] if needed.any() else []
    return finish(ax, title, "replications", row_heading(analysis), legend)
