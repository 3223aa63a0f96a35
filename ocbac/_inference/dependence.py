"""Rows that are not fresh draws: repeated, sorted, or each leaning on the one before."""

import numpy as np
from scipy import special

from ocbac._inference.evidence import Evidence
from ocbac._inference.series import Series
from ocbac._model.claim import Doubt
from ocbac._model.samples import Floats

#: Rows are averaged in runs of each length, which shows slow drifts and many rows from one run.
#: Beside it is the chance that independent rows fail that test.
_FALSE_ALARMS = {1: 2e-3, 16: 3e-4}
_FEWEST = 8
#: A smaller correlation adds under a quarter to a mean's variance.
_HARMLESS = 1 / 9
#: By chance, 11 distinct values are in order once in 20 million.
_SORTED_MOVES = 10
#: The returns to the first value that are tried as the start of a repeat.
_MOST_PERIODS = 30


def _period(values: Floats) -> int | None:
    """Where the values start over. What repeats must be too varied to have done so by chance."""
    for period in (np.flatnonzero(values[1:] == values[0])[:_MOST_PERIODS] + 1).tolist():
        again = values[period:]
        if np.array_equal(again, values[:-period]):
            distinct, moves = np.unique(again).size, np.count_nonzero(np.diff(again))
            return int(period) if distinct >= 5 or (distinct >= 3 and moves >= 12) else None
    return None


def _fresh_numbers(evidence: Evidence) -> str:
    if evidence.record.live:
        return "draw every random number from the rng or seed that the simulator is given"
    return "give every replication its own seed"


def constant_doubt(evidence: Evidence) -> Doubt | None:
    samples, measured = evidence.samples, evidence.moments.n >= 2
    if not (measured.any() and evidence.constant[measured].all()):
        return None
    for _, values in samples.outputs:
        if (Series(values, samples.counts[samples.counts > 0]).range > 0).any():
            return None
    reason = "no design's output ever varied, most likely because of a fixed seed"
    return Doubt(reason, _fresh_numbers(evidence))


def repetition_doubt(evidence: Evidence) -> Doubt | None:
    designs = np.append(evidence.pick, evidence.closest)
    columns = evidence.columns(designs, evidence.moments.n[designs])
    returns = columns.sums(columns.values == columns.each(columns.values[columns.starts])) > 1
    for place in np.flatnonzero(returns).tolist():
        if period := _period(columns[place]):
            design = designs[place]
            return Doubt(
                f"the output of {evidence.name(design)} starts over after {period:,} values, most "
                "likely because seeds or rows are repeated",
                _fresh_numbers(evidence),
            )
    return None


def sorted_design(evidence: Evidence) -> int | None:
    """Sorting by the response makes the first rows look far steadier than they are."""
    samples = evidence.record.offered or evidence.record.samples
    if samples.values is None or evidence.record.live:
        return None
    starts = samples.starts[samples.counts > 0]
    rises, falls = (
        compare(samples.values[1:], samples.values[:-1]) for compare in (np.greater, np.less)
    )
    counts = []
    for moves in (rises, falls):
        moves = np.append(moves, False)
        moves[starts[1:] - 1] = False
        counts.append(np.add.reduceat(moves, starts, dtype=np.int64))
    in_order = (np.minimum(*counts) == 0) & (np.maximum(*counts) >= _SORTED_MOVES)
    return int(np.flatnonzero(samples.counts)[in_order.argmax()]) if in_order.any() else None


def _serial_correlation(series: Series) -> tuple[float, float]:
    """Von Neumann's lag-one correlation, pooled, and its standard error for independent rows."""
    steps = np.square(np.diff(series.z, prepend=0))
    steps[series.starts] = 0
    n = series.n.astype(np.float64)
    excess = np.sum((n - series.sums(steps) / 2) * (series.range > 0))
    # Series that move together count for less than their number.
    rows = min(int(n.min()), 100)
    heads = series.z[series.starts[:, None] + np.arange(rows)]
    products = np.einsum("it,jt->ij", heads, heads)
    sizes = np.sqrt(np.maximum(products.diagonal(), 1e-100))
    likeness = (products / sizes / sizes[:, None]) ** 2
    overlap = (likeness - (1 - likeness) / (rows - 1)) * np.minimum.outer(n, n)
    variance = max(overlap.sum() / n.sum(), 1) * np.sum(n * n * (n - 2) / (n * n - 1))
    return float(excess / n.sum()), float(np.sqrt(variance) / n.sum())


def correlation_doubt(evidence: Evidence, at_stake: bool) -> Doubt | None:
    """With no claim `at_stake` the doubt is only a remark, which should be rarer by chance."""
    series, batch = evidence.series, evidence.settings.batch
    for length, false_alarm in _FALSE_ALARMS.items():
        # Two rare events side by side would pass for a strong correlation.
        usable = (series.n >= _FEWEST * length) & ~series.nearly_constant
        if not usable.any():
            return None
        whole = series.first(series.n // length * length * usable)
        means = Series(whole.values.reshape(-1, length).sum(axis=1), whole.n // length)
        correlation, error = _serial_correlation(means)
        critical = -special.ndtri(false_alarm / (1 if at_stake else 20))
        if correlation > max(_HARMLESS, critical * error):
            # Ten times the span over which the rows stay alike.
            span = 10 * round(length * batch / max(1 - correlation, 0.02))
            which = "replications" if length * batch == 1 else f"means of {length * batch:,} rows"
            return Doubt(
                f"successive {which} are correlated ({correlation:.2f}), as rows from one long "
                "run are",
                f"give one value for each independent run, or try batch={span}",
            )
    return None
