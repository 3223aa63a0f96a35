"""`duel` on real output, with neither `batch` nor `support`."""

import numpy as np
import pytest

import ocbac
from tests.corpus import CREDITS, load
from tests.corpus.__main__ import best, pareto, top
from tests.inference.test_promises import allowance


@pytest.mark.parametrize("name", CREDITS.index)
def test_the_pick_is_within_the_tolerance(name):
    table = load(name)
    output, aim = next(iter(table.aims.items()))
    asked = {"within": table.delta, "output": output, "best": aim}
    found = ocbac.evaluate(table.problem, "duel", macroreps=300, rng=1, **asked)
    assert found.unfinished == 0
    assert 1 - found.pgs <= allowance(0.05, 300)


def test_the_guarantee_is_given():
    studies = [best(name, seed) for name in CREDITS.index for seed in range(4)]
    studies += [part("mm1", seed) for part in (top, pareto) for seed in range(4)]
    withheld = np.mean([not each["guaranteed"] for each in studies])
    assert withheld <= allowance(0.03, len(studies))
