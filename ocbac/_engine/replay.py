"""A run, round by round. A procedure is deterministic, so it can be replayed."""

from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from ocbac import methods
from ocbac._core._procedure import Procedure
from ocbac._engine.procedures import loaded, walked
from ocbac._model.moments import (
    batch_means,
    label_order,
    moments,
)
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Floats

#: A row costs a pass over the designs. With more, a long race keeps rows that are 5% apart.
_MOST_IN_FULL, _FULL_ROUNDS, _SPACING = 100_000, 100, 1.05


def _order(record: Record) -> Counts:
    labels = record.samples.labels
    return np.arange(len(labels)) if record.live else label_order(labels)


def wealths(record: Record, designs: list[int]) -> Floats:
    """A row a round: the wealth of the bet against each of these, or NaN once it is dropped."""
    order, rows = _order(record), []
    places = np.argsort(order)[designs]
    walked(
        record.settings,
        record.samples,
        order,
        lambda procedure: rows.append(procedure.wealth[places]),
    )
    return np.reshape(rows, (-1, len(designs)))


def _rounds(record: Record) -> dict[int, tuple[Any, ...]]:
    """By number. The procedure is deterministic, so the run is simply replayed."""
    if record.history is not None:
        return dict(enumerate(record.history, 1))
    settings, samples = record.settings, record.samples
    order = _order(record)
    rows: dict[int, tuple[Any, ...]] = {}
    thinned, rounds = settings.method._lockstep and order.size > _MOST_IN_FULL, count(1)

    def add_row(procedure: Procedure) -> None:
        number = next(rounds)
        soon = _FULL_ROUNDS < number < _SPACING * next(reversed(rows), 0)
        if thinned and soon and procedure.running:
            return
        leader = int(order[procedure.leader])
        rows[number] = procedure.total, leader, procedure.figure(), procedure.survivors

    in_rounds = record.live or (settings.method._in_order and not settings.method._takes_all_rows)
    if in_rounds and samples.values is not None and settings.method._in_rounds:
        walked(settings, samples, order, add_row)
    else:
        observations = batch_means(samples, settings.batch)
        estimates = moments(observations)
        if not settings.method._in_rounds:
            settings = replace(settings, method=methods.Equal()).asking(pstar=None)
        if settings.truth is not None:
            estimates = replace(estimates, sd=np.array(settings.truth[1]))
        if estimates.n.min() > 0:
            add_row(loaded(settings, observations, estimates, order, samples))
    return rows


def for_storage(record: Record) -> Record:
    """With its history, if a later release may sample by another rule."""
    if not record.settings.method._compares:
        return record
    return replace(record, history=tuple(_rounds(record).values()))


def history(record: Record) -> pd.DataFrame:
    rounds, labels = _rounds(record), record.samples.labels
    thinned = record.settings.method._lockstep and len(labels) > _MOST_IN_FULL
    index = pd.Index(rounds) if thinned else pd.RangeIndex(1, len(rounds) + 1)
    rows = [(total, labels[leader], *rest) for total, leader, *rest in rounds.values()]
    columns = ["replications", "leader", "pcs_bound", "survivors"]
    return pd.DataFrame(rows, index.rename("round"), columns)
