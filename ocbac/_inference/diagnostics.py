"""Tests of the assumptions. Both the notes and withheld guarantees come from these.

Whether a design is constant is `Moments.constant`.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ocbac._inference.series import Series
from ocbac._model.samples import Floats, Mask

#: The normal approximation to a count needs about this many events.
FEW_EVENTS = 5
#: The tests' normal approximations need this many values.
FEWEST_ROWS = 8
#: The size of each test of normality.
NORMALITY_SIZE = 1e-3
#: A smaller correlation adds under a quarter to the variance of a mean: (1 + r) / (1 - r).
NEGLIGIBLE_CORRELATION = 1 / 9


def usual_values(series: Series) -> Floats:
    """The median of the first nine values, which is the mode if under five differ from that."""
    head = np.arange(2 * FEW_EVENTS - 1) % series.n[:, None]
    return np.sort(series.values[series.starts[:, None] + head])[:, FEW_EVENTS - 1]


def event_counts(series: Series) -> Floats:
    return series.sums(series.values != series.each(usual_values(series)))


def rare_events(series: Series) -> Mask:
    """H0: the variance rests on enough values to be estimated.

    The statistic counts the values that differ from the mode. It rejects at none, or at a minority
    under `FEW_EVENTS`, where a count is too far from normal.
    """
    events = event_counts(series)
    return np.asarray((events == 0) | ((events < FEW_EVENTS) & (2 * events + 1 < series.n)))


def period(values: Floats) -> int | None:
    """H0: the values do not start over. The statistic is the first lag at which they all repeat.

    What repeats must hold five distinct values, or three that change twelve times, since coarser
    output can repeat by chance. The first 30 returns to the first value are tried.
    """
    for lag in (np.flatnonzero(values[1:] == values[0])[:30] + 1).tolist():
        again = values[lag:]
        if np.array_equal(again, values[:-lag]):
            distinct, moves = np.unique(again).size, np.count_nonzero(np.diff(again))
            return int(lag) if distinct >= 5 or (distinct >= 3 and moves >= 12) else None
    return None


def monotone(series: Series) -> Mask:
    """H0: the order is random. The statistics are the counts of rises and of falls.

    It rejects at none of one and ten of the other: 11 distinct values are in order by chance once
    in 20 million.
    """
    steps = np.diff(series.values, prepend=0)
    steps[series.starts] = 0
    rises, falls = series.sums(steps > 0), series.sums(steps < 0)
    return np.asarray((np.minimum(rises, falls) == 0) & (np.maximum(rises, falls) >= 10))


def von_neumann(series: Series) -> tuple[float, float]:
    """H0: successive values are independent. Returns the pooled lag-one correlation and its error.

    The correlation is 1 - d / 2, where d is the mean square successive difference over the variance
    (von Neumann 1941). Under H0 its variance is (n - 2) / (n^2 - 1). It matters only beyond
    `NEGLIGIBLE_CORRELATION`.
    """
    steps = np.square(np.diff(series.z, prepend=0))
    steps[series.starts] = 0
    n = series.n.astype(np.float64)
    excess = np.sum((n - series.sums(steps) / 2) * (series.range > 0))
    # Series that move together count for less than their number.
    rows = min(int(n.min()), 100)
    heads = series.z[series.starts[:, None] + np.arange(rows)]
    products = np.einsum("it,jt->ij", heads, heads)
    sizes = np.sqrt(np.maximum(products.diagonal(), 1e-100))
    r_squared = (products / sizes / sizes[:, None]) ** 2
    overlap = (r_squared - (1 - r_squared) / (rows - 1)) * np.minimum.outer(n, n)
    variance = max(overlap.sum() / n.sum(), 1) * np.sum(n * n * (n - 2) / (n * n - 1))
    return float(excess / n.sum()), float(np.sqrt(variance) / n.sum())


def serial_correlation(series: Series, size: float) -> float | None:
    """H0: successive values are independent. Returns their correlation, if a test of this size
    rejects.

    `von_neumann` must reject on the ranks as well (Bartels 1982), or two neighbours from a long
    tail would pass for a correlation.
    """

    def rejects(correlation: float, error: float) -> bool:
        return bool(correlation > max(NEGLIGIBLE_CORRELATION, -special.ndtri(size) * error))

    correlation, error = von_neumann(series)
    if not rejects(correlation, error):
        return None
    ranks = pd.Series(series.values).groupby(series.each(series.starts * 1.0)).rank()
    ranked = Series(np.asarray(ranks, np.float64), series.n)
    return correlation if rejects(*von_neumann(ranked)) else None


def concordance(columns: Floats) -> float | None:
    """H0: the designs are independent. Returns their mean rank correlation, if it rejects.

    The statistic is Kendall's W, with its beta approximation (Kendall and Babington Smith 1939):
    one test however many designs, and blind to skew. Its size is 1e-4, as it is run on every table.
    Columns with rare events, which agree by chance too often, are left out.
    """
    rows = len(columns)
    rare = rare_events(Series(columns.T.ravel(), np.full(columns.shape[1], rows)))
    ranks = pd.DataFrame(columns[:, ~rare]).rank().to_numpy()
    if (k := ranks.shape[1]) < 2:
        return None
    w = min(((ranks - ranks.mean(axis=0)) / ranks.std(axis=0)).mean(axis=1).var(), 1)
    correlation, a = float(k * w - 1) / (k - 1), (rows - 1 - 2 / k) / 2
    rejects = special.betainc((k - 1) * a, a, 1 - w) < 1e-4
    return correlation if rejects and correlation > NEGLIGIBLE_CORRELATION else None


class Shape(NamedTuple):
    """An entry a series."""

    n: Floats
    skew: Floats
    #: The excess over the normal's.
    kurtosis: Floats


def shape_of(series: Series) -> Shape:
    """All three are 0 for a series that is constant or too short."""
    usable, squares = (series.range > 0) & (series.n >= FEWEST_ROWS), series.z * series.z
    skew, fourth = series.sums(squares * series.z), series.sums(squares * squares)
    return Shape(*usable * np.array([series.n, skew / series.n, fourth / series.n - 3]))


def normal_scores(shape: Shape) -> Floats:
    """Two rows, standard normal for normal output, and 0 for a series that has no shape.

    They are D'Agostino's (1970) for skewness, and Anscombe and Glynn's (1983) for kurtosis.
    """
    n, skew, kurtosis = shape.n.clip(FEWEST_ROWS), shape.skew, shape.kurtosis
    beta = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w2 = np.sqrt(2 * (beta - 1)) - 1
    y = skew * np.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    of_skew = np.arcsinh(y * np.sqrt((w2 - 1) / 2)) / np.sqrt(np.log(w2) / 2)

    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    x = (kurtosis + 6 / (n + 1)) / np.sqrt(variance)
    root_beta = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    root_beta *= np.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    a = 6 + 8 / root_beta * (2 / root_beta + np.sqrt(1 + 4 / root_beta**2))
    cube = (1 - 2 / a) / np.maximum(1 + x * np.sqrt(2 / (a - 4)), 1e-9)
    of_kurtosis = (1 - 2 / (9 * a) - np.cbrt(cube)) / np.sqrt(2 / (9 * a))
    return np.where(shape.n > 0, [of_skew, of_kurtosis], 0)


def departs_from_normal(skew_z: Floats, kurtosis_z: Floats, independent: int) -> bool:
    """H0: every series is normal. The statistics are the largest and the mean of each score.

    The largest are Bonferroni-corrected, and the means count as those of `independent` series.
    Light tails do no harm, so the tests of kurtosis are one-sided.
    """
    p_values = [
        2 * special.ndtr(-np.abs(skew_z).max()) * skew_z.size,
        special.ndtr(-kurtosis_z.max()) * skew_z.size,
        2 * special.ndtr(-abs(skew_z.mean()) * np.sqrt(independent)),
        special.ndtr(-kurtosis_z.mean() * np.sqrt(independent)),
    ]
    return bool(min(p_values) < NORMALITY_SIZE)


def marked_skew(shape: Shape) -> Mask:
    """H0: a mean is near normal. It rejects a skewness g over 1 with under 50 g^2 values.

    That is twice what Cochran's rule asks for a 95% interval, since comparisons go further into the
    tails. The skew must also be evident to `departs_from_normal`.
    """
    usable, marked = shape.n > 0, (np.abs(shape.skew) > 1) & (shape.n < 50 * shape.skew**2)
    if not marked.any():
        return marked
    skew_z = normal_scores(shape)[0][usable]
    return marked & departs_from_normal(skew_z, np.zeros(1), skew_z.size)
