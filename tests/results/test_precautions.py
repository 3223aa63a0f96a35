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


def test_an_event_that_a_few_paired_rows_never_showed_keeps_its_interval():
    def model(design, rng):
        cost = [0, 0.1, 9][design] + rng.normal(size=3)[design]
        return {"cost": cost, "failed": rng.random() < [0.02, 0.02, 0.05][design]}

    result = select_best(model, designs=[0, 1, 2], output="cost", within=0.2, rng=1)
    found = result.estimates("failed").loc[2]
    assert found.nobs < 20
    assert found.upper >= 3 / found.nobs


def test_a_duel_does_not_claim_to_take_a_constant_for_exact():
    result = select_best(lambda x, rng: x * rng.normal(), "duel", designs=[0, 1], budget=40, rng=1)
    assert "was constant. If it can vary" in text(result)


def test_an_event_that_never_came_in_any_design_is_not_given_a_chance_of_exactly_0():
    def model(design, rng):
        return {"y": rng.normal(design), "late": 0}

    result = select_best(model, "equal", designs=[0, 1], output="y", budget=60, rng=1)
    assert result.estimates("late").upper.tolist() == [3 / 30] * 2
