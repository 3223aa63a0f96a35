"""The rule alone, on functions whose optimum is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocbac import Grid
from ocbac._search.rule import Rule, _adjusted_means
from ocbac._search.space import Space


class Exact:
    """Trials whose only noise is shared by all the designs of a block."""

    def __init__(self, scores):
        self.scores, self.seen, self.spent = scores, set(), 0

    def propose(self, points):
        return points

    def run(self, stage, points, block, idle=None):
        assert points
        assert block.n > 0
        new = {(point, block) for point in points} - self.seen
        self.seen |= new
        self.spent += len(new) * block.n
        scores = np.array([np.atleast_1d(self.scores(*point)) for point in points], dtype=float)
        scores[:, 0] += 100 * np.random.default_rng(block.first).normal()
        return scores


def searched(grid, scores, allowance, **how):
    rng, trials = np.random.default_rng(1), Exact(scores)
    rule = Rule(Space(grid, rng), trials, rng, **how)
    rule.search(allowance)
    return rule.leaders, trials


def test_ordered_factors_reach_an_optimum_on_the_edge_of_what_is_allowed():
    grid = Grid(lambda x: x["a"] + x["b"] <= 60, a=range(100), b=range(100), c=range(100))
    leaders, _ = searched(grid, lambda a, b, c: (a - 40) ** 2 + (b - 40) ** 2 + (c - 99) ** 2, 1000)
    assert leaders[0] == (30, 30, 99)


def test_unordered_factors():
    def score(a, b, c, d):
        return 3 * a % 8 + (5 * b + 1) % 8 + (c != 2) + (d + 1) % 4

    grid = Grid(a=[*"abcdefgh"], b=[*"abcdefgh"], c=[*"abcd"], d=[*"abcd"])
    leaders, _ = searched(grid, score, 500)
    assert leaders[0] == (0, 3, 2, 3)


def test_the_cheapest_within_limits_leads():
    """It is within each by a tolerance, and a step less is beyond by one."""
    needs = np.array([4, 11, 7, 15])
    grid = Grid(**{name: range(20) for name in "abcd"})
    leaders, _ = searched(
        grid, lambda *x: [sum(x), *(2 * (needs - x) - 1)], 1200, limited=True, cost=sum
    )
    assert leaders[0] == tuple(needs)


@pytest.mark.parametrize("factors", ["ab", "abc"])
def test_some_finalist_is_feasible_though_shared_noise_misplaces_the_limit(factors):
    """Every trial looks 4 tolerances safer than it is."""
    grid = Grid(**{name: range(40) for name in factors})

    def excess(*x):
        return 45 - sum(x)

    leaders, _ = searched(grid, lambda *x: [np.dot(x, x), excess(*x) - 4], 300, limited=True)
    assert excess(*leaders[0]) > 0 >= min(excess(*each) for each in leaders[:8])


@settings(derandomize=True, max_examples=10, deadline=None)
@given(
    st.lists(st.integers(2, 40), min_size=3, max_size=5),
    st.integers(80, 3000),
    st.sampled_from([1, 32, 500]),
)
def test_it_keeps_to_its_allowance_and_to_the_grid(shape, allowance, least_batch):
    levels = {f"x{at}": range(size) for at, size in enumerate(shape)}
    grid = Grid(lambda x: (x["x0"] + x["x1"]) % 2 == 0, **levels)
    leaders, trials = searched(grid, lambda *x: sum(x), allowance, least_batch=least_batch)
    assert 0.9 * allowance - 20 <= trials.spent <= allowance
    for point in {*leaders, *(point for point, _ in trials.seen)}:
        assert all(0 <= at < size for at, size in zip(point, shape, strict=True))
        assert (point[0] + point[1]) % 2 == 0


def test_a_late_entrant_gains_nothing_from_a_lucky_round():
    rounds = [
        ([(0,), (1,)], 1, np.array([[11.0], [12]])),
        ([(0,), (2,)], 3, np.array([[1.0], [4]])),
    ]
    points, scores = _adjusted_means(rounds)
    assert points == [(0,), (1,), (2,)]
    assert scores[:, 0] == pytest.approx([3.5, 4.5, 6.5])
