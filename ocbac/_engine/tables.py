"""Run a method on finished replications."""

from dataclasses import replace

import numpy as np

from ocbac._engine.procedures import conclude, loaded, odd_budget_note, restore_order, start
from ocbac._inference.ranking import rank
from ocbac._model.ending import Ending
from ocbac._model.moments import (
    batch_means,
    first_rows,
    label_order,
    moments,
)
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Samples
from ocbac._model.settings import Settings
from ocbac._model.support import check_within


def _allocate_on_table(settings: Settings, samples: Samples, order: Counts) -> Record:
    """An allocation rule uses every row, and asks for the rest of the budget or one round."""
    observations = batch_means(samples, settings.batch)
    estimates = moments(observations)
    procedure = loaded(settings, observations, estimates, order)
    record = conclude(settings, procedure, samples, order, live=False)
    short = np.maximum(settings.n0 - estimates.n, 0)
    if record.ending.finished and not short.any():
        return record
    if settings.budget is None:
        amount = 0 if short.any() else settings.step
    else:
        amount = settings.budget // settings.batch - int((estimates.n + short).sum())
    if amount < 0:
        raise ValueError(
            f"budget={settings.budget:,} is too small to bring every design up to "
            f"n0={settings.n0}. Raise budget or lower n0"
        )
    if short.any():
        procedure = loaded(settings, observations, replace(estimates, n=estimates.n + short), order)
        record = replace(record, ending=Ending.OUT_OF_DATA)
    needed = short * settings.batch + restore_order(order, procedure.plan(amount))
    return replace(record, needed=needed)


def _walk_table(settings: Settings, samples: Samples, order: Counts) -> Record:
    """A procedure with a proof takes the rows in order, as if it had asked for them."""
    if samples.values is None:
        procedure = loaded(settings, samples, moments(samples), order)
        return conclude(settings, procedure, samples, order, live=False)
    procedure = start(settings, order.size)
    procedure.walk(samples.values, samples.starts[order], samples.counts[order])
    used = first_rows(samples, restore_order(order, procedure.counts))
    return conclude(settings, procedure, used, order, live=False)


def _sorted_note(samples: Samples) -> tuple[str, ...]:
    """Sorting by the response makes the first stage look far steadier than it is."""
    if samples.values is None:
        return ()
    moves = np.sign(np.diff(samples.values, append=0.0))
    moves[samples.starts + samples.counts - 1] = 0
    net, changes = (np.add.reduceat(each, samples.starts) for each in (moves, np.abs(moves)))
    # By chance, 11 distinct values are in order once in 20 million.
    in_order = np.flatnonzero((np.abs(net) == changes) & (changes >= 10))
    if not in_order.size:
        return ()
    return (
        f"The values of design {samples.labels[in_order[0]]!r} are sorted. This method needs the "
        "replications in the order in which they were run, and promises nothing for sorted data.",
    )


def run_on_table(settings: Settings, samples: Samples) -> Record:
    # Ordering by label makes the outcome independent of the order of the columns.
    order = label_order(samples.labels)
    notes: tuple[str, ...] = ()
    check_within(settings.method._support, samples, samples.values)
    walks = settings.method._in_order and not settings.method._takes_all_rows
    if walks:
        notes = _sorted_note(samples)
        record = replace(_walk_table(settings, samples, order), in_run_order=not notes)
    else:
        whole = first_rows(samples, samples.counts // settings.batch * settings.batch)
        if settings.method._allocates:
            record = _allocate_on_table(settings, whole, order)
        elif settings.method._takes_all_rows:
            observations = batch_means(whole, settings.batch)
            procedure = loaded(settings, observations, moments(observations), order, whole)
            record = conclude(settings, procedure, whole, order, live=False)
        else:
            nothing = np.zeros_like(samples.counts)
            selected = rank(settings, whole)
            record = Record(settings, whole, False, Ending.COMPLETE, selected, None, nothing)

    unused = samples.counts - record.samples.counts
    if unused.any():
        reason = (
            "the method takes rows in order and did not call for them"
            if walks
            else f"they do not fill a batch of {settings.batch}"
        )
        notes += (
            f"{unused.sum():,} of the {samples.counts.sum():,} replications in the data were not "
            f"used: {reason}.",
        )
    needed = np.maximum(record.needed - unused, 0)
    return replace(record, needed=needed, notes=notes + odd_budget_note(settings))
