"""Finished replications, in memory or in a file, turned into a `Samples`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from ocbac._io.files import from_file
from ocbac._io.files.options import FileOptions
from ocbac._io.formula import parse
from ocbac._io.frames import Layout
from ocbac._io.memory import from_memory
from ocbac._io.report import Report
from ocbac._io.stats import SampleStats, from_stats
from ocbac._model.samples import Samples

__all__ = ["SampleStats", "load", "read_results", "read_with"]


def load(data: object, formula: str | None = None, outputs: Sequence[str] = ()) -> Samples:
    """Any finished form of `select_best`'s `data`, with the further `outputs` that are named."""
    if isinstance(data, Samples | SampleStats):
        samples = _as_given(data, formula)
    else:
        samples = read_with(data, formula, outputs)
    known = {samples.response, *dict(samples.outputs)}
    if lacking := [name for name in outputs if name not in known]:
        raise ValueError(
            f"data has no output {lacking[0]!r}. Pass a long table or its path, with a formula"
        )
    return samples


def _as_given(data: Samples | SampleStats, formula: str | None) -> Samples:
    # An unfinished result's call has the formula, whichever way its data was read.
    if formula is not None and str(parse(formula)) != getattr(data, "formula", None):
        hint = ". Give it to read_results instead" if isinstance(data, Samples) else ""
        raise ValueError(f"formula cannot be used here: data already has its designs{hint}")
    return data if isinstance(data, Samples) else from_stats(data)


def read_results(
    source: object,
    formula: str | None = None,
    *,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | Literal[False] | None = None,
    layout: Layout | None = None,
) -> Samples:
    r"""Read finished replications, with the options that settle an ambiguous file.

    `select_best` reads a path by itself. Use this when its message asks for one of these
    options, or to read a file once for several selections. Whatever is left as None is worked
    out from the content.

    Parameters
    ----------
    source : path, "-", file object, or data in memory
        Delimited text (perhaps compressed), an .xlsx workbook or a Parquet file; "-" is standard
        input. For a DataFrame, array or dict, only `formula` and `layout` apply.
    formula : str, optional
        For a long table: ``response ~ factor + factor | block``.
    sheet : str or int, optional
        A workbook's sheet, by name or by position counted from 1.
    delimiter : str, optional
        One character, ``"tab"``, or ``"space"`` for runs of spaces.
    decimal : {".", ","}, optional
        The decimal mark. The other mark may then set off thousands.
    encoding : str, optional
        Such as ``"cp1250"`` or ``"shift_jis"``.
    header : int or False, optional
        The row that holds the column names, counted from 1 as in an editor, or False for none.
    layout : {"wide", "transposed", "summary"}, optional
        A column for each design; a row for each design; or a row for each design with its mean,
        sd and n. For a long table give `formula` instead.

    Returns
    -------
    data
        For the `data` argument of `select_best`. Its ``labels`` and ``counts`` are the designs
        and their numbers of replications, ``origin`` says what was read and skipped, and
        ``notes`` holds any doubts.

    Examples
    --------
    >>> import io, ocbac
    >>> file = io.StringIO("old;new\n987;1.012\n1.204;1.130\n")
    >>> data = ocbac.read_results(file, decimal=",")
    >>> data.labels, data.counts.tolist()
    (('old', 'new'), [2, 2])
    """
    return read_with(
        source,
        formula,
        sheet=sheet,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        header=header,
        layout=layout,
    )


def read_with(
    source: object, formula: str | None, outputs: Sequence[str] = (), **given: Any
) -> Samples:
    """`read_results`, with further columns of a long table in `Samples.outputs`."""
    options = FileOptions(**given)
    parsed = None if formula is None else replace(parse(formula), outputs=tuple(outputs))
    if parsed is not None:
        options.refuse("a long table, which a formula describes", "layout")
    if isinstance(source, str | os.PathLike) or callable(getattr(type(source), "read", None)):
        return from_file(source, parsed, options)
    options.refuse("data in memory", "sheet", "delimiter", "decimal", "encoding", "header")
    report = Report()
    table = from_memory(source, parsed, options.layout, report)
    skipped = [f"Skipped {'; '.join(report.skipped)}."] if report.skipped else []
    adaptive = isinstance(source, pd.DataFrame) and bool(source.attrs.get("ocbac_adaptive"))
    return replace(table, notes=(*skipped, *report.notes), adaptive=adaptive)
