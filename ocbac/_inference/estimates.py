"""Each design's mean, with an interval."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ocbac._core import _statistics
from ocbac._inference.independent import critical_t
from ocbac._inference.series import Series
from ocbac._model.moments import batch_means, moments
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._model.support import implied_support
from ocbac._model.thresholds import RULE_OF_THREE_ROWS


class Estimates(NamedTuple):
    """NaN where a design has too few observations."""

    mean: Floats
    se: Floats
    half_width: Floats
    #: Observations, which are batches if there are any.
    n: Counts


def interval_risk(alpha: float, k: int) -> float:
    """On each side, where the results decided the counts.

    Bonferroni's split allows for the luck of whichever design was chosen. Splitting four ways at
    the least leaves room for a study that stopped on a lucky run.
    """
    return alpha / (2 * max(k, 4))


def of_series(series: Series, risk: float) -> Estimates:
    """Student's intervals, widened for evident skew: csrc/student.h."""
    found = moments(Samples((), series.n, series.values))
    factors = critical_t(series.n.clip(2), risk) / np.sqrt(series.n)
    factors = _statistics.widened_for_skew(series.z, series.starts, series.n, factors)
    sd = np.where(found.constant, 0, found.sd)
    return Estimates(found.mean, sd / np.sqrt(series.n), sd * factors, series.n)


def of_differences(samples: Samples, designs: Counts, other: int, risk: float) -> Estimates:
    """Of each design less another, in the rows that they share."""
    rows = np.minimum(samples.counts[designs], samples.counts[other])
    own = Series.of(samples, designs, rows).values
    theirs = Series.of(samples, np.full(designs.size, other), rows).values
    return of_series(Series(own - theirs, rows), risk)


def of_designs(samples: Samples, designs: Counts, risk: float, batch: int) -> Estimates:
    """A design that has been constant may yet jump across the range of all (the rule of three)."""
    n = samples.counts[designs]
    if samples.summary:
        mean, sd = (each[designs] for each in samples.summary)
        se, reach = sd / np.sqrt(n), np.ptp(samples.summary[0]) + samples.summary[1].max()
        found = Estimates(mean, se, se * critical_t(n, risk), n)
    else:
        assert samples.values is not None
        mean, se, half_width = np.full((3, n.size), np.nan)
        if (run := n > 0).any():
            mean[run], se[run], half_width[run], _ = of_series(
                Series.of(samples, designs[run], n[run]), risk
            )
        found, reach = Estimates(mean, se, half_width, n), 0.0
    unproved = (found.se == 0) & (n * batch < RULE_OF_THREE_ROWS)
    if unproved.any() and samples.values is not None:
        reach = np.ptp(implied_support(None, samples.values) or samples.values)
    return found._replace(half_width=np.where(unproved, 3 * reach / n.clip(1), found.half_width))


def _reference(record: Record) -> int:
    """The best of the most sampled designs."""
    samples, sign = batch_means(record.samples, record.settings.batch), record.settings.sign
    most = np.flatnonzero(samples.counts == samples.counts.max())
    means = moments(
        Samples((), samples.counts[most], Series.of(samples, most, samples.counts[most]).values)
    )
    return int(most[np.argmin(sign * means.mean)])


def _from_reference(samples: Samples, designs: Counts, reference: int, risk: float) -> Estimates:
    """The reference's mean over all N rows, plus the mean difference from it in the n shared ones.

    The variance is (var reference + 2 cov(reference, difference)) / N + var difference / n.
    """
    base = of_designs(samples, np.array([reference]), risk, RULE_OF_THREE_ROWS)
    gap = of_differences(samples, designs, reference, risk)
    own = of_series(Series.of(samples, designs, gap.n), risk)
    shared = of_series(Series.of(samples, np.full(designs.size, reference), gap.n), risk)
    unit = max(base.se[0], gap.se.max(), own.se.max(), shared.se.max(), np.finfo(float).tiny)
    covariance = ((own.se / unit) ** 2 - (shared.se / unit) ** 2 - (gap.se / unit) ** 2) / 2
    common = (base.se / unit) ** 2 + 2 * covariance * gap.n / base.n
    se = unit * np.sqrt(np.maximum(common + (gap.se / unit) ** 2, (gap.se / unit) ** 2 / 2))
    with np.errstate(invalid="ignore"):
        multiplier = np.fmax(base.half_width / base.se, gap.half_width / gap.se)
    # Rows that never varied, or events that always coincided, say nothing of the next event.
    blind = (own.se == 0) | ((gap.se == 0) & bool(implied_support(None, samples.values)))
    half_width = np.where(blind, np.inf, se * np.nan_to_num(multiplier))
    return Estimates(base.mean + gap.mean, se, half_width, gap.n)


def without_gaps(samples: Samples, values: Floats) -> Samples:
    seen = np.isfinite(values)
    if seen.all():
        return replace(samples, values=values, outputs=())
    design = np.repeat(np.arange(samples.counts.size), samples.counts)
    counts = np.bincount(design[seen], minlength=samples.counts.size)
    return replace(samples, counts=counts, values=values[seen], outputs=())


def estimate(
    record: Record, output: str | None = None, alpha: float = 0.05, designs: Counts | None = None
) -> Estimates:
    """Of a named output, or else the objective. `designs` are by default all."""
    settings, method, samples = record.settings, record.settings.method, record.samples
    k, question = samples.counts.size, settings.question
    designs = np.arange(k) if designs is None else designs
    risk = interval_risk(alpha, k) if samples.adaptive or method._in_order else alpha / 2
    values = dict(samples.outputs).get(output or "", samples.values)
    if values is not None:
        samples = without_gaps(samples, values)
    whole = np.array_equal(samples.counts, record.samples.counts)
    samples = batch_means(samples, settings.batch)
    found = of_designs(samples, designs, risk, settings.batch)

    # The means are those that the method went by. A limit is judged on a design's own rows.
    judged_alone = output in {each.name for each in question.limited} - {
        each.name or record.samples.response for each in question.objectives
    }
    by_pairs = settings.crn and (method._ranks_by_pairs or method._lockstep) and question.objectives
    short = (found.n >= 2) & (found.n < samples.counts.max())
    if by_pairs and whole and values is not None and short.any() and not judged_alone:
        adjusted = _from_reference(samples, designs[short], _reference(record), risk)
        # Where the reference is far the noisier, a design's own rows say more. The interval about
        # the adjusted mean then need only hold the design's own.
        shift = np.abs(adjusted.mean - found.mean[short])
        found.mean[short] = adjusted.mean
        found.se[short] = np.minimum(adjusted.se, np.hypot(found.se[short], shift))
        found.half_width[short] = np.minimum(adjusted.half_width, found.half_width[short] + shift)
    return found
