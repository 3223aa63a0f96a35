"""Long tables: a row for each replication, with a formula that says which column is which."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ocbac._core._grouping import by_code, count_codes
from ocbac._io.blocks import line_up
from ocbac._io.formula import Formula, find_columns, find_outputs, fold
from ocbac._io.layout import numbers_replications
from ocbac._io.report import Report
from ocbac._io.values import cell_place, check_counts, check_size, to_floats, to_labels
from ocbac._io.wide import holes_note
from ocbac._model.claim import Doubt
from ocbac._model.samples import Counts, Samples
from ocbac._text import listing, plain, shown

#: Repeated replication numbers are looked for in this many rows.
_DEPTH = 50_000
_CLOCK = re.compile(
    r"(?i)\W*(?:(?:time.?)?step|tick|t|time|day|week|period|epoch|customer|patient)s?(?:.?(?:id|no|number))?\W*"
)


def from_long(frame: pd.DataFrame, formula: Formula, report: Report) -> Samples:
    used = find_columns(formula, list(frame.columns))
    # A block that repeats is an error.
    doubts = _rows_of_one_run(frame.iloc[:_DEPTH], used) if formula.block is None else ()
    further = frame.iloc[:, find_outputs(formula, list(frame.columns))]
    frame = frame.iloc[:, used]
    names = [str(name) for name in frame.columns]
    factors = tuple(names[1 : 1 + len(formula.factors)])
    if frame.iloc[:, 0].hasnans and (blank := frame.isna().all(axis=1).to_numpy()).any():
        report.skip_rows(frame.index[blank], "no values")
        frame, further = frame[~blank], further[~blank]

    place = cell_place(names[0], frame.index)
    response = to_floats(frame.iloc[:, 0], place)
    design, levels = group([frame.iloc[:, at + 1] for at in range(len(factors))])
    labels = to_labels(levels)
    check_size(response, lambda at: f"{place(at)}, design {shown(labels[design[at]])}")
    _note_lookalikes(labels, report)

    missing = np.isnan(response)
    present = ~missing if missing.any() else slice(None)
    counts = count_codes(design[present], len(labels))
    every_row_apart = len(labels) == len(frame)
    advice = f"Every row has its own {' and '.join(factors)}: check the formula's factors"
    check_counts(labels, counts, advice if every_row_apart else "")
    report.skip_rows(frame.index[missing], f"no value of {names[0]}")
    report.rows_used = int(counts.sum())
    report.layout = f"long layout, response {shown(names[0])}, designs by {listing(factors)}"

    gapped: list[Hashable] = []
    if formula.block is None:
        values = by_code(design, response, len(labels))
        if missing.any():
            seen, owner = ~np.isnan(values), np.sort(design)
            after_gap = (seen[1:] > seen[:-1]) & (owner[1:] == owner[:-1])
            gapped = [labels[at] for at in np.unique(owner[1:][after_gap])]
            values = values[seen]
    else:
        blocks = frame.iloc[present, -1]
        order = line_up(labels, design[present], *group([blocks]), blocks)
        values = response[present][order]
        report.layout += f", paired by {shown(names[-1])}"
    outputs = {names[0]: values} if formula.outputs else {}
    for at, name in enumerate(formula.outputs):
        if formula.block is None:
            order = np.argsort(design[present], kind="stable")
        outputs[name] = to_floats(further.iloc[:, at], cell_place(name, frame.index))[present][
            order
        ]
    if gapped:
        report.notes.append(holes_note(gapped))
    return Samples(
        labels,
        counts,
        values,
        paired=formula.block is not None,
        holes=bool(gapped),
        response=names[0],
        factors=factors,
        formula=str(formula),
        doubts=doubts,
        outputs=tuple(outputs.items()),
    )


def with_index_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with the named levels of its index as further columns."""
    levels = {
        name: frame.index.get_level_values(position)
        for position, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns.tolist()
    }
    if not levels:
        return frame
    # By position, as pandas would convert the names to one type.
    extra = pd.DataFrame(dict(enumerate(levels.values())))
    joined = pd.concat([extra, frame.reset_index(drop=True)], axis=1, ignore_index=True)
    joined.columns = pd.Index([*levels, *frame.columns], dtype=object, tupleize_cols=False)
    return joined.set_axis(frame.index.set_names([None] * frame.index.nlevels))


