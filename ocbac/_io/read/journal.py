"""A journal as finished data."""

import io

import numpy as np

from ocbac._io.formula import Formula
from ocbac._io.plan import Plan
from ocbac._journal.format import label_of, read
from ocbac._model.samples import Samples
from ocbac._text import counted, listing

_SAME_READING = (("value", "design"), ("value", "design", "replication"))


def read_journal(content: bytes, formula: Formula | None, plan: Plan) -> Samples:
    """A journal as finished data: each design's outputs in order, up to its first gap."""
    if formula is not None and formula.names not in _SAME_READING:
        raise ValueError("a journal says what its designs and values are, so leave out the formula")
    journal = read(io.BytesIO(content))
    if journal is None:
        raise ValueError("the journal holds no replication yet")
    header, store = journal.header, journal.store
    labels = tuple(map(label_of, header["designs"]))
    if len(set(labels)) < len(labels):
        labels = tuple(f"{label} [{position}]" for position, label in enumerate(labels))
    counts = store.unbroken()
    if counts.min() < 2:
        short = [labels[design] for design in np.flatnonzero(counts < 2)]
        raise ValueError(
            f"the journal holds under two replications of {listing(short)}. Pass it as the "
            "checkpoint of a live study, which runs only what is missing"
        )
    plan.form.append("ocbac journal")
    plan.rows_used = int(counts.sum())
    plan.shape = (
        f"a study with seed {header['seed']}{' and common random numbers' * header['crn']}, "
        f"begun with best={header['best']!r}"
    )
    # Replications that finish early may be unlike those still missing before them.
    if stranded := store.size - plan.rows_used:
        plan.cuts.append(f"{counted(stranded, 'row')} (after an unfinished replication)")
    if journal.left_out:
        plan.cuts.append(f"{counted(journal.left_out, 'row')} (of dropped designs, or a search's)")
    if journal.size < len(content):
        plan.cuts.append("the last entry (cut short)")
    assert store.layout is not None
    columns, response = store.columns(counts), header.get("output")
    outputs = store.layout.kept(columns)
    paired = header["crn"] or (formula is not None and formula.block is not None)
    return Samples(
        labels,
        counts,
        dict(outputs)[response] if response else columns[0],
        response=response,
        outputs=outputs,
        paired=paired,
        factors=tuple(header["factors"]),
        adaptive=True,
        larger_is_better=header["best"] == "max",
    )
