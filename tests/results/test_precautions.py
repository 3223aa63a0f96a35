"""The summary owns up to the precautions that widen its figures."""

import numpy as np
import pytest

from ocbac import select_best


def text(result):
    return " ".join(str(result).split())


def close_pair(design, rng):
    return rng.normal(10, 1, 2)[design]


@pytest.mark.parametrize("question", [{}, {"top": 1}, {"baseline": 0}])
def test_a_larger_tolerance_is_not_advised_where_it_only_widens_the_limits(question):
    def study(within, budget):
        return select_best(
            close_pair, designs=[0, 1], within=within, budget=budget, rng=1, **question
        )

    assert not study(2, 40).finished
    assert "Until a design has 50 observations" in text(study(1, 40))
    assert "larger within" not in text(study(1, 40))
    assert "50 observations" not in text(study(0.01, 400))
    assert "Give a larger budget, or a larger within" in text(study(0.01, 400))


def test_a_table_says_why_its_limits_are_wider_than_its_means_suggest():
    rng = np.random.default_rng(0)
    table = {"a": rng.normal(10, 1.3, 15), "b": rng.normal(10.7, 1.3, 15)}
    assert "a precaution widens" in text(select_best(table, within=2))
    assert "a precaution widens" not in text(select_best(table, within=0.1))
