"""A baseline that a search understands is understood by every method, and on a table."""

import pandas as pd
import pytest

from ocbac import Grid, select_best

GRID = Grid(nurses=[8, 9], rate=[1.0, 1.5], rule=["fifo"])


def level(x, rng):
    return rng.normal()


@pytest.mark.parametrize(
    "baseline",
    [(9, 1, "fifo"), "9,1,fifo", {"nurses": 9, "rate": 1}, "rate=1.00, nurses=9"],
    ids=str,
)
def test_each_form_names_the_same_design(baseline):
    call = {"baseline": baseline, "budget": 40, "rng": 1}
    searched = select_best(level, "search", designs=GRID, **call)
    for designs in GRID, searched.factors:
        result = select_best(level, "duel", designs=designs, **call)
        assert result.best == searched.best == "nurses=9, rate=1.0, rule=fifo"
    table = pd.DataFrame([x | {"y": y} for x in GRID for y in (1, 2, 4)])
    assert select_best("y ~ nurses + rate + rule", table, baseline=baseline).best == (9, 1, "fifo")


@pytest.mark.parametrize("baseline", ["nurses=9", (9, 1), 9, {"beds": 9}], ids=str)
def test_a_name_that_fits_several_designs_or_none_is_refused(baseline):
    with pytest.raises(ValueError, match=r"unknown baseline.*rule=fifo; nurses=8"):
        select_best(level, designs=GRID, baseline=baseline, within=1)
