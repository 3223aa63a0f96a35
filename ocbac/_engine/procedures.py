"""Start the core's procedures, and turn any run into a `Record`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ocbac import methods
from ocbac._core._procedure import Cancellation, Procedure
from ocbac._inference.differences import layout_of
from ocbac._inference.ranking import rank
from ocbac._model.ending import Ending
from ocbac._model.goals import AmongTop, WithinFraction
from ocbac._model.moments import (
    Moments,
    batch_means,
    label_order,
    moments,
)
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Samples
from ocbac._model.settings import Settings
from ocbac._model.support import Support, implied_support


def start(
    settings: Settings,
    k: int,
    cancellation: Cancellation | None = None,
    supports: list[Support | None] | None = None,
    **own: ArrayLike,
) -> Procedure:
    """A procedure that waits for its first stage."""
    method, goal = settings.method, settings.goal
    return Procedure(
        method._core_name(settings),
        k,
        n0=settings.n0,
        step=settings.step,
        batch=settings.batch,
        limit=settings.limit // settings.batch,
        limit_is_budget=settings.budget is not None,
        maximize=settings.maximize,
        pstar=settings.pstar or 0,
        delta=settings.delta or 0,
        picks=settings.picks,
        exempt=goal.observed + goal.true - 1 if isinstance(goal, AmongTop) else 0,
        fraction=goal.fraction if isinstance(goal, WithinFraction) else 0,
        supports=supports or [each.support for each in settings.question.outputs],
        own=method._core_settings(settings, k) | settings.question.core_settings() | own,
        cancellation=cancellation,
    )


def _reordered(settings: Settings, order: Counts) -> Settings:
    """For a procedure whose design i is `order[i]`."""
    return replace(settings, question=settings.question.renumbered(order))


def walked(
    settings: Settings,
    samples: Samples,
    order: Counts,
    after_round: Callable[[Procedure], object] | None = None,
) -> Procedure:
    """A procedure that has taken the rows as it asked for them, with the designs in `order`."""
    told = [each.values(samples) for each in settings.question.outputs]
    columns = [values for values in told if values is not None]
    rows = columns[0] if len(columns) == 1 else np.column_stack(columns).ravel()
    procedure = start(_reordered(settings, order), order.size)
    watch = None if after_round is None else partial(after_round, procedure)
    procedure.walk(rows, samples.starts[order], samples.counts[order], watch)
    return procedure


def loaded(
    settings: Settings,
    observations: Samples,
    estimates: Moments,
    order: Counts,
    raw: Samples | None = None,
    by_rows: bool = False,
) -> Procedure:
    """A procedure that has seen these statistics, with the designs taken in `order`.

    The `raw` outputs may imply a support, which their statistics would not show. `by_rows` says
    that rows may be differenced even without common random numbers.
    """
    if not settings.method._in_order:
        settings = replace(settings, n0=1)
    outputs, supports, rows = settings.question.outputs, None, None
    own: dict[str, Any] = {}
    if raw and settings.method._takes_all_rows:
        supports = [implied_support(each.support, each.values(raw)) for each in outputs]
        own["layout"] = layout_of(settings.crn or by_rows, observations)
        own["declared"] = [each.support is not None for each in outputs]
    procedure = start(_reordered(settings, order), order.size, None, supports, **own)
    told = [replace(observations, values=each.values(observations)) for each in outputs]
    if observations.values is not None:
        values = [np.asarray(each.values) for each in told]
        starts = observations.starts[order] + values[0].size * np.arange(len(told))[:, None]
        counts = np.tile(observations.counts[order], len(told))
        rows = values[0] if len(told) == 1 else np.concatenate(values), starts.ravel(), counts
    columns = [
        estimates if settings.question.objectives else moments(told[0]),
        *map(moments, told[1:]),
    ]
    means = np.concatenate([each.mean[order] for each in columns])
    sds = np.concatenate([each.sd[order] for each in columns])
    procedure.load(means, sds, estimates.n[order], rows)
    return procedure


def restore_order(order: Counts, values: NDArray[Any]) -> NDArray[Any]:
    restored = np.empty_like(values)
    restored[order] = values
    return restored


def conclude(
    settings: Settings, procedure: Procedure, samples: Samples, order: Counts, *, live: bool
) -> Record:
    """The record of a procedure that was told `table`, with the designs taken in `order`."""
    method, ending = settings.method, procedure.ending
    if ending is Ending.PENDING and not live:
        ending = Ending.OUT_OF_DATA
    needed = restore_order(order, procedure.needed())
    if method._compares and live and not procedure.round_complete:
        # Its bounds hold at any counts, so the rows of a round that was cut short count too.
        observations = batch_means(samples, settings.batch)
        if observations.counts.min() >= 2:
            procedure = loaded(settings, observations, moments(observations), order, samples, True)
    listing = method._screens or method._compares
    survivors = restore_order(order, procedure.alive) if listing else None
    if procedure.choice is not None:
        selected = tuple(order[procedure.answer or [procedure.choice]].tolist())
    else:
        selected = rank(settings, samples, survivors)
    feasible = None if procedure.feasible is None else restore_order(order, procedure.feasible)
    record = Record(settings, samples, live, ending, selected, survivors, needed, feasible=feasible)
    if not method._compares:
        return record
    return replace(
        record, proved=tuple(procedure.proved()[: len(settings.question.objectives)].tolist())
    )


def allocate(record: Record, n: int) -> Counts:
    """How to spend n more raw outputs: by the method's own rule, or else by `ocba_t`.

    With constraints, it is by `ocba`.
    """
    settings, samples = record.settings, record.samples
    if not settings.question.objectives:
        raise ValueError(
            "cannot allocate with a known cost: `needed` says which design to run next"
        )
    if n % settings.batch:
        raise ValueError(f"n must be a multiple of batch={settings.batch}, not {n}")
    observations = batch_means(samples, settings.batch)
    estimates = moments(observations)
    if estimates.n.min() < 2:
        label = samples.labels[int(estimates.n.argmin())]
        raise ValueError(f"cannot allocate: design {label!r} has fewer than two observations")
    if not settings.method._allocates or settings.method._needs_truth:
        rule = methods.OCBA() if settings.question.constraints else methods.OCBAt()
        settings = replace(settings, method=rule, truth=None).asking(tolerance=None)
    # Planning ignores the stopping rules.
    total = int(samples.counts.sum()) + n
    settings = replace(settings, budget=total, limit=total).asking(pstar=None)
    order = label_order(samples.labels)
    procedure = loaded(settings, observations, estimates, order)
    return restore_order(order, procedure.plan(n // settings.batch))


def odd_budget_note(settings: Settings) -> tuple[str, ...]:
    left = (settings.budget or 0) % settings.batch
    if not left or not settings.method._allocates:
        return ()
    return (f"The last {left} of the budget cannot be spent in batches of {settings.batch}.",)
