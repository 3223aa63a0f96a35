"""What is special about the output of NetLogo's BehaviorSpace."""

import re

import pandas as pd

from ocbac._io.formula import Formula, find_columns
from ocbac._io.report import Report

_RUN, STEP = "[run number]", "[step]"


def header_row(text: bytes) -> int | None:
    """Counted from 1. Only the table form has a row for each run."""
    lines = text[:100_000].split(b"\n")[:30]
    other_form = re.search(rb"(?i)spreadsheet|stats|lists", lines[0])
    for row, line in enumerate(lines, 1):
        if found := re.match(rb'"?\[run number\]"?\W+(\d+"?(?:\W|$))?', line):
            if not (found[1] or other_form):
                return row
            other_form = found
    if other_form:
        raise ValueError(
            "it is BehaviorSpace's spreadsheet, stats or lists output, which has no row for each "
            "run. Run the experiment with 'Table output' chosen (--table when headless)"
        )
    return None


def last_steps(frame: pd.DataFrame, formula: Formula, report: Report) -> pd.DataFrame:
    """A run that was measured at every step is still one replication."""
    names = list(frame.columns)
    if names.count(STEP) != 1:
        return frame
    used = find_columns(formula, names)
    step = pd.to_numeric(frame[STEP], errors="coerce").reset_index(drop=True)
    if names.count(_RUN) != 1:
        # Runs that are measured at every step start at 0.
        if names.index(STEP) not in used and step.min() == 0 < step.max():
            raise ValueError(
                f"runs were measured at several steps, but there is no {_RUN!r} column to tell "
                f"which is each run's last. Restore it, or keep only those rows and remove {STEP!r}"
            )
        return frame
    keys = [frame.iloc[:, at].to_numpy() for at in (names.index(_RUN), *used[1:])]
    by_run = step.groupby(keys, sort=False)
    if step.groupby([*keys, step], sort=False).size().max() > 1:  # experiments were joined
        earlier = (by_run.shift(-1) > step).to_numpy()
    else:
        earlier = (by_run.transform("max") > step).to_numpy()
    if earlier.any():
        report.skip_rows(frame.index[earlier], "before a run's last step")
        report.notes.append("Runs were measured at several steps. Only each one's last was used.")
    return frame[~earlier]
