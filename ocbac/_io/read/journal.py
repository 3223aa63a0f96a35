"""A journal as finished data."""

import io
import re

import numpy as np

from ocbac._io.formula import Formula
from ocbac._io.options import Options
from ocbac._io.plan import Plan
from ocbac._journal.copies import restore
from ocbac._journal.format import SIGNATURE, label_of, maximised, read
from ocbac._model.samples import Samples
from ocbac._text import counted, listing

#: Other programs quote its header, change its delimiter, or unquote its first label.
_REST = rb'(?:\d*\r?$|\d+\r?\n(?!(?:.*\n)?"|# \{.*; "|.*\n.*\n[^"#\0\r\n]))'
is_as_written = re.compile(rb"(?:\xef\xbb\xbf)?" + SIGNATURE + _REST).match


class JournalFound(Exception):
    """Carries a journal's content out of the search for a table."""


def _fits(formula: Formula | None) -> bool:
    return formula is None or formula.names[1:] in (("design",), ("design", "replication"))


def find_copy(text: bytes, options: Options, plan: Plan) -> None:
    """A journal that was saved again. With options that pick from it, it is a plain table."""
    picks = options.columns or options.drop or options.where or options.layout
    if _fits(options.formula) and not picks and (content := restore(text)):
        plan.form.append("an unchecked copy")
        raise JournalFound(content)


def read_journal(content: bytes, formula: Formula | None, plan: Plan) -> Samples:
    """A journal as finished data: each design's outputs in order, up to its first gap."""
    if not _fits(formula):
        raise ValueError("a journal says what its designs and values are, so leave out the formula")
    if (journal := read(io.BytesIO(content))) is None:
        raise ValueError("the journal holds no replication yet")
    header, store = journal.header, journal.store
    labels = tuple(map(label_of, header["designs"]))
    if len(set(labels)) < len(labels):
        labels = tuple(f"{label} [{position}]" for position, label in enumerate(labels))
    if (counts := store.unbroken()).min() < 2:
        short = [labels[design] for design in np.flatnonzero(counts < 2)]
        remedy = "Pass it as the checkpoint of a live study, which runs only what is missing"
        raise ValueError(f"the journal holds under two replications of {listing(short)}. {remedy}")
    plan.tool, plan.rows_used = "ocbac journal", int(counts.sum())
    shared = " and common random numbers" if header["crn"] else ""
    plan.shape = f"a study with seed {header['seed']}{shared}, begun with best={header['best']!r}"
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
    if formula is not None and formula.response not in ("value", response):
        if (response := formula.response) not in dict(outputs):
            raise ValueError(f"the journal has no output {response!r}, so leave out the formula")
        if np.isnan(dict(outputs)[response]).any():
            raise ValueError(f"some replications in the journal have no {response!r}")
    return Samples(
        labels,
        counts,
        dict(outputs)[response] if response else columns[0],
        response=response,
        outputs=outputs,
        paired=header["crn"] or bool(formula and formula.block),
        factors=tuple(header["factors"]),
        adaptive=True,
        larger_is_better=response in maximised(header),
        maximised=tuple(maximised(header)),
    )
