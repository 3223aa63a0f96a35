"""Findings for a terminal, and as flat records."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ocbac._validation.findings import ALLOWANCE, Curves, Estimate, Figure, Finding, Grid

QUICK_NOTE = f"A quick run: every tolerance is widened by {ALLOWANCE} standard errors (se)."
VERDICTS = {True: "met", False: "MISSED", None: ""}
SOURCES = {
    "independent": ("†", "from an independent implementation, not from the paper"),
    "exact": ("‡", "calculated exactly, not from the paper"),
}


def numbers(estimate: Estimate) -> tuple[str, str]:
    """The value and its standard error, to the error's first digit or two."""
    if estimate.se == 0:
        return f"{estimate.value:,.{0 if estimate.value % 1 == 0 else 2}f}", "0"
    places = min(4, max(0, -math.floor(math.log10(estimate.se / 2))))
    return f"{estimate.value:,.{places}f}", f"{estimate.se:,.{places}f}"


def with_error(estimate: Estimate) -> str:
    return "{} ({})".format(*numbers(estimate))


def reference(figure: Figure) -> str:
    if figure.reference is None:
        return ""
    return f"{figure.reference:,.10g}" + SOURCES.get(figure.source, ("",))[0]


def footnotes(table: Grid) -> list[str]:
    used = {figure.source for figure in table.figures if figure.reference is not None}
    return [" ".join(note) for source, note in SOURCES.items() if source in used]


def studies(estimates: Iterable[Estimate]) -> str:
    counts = sorted({estimate.studies for estimate in estimates})
    return " to ".join(f"{count:,}" for count in sorted({counts[0], counts[-1]})) + " studies"


def _aligned(rows: Sequence[Sequence[str]], left: set[int]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if place in left else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
            if width
        ).rstrip()
        for row in rows
    ]


def _table(table: Grid, quick: bool) -> list[str]:
    compared = any(figure.reference is not None for figure in table.figures)
    judged = any(figure.tolerance for figure in table.figures)
    rows = [["", "ours", "se", "theirs" if compared else "", "tolerance" if judged else "", ""]]
    for label, figures in table.rows().items():
        if table.long:
            rows.append([label, *[""] * 5])
        for figure in figures:
            place = ", ".join(filter(None, (label, figure.column)))
            tolerance = figure.tolerance.text if figure.tolerance else ""
            verdict = VERDICTS[figure.met(quick)]
            name = f"  {figure.column}" if table.long else place
            rows.append([name, *numbers(figure.ours), reference(figure), tolerance, verdict])
    title = f"{table.title} ({studies(figure.ours for figure in table.figures)})"
    return [title, *_aligned(rows, {0, 4, 5}), *footnotes(table)]


def _curves(curves: Curves) -> list[str]:
    xs = list(next(iter(curves.series.values())))
    rows = [[curves.x, *(f"{x:,.4g}" for x in xs)]]
    rows += [[name, *map(with_error, points.values())] for name, points in curves.series.items()]
    if len(xs) > len(curves.series):
        rows = [list(column) for column in zip(*rows, strict=True)]
    estimates = [estimate for points in curves.series.values() for estimate in points.values()]
    return [f"{curves.title}: {curves.y} (se), {studies(estimates)}", *_aligned(rows, {0})]


def as_text(finding: Finding, quick: bool) -> str:
    return "\n".join(_table(finding, quick) if isinstance(finding, Grid) else _curves(finding))


def as_records(finding: Finding, quick: bool) -> Iterator[dict[str, Any]]:
    if isinstance(finding, Grid):
        figures = finding.figures
    else:
        figures = [
            Figure(name, f"{finding.x}={x:g}", estimate)
            for name, points in finding.series.items()
            for x, estimate in points.items()
        ]
    for figure in figures:
        yield {
            "table": finding.title,
            "row": figure.row,
            "column": figure.column,
            "ours": figure.ours.value,
            "se": figure.ours.se,
            "macroreps": figure.ours.studies,
            "theirs": figure.reference,
            "source": None if figure.reference is None else figure.source,
            "tolerance": figure.tolerance.text if figure.tolerance else None,
            "met": figure.met(quick),
        }
