"""The trade-off between objectives: a scatter for two, and parallel coordinates for more."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ocbac._inference.analysis import Analysis
from ocbac._inference.findings import Findings
from ocbac._model.labels import label_text
from ocbac._model.samples import Counts, Floats
from ocbac._questions.pareto import Pareto
from ocbac._results.plots.canvas import (
    BLUE,
    GREY,
    RED,
    Legend,
    brief,
    finish,
    literal,
    prepare,
    series_style,
)
from ocbac._text import level

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Of a larger set, so many members are named, from one end of it to the other.
MOST_NAMED = 12
#: The least distance between two names, as a share of the axes' height.
_LINE = 0.055


class _Objective(NamedTuple):
    name: str
    #: Means times this are better when smaller.
    sign: float
    mean: Floats
    half_width: Floats

    @property
    def heading(self) -> str:
        return f"{self.name} ({'smaller' if self.sign > 0 else 'larger'} is better)"


def _objectives(analysis: Analysis) -> list[_Objective]:
    """A known cost comes first, so that it is on the horizontal axis."""
    findings, question = Findings(analysis), analysis.settings.question
    assert isinstance(question, Pareto)
    found = [_Objective(x, 1, each, np.zeros(analysis.k)) for x, each in question.known.items()]
    for name, sign, _ in question.objectives:
        mean, _, half, _ = findings.estimates(None, name)
        heading = f"mean {brief(label_text(name))}"
        found.append(_Objective(heading, sign, mean, np.nan_to_num(half, posinf=0)))
    return found


def _name(analysis: Analysis, design: int) -> str:
    return brief(label_text(analysis.samples.labels[design]))


def _named(analysis: Analysis) -> Counts:
    return analysis.leading(MOST_NAMED)[: len(analysis.record.answer)]


def _others(analysis: Analysis) -> list[tuple[str, str, Counts]]:
    """The designs outside the set, in groups with a name and a colour."""
    outside = ~np.isin(np.arange(analysis.k), analysis.record.answer)
    groups = (
        ("the others", GREY, np.flatnonzero(outside & (analysis.feasible != 0))),
        ("infeasible", RED, np.flatnonzero(outside & (analysis.feasible == 0))),
    )
    return [each for each in groups if each[2].size]


def _label_points(analysis: Analysis, ax: "Axes", x: _Objective, y: _Objective) -> None:
    """Names stand to the right of the front, each pushed clear of the one before."""
    designs = _named(analysis)
    designs = designs[np.isfinite(x.mean[designs] + y.mean[designs])]
    left, right = ax.get_xlim()
    ax.set_xlim(left, right + 0.3 * (right - left))
    ax.set_ylim(ax.get_ylim())
    points = np.column_stack([x.mean[designs], y.mean[designs]])
    places = (ax.transData + ax.transAxes.inverted()).transform(points)
    up, last = x.sign * y.sign, -np.inf
    for at in np.lexsort((-places[:, 0], up * places[:, 1])):
        last = max(up * places[at, 1] + _LINE / 2, last + _LINE)
        ax.annotate(
            literal(_name(analysis, designs[at])),
            points[at],
            (places[at, 0] + 0.04, up * last),
            textcoords="axes fraction",
            size="small",
            va="center",
            arrowprops={"arrowstyle": "-", "lw": 0.5, "color": GREY, "relpos": (0, 0.5)},
        )


def _scatter(analysis: Analysis, ax: "Axes", x: _Objective, y: _Objective) -> Legend:
    members, legend = np.array(analysis.record.answer, dtype=np.int64), Legend()
    if members.size:
        members = members[np.argsort(x.mean[members], kind="stable")]
        centres = x.mean[members], y.mean[members]
        reach = y.half_width[members], x.half_width[members]
        ax.errorbar(*centres, *reach, fmt="none", color=BLUE, alpha=0.5)
        size = 6 if members.size <= 2 * MOST_NAMED else 2
        legend.append(("the Pareto set", ax.plot(*centres, "o-", color=BLUE, ms=size, zorder=3)[0]))
    for text, colour, designs in _others(analysis):
        marker = "o" if colour == GREY else "x"
        dots = ax.plot(x.mean[designs], y.mean[designs], marker, color=colour, ms=4, alpha=0.45)
        legend.append((text, dots[0]))
    ax.margins(0.08)
    _label_points(analysis, ax, x, y)
    return legend


def _parallel(analysis: Analysis, ax: "Axes", objectives: list[_Objective]) -> Legend:
    """Each objective's axis runs from its worst mean at the bottom to its best at the top."""
    columns, legend = np.arange(len(objectives)), Legend()
    scores = np.ma.masked_invalid([-each.sign * each.mean for each in objectives]).T
    worst, span = scores.min(axis=0).filled(0), scores.ptp(axis=0).filled(0)
    span[span == 0] = 1
    heights = ((scores - worst) / span).filled(np.nan)
    reach = np.transpose([each.half_width for each in objectives]) / span
    named = _named(analysis)
    for number, design in enumerate(named.tolist()):
        # Intervals on one axis would hide each other.
        at = columns + 0.1 * ((number + 0.5) / named.size - 0.5)
        style = series_style(number)
        ax.errorbar(at, heights[design], reach[design], fmt="none", color=style["color"], lw=0.8)
        line = ax.plot(at, heights[design], zorder=3, **style)
        legend.append((_name(analysis, design), line[0]))
    unnamed = np.setdiff1d(analysis.record.answer, named).astype(np.int64)
    rest = [(f"{unnamed.size:,} more of the set", BLUE, unnamed)] if unnamed.size else []
    for text, colour, designs in (*rest, *_others(analysis)):
        lines = ax.plot(columns, heights[designs].T, color=colour, lw=0.6, alpha=0.3, zorder=1)
        legend.append((text, lines[0]))
    for column, each in enumerate(objectives):
        ax.axvline(column, color="black", linewidth=0.6, zorder=2)
        for height, offset in ((0, -13), (1, 13)):
            ax.annotate(
                f"{-each.sign * (worst[column] + height * span[column]):.4g}",
                (column, height),
                (0, offset),
                textcoords="offset points",
                size="small",
                ha="center",
                va="center",
                bbox={"color": "white", "pad": 1},
            )
    crowded = len(objectives) > 4
    ax.set_xticks(columns, [literal(each.name) for each in objectives], rotation=45 * crowded)
    ax.set_yticks([0, 1], ["worst", "best"])
    ax.set_ylim(-0.15, 1.15)
    return legend


def pareto(analysis: Analysis, ax: "Axes | None") -> "Axes":
    ax, objectives = prepare(ax, 4.8), _objectives(analysis)
    so_far = "" if analysis.record.ending.finished else " so far"
    title = f"The Pareto set{so_far}: {len(analysis.record.answer):,} of {analysis.k:,} designs"
    if any(each.half_width.any() for each in objectives):
        title += f", each mean with its {level(analysis.settings.confidence)} interval"
    if len(objectives) > 2:
        return finish(ax, title, "", "", _parallel(analysis, ax, objectives))
    x, y = objectives
    return finish(ax, title, x.heading, y.heading, _scatter(analysis, ax, x, y))
