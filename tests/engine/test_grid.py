import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocbac
from ocbac import Grid
from ocbac._cli.factors import read_grid


def clinic(staff, rng):
    return abs(staff["nurses"] - 2) + abs(staff["doctors"] - 4) + rng.normal(0, 0.3)


STAFF = Grid(nurses=range(1, 4), doctors=[5, 4, 2], where=lambda s: s["nurses"] <= s["doctors"])


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(
        st.lists(st.integers(-9, 9), min_size=1, max_size=4, unique=True), min_size=1, max_size=4
    )
)
def test_a_grid_is_the_allowed_part_of_the_product_and_a_label_finds_its_design(levels):
    names = "abcd"[: len(levels)]
    grid = Grid(lambda s: sum(s.values()) % 3, **dict(zip(names, levels, strict=True)))
    rows = [row for row in itertools.product(*levels) if sum(row) % 3]
    assert list(grid) == [dict(zip(names, row, strict=True)) for row in rows]
    assert len(grid) == len(rows)
    for point in grid._points():
        assert grid._locate("baseline", grid._label(point)) == point
        assert grid._locate("baseline", grid._settings(point)) == point


@pytest.mark.parametrize("method", ["kn", "race", "envelope", "rinott"])
def test_a_grid_gives_the_result_of_its_list_of_dicts(method):
    grid, listed = (
        ocbac.select_best(clinic, method, designs=designs, delta=0.5, rng=1)
        for designs in (STAFF, list(STAFF))
    )
    assert grid.best == listed.best == "nurses=2, doctors=4"
    assert grid.means.equals(listed.means)


def test_a_grid_serves_a_simulator_and_an_experiment():
    simulator = ocbac.Simulator(clinic, STAFF)
    assert simulator.settings["nurses=3, doctors=4"] == {"nurses": 3, "doctors": 4}
    assert len(ocbac.Experiment(designs=STAFF, budget=200).ask()) == 10 * len(STAFF)


def test_a_huge_grid_costs_nothing_until_it_must_be_listed():
    grid = Grid(**{f"x{i}": range(100) for i in range(10)})
    assert "1e20 combinations" in repr(ocbac.Simulator(clinic, pickle.loads(pickle.dumps(grid))))
    assert next(iter(Grid(a=range(10**14), b=range(10**14)))) == {"a": 0, "b": 0}
    with pytest.raises(ValueError, match=r"1e20 combinations.*method='search'"):
        ocbac.select_best(clinic, "kn", designs=grid, delta=1)
    with pytest.raises(ValueError, match=r"A search cannot use top, so give fewer levels$"):
        ocbac.select_best(clinic, designs=grid, top=2, budget=2000)
    assert "1e13 combinations" in repr(ocbac.Simulator(clinic, Grid(a=range(10**13 - 1))))


def test_numbers_are_ordered_unless_they_are_declared_not_to_be():
    sizes = pd.Categorical(["large", "small"], ["small", "large"], ordered=True)
    grid = Grid(a=np.array([3, 1, 2]), b=["x", "y"], c={7, 5}, d=sizes, e=pd.Categorical([1, 2]))
    assert [each.ordered for each in grid._factors] == [True, False, False, True, False]
    assert list(grid._settings((0,) * 5).values()) == [1, "x", 5, "small", 1]


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ({}, "needs a factor"),
        ({"a": []}, "a has no levels"),
        ({"a": range(5, 1)}, "a has no levels"),
        ({"a": [1, 2, 1.0]}, "level 1.0 twice"),
        ({"a": [[1], [1]]}, "twice"),
        ({"a": [1, float("nan")]}, "NaN"),
        ({"a": "fifo"}, r"write a=\['fifo'\]"),
        ({"a": 3}, r"write a=\[3\]"),
        ({"a": [1]}, "one combination"),
        ({"a": [1, 2], "where": "a > 1"}, "where must be a function"),
        ({"a": [1, 2], "where": lambda s: s["b"]}, "KeyError: 'b', for a=1"),
        ({"a": [1, 2], "where": lambda s: None}, "True or False"),
        ({"a": [1, 2], "where": lambda s: False}, "allows none of"),
        ({"a": [1, 2], "where": lambda s: s["a"] > 1}, "allows only one"),
        ({"a": range(10**9), "where": lambda s: s["a"] < 9}, "next to nothing"),
    ],
)
def test_a_bad_grid_is_refused(levels, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ocbac.select_best(clinic, designs=Grid(**levels), budget=100)


@pytest.mark.parametrize(
    ("text", "levels", "ordered"),
    [
        ("1..4", [1, 2, 3, 4], True),
        ("-2..5:3", [-2, 1, 4], True),
        ("0..0.3:0.1", [0, 0.1, 0.2, 0.3], True),
        ("1..3, 10", [1, 2, 3, 10], True),
        ("0.50,0.25", ["0.50", "0.25"], True),
        ('fifo, "a,b"', ["fifo", "a,b"], False),
        ("__import__('os'),2+2", ["__import__('os')", "2+2"], False),
    ],
)
def test_a_factor_flag_is_parsed(text, levels, ordered):
    grid = read_grid([f"x={text}"])
    assert [each["x"] for each in grid] == levels
    assert grid._factors[0].ordered == ordered


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["x"], "NAME=LEVELS"),
        (["x="], "empty"),
        (["x=1,,2"], "empty"),
        (["x=1,1"], "twice"),
        (["x=a,a"], "twice"),
        (["x=5..1"], "lower end"),
        (["x=1..5:0"], "step above 0"),
        (["x=1:5"], "1..20"),
        (["x=range(1,5)"], "1..20"),
        (["x=1,2", "x=3"], "given twice"),
        (["seed=1,2"], "own use"),
    ],
)
def test_a_bad_factor_flag_is_refused(flags, message):
    with pytest.raises(ValueError, match=message):
        read_grid(flags)
