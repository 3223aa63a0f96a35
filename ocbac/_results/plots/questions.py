"""Pictures for the questions with a limit or a baseline."""

from typing import TYPE_CHECKING

import numpy as np

from ocbac._inference.analysis import Analysis
from ocbac._inference.findings import Findings
from ocbac._inference.limited import Limited
from ocbac._model.labels import label_text, name
from ocbac._questions.baseline import AgainstBaseline
from ocbac._questions.limits import WithinLimits
from ocbac._results.plots.canvas import BLUE, GREY, RED, Legend, brief, finish, literal, prepare
from ocbac._results.plots.designs import row_axes, row_heading
from ocbac._text import level

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Beyond this many designs, only the first of the summary's table are named, or drawn.
MOST_NAMED, MOST_DRAWN = 12, 2000


def limits(analysis: Analysis, ax: "Axes | None") -> "Axes":
    question = analysis.settings.question
    assert isinstance(analysis, Limited)
    assert isinstance(question, WithinLimits)
    ax, feasible = prepare(ax), analysis.feasible
    # Of several limits, the one that turned most designs away.
    judged = (
        analysis.worst_limit[feasible == 0]
        if (feasible == 0).any()
        else [analysis.worst_limit[analysis.chosen]]
    )
    place = int(np.bincount(judged).argmax())
    limit = question.constraints[place]
    findings = Findings(analysis)
    x, _, half, _ = findings.estimates(None, limit.output)
    y = findings.estimates(None).mean if question.objectives else analysis.objective
    designs = analysis.ranked(analysis.samples.counts > 0)[:MOST_DRAWN]

    band = ax.axvspan(
        limit.limit - limit.tolerance,
        limit.limit + limit.tolerance,
        color="0.5",
        alpha=0.2,
        linewidth=0,
    )
    legend: Legend = [
        ("limit", ax.axvline(limit.limit, color="black", linewidth=0.8)),
        ("tolerance", band),
    ]
    for verdict, text, colour, marker in (
        (1, "feasible", BLUE, "o"),
        (0, "infeasible", RED, "X"),
        (-1, "not judged", GREY, "s"),
    ):
        some = designs[feasible[designs] == verdict]
        if some.size:
            ax.errorbar(
                x[some],
                y[some],
                xerr=np.nan_to_num(half[some], posinf=0),
                fmt="none",
                color=colour,
                alpha=0.6,
            )
            legend.append((text, ax.plot(x[some], y[some], marker, color=colour)[0]))
    if analysis.record.answer and designs.size:
        answer = list(analysis.record.answer)
        ring = ax.plot(x[answer], y[answer], "o", ms=14, mfc="none", mec="black")
        legend.append(("the choice", ring[0]))
    for design in designs[:MOST_NAMED].tolist():
        text = literal(brief(label_text(analysis.samples.labels[design])))
        ax.annotate(text, (x[design], y[design]), (7, 7), textcoords="offset points", size="small")
    ax.margins(0.12)

    title = question.limit_title(place)
    if unrun := int((analysis.samples.counts == 0).sum()):
        title += f"\n{unrun:,} of the {analysis.k:,} designs did not have to be run"
    across = (
        f"mean {brief(label_text(limit.output))}, with its {level(question.confidence)} interval"
    )
    return finish(ax, title, across, brief(question.objective_name(analysis.samples)), legend)


def gains(analysis: Analysis, ax: "Axes | None") -> "Axes":
    question = analysis.settings.question
    assert isinstance(question, AgainstBaseline)
    baseline = question.baseline
    findings = Findings(analysis)
    ax, ranks, designs = row_axes(findings.whole, ax)
    gain, lower, upper = question.gains(findings, designs)
    # An infinite limit runs to the edge.
    finite = np.abs([gain, lower, upper])
    edge = 1.1 * finite[np.isfinite(finite)].max(initial=0) or 1
    legend: Legend = [("the baseline", ax.axvline(0, color="black", linewidth=0.8))]
    rivals = designs != baseline
    for rows, text, colour, marker in (
        (rivals & (lower > 0), "better", BLUE, "o"),
        (rivals & ~(lower > 0) & ~(upper < 0), "may be either", GREY, "s"),
        (rivals & (upper < 0), "worse", RED, "X"),
    ):
        if rows.any():
            ends = lower[rows].clip(-edge), upper[rows].clip(max=edge)
            ax.hlines(ranks[rows], *ends, colors=colour, linewidths=2, alpha=0.7)
            legend.append((text, ax.plot(gain[rows], ranks[rows], marker, color=colour)[0]))
    ring = ax.plot(gain[0], ranks[0], "o", ms=14, mfc="none", mec="black")
    legend.append(("the choice", ring[0]))
    today = brief(name(analysis.samples, baseline))
    response = brief(label_text(analysis.samples.response or "mean"))
    title = f"Gains over {today}: joint {level(analysis.settings.confidence)} intervals"
    return finish(ax, title, f"improvement in {response}", row_heading(analysis), legend)
