"""A journal as finished data."""

import numpy as np

from ocbac._io.formula import Formula
from ocbac._io.report import Report
from ocbac._journal.v1 import label_of, parse
from ocbac._model.samples import Samples
from ocbac._text import counted, listing

_SAME_READING = (("value", "design"), ("value", "design", "replication"))


def read_journal(content: bytes, formula: Formula | None, report: Report) -> Samples:
    """A journal as finished data: each design's outputs in order, up to its first gap."""
    if formula is not None and formula.names not in _SAME_READING:
        raise ValueError("a journal says what its designs and values are, so leave out the formula")
    journal = parse(content)
    if journal is None:
        raise ValueError("the journal holds no replication yet")
    header = journal.header
    labels = tuple(map(label_of, header["designs"]))
    if len(set(labels)) < len(labels):
        labels = tuple(f"{label} [{position}]" for position, label in enumerate(labels))
    columns = {design: values for design, first, values in journal.stretches() if first == 0}
    counts = np.array([len(columns.get(design, ())) for design in range(len(labels))])
    if counts.min() < 2:
        short = [labels[design] for design in np.flatnonzero(counts < 2)]
        raise ValueError(
            f"the journal holds under two replications of {listing(short)}. Resume the study first"
        )
    report.form.append("ocbac journal")
    report.rows_used = int(counts.sum())
    report.layout = (
        f"a study with seed {header['seed']}{' and common random numbers' * header['crn']}, "
        f"begun with best={header['best']!r}"
    )
    # Replications that finish early may be unlike those still missing before them.
    if stranded := sum(map(len, journal.outputs.values())) - report.rows_used:
        report.skipped.append(f"{counted(stranded, 'row')} (after an unfinished replication)")
    if journal.size < len(content):
        report.skipped.append("the last entry (cut short)")
    values = np.concatenate([columns[design] for design in range(len(labels))])
    paired = header["crn"] or (formula is not None and formula.block is not None)
    return Samples(
        labels,
        counts,
        values,
        paired=paired,
        factors=tuple(header["factors"]),
        adaptive=True,
        larger_is_better=header["best"] == "max",
    )
