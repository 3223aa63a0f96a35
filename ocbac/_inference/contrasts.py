"""Bounds on differences between designs: the loss of a pick, and gains over one design."""

from dataclasses import replace

import numpy as np

from ocbac._core import _statistics
from ocbac._inference import sequences
from ocbac._inference.evidence import Evidence, paired_differences
from ocbac._inference.independent import critical_t
from ocbac._inference.limits import may_be_feasible
from ocbac._inference.promise import Promise, decide
from ocbac._model.claim import LOSS_EXCESS_RISK, Assumption, Claim
from ocbac._model.moments import batch_means, moments
from ocbac._model.record import Record
from ocbac._model.samples import Floats, Samples
from ocbac._model.settings import Settings


def _uses_pairs(settings: Settings, samples: Samples) -> bool:
    """Settled by the call and not by which bound comes out tighter, which would void both."""
    paired = settings.crn and samples.values is not None and not settings.method._bounds_loss
    return (
        paired
        and not settings.question.constraints
        and sequences.support_of(settings, samples) is None
    )


def _paired(settings: Settings, samples: Samples, design: int) -> tuple[Floats, Floats, Floats]:
    """The count, mean and standard error of each design's differences from this one."""
    observations = batch_means(samples, settings.batch)
    n, (mean, error) = (
        observations.counts,
        paired_differences(observations, moments(observations), design),
    )
    return np.minimum(n, n[design]).astype(np.float64), mean, error


def _paired_bounds(settings: Settings, samples: Samples, design: int, risk: float) -> Floats:
    """Two rows. Differences of jointly normal outputs are normal, so their own sequence serves."""
    n, mean, error = _paired(settings, samples, design)
    sd = error * np.sqrt(n)
    return np.array(_statistics.anytime_bounds(-np.inf, np.inf, risk, risk, n, mean, sd))


def _mean_bounds(settings: Settings, samples: Samples, risk: float) -> tuple[Floats, Floats]:
    support = sequences.support_of(settings, samples)
    return sequences.anytime_bounds(samples, risk, risk, batch=settings.batch, support=support)


def _loss_within_limits(settings: Settings, samples: Samples, pick: int) -> float:
    """Against the best design that meets its limits, which a third of the risk keeps in view."""
    risk = (1 - settings.confidence) / 3
    rivals = may_be_feasible(settings, samples, risk)
    rivals[pick] = False
    if settings.question.objectives:
        bounds = np.array(_mean_bounds(settings, samples, 2 * risk / len(samples.labels)))
    else:
        bounds = np.array([settings.question.cost] * 2)
    lower, upper = np.sort(settings.sign * bounds, axis=0)
    return max(0.0, float(upper[pick] - lower[rivals].min())) if rivals.any() else 0.0


def _loss(settings: Settings, samples: Samples, pick: int) -> float:
    if settings.question.constraints:
        return _loss_within_limits(settings, samples, pick)
    if not _uses_pairs(settings, samples):
        return sequences.loss_bound(settings, samples, pick)
    # Only the k - 1 pairs with the true best have to hold, each on one side.
    risk = (1 - settings.confidence) / (len(samples.labels) - 1)
    lower, upper = _paired_bounds(settings, samples, pick, risk)
    return max(0.0, float(np.delete(upper if settings.maximize else -lower, pick).max()))


def bounded_loss(record: Record) -> tuple[float, Promise]:
    """How far the pick may be behind the best, from every row, and whether the data bear it out."""
    settings, samples, pick = record.settings, record.offered or record.samples, record.selected[0]
    loss = _loss(settings, samples, pick)
    bounded = sequences.support_of(settings, samples) is not None
    # A procedure that stopped on this bound is judged as its guarantee is.
    judged = max(loss, settings.delta or 0) if settings.method._bounds_loss else loss
    claim = Claim(
        event="bounds the choice's loss",
        level=settings.confidence,
        assumes=frozenset(
            {
                Assumption.INDEPENDENT_REPLICATIONS,
                Assumption.BOUNDED if bounded else Assumption.NORMAL,
            }
        ),
        survives_looks=True,
        about_choice=False,
        delta=judged,
        excess_risk=LOSS_EXCESS_RISK,
    )
    crn = settings.crn if settings.method._bounds_loss else _uses_pairs(settings, samples)
    as_used = replace(record, settings=replace(settings, crn=crn), selected=(pick,))
    evidence = Evidence(as_used, judged if judged < np.inf else 0)
    return loss, decide(claim, evidence, completed=loss < np.inf and bool(record.answer))


def anytime_against_best(settings: Settings, samples: Samples, alpha: float) -> Floats:
    """Two rows: limits on each mean minus the best of the others, from bounds on every mean."""
    lower, upper = _mean_bounds(settings, samples, alpha / (2 * len(samples.labels)))

    def best_of_others(bounds: Floats) -> Floats:
        first, second = settings.sign * np.sort(settings.sign * bounds)[:2]
        return np.asarray(np.where(bounds == first, second, first))

    return np.array([lower - best_of_others(upper), upper - best_of_others(lower)], dtype=float)


def against(
    settings: Settings, samples: Samples, design: int, alpha: float, anytime: bool
) -> Floats:
    """Three rows: each mean minus this design's, and joint lower and upper limits on that."""
    k, estimates = len(samples.labels), moments(batch_means(samples, settings.batch))
    risk = alpha / (2 * (k - 1))
    # Rows that were run side by side may be differenced whether or not they share anything.
    by_rows = (settings.crn or settings.method._lockstep) and samples.values is not None
    if by_rows:
        n, gap, error = _paired(settings, samples, design)
    else:
        gap = estimates.mean - estimates.mean[design]

    if anytime and by_rows and sequences.support_of(settings, samples) is None:
        lower, upper = _paired_bounds(settings, samples, design, risk)
    elif anytime:
        low, high = _mean_bounds(settings, samples, alpha / (2 * k))
        lower, upper = low - high[design], high - low[design]
    else:
        if by_rows:
            reach = error * critical_t(n.astype(np.int64), risk)
        else:
            # Banerjee's interval, which holds whatever the two variances.
            own = estimates.sd / np.sqrt(estimates.n.clip(1)) * critical_t(estimates.n, risk)
            reach = np.hypot(own, own[design])
        lower, upper = gap - reach, gap + reach
    found = np.array([gap, lower, upper])
    found[:, design] = 0
    return found
