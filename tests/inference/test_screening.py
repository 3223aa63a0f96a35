"""The core's subsets and intervals, against k by k arrays."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ocbac._core import _statistics


def naive_intervals(difference, allowance, keep):
    others = ~np.eye(keep.size, dtype=bool)
    lower = np.where(others, difference - allowance, -np.inf).max(1)
    upper = np.where(others & keep, difference + allowance, 0).max(1)
    return np.minimum(lower, 0), np.maximum(upper, 0)


def check_independent(mean, weight, slack):
    difference, allowance = mean[:, None] - mean, np.sqrt(weight[:, None] + weight)
    keep = (difference <= np.maximum(0, allowance - slack)).all(1)
    assert_array_equal(_statistics.screen(mean, weight, slack), keep)
    expected = naive_intervals(difference, allowance, keep)
    assert_allclose(_statistics.hsu_intervals(mean, weight, keep), expected, rtol=1e-13, atol=1e-14)


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 20)), min_size=2, max_size=30),
    st.sampled_from([0, 0.5, 3, 100]),
)
def test_ties_and_constants(rows, slack):
    mean, weight = np.array(rows, float).T.copy()
    check_independent(mean, weight, slack)


@pytest.mark.parametrize("slope", [-1, 0, 1])
@pytest.mark.parametrize("slack", [0, 0.7])
def test_every_design_on_a_frontier(slope, slack):
    rng = np.random.default_rng(1)
    mean = rng.uniform(0, 4, 400)
    weight = (2 + slope * (mean - 2)) ** 2 if slope else 10 ** rng.uniform(-9, 9, 400)
    check_independent(mean, weight, slack)


def test_infinite_weight_is_kept_and_eliminates_nobody():
    keep = _statistics.screen(np.array([-9.0, 0, 5, 9]), np.array([np.inf, 1, 1, np.inf]), 0)
    assert keep.tolist() == [True, True, False, True]


@pytest.mark.parametrize("unit", [1e-170, 1, 1e170])
@pytest.mark.parametrize("seed", range(4))
def test_ragged_pairs(seed, unit):
    rng = np.random.default_rng(seed)
    k, common = 12, 5 * rng.normal(size=60)
    count = rng.integers(2, 60, k)
    columns = [common[:n] + rng.normal(0.15 * i, 1, n) for i, n in enumerate(count)]
    critical = 2 + 4 / count
    difference, error, allowance = np.zeros((3, k, k))
    for i, j in np.ndindex(k, k):
        shorter = min(i, j, key=count.__getitem__)
        shared = columns[i][: count[shorter]] - columns[j][: count[shorter]]
        difference[i, j], error[i, j] = shared.mean(), shared.std(ddof=1) / np.sqrt(shared.size)
        allowance[i, j] = critical[shorter] * error[i, j]
    keep = (difference <= allowance).all(1)

    pairs = np.concatenate(columns) * unit, count.cumsum() - count, count, np.full(k, 1e-15 * unit)
    found = _statistics.paired_differences(*pairs, 3) / unit
    assert_allclose(found, [difference[:, 3], error[:, 3]], atol=1e-13)
    assert_array_equal(_statistics.paired_screen(*pairs, critical, rng.permutation(k)), keep)
    limits = _statistics.paired_intervals(*pairs, critical, keep, np.arange(k)) / unit
    assert_allclose(limits, naive_intervals(difference, allowance, keep), atol=1e-13)


def paired_screen(columns, critical):
    count = np.array([column.size for column in columns], dtype=np.int64)
    rounding = np.array([5e-16 * np.abs(column).max() for column in columns])
    order = np.argsort([column.mean() for column in columns]).astype(np.int64)
    pairs = np.concatenate(columns), count.cumsum() - count, count, rounding
    return _statistics.paired_screen(*pairs, np.full(count.size, critical), order)


@pytest.mark.parametrize("lengths", [[2], [3], [40], [9, 30, 31], [600]])
@pytest.mark.parametrize("noise", ["even", "uneven", "families", "outlier", "binary"])
def test_the_sieve_hides_no_elimination(noise, lengths):
    rng = np.random.default_rng(len(noise))
    k, n = 150, max(lengths)
    rows = rng.normal(size=(k, n)) + rng.normal(size=(k, 1)) / np.sqrt(n)
    if noise == "uneven":
        rows *= 10 ** rng.uniform(-6, 0, (k, 1))
    elif noise == "families":  # whose members single precision cannot tell apart
        rows = 1e-8 * rows + (rows - rows.mean(1, keepdims=True))[np.arange(k) % 7]
    elif noise == "outlier":
        rows[0] = 1e30 * np.abs(rows[0])
    elif noise == "binary":
        rows = 1.0 * (rows > 1)
    count = rng.choice(lengths, k)
    worst = np.empty(k)
    for i in range(k):
        shared = np.arange(n) < np.minimum(count, count[i])[:, None]
        gaps = np.where(shared, rows[i] - rows, np.nan)
        with np.errstate(all="ignore"):
            t = np.nanmean(gaps, 1) / np.nanstd(gaps, 1, ddof=1) * np.sqrt(shared.sum(1))
        worst[i] = np.nan_to_num(t, posinf=1e9).max()
    columns = [row[:size] for row, size in zip(rows, count, strict=True)]
    # Each critical value is within a hair of deciding one design's fate.
    for critical in np.quantile(worst, [0.1, 0.5, 0.9], method="lower").clip(0.1, 1e4) * 0.99999:
        assert_array_equal(paired_screen(columns, critical), worst <= critical)
