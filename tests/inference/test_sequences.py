"""The confidence sequences, against printed values, their definitions, and a user who peeks."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import logsumexp

from ocbac._inference.sequences import anytime_bounds
from ocbac._model.samples import Samples

SHARES = np.array([15 / 16, 3 / 4, *0.5 ** np.arange(1, 23)])
WEIGHTS = 2 / ((np.arange(24) + 2) * (np.arange(24) + 3))


def samples_of(*designs):
    counts = np.array([len(each) for each in designs])
    return Samples(tuple(range(len(designs))), counts, np.concatenate(designs, dtype=float))


def summary_of(n, mean, sd):
    n, mean, sd = (np.array(each).ravel() for each in np.broadcast_arrays(n, mean, sd))
    return Samples(tuple(range(n.size)), n, None, (mean.astype(float), sd.astype(float)))


def test_the_normal_radius_has_its_printed_values():
    n = np.array([10, 100, 1000])
    lower, upper = anytime_bounds(summary_of(n, 0, np.sqrt(n / (n - 1))), 0.05, 0.05)
    assert upper == pytest.approx([1.29996, 0.29405, 0.10160], abs=5e-6)
    assert (lower == -upper).all()


@pytest.mark.parametrize(("n", "risk"), [(9, 0.05), (40, 1e-4), (2000, 0.02)])
def test_the_normal_bound_is_where_the_mixture_of_t_ratios_crosses(n, risk):
    t = anytime_bounds(summary_of(n, 0, 1), risk, risk)[1][0] * np.sqrt(n)
    # Mixing a noncentral t over a normal noncentrality gives a wider t.
    wider = np.sqrt(1 + n / 4)
    both_ways = stats.t.pdf(t / wider, n - 1) / wider / stats.t.pdf(t, n - 1)
    assert both_ways == pytest.approx((1 / risk + 1) / 2, rel=1e-6)
    if n == 9:
        one_way, _ = integrate.quad(
            lambda effect: 2 * stats.norm.pdf(effect, 0, 0.5) * stats.nct.pdf(t, 8, 3 * effect),
            0,
            4,
        )
        assert 1 / risk <= one_way / stats.t.pdf(t, 8) <= 1 / risk + 1


def exact_lower(values, risk):
    """The root of the mixture of bets, taken value by value."""

    def excess(mean):
        wealth = np.log1p(SHARES[:, None] * (values / mean - 1)).sum(axis=1)
        return logsumexp(wealth, b=WEIGHTS) + np.log(risk)

    return optimize.brentq(excess, 1e-20, values.mean(), xtol=1e-15) if values.any() else 0


@pytest.mark.parametrize(("n", "ones"), [(8, 0), (8, 1), (30, 30), (100, 37), (5000, 50)])
def test_bounds_on_a_chance_are_those_of_the_bets(n, ones):
    values = 1.0 * (np.arange(n) < ones)
    lower, upper = anytime_bounds(samples_of(values), 0.03, 0.001, support=(0, 1))
    assert lower[0] == pytest.approx(exact_lower(values, 0.03), abs=1e-6)
    assert 1 - upper[0] == pytest.approx(exact_lower(1 - values, 0.001), abs=1e-6)


@pytest.mark.parametrize("shape", [(0.3, 2), (5, 5), (40, 2)])
def test_bounds_from_two_moments_are_safe_and_close(shape):
    values = np.random.default_rng(1).beta(*shape, 400)
    lower, upper = anytime_bounds(samples_of(3 + 4 * values), 0.05, 0.05, support=(3, 7))
    for found, seen in (((lower[0] - 3) / 4, values), ((7 - upper[0]) / 4, 1 - values)):
        exact = exact_lower(seen, 0.05)
        assert 1 - 1e-6 <= (seen.mean() - found) / (seen.mean() - exact) <= 2.5


@pytest.mark.parametrize(
    ("draw", "mean", "support"),
    [
        (lambda rng, size: rng.normal(3, 2, size), 3, None),
        (lambda rng, size: rng.random(size) < 0.03, 0.03, (0, 1)),
        (lambda rng, size: rng.random(size) ** 8, 1 / 9, (0, 1)),
    ],
)
def test_a_look_after_every_row_seldom_finds_a_miss(draw, mean, support):
    runs, n = 400, np.arange(1, 201)
    values = draw(np.random.default_rng(2), (runs, n.size)).astype(float)
    means = values.cumsum(axis=1) / n
    squares = np.maximum((values**2).cumsum(axis=1) - n * means**2, 0)
    looks = summary_of(n, means, np.sqrt(squares / np.maximum(n - 1, 1)))
    lower, upper = anytime_bounds(looks, 0.1, 0.1, support=support)
    for missed in (lower > mean, upper < mean):
        assert missed.reshape(runs, -1).any(axis=1).mean() <= 0.1 + 3 * np.sqrt(0.09 / runs)


def test_equal_values_bound_nothing_until_they_are_surely_constant():
    noisy = np.random.default_rng(3).normal(size=300)
    rounded = np.where(noisy > 0, 0.3, 0.1 + 0.2)[:299]
    designs = [5.0] * 299, rounded, [5.0] * 300, noisy, 9 * noisy, [1.0], []
    lower, upper = anytime_bounds(samples_of(*designs), 0.05, 0.05)
    assert np.isinf(upper - lower).tolist() == [True, True, False, False, False, True, True]
    assert upper[2] - lower[2] == pytest.approx(upper[3] - lower[3])
    assert np.isinf(anytime_bounds(samples_of([1.0] * 400, [2.0] * 400), 0.05, 0.05)).all()
    lower, upper = anytime_bounds(samples_of([5.0] * 20, []), 0.05, 0.05, support=(0, 10))
    assert 0 < lower[0] < 4.5 < 5.5 < upper[0] < 10
    assert (lower[1], upper[1]) == (0, 10)
