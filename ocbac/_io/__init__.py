"""Finished replications, in memory or in files, turned into a `Samples`.

Data move one way: `files` or `memory` makes a grid of cells, `sniff` writes a Plan for it, with
help from `tools`, and `read` follows the Plan.
"""

import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ocbac._io import memory
from ocbac._io.files import open_files, to_grid
from ocbac._io.formula import parse
from ocbac._io.memory.stats import SampleStats, from_stats
from ocbac._io.options import Layout, Options
from ocbac._io.plan import Adviser, Plan
from ocbac._io.read.journal import JournalFound, read_journal
from ocbac._io.read.samples import follow
from ocbac._io.read.source import source_name
from ocbac._io.sniff import sniff
from ocbac._io.tools import recognise
from ocbac._model.samples import Samples
from ocbac._text import counted

__all__ = ["SampleStats", "load", "read_results", "read_with"]


def load(data: object, formula: str | None = None, outputs: Sequence[str] = ()) -> Samples:
    """Any finished form of `select_best`'s `data`, with the further `outputs` that are named."""
    if not isinstance(data, Samples | SampleStats):
        data = read_with(data, formula, outputs)
    # An unfinished result's call has the formula, whichever way its data was read.
    elif formula is not None and str(parse(formula)) != getattr(data, "formula", None):
        hint = ". Give it to read_results instead" if isinstance(data, Samples) else ""
        raise ValueError(f"formula cannot be used here: data already has its designs{hint}")
    samples = data if isinstance(data, Samples) else from_stats(data)
    known = {samples.response, *dict(samples.outputs)}
    if lacking := [name for name in outputs if name not in known]:
        raise ValueError(f"data has no output {lacking[0]!r}. Pass a long table, with a formula")
    return samples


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
    columns: Sequence[Hashable] | None = None,
    drop: Sequence[Hashable] | None = None,
    where: Mapping[Any, object] | None = None,
) -> Samples:
    r"""Read finished replications, with the options that settle an ambiguous file.

    `select_best` reads a path by itself. Use this when its message asks for an option, or to read
    a file once for several selections. Whatever is left as None is worked out from the content.

    Parameters
    ----------
    source : path, "-", file object, list of paths, or data in memory
        Delimited text or JSON (perhaps compressed), a workbook or a Parquet file; "-" is standard
        input. A folder, glob or list stacks its files, with a column ``file``.
    formula : str, optional
        For a long table: ``response ~ factor + factor | block``.
    sheet : str or int, optional
        By name, or by position from 1. ``"*"`` stacks them all, with a column ``sheet``.
    delimiter : str, optional
        One character, ``"tab"``, or ``"space"`` for runs of spaces.
    decimal : {".", ","}, optional
        The decimal mark. The other mark may then set off thousands.
    encoding : str, optional
        Such as ``"cp1250"`` or ``"shift_jis"``.
    header : int or False, optional
        The row that holds the column names, counted from 1 as in an editor, or False for none.
    layout : {"wide", "transposed", "summary"}, optional
        A column a design; a row a design; or a row a design with its mean, sd and n.
    columns, drop : list, optional
        The columns to keep, or to leave out. One with no name goes by its position, from 0. In a
        long table `columns` names further outputs to keep, for constraints and costs.
    where : dict, optional
        Keeps the rows where a column has a value, or one of a list: ``{"load": 0.8}``. The key
        ``"rows"`` lists the replications by their row numbers: ``{"rows": "2-7,9"}``.

    Returns
    -------
    data
        For `select_best`. It has the designs' ``labels`` and ``counts``, and its ``origin`` says
        what was read and skipped. Printed, it shows its Plan: the role of each row and column.

    Examples
    --------
    >>> import io, ocbac
    >>> file = io.StringIO("old;new\n987;1.012\n1.204;1.130\n")
    >>> data = ocbac.read_results(file, decimal=",")
    >>> data.labels, data.counts.tolist()
    (('old', 'new'), [2, 2])
    """
    return read_with(**locals())


def read_with(
    source: Any, formula: Any, outputs: Sequence[str] = (), flags_only: bool = False, **given: Any
) -> Samples:
    """`read_results`, with a long table's further `outputs`. A refusal has a `plan` so far."""
    given |= {"formula": formula, "outputs": outputs}
    options = Options(**given)  # so that a bad option is not blamed on the source
    if isinstance(source, Iterator) and not hasattr(source, "read"):
        source = list(source)
    plan = Plan(name := source_name(source))
    adviser = Adviser(lambda more, trial: _read(source, more, trial), name, given, flags_only)
    try:
        source = open_files(source, plan) if name else source
        samples = _read(source, options, plan)
    except ValueError as error:
        where = f"{name[:200]}{f' ({plan.tool})' if plan.tool else ''}: " if name else ""
        # What was skipped may be why too little is left.
        skipped = f". {plan.skipped()}".rstrip(". ") if "at least two" in str(error) else ""
        said = adviser.sentences(f"{error}{skipped}", getattr(error, "ways", ()))
        if plan.foreign:  # what went wrong with a plain reading matters only beside a formula
            said = f"{plan.foreign}. With this formula, {said}" if formula else plan.foreign
        refusal = ValueError(where + said)
        vars(refusal)["plan"] = str(plan)
        raise refusal from None
    notes, doubts = adviser.remarks(plan)
    kind = plan.kind().replace(", header in row 1,", ",").removesuffix(", header in row 1")
    size = f"{counted(len(samples.labels), 'design')}, {counted(plan.rows_used, 'row')}"
    origin = f"Read {name or 'a table'}{kind and f' ({kind})'}: {plan.shape}; {size}."
    origin += f" {plan.skipped()}".rstrip() if name else ""
    fed_back = isinstance(source, pd.DataFrame) and bool(source.attrs.get("ocbac_adaptive"))
    return replace(
        samples,
        origin=origin if name or plan.layout not in ("", "wide") else None,
        plan=str(plan) + "".join(f"\nDoubt: {each.reason}; {each.remedy}." for each in doubts),
        notes=tuple(notes if name or not plan.skipped() else [plan.skipped(), *notes]),
        doubts=tuple(doubts),
        adaptive=samples.adaptive or plan.adaptive or fed_back,
        larger_is_better=samples.larger_is_better or plan.larger_is_better,
    )


def _read(source: Any, options: Options, plan: Plan) -> Samples:
    plan.formula = options.formula
    # Huge or missing values trouble the guesses, but are refused by name when they are read.
    with (
        np.errstate(all="ignore"),
        warnings.catch_warnings(action="ignore", category=RuntimeWarning),
    ):
        if not plan.source:
            options.refuse("data in memory", "sheet", "delimiter", "decimal", "encoding", "header")
            return memory.from_memory(source, options, plan)
        try:
            return follow(sniff(to_grid(source, options, plan), options, plan, recognise), plan)
        except JournalFound as found:
            if len(source) > 1 or options.sheet == "*":
                raise ValueError("a journal cannot be stacked with other files") from None
            return read_journal(found.args[0], options.formula, plan)
