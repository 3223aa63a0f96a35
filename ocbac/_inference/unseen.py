"""Variation that the data have shown too seldom for its size to be known."""

import numpy as np

from ocbac._inference.diagnostics import FEW_EVENTS, event_counts, rare_events
from ocbac._inference.evidence import Evidence
from ocbac._inference.series import Series
from ocbac._model.claim import Claim, Doubt
from ocbac._model.samples import Counts
from ocbac._model.thresholds import MAX_JUMP_SDS, RULE_OF_THREE_ROWS

#: A lead of so many standard errors stands whatever the first stage made of the variance.
_DECISIVE_Z = 4

BOUNDED_CALL = "within= and method=ocbac.methods.Duel(support=(low, high))"


def _remedy(evidence: Evidence, claim: Claim) -> str:
    more = (
        f"n0={RULE_OF_THREE_ROWS}" if claim.variance_rows else f"{RULE_OF_THREE_ROWS} replications"
    )
    return f"use {more} or more, or for 0/1 or bounded output, {BOUNDED_CALL}"


def _constant_doubt(evidence: Evidence, claim: Claim) -> Doubt | None:
    """A design, or its difference from the pick, that has not varied and was not probed."""
    n, pick, batch = evidence.moments.n, evidence.pick, evidence.settings.batch
    margin, widest = evidence.margins[0], np.nanmax(evidence.moments.sd)
    # By the rule of three, n equal values leave room for others in 3 / n of runs.
    contends = evidence.is_rival & (margin - claim.delta < MAX_JUMP_SDS * widest * 3 / n.clip(1))
    contends[pick] = True
    suspects = np.flatnonzero(
        contends & evidence.moments.constant & (n * batch < RULE_OF_THREE_ROWS)
    )
    found = [(f"the output of {evidence.name(each)}", n[each]) for each in suspects[:1]]
    if evidence.paired:
        series = evidence.series
        steady = (
            evidence.differenced & (series.range == 0) & (series.n * batch < RULE_OF_THREE_ROWS)
        )
        found += [
            (evidence.subject(each), series.n[each]) for each in np.flatnonzero(steady)[:1].tolist()
        ]
    if not found:
        return None
    subject, rows = found[0]
    return Doubt(
        f"{subject} was the same in all {rows * batch:,} replications, too few to rule out a rare "
        "event",
        _remedy(evidence, claim),
    )


def _first(series: Series, rows: int | None) -> Series:
    return series if rows is None else series.first(np.minimum(series.n, rows))


def thin_first_stage(evidence: Evidence, rows: int | None) -> Counts:
    """Which of the evidence's series vary, but seldom or never did in their first rows."""
    return np.flatnonzero(rare_events(_first(evidence.series, rows)) & (evidence.series.range > 0))


def _rare_doubt(evidence: Evidence, claim: Claim) -> Doubt | None:
    """Outputs such as 0/1, whose variance came from a handful of events or none."""
    whole = evidence.series
    for place in thin_first_stage(evidence, claim.variance_rows).tolist():
        # A lead stands if it would survive a few more such events.
        design = evidence.contenders[place]
        margin, error = evidence.margins[
            :, evidence.closest if design == evidence.pick else [design]
        ]
        if (margin - FEW_EVENTS * whole.range[place] / whole.n[place] >= _DECISIVE_Z * error).all():
            continue
        seen = _first(whole, claim.variance_rows)
        which = "the first" if seen.n[place] < whole.n[place] else "the"
        unit = "replications" if evidence.settings.batch == 1 else "batches"
        return Doubt(
            f"{evidence.subject(place)} left its usual value in "
            f"{int(event_counts(seen)[place]) or 'none'} of {which} {seen.n[place]:,} {unit}, "
            "too seldom to show its variance",
            _remedy(evidence, claim),
        )
    return None


def unseen_doubt(evidence: Evidence, claim: Claim) -> Doubt | None:
    return _constant_doubt(evidence, claim) or (
        _rare_doubt(evidence, claim) if evidence.has_rows else None
    )


def blind_spot(evidence: Evidence) -> str | None:
    """How rare an event the pick's rows could have missed, by the rule of three.

    No check can see an event that has not happened. A declared support allows for any.
    """
    question, rows = evidence.settings.question, int(evidence.moments.n[evidence.pick])
    rows *= evidence.settings.batch
    declared = all(each.support for each in question.outputs)
    # From two thirds of those rows on, the share rounds to the 1% that they would leave.
    if declared or 3 * rows > 2 * RULE_OF_THREE_ROWS or not evidence.record.answer:
        return None
    return (
        f"The {rows:,} replications of {evidence.name(evidence.pick)} could have missed a rare "
        f"event that comes in {min(3 / rows, 1):.0%} of them or fewer. If one could change the "
        f"answer, a larger n0 guards against it: n0={RULE_OF_THREE_ROWS} leaves 1%."
    )
