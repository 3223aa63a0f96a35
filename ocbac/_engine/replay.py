"""A run, round by round. A procedure is deterministic, so nothing of this is stored."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ocbac import methods
from ocbac._engine.procedures import loaded, start
from ocbac._model.method import IndifferenceZone
from ocbac._model.moments import (
    batch_means,
    label_order,
    moments,
)
from ocbac._model.record import Record


def history(record: Record) -> pd.DataFrame:
    """A row for each round. The procedure is deterministic, so the run is simply replayed."""
    settings, table = record.settings, record.table
    order = np.arange(len(table.labels)) if record.live else label_order(table.labels)
    rows: list[tuple[Any, ...]] = []

    def add_row() -> None:
        leader = table.labels[order[procedure.leader]]
        rows.append((procedure.total, leader, procedure.figure(), procedure.survivors))

    in_rounds = record.live or isinstance(settings.method, IndifferenceZone)
    if in_rounds and table.values is not None and not isinstance(settings.method, methods.SAPI):
        procedure = start(settings, order.size)
        procedure.walk(table.values, table.starts[order], table.counts[order], add_row)
    else:
        observations = batch_means(table, settings.batch)
        estimates = moments(observations)
        if isinstance(settings.method, methods.Subset | methods.SAPI):
            settings = replace(settings, method=methods.Equal(), pstar=None)
        if settings.truth is not None:
            estimates = replace(estimates, sd=np.array(settings.truth[1]))
        if estimates.n.min() > 0:
            procedure = loaded(settings, observations, estimates, order)
            add_row()
    frame = pd.DataFrame(rows, columns=["replications", "leader", "pcs_bound", "survivors"])
    return frame.set_axis(pd.RangeIndex(1, len(rows) + 1, name="round"))


def kn_boundary(record: Record, design: int, other: int) -> tuple[float, float]:
    """A pair goes on while |sum of its differences| <= max(0, intercept - slope * r).

    For kn++, whose boundary moves, this is the last one that the pair saw.
    """
    settings, method = record.settings, record.settings.method
    table = batch_means(record.table, settings.batch)
    assert isinstance(method, IndifferenceZone)
    assert table.values is not None
    assert settings.delta is not None
    shared = int(table.counts[[design, other]].min())
    n = shared if isinstance(method, methods.KNPlusPlus) else settings.n0
    first, second = (table.values[table.starts[each] :][:n] for each in (design, other))
    eta = method._critical_values(len(table.labels), n, settings.confidence, settings.crn)["eta"]
    intercept = eta * (n - 1) * np.var((first - second) / settings.delta, ddof=1) * settings.delta
    return float(intercept), settings.delta / (2 * getattr(method, "c", 1))
