"""Run a method on finished replications."""

from dataclasses import replace
from typing import cast

import numpy as np

from ocbac._engine.arguments import Arguments, for_table
from ocbac._engine.procedures import (
    conclude,
    loaded,
    odd_budget_note,
    restore_order,
    walked,
)
from ocbac._inference.contradiction import shown_better
from ocbac._inference.evidence import Evidence
from ocbac._inference.ranking import rank
from ocbac._inference.unseen import thin_first_stage
from ocbac._model.ending import Ending
from ocbac._model.labels import name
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
from ocbac._questions.best import Best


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
    procedure = walked(settings, samples, order)
    used = first_rows(samples, restore_order(order, procedure.counts))
    return conclude(settings, procedure, used, order, live=False)


def run_on_table(settings: Settings, samples: Samples) -> Record:
    # Ordering by label makes the outcome independent of the order of the columns.
    order = label_order(samples.labels)
    notes: tuple[str, ...] = ()
    for output in settings.question.outputs:
        check_within(output.support, samples, output.values(samples))
    walks = settings.method._in_order and not settings.method._takes_all_rows
    if walks:
        record = _walk_table(settings, samples, order)
    else:
        whole = first_rows(samples, samples.counts // settings.batch * settings.batch)
        if settings.method._allocates:
            record = _allocate_on_table(settings, whole, order)
        elif settings.method._takes_all_rows:
            observations = batch_means(whole, settings.batch)
            procedure = loaded(settings, observations, moments(observations), order, whole)
            record = conclude(settings, procedure, whole, order, live=False)
            if None in settings.question.tolerances and settings.budget is None:
                # Nothing was asked for but what these rows prove.
                record = replace(record, ending=Ending.COMPLETE, needed=0 * record.needed)
                record = cast(Best, settings.question).at_one_look(record)
        else:
            nothing = np.zeros_like(samples.counts)
            selected = rank(settings, whole)
            record = Record(settings, whole, False, Ending.COMPLETE, selected, None, nothing)

    unused = samples.counts - record.samples.counts
    if unused.any():
        record = replace(record, offered=samples if walks else None)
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


def run_automatically(arguments: Arguments, samples: Samples) -> Record:
    """For ``method="auto"``, which never picks a design that the whole table shows to be worse."""
    first = run_on_table(for_table(arguments, samples), samples)
    if first.offered is None or not first.settings.question.mean_decides:
        return first
    evidence = Evidence(first)
    if shown_better(evidence) is not None:
        pick = name(samples, first.selected[0])
        reason = f"pointed to {pick}, which the whole table shows to be worse"
    elif evidence.measured and thin_first_stage(evidence, first.settings.n0).size:
        reason = "varied too seldom to judge by"
    else:
        return first
    whole_stage = replace(arguments, n0=int(samples.counts.min()) // first.settings.batch)
    record = run_on_table(for_table(whole_stage, samples), samples)
    if shown_better(Evidence(record)) is not None:
        screen = replace(arguments, method="subset", delta=None, n0=None)
        record = run_on_table(for_table(screen, samples), samples)
    if record.settings == first.settings:
        return first
    note = f"The first {first.settings.n0:,} rows {reason}, so the choice was made from more."
    return replace(record, notes=(note, *record.notes))
