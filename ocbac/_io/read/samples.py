"""A grid to Samples, by the roles that its Plan gives."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ocbac._core._grouping import by_code, count_codes
from ocbac._inference.series import positions
from ocbac._io.formula import Formula
from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.read.blocks import line_up
from ocbac._io.read.grid import Grid, joined
from ocbac._io.read.numerals import NOT_A_NUMBER, OTHER_MARK, any_number
from ocbac._io.read.values import Labels, check_counts, check_size, summary_table, to_labels
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._text import counted, listing, plain, shown

#: Runs seldom fail at random. A design that lacks this share may owe its rank to their loss.
_MANY_FAILED = 0.1
#: pandas would otherwise make room for a label a row.
_FEW_LABELS = 1000


def follow(grid: Grid, plan: Plan) -> Samples:
    if plan.layout == "long":
        samples = _long(grid, plan)
    else:
        names, matrix = grid.headings(plan.values), _values(grid, plan, plan.values)
        if plan.layout == "wide":
            return _from_matrix(to_labels(names), matrix, grid.rows, plan)
        labels = to_labels(_row_labels(grid, plan))
        if plan.layout == "summary":
            samples = summary_table(labels, matrix, str(names[1]), plan.spread)
        else:
            samples = _from_matrix(labels, matrix.T, pd.Index(names), plan)
        plan.rows_used = len(grid)
    if plan.formula is None:
        return samples
    response, *factors = grid.called((plan.values[0], *plan.labels))
    return replace(samples, response=response, factors=tuple(factors), formula=str(plan.formula))


def _values(grid: Grid, plan: Plan, columns: Sequence[int]) -> Floats:
    for at in sorted({*grid.texts} & {*columns}):
        if grid[at].worded.any():
            raise _not_a_number(grid, int(grid[at].worded.argmax()), at)
    if not plan.scales:
        return grid[columns[0]].numbers[None] if len(columns) == 1 else grid.matrix(columns)
    matrix = np.array(grid.matrix(columns))
    for numbers, at in zip(matrix, columns, strict=True):
        for unit, scale in plan.scales.items():
            numbers[grid[at].marked(unit.__eq__)] *= scale
    return matrix


def refuse_spread(grid: Grid, row: int, at: int) -> None:
    if re.match(r"[-\d.,]+ ?([(\[][-\d., ]+[)\]]|±|\+/?-)", str(grid.frame.iat[row, at])):
        raise ValueError(f"{grid.cell(row, at)} has a spread in it. Keep one number in a cell")


def _not_a_number(grid: Grid, row: int, at: int) -> ValueError:
    refuse_spread(grid, row, at)
    if grid.decimal is None or any_number(str(grid.frame.iat[row, at])) is None:
        return ValueError(f"{grid.cell(row, at)} {NOT_A_NUMBER}")
    fault = f"does not fit the other numbers, whose decimal mark was taken to be {grid.decimal!r}"
    other = Way("if that is the wrong mark", decimal=OTHER_MARK[grid.decimal])
    return Unsettled(f"{grid.cell(row, at)} {fault}. Correct it", other)


def group(grid: Grid, plan: Plan, columns: Sequence[int]) -> tuple[Counts, list[object]]:
    """A code for each row, and the label of each code, in order of first appearance."""
    parts = [_levels(grid, plan, at) for at in columns]
    if len(parts) == 1:
        return parts[0]
    codes = joined(*(own for own, _ in parts))
    first_rows = np.unique(codes, return_index=True)[1]
    by_factor = [[names[code] for code in own[first_rows]] for own, names in parts]
    return codes, list(zip(*by_factor, strict=True))


def _levels(grid: Grid, plan: Plan, at: int) -> tuple[Counts, list[object]]:
    name = shown(grid.names[at])
    try:
        codes, found = pd.factorize(grid.cells(at), size_hint=_FEW_LABELS)
    except TypeError as error:
        raise TypeError(f"column {name} must hold text, numbers or tuples: {error}") from None
    levels = list(found.to_numpy()) if found.dtype in (np.float32, np.float16) else found.tolist()
    if at in plan.meanings:
        meanings = pd.Series([*map(plan.meanings[at].get, levels), None], dtype=object)
        meant, found = pd.factorize(meanings)
        codes, levels = (codes if len(found) == len(levels) else meant[codes]), found.tolist()
    if at in plan.merged:
        codes = codes[np.maximum.accumulate(np.where(codes < 0, 0, np.arange(codes.size)))]
    if codes.size and codes.min() < 0:
        row = shown(grid.rows[int(codes.argmin())])
        raise ValueError(f"row {row}, column {name} is empty. Fill it in, or remove the row")
    named = [level if type(level) in (str, int, float) else plain(level) for level in levels]
    return codes.astype(np.int64, copy=False), named


def _row_labels(grid: Grid, plan: Plan) -> Iterable[object]:
    if not plan.labels:
        numbered = plan.source and grid.rows.names == [None] and grid.rows.dtype.kind == "i"
        return range(len(grid)) if numbered else grid.rows
    codes, levels = group(grid, plan, plan.labels)
    return [levels[code] for code in codes]


def place(row: object, label: object) -> str:
    return f"row {shown(row)}, design {shown(label)}"


def _from_matrix(labels: Labels, matrix: Floats, rows: Any, plan: Plan) -> Samples:
    """`matrix` has a row for each design, and `rows` names its replications."""
    width = plan.rows_used = matrix.shape[1]
    check_size(matrix, lambda at: place(rows[at % width], labels[at // width]))
    if np.isnan(matrix.sum()):
        unused = np.asarray(np.isnan(matrix).all(axis=0))
        plan.skip("row", rows[unused], "no values")
        matrix, plan.rows_used = matrix[:, ~unused], width - int(unused.sum())
    elif not plan.source:
        matrix = np.array(matrix, order="C")  # never the caller's array
    return from_stretches(labels, np.full(len(labels), plan.rows_used), matrix.ravel(), plan)


def from_stretches(labels: Labels, sizes: Counts, values: Floats, plan: Plan) -> Samples:
    """`values` holds each design's in turn, with NaN for one that is missing."""
    counts, gapped = sizes.astype(np.int64), []
    if np.isnan(values.sum()) and (missing := np.isnan(values)).any():
        owner = np.repeat(np.arange(len(labels)), sizes)
        counts = count_codes(owner[~missing], len(labels))
        resumes = (missing[1:] < missing[:-1]) & (owner[1:] == owner[:-1])
        gapped = [labels[at] for at in np.unique(owner[1:][resumes])]
        if plan.layout != "long":  # where gaps at the end only pad a short design
            number = positions(1, sizes)
            sizes = np.maximum.reduceat(np.append(number * ~missing, 0), np.cumsum(sizes) - sizes)
        values = values[~missing]
    check_counts(labels, counts)
    if gapped:
        who = "Design" if len(gapped) == 1 else f"{counted(len(gapped), 'design')},"
        plan.note(
            f"{who} {listing(gapped)}{' has' if len(gapped) == 1 else ', have'} missing values "
            "before the last replication. They were left out, so rows no longer pair up across "
            "designs; if they stand for failed runs, the means may be biased"
        )
    _check_failures(labels, sizes, counts, bool(gapped), plan)
    side_by_side = plan.layout != "long" and not gapped
    return Samples(labels, counts, values, side_by_side=side_by_side, holes=bool(gapped))


