"""Findings as part of a Markdown page, with a picture of their curves."""

import math
import re
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import quote

from ocbac._results.plots.canvas import count_ticks, series_style
from ocbac._validation.findings import Curves, Figure, Finding, Grid
from ocbac._validation.text import QUICK_NOTE, footnotes, reference, studies, with_error


def _cell(figure: Figure) -> str:
    theirs = "" if figure.reference is None else f" vs {reference(figure)}"
    return with_error(figure.ours) + theirs


def _table(tables: list[Grid]) -> str:
    """Of a grid, and those beside it."""
    table = replace(tables[0], figures=[figure for each in tables for figure in each.figures])
    columns = list(dict.fromkeys(figure.column for figure in table.figures))
    headings = ["lowest", "highest"] if table.long else [column or "ours" for column in columns]
    title = " / ".join(each.title for each in tables)
    rows = [[f"{title} ({studies(figure.ours for figure in table.figures)})", *headings]]
    rows.append(["---"] * len(rows[0]))
    for label, figures in table.rows().items():
        if table.long:
            ordered = sorted((figure.ours for figure in figures), key=lambda found: found.value)
            cells = [with_error(ordered[0]), with_error(ordered[-1])]
        else:
            cells = [" / ".join(_cell(x) for x in figures if x.column == each) for each in columns]
        rows.append([label, *cells])
    grid = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join(filter(None, [grid, "; ".join(footnotes(table))])).replace("P*", r"P\*")


def _tables(findings: list[Finding]) -> list[str]:
    groups: list[list[Grid]] = []
    for grid in findings:
        if isinstance(grid, Grid):
            groups.append([*(groups.pop() if grid.beside else []), grid])
    return list(map(_table, groups))


def _draw(panels: list[Curves], path: Path) -> None:
    from matplotlib.figure import Figure as Picture

    rows = math.ceil(len(panels) / 3)
    picture = Picture(figsize=(9.6, 3.2 * rows), layout="constrained")
    for place, curves in enumerate(panels, 1):
        ax = picture.add_subplot(rows, 3, place)
        for number, (name, points) in enumerate(curves.series.items()):
            values = [estimate.value for estimate in points.values()]
            errors = [2 * estimate.se for estimate in points.values()]
            style = series_style(number)
            ax.errorbar(
                list(points), values, errors, label=name, markersize=4, elinewidth=1, **style
            )
        ax.set(xlabel=curves.x, ylabel=curves.y)
        if "x" in curves.log:
            ax.set_xscale("log")
            ax.set_xticks(list(points), [f"{x:g}" for x in points])
        else:
            count_ticks(ax.xaxis)
        if "y" in curves.log:
            ax.set_yscale("log")
        ax.minorticks_off()
        ax.set_title(curves.title, loc="left", fontsize="medium")
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.3)
        columns = 3 if len(curves.series) == 3 else 2
        below = (0.5, -0.2)
        ax.legend(
            loc="upper center", bbox_to_anchor=below, ncols=columns, frameon=False, fontsize="small"
        )
    path.parent.mkdir(exist_ok=True)
    picture.savefig(path, dpi=90, metadata={"Software": None})


def _find_part(text: str, mark: str, page: Path) -> tuple[int, int] | None:
    """The span between an experiment's two markers."""
    ends = list(re.finditer(rf"<!-- (begin|end) {mark} -->", text))
    if not ends:
        return None
    if [end[1] for end in ends] != ["begin", "end"]:
        raise ValueError(
            f"{page} must have '<!-- begin {mark} -->' and then "
            f"'<!-- end {mark} -->' once each, or neither"
        )
    return ends[0].end(), ends[1].start()


def _read(page: Path) -> str:
    try:
        return page.read_text(encoding="utf-8") if page.exists() else ""
    except UnicodeDecodeError:
        raise ValueError(f"{page} is not UTF-8 text") from None


def check_page(page: Path, command: str, names: list[str]) -> None:
    """Refuse now what would otherwise fail after minutes of simulation."""
    if page.suffix.lower() != ".md":
        raise ValueError(f"--page must be a Markdown file, ending in .md, not {page}")
    if not page.parent.is_dir():
        raise ValueError(f"--page is in a folder that does not exist: {page.parent}")
    for name in names:
        _find_part(_read(page), f"{command} {name}", page)
    if find_spec("matplotlib") is None:
        raise ImportError("--page needs matplotlib. Install it with: pip install matplotlib")
    page.open("a").close()


def update_page(
    page: Path, command: str, name: str, title: str, findings: list[Finding], quick: bool
) -> None:
    """Rewrite one experiment's marked part, or add it. The rest of the page stays as it is."""
    parts = [QUICK_NOTE] if quick else []
    parts += _tables(findings)
    if panels := [curves for curves in findings if isinstance(curves, Curves) and curves.drawn]:
        picture = Path("images", f"{page.stem}-{name}.png")
        _draw(panels, page.parent / picture)
        parts.append(f"![Our curves for {title}]({quote(picture.as_posix())})")
    body, text = "\n" + "\n\n".join(parts) + "\n", _read(page)
    mark = f"{command} {name}"
    if span := _find_part(text, mark, page):
        text = text[: span[0]] + body + text[span[1] :]
    else:
        marked = f"<!-- begin {mark} -->{body}<!-- end {mark} -->"
        text += ("\n" if text else "") + f"## {title}\n\n{marked}\n"
    page.write_text(text, encoding="utf-8", newline="\n")
