"""`ocbac table`: print a table of constants."""

import argparse
import html
import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ocbac._checks import whole_number
from ocbac._constants.tables import LAYOUTS, MAX_CELLS, constant_table
from ocbac._results import escaping

EXAMPLES = """\
examples:
  ocbac table wilcox
  ocbac table rinott --k 2-10 100 --n0 10 20 --pstar 0.9 0.95
  ocbac table gupta --dof 10 30 inf --format latex
  ocbac table kn --c 2 --no-crn --format csv > eta.csv
"""
ROW_MEANINGS = {
    "n0": "Rows are the first-stage size n0, with n0 - 1 degrees of freedom.",
    "dof": "Rows are the degrees of freedom (dof) of the variance estimate.",
}
TEXT_WIDTH = 80
LATEX_ROWS = 45  # as many as fit an article's page


def _numbers(word: str) -> list[float]:
    """One number, a range such as 2-10, or several of these joined by commas."""
    values: list[float] = []
    for part in word.rstrip(",").split(","):
        if ends := re.fullmatch(r"(\d+)-(\d+)", part):
            first, last = int(ends[1]), int(ends[2])
            if not 0 <= last - first < MAX_CELLS:
                raise argparse.ArgumentTypeError(f"the range {part} is empty or too long")
            values.extend(range(first, last + 1))
            continue
        try:
            values.append(int(part) if part.isdecimal() else float(part))
        except ValueError:
            message = f"{part!r} is neither a number nor a range such as 2-10"
            raise argparse.ArgumentTypeError(message) from None
    return values


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = subparsers.add_parser(
        "table",
        help="print a table of Rinott's h or another constant",
        description="Print a table of constants. Each list takes numbers and ranges such as 2-10.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("name", metavar="NAME", help=", ".join(LAYOUTS))
    for option, meaning in (
        ("--k", "numbers of designs"),
        ("--n0", "first-stage sizes"),
        ("--pstar", "probabilities of correct selection"),
        ("--dof", "gupta only: degrees of freedom, or inf, in place of --n0"),
    ):
        parser.add_argument(option, type=_numbers, nargs="+", action="extend", help=meaning)
    parser.add_argument("--c", type=int, help="kn only: the region's shape (default: 1)")
    parser.add_argument(
        "--crn",
        action=argparse.BooleanOptionalAction,
        help="kn only: allow for common random numbers (the default) or assume independence",
    )
    parser.add_argument("--format", choices=list(WRITERS), default="text", help="default: text")
    parser.add_argument(
        "--digits", type=int, help="significant digits (default: 10 for csv and json, else 5)"
    )
    return parser


def run(arguments: argparse.Namespace) -> int:
    digits = 10 if arguments.format in ("csv", "json") else 5
    if arguments.digits is not None:
        digits = whole_number("--digits", arguments.digits, 1, 17)
    axes = {
        axis: [value for word in words for value in word]
        for axis in ("k", "n0", "pstar", "dof")
        if (words := getattr(arguments, axis))
    }
    table = constant_table(arguments.name, **axes, c=arguments.c, crn=arguments.crn)
    cells = table.map(lambda value: f"{value:#.{digits}g}".replace(".e", "e").rstrip("."))
    cells = cells.rename(index=lambda size: f"{size:.15g}", level=1)
    print(WRITERS[arguments.format](cells, table.attrs["title"]))
    return 0


def _legend(cells: pd.DataFrame, title: str) -> str:
    return (
        f"{title}. {ROW_MEANINGS[str(cells.index.names[1])]} Columns are the number of designs k."
    )


def _blocks(
    cells: pd.DataFrame, columns: int, rows: int = MAX_CELLS
) -> Iterator[tuple[float, list[list[str]]]]:
    """Each pstar's cells under their header, at most `columns` by `rows` at a time."""
    for pstar in cells.index.unique("pstar"):
        for start in range(0, cells.shape[1], columns):
            block = cells.loc[pstar].iloc[:, start : start + columns]
            header = [block.index.name, *(f"k={k}" for k in block.columns)]
            for top in range(0, len(block), rows):
                yield pstar, [header, *map(list, block.iloc[top : top + rows].itertuples())]


def _text(cells: pd.DataFrame, title: str) -> str:
    stub = max(3, *map(len, cells.index.unique(1)))
    width = 1 + max(len(f"k={cells.columns.max()}"), *map(len, cells.to_numpy().flat))
    lines = textwrap.wrap(_legend(cells, title), TEXT_WIDTH)
    for pstar, rows in _blocks(cells, (TEXT_WIDTH - stub) // width):
        lines += ["", f"P* = {pstar}"]
        lines += [row[0].rjust(stub) + "".join(x.rjust(width) for x in row[1:]) for row in rows]
    return "\n".join(lines)


def _csv(cells: pd.DataFrame, title: str) -> str:
    return cells.to_csv(lineterminator="\n").rstrip()


def _json(cells: pd.DataFrame, title: str) -> str:
    size_name = cells.index.names[1]
    records = [
        # JSON has no infinity, so that one size stays a string.
        {"pstar": pstar, size_name: size if size == "inf" else json.loads(size), "k": k}
        | {"value": float(value)}
        for (pstar, size), *row in cells.itertuples()
        for k, value in zip(cells.columns, row, strict=True)
    ]
    document = {"title": title, "indexed_by": size_name, "cells": records}
    return json.dumps(document, allow_nan=False)


def _latex(cells: pd.DataFrame, title: str) -> str:
    symbols = {"n0": "$n_0$", "inf": r"$\infty$"}
    lines = [f"% {_legend(cells, title)}"]
    stub = escaping.width(max(3, *map(len, cells.index.unique(1))), small=True)
    digits = max(len(f"k = {cells.columns.max()}"), *map(len, cells.to_numpy().flat))
    columns = int((escaping.LINE - stub) / escaping.width(digits, small=True))
    for pstar, rows in _blocks(cells, columns, LATEX_ROWS):
        rows[0][1:] = [f"${heading}$" for heading in rows[0][1:]]
        header, *body = (" & ".join(symbols.get(x, x) for x in row) + r" \\" for row in rows)
        lines += [r"\begin{center}\small", rf"{escaping.latex(title)}, $P^* = {pstar}$\\*[2pt]"]
        lines += [rf"\begin{{tabular}}{{r|{'r' * (len(rows[0]) - 1)}}} \hline"]
        lines += [rf"{header} \hline", *body, r"\hline", r"\end{tabular}", r"\end{center}"]
    return "\n".join(lines)


def _html(cells: pd.DataFrame, title: str) -> str:
    caption = f"  <caption>{html.escape(_legend(cells, title), quote=False)}</caption>\n"
    labelled = cells.rename(index=str, level=0)  # pandas would round a pstar close to 1
    return labelled.to_html().replace("  <thead>", caption + "  <thead>", 1)


WRITERS = {"text": _text, "csv": _csv, "json": _json, "latex": _latex, "html": _html}