def _check_failures(labels: Labels, sizes: Counts, counts: Counts, holes: bool, plan: Plan) -> None:
    """The same number missing at the end of every design are runs still to come."""
    worst = int(np.argmax((lost := sizes - counts) / sizes))
    if not holes and not np.ptp(lost):
        return
    fault = f"{lost[worst]:,} of the {sizes[worst]:,} runs of {shown(labels[worst])} have no value"
    fault += ", as if they failed"
    if lost[worst] >= _MANY_FAILED * sizes[worst]:
        remedy = "fill them in, or remove them if their loss had nothing to do with the result"
        plan.doubt(fault, remedy)
    elif not holes:
        plan.note(f"{fault}, so its mean may be biased")


def _long(grid: Grid, plan: Plan) -> Samples:
    columns = plan.values[0], *plan.outputs.values()
    response, *outputs = (_values(grid, plan, [at])[0] for at in columns)
    design, levels = group(grid, plan, plan.labels)
    labels, name = to_labels(levels), grid.name(plan.values[0])
    for values in (response, *outputs):
        check_size(values, lambda at: place(grid.rows[at], labels[design[at]]))
    missing = np.isnan(response)
    present: Any = ~missing if missing.any() else slice(None)
    sizes = count_codes(design, len(labels))
    counts = count_codes(design[present], len(labels)) if missing.any() else sizes
    factors = " and ".join(grid.name(at) for at in plan.labels)
    apart = f"Every row has its own {factors}: check the formula's factors"
    check_counts(labels, counts, apart if len(labels) == len(grid) else "")
    plan.skip("row", grid.rows[np.flatnonzero(missing)], f"no value of {name}")
    plan.rows_used = int(counts.sum())

    def arranged(values: Floats) -> Floats:
        own: Floats = values[present]
        return own[order] if plan.block else by_code(design[present], own, len(labels))

    if not plan.block:
        samples = from_stretches(labels, sizes, by_code(design, response, len(labels)), plan)
    else:
        blocks = group(rest := grid.take(present), plan, plan.block)
        order = line_up(labels, design[present], *blocks, rest.cells(*plan.block))
        samples = Samples(labels, counts, arranged(response), paired=True)
        _check_failures(labels, sizes, counts, False, plan)
    if plan.run is not None:
        runs = arranged(np.where(grid[plan.run].filled, grid.codes(plan.run), np.nan))
        samples = replace(samples, unpaired=_disorder(samples, runs, grid.name(plan.run), plan))
    further = dict(zip(plan.outputs, map(arranged, outputs), strict=True))
    every: dict[str, Any] = {name: samples.values} | further
    return replace(samples, outputs=tuple(every.items())) if further else samples


def _disorder(samples: Samples, runs: Floats, name: str, plan: Plan) -> str | None:
    """Why rows cannot be paired in their order, if designs list the same runs in other orders."""
    assert plan.formula is not None
    table = runs[samples.starts[:, None] + np.arange(samples.counts.min())]
    differ = np.argwhere((table != table[0]) & ~np.isnan(table))
    if not differ.size or not np.isin(table[1:], table[0]).any():
        return None
    paired = Formula(plan.formula.response, plan.formula.factors, name)
    return (
        f"replication {differ[0, 1] + 1} of {shown(samples.labels[0])} and of "
        f"{shown(samples.labels[differ[0, 0]])} differ in {name!r}. Pair them by it, with the "
        f"formula {str(paired)!r}, once every design has the same runs"
    )