def group(columns: Sequence["pd.Series[Any]"]) -> tuple[Counts, list[object]]:
    """A code for each row, and the label of each code, in order of first appearance."""
    parts = [_levels(column) for column in columns]
    codes, levels = parts[0]
    if len(parts) == 1:
        return codes, levels
    for more_codes, more_levels in parts[1:]:
        codes = pd.factorize(codes * len(more_levels) + more_codes)[0].astype(np.int64)
    first_rows = np.unique(codes, return_index=True)[1]
    by_factor = [[names[code] for code in own[first_rows]] for own, names in parts]
    return codes, list(zip(*by_factor, strict=True))


def _levels(column: "pd.Series[Any]") -> tuple[Counts, list[object]]:
    try:
        codes, levels = pd.factorize(column)
    except TypeError as error:
        raise TypeError(
            f"column {shown(column.name)} must hold text, numbers or tuples: {error}"
        ) from None
    if (codes < 0).any():
        place = cell_place(column.name, column.index)(int(np.argmax(codes < 0)))
        raise ValueError(f"{place} is empty. Fill it in, or remove the row")
    codes = codes.astype(np.int64, copy=False)
    if levels.dtype in (np.int64, np.float64):
        return codes, levels.tolist()
    short_floats = levels.dtype in (np.float32, np.float16)
    named = levels.to_numpy() if short_floats else levels.tolist()
    return codes, [level if type(level) is str else plain(level) for level in named]


def _rows_of_one_run(frame: pd.DataFrame, used: list[int]) -> tuple[Doubt, ...]:
    """Rows for each customer, day or forgotten factor would pass for independent replications."""
    free = [at for at in range(frame.shape[1]) if at not in used]
    frame = frame[frame.iloc[:, used].notna().all(axis=1).to_numpy()]
    remedy = "keep one row for each run, such as its mean, or add the missing factor to the formula"
    try:
        design = group([frame.iloc[:, at] for at in used[1:]])[0]
        runs = [at for at in free if numbers_replications(frame.columns[at])]
        runs = [at for at in runs if frame.iloc[:, at].nunique() > 1]
        keys = frame.iloc[:, runs].set_axis(range(len(runs)), axis=1)
        again = (keys.assign(design=design).duplicated() & keys.notna().all(axis=1)).to_numpy()
        if runs and again.any():
            row, name = shown(frame.index[int(again.argmax())]), shown(frame.columns[runs[0]])
            return (Doubt(f"row {row} has the same design and {name} as an earlier row", remedy),)
        for at in [] if runs else free:
            if _CLOCK.fullmatch(str(frame.columns[at])) and _cycles(frame.iloc[:, at], design):
                name = shown(frame.columns[at])
                return (
                    Doubt(
                        f"{name} starts again within a design, as in runs of several rows", remedy
                    ),
                )
    except TypeError:  # cells that cannot be hashed number nothing
        pass
    return ()


def _cycles(column: "pd.Series[Any]", design: Counts) -> bool:
    """Whether a design's rows go through the same values, in order, more than once."""
    order = np.argsort(design, kind="stable")
    codes = pd.factorize(column, sort=column.dtype.kind in "if")[0][order]
    steps = np.diff(codes)[np.diff(design[order]) == 0]
    restarts = codes[1:][np.diff(design[order]) == 0][steps < 0]
    return bool(restarts.size and (steps == 1).mean() >= 0.5 and (restarts == 0).mean() > 0.9)


def _note_lookalikes(labels: tuple[Hashable, ...], report: Report) -> None:
    seen: dict[object, Hashable] = {}
    for label in labels:
        key = tuple(map(fold, label)) if isinstance(label, tuple) else fold(label)
        if (twin := seen.setdefault(key, label)) is not label:
            report.notes.append(
                f"{shown(twin)} and {shown(label)} were taken as different designs, though they "
                "differ only in case, spacing or type."
            )
            return
