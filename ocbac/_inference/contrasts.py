"""Bounds on differences between designs: the loss of a pick, and each design against others."""

from dataclasses import replace

import numpy as np

from ocbac._inference import estimates, sequences
from ocbac._inference.differences import Layout, Risks, layout_used, upper_bounds
from ocbac._inference.evidence import Evidence
from ocbac._inference.limits import may_be_feasible
from ocbac._inference.promise import Promise, decide
from ocbac._model.claim import LOSS_EXCESS_RISK, Assumption, Claim
from ocbac._model.moments import batch_means
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Floats

#: Each design is compared directly with the rivals of the pick that may be best, up to this many
#: pairs in all, and with the rest through the pick.
_MOST_PAIRS = 20_000


def _bounds(record: Record, risks: Risks, first: Counts | int, second: Counts | int) -> Floats:
    """Bounds that hold at all times may use the rows that the method did not."""
    samples = record.offered or record.samples
    return upper_bounds(record.settings, samples, layout_used(record), risks, first, second)


def loss_of(record: Record) -> float:
    """Only the k - 1 bounds against the true best have to hold."""
    settings, samples, pick = record.settings, record.offered or record.samples, record.selected[0]
    if record.proved:
        return record.proved[0]
    if settings.method._bounds_loss:
        return sequences.loss_bound(settings, samples, pick)
    k, risk = samples.counts.size, 1 - settings.confidence
    rivals = np.arange(k) != pick
    if settings.question.limited:
        # A third of the risk keeps in view the best design that meets its limits.
        rivals &= may_be_feasible(settings, samples, risk / 3)
        risk *= 2 / 3
    if not settings.question.objectives:
        costs = settings.sign * settings.question.objective_means(np.empty(0))
        return float(np.max(costs[pick] - costs[rivals], initial=0))
    below, above = sequences.loss_risks(1 - risk, k)
    upper = _bounds(record, Risks(risk / (k - 1), above, below), pick, np.flatnonzero(rivals))[1]
    return float(upper.max(initial=0))


def bounded_loss(record: Record) -> tuple[float, Promise]:
    """How far the pick may be behind the best, from every row, and whether the data bear it out."""
    settings, samples = record.settings, record.offered or record.samples
    loss, stopped_on_it = loss_of(record), settings.method._bounds_loss
    shape = Assumption.BOUNDED if sequences.support_of(settings, samples) else Assumption.NORMAL
    # A procedure that stopped on this bound is judged as its guarantee is.
    judged = max(loss, settings.delta or 0) if stopped_on_it else loss
    claim = Claim(
        event="bounds the choice's loss",
        level=settings.confidence,
        assumes=frozenset({Assumption.INDEPENDENT_REPLICATIONS, shape}),
        survives_looks=True,
        about_choice=False,
        delta=judged,
        excess_risk=LOSS_EXCESS_RISK,
        guarded=not stopped_on_it or (settings.guarded and record.ending.finished),
    )
    evidence = Evidence(
        replace(record, selected=record.selected[:1]), judged if judged < np.inf else 0
    )
    return loss, decide(claim, evidence, completed=loss < np.inf and bool(record.answer))


def _as_given(record: Record, lower: Floats, upper: Floats) -> Floats:
    """From limits on what is minimised, to the user's sign."""
    return 0 - np.array([upper, lower]) if record.settings.maximize else np.array([lower, upper])


def _verdict(record: Record, alpha: float) -> float:
    """How far a duel has proved that its pick can be behind any design, if that is sure enough."""
    question = record.settings.question
    applies = record.proved and question.has_best and record.feasible is None
    return record.proved[0] if applies and alpha >= 1 - question.confidence - 1e-12 else np.inf


def anytime_against_best(record: Record, alpha: float) -> Floats:
    """Two rows: limits on each mean minus the best of the others, from the bounds on all pairs."""
    k, pick = record.samples.counts.size, record.selected[0]
    everyone, risks = np.arange(k), Risks(alpha / (k * (k - 1)), alpha / (2 * k), alpha / (2 * k))
    from_pick = np.where(everyone == pick, np.inf, _bounds(record, risks, pick, everyone)[1])
    near, far = np.split(np.argsort(-from_pick, kind="stable"), [max(_MOST_PAIRS // k, 2)])
    design, rival = np.repeat(everyone, near.size), np.tile(near, k)
    above, below = (
        _bounds(record, risks, *pair)[1].reshape(k, -1)
        for pair in ((design, rival), (rival, design))
    )
    others = (design != rival).reshape(k, -1)
    upper = above.max(axis=1, where=others, initial=-np.inf)
    if far.size:
        upper = np.maximum(upper, np.where(everyone == pick, 0, above[:, 0]) + from_pick[far[0]])
    upper[pick] = min(upper[pick], _verdict(record, alpha))
    return _as_given(record, (-below).max(axis=1, where=others, initial=-np.inf), upper)


def _at_any_time(record: Record, design: int, alpha: float) -> Floats:
    k, pick = record.samples.counts.size, record.selected[0]
    risks = Risks(alpha / (2 * (k - 1)), alpha / (2 * k), alpha / (2 * k))
    gap, upper = _bounds(record, risks, np.arange(k), design)
    lower = -_bounds(record, risks, design, np.arange(k))[1]
    upper[pick] = min(upper[pick], _verdict(record, alpha))
    if design == pick:
        lower = np.maximum(lower, -_verdict(record, alpha))
    return np.array([0 + record.settings.sign * gap, *_as_given(record, lower, upper)])


def _at_one_look(record: Record, design: int, risk: float) -> tuple[Floats, Counts]:
    """Also the designs for which it is no good, as they or their differences never varied."""
    settings, k = record.settings, record.samples.counts.size
    samples = batch_means(record.offered or record.samples, settings.batch)
    everyone = np.arange(k)
    if layout_used(record) is Layout.PAIRED:
        gap, error, reach, _ = estimates.of_differences(samples, everyone, design, risk)
    else:
        # Banerjee's interval, which holds whatever the two variances.
        mean, se, own, _ = estimates.of_designs(samples, everyone, risk, settings.batch)
        gap, error, reach = mean - mean[design], se * se[design], np.hypot(own, own[design])
    return np.array([gap, gap - reach, gap + reach]), np.flatnonzero(
        (error == 0) & (everyone != design)
    )


def against(record: Record, design: int, alpha: float, anytime: bool) -> Floats:
    """Three rows: each mean minus this design's, and joint lower and upper limits on that.

    Student's limits are for one look at counts that were fixed, and at output that is not 0 or 1.
    """
    settings, samples = record.settings, record.offered or record.samples
    sequential = not record.one_look or samples.counts.min() < 2
    k, pick = samples.counts.size, record.selected[0]
    if anytime or sequential or sequences.support_of(settings, samples):
        found = _at_any_time(record, design, alpha)
    else:
        found, constant = _at_one_look(record, design, alpha / (2 * (k - 1)))
        if constant.size:
            found[:, constant] = _at_any_time(record, design, alpha)[:, constant]
    if settings.question.precision and not anytime and samples.counts.min() >= 2:
        # The study stopped on the width of this interval, which is of the kind that means get.
        _, lower, upper = _at_one_look(record, design, estimates.interval_risk(alpha, k))[0][
            :, pick
        ]
        found[1:, pick] = max(found[1, pick], lower), min(found[2, pick], upper)
    found[:, design] = 0
    return found
