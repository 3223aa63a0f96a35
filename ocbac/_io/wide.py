"""Data that comes a design at a time: a matrix with a column each, or a sequence each."""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from typing import Any, cast

import numpy as np
import pandas as pd

from ocbac._io.report import Report
from ocbac._io.values import Place, check_counts, check_size, to_floats, to_labels
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._text import counted, listing, shown


def from_matrix(
    names: Iterable[object], matrix: Floats, rows: "pd.Index[Any]", report: Report
) -> Samples:
    """`matrix` has a row for each design, and `rows` names its replications."""
    labels = to_labels(names)
    width = matrix.shape[1]
    check_size(
        matrix, lambda at: f"row {shown(rows[at % width])}, design {shown(labels[at // width])}"
    )
    present = ~np.isnan(matrix)
    if present.all():
        counts = np.full(len(labels), width, dtype=np.int64)
        report.rows_used = width
        values = (
            matrix.ravel() if report.from_file else matrix.flatten()
        )  # never the caller's array
        return _table(labels, counts, values, [], report)

    used = np.asarray(present.any(axis=0))
    report.skip_rows(rows[~used], "no values")
    report.rows_used = int(used.sum())
    kept = present[:, used]
    gapped = np.flatnonzero((kept[:, 1:] > kept[:, :-1]).any(axis=1))
    counts = present.sum(axis=1, dtype=np.int64)
    return _table(labels, counts, matrix[present], [labels[at] for at in gapped], report)


def from_sequences(names: Iterable[object], sequences: Iterable[object], report: Report) -> Samples:
    labels = to_labels(names)
    columns = [_sequence(label, each) for label, each in zip(labels, sequences, strict=True)]
    present = [~np.isnan(column) for column in columns]
    gapped = [
        label for label, seen in zip(labels, present, strict=True) if (seen[1:] > seen[:-1]).any()
    ]
    counts = np.array([np.count_nonzero(seen) for seen in present], dtype=np.int64)
    values = np.concatenate(columns)[np.concatenate(present)]
    return _table(labels, counts, values, gapped, report)


def _sequence(label: Hashable, cells: Any) -> Floats:
    if isinstance(cells, str | bytes | Mapping | Set) or not np.iterable(cells):
        raise TypeError(
            f"design {shown(label)} must have a sequence of replications, not {shown(cells)}. "
            "For means and variances, pass ocbac.SampleStats(mean, var, n)"
        )
    if getattr(cells, "ndim", 1) != 1:
        raise ValueError(
            f"design {shown(label)} has an array of shape {np.shape(cast(Any, cells))}. It needs "
            "one number for each replication"
        )
    place = _replication_place(label)
    column = to_floats(cells if hasattr(cells, "ndim") else list(cells), place)
    check_size(column, place)
    return column


def _replication_place(label: Hashable) -> Place:
    return lambda position: f"row {position}, design {shown(label)}"


def holes_note(gapped: Sequence[Hashable]) -> str:
    who = "Design" if len(gapped) == 1 else f"{counted(len(gapped), 'design')},"
    return (
        f"{who} {listing(gapped)}{' has' if len(gapped) == 1 else ', have'} missing values before "
        "the last replication. They were left out, so rows no longer pair up across designs; if "
        "they stand for failed runs, the means may be biased."
    )


def _table(
    labels: tuple[Hashable, ...],
    counts: Counts,
    values: Floats,
    gapped: Sequence[Hashable],
    report: Report,
) -> Samples:
    check_counts(labels, counts)
    if gapped:
        report.notes.append(holes_note(gapped))
    return Samples(labels, counts, values, side_by_side=not gapped, holes=bool(gapped))
