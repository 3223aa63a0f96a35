"""The (s, S) inventory of Koenig and Law (1985), with its exact means."""

from functools import cache

import numpy as np

from ocbac._model.samples import Floats

LEVELS = range(1, 101)
_PERIODS, _MEAN_DEMAND = 30, 25
_ORDER_COST, _UNIT_COST, _HOLDING_COST, _SHORTAGE_COST = 32, 3, 1, 5
#: A larger demand has a chance under 1e-28.
_LARGEST_DEMAND = 100


def simulate(policy: dict[str, int], rng: np.random.Generator) -> float:
    """The policy lists s and then S - s, for each item in turn."""
    levels, total = list(policy.values()), 0
    for s, gap in zip(levels[::2], levels[1::2], strict=True):
        position = top = s + gap
        for demand in rng.poisson(_MEAN_DEMAND, _PERIODS).tolist():
            if position < s:
                total += _ORDER_COST + _UNIT_COST * (top - position)
                position = top
            position -= demand
            total += _HOLDING_COST * position if position > 0 else -_SHORTAGE_COST * position
    return total / _PERIODS


@cache
def exact_means() -> Floats:
    """Of one item, with a row for each s and a column for each S - s.

    The shortfall S - position is a Markov chain that depends only on S - s.
    """
    from scipy.stats import poisson

    demand = poisson.pmf(np.arange(_LARGEST_DEMAND + 1), _MEAN_DEMAND)
    means = np.empty((len(LEVELS), len(LEVELS)))
    for column, gap in enumerate(LEVELS):
        shortfalls = np.arange(gap + _LARGEST_DEMAND + 1)
        order_costs = np.where(shortfalls > gap, _ORDER_COST + _UNIT_COST * shortfalls, 0)
        chances, visits, ordering = (shortfalls == 0) * 1.0, np.zeros(shortfalls.size), 0.0
        for _ in range(_PERIODS):
            ordering += chances @ order_costs
            chances[0] += chances[gap + 1 :].sum()
            chances = np.convolve(chances[: gap + 1], demand)
            visits += chances
        left = np.array(LEVELS)[:, None] + gap - shortfalls
        stock_costs = np.maximum(_HOLDING_COST * left, -_SHORTAGE_COST * left)
        means[:, column] = (ordering + stock_costs @ visits) / _PERIODS
    return means
