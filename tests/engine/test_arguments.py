"""What `select_best` makes of its arguments, and what it says about bad ones."""

import dataclasses
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import ocbac
from ocbac import methods, problems
from tests.scripted import normal_outputs

TABLE = pd.DataFrame(normal_outputs(1, [0, 1, 2], 1, 30).T, columns=list("abc"))
LONG = TABLE.rename_axis("rep").reset_index().melt("rep", var_name="policy", value_name="wait")


def simulate(design, rng):
    return design + rng.normal()


def live(method="auto", function=simulate, **arguments):
    return ocbac.select_best(function, method, **{"designs": [0, 1, 2], "rng": 1, **arguments})


@pytest.mark.parametrize(
    ("data", "arguments", "expected"),
    [
        (TABLE, {}, "subset"),
        (TABLE, {"pstar": 0.9}, "subset"),
        (TABLE, {"delta": 1}, "nsgs"),
        (TABLE, {"delta": 1, "crn": True}, "kn"),
        (LONG, {"delta": 1, "formula": "wait ~ policy"}, "nsgs"),
        (LONG, {"delta": 1, "formula": "wait ~ policy | rep"}, "kn"),
        (TABLE, {"budget": 200}, "ocba_t"),
        (TABLE, {"budget": 200, "delta": 1}, "ocba_t"),
        (simulate, {"designs": [0, 1], "rng": 1}, "ocba_t"),
        (simulate, {"designs": [0, 1], "rng": 1, "budget": 50}, "ocba_t"),
        (simulate, {"designs": [0, 1], "rng": 1, "delta": 1}, "kn"),
    ],
)
def test_auto(data, arguments, expected):
    assert ocbac.select_best(data, **arguments).method == expected


@pytest.mark.parametrize(
    ("method", "arguments", "error", "message"),
    [
        ("rinot", {}, ValueError, "Did you mean 'rinott'"),
        (3, {}, TypeError, "method must be"),
        ("rinott", {}, ValueError, "needs delta"),
        ("kn", {"delta": 1, "step": 5}, ValueError, "cannot use step"),
        ("socba", {"step": 5}, ValueError, "cannot use step"),
        ("kn", {"delta": 1, "goal": ocbac.AmongTop()}, ValueError, "cannot use goal"),
        ("subset", {}, ValueError, "runs no simulator"),
        ("sapi", {"budget": 99}, ValueError, "true means"),
        ("ocba", {"budget": 29}, ValueError, "budget=29 is below the first stage, which takes 30"),
        ("ocba", {"budget": 50, "batch": 2}, ValueError, "takes 60"),
        ("ocba", {"budget": 10.5}, ValueError, "budget must be a whole number"),
        ("ocba", {"budget": "100"}, TypeError, "budget must be"),
        ("ocba", {"budget": True}, TypeError, "budget must be"),
        ("ocba", {"budget": np.inf}, ValueError, "budget must be"),
        ("ocba", {"budget": np.nan}, ValueError, "budget must be"),
        ("ocba", {"budget": 10**400}, ValueError, "budget must be"),
        ("ocba", {"n0": 1}, ValueError, "n0 must be"),
        ("ocba", {"n0": 10**12}, ValueError, "too large"),
        ("ocba", {"step": 0}, ValueError, "step must be"),
        ("ocba", {"batch": 0}, ValueError, "batch must be"),
        ("ocba", {"pstar": 95}, ValueError, "pstar must be between 0 and 1"),
        ("kn", {"delta": 1, "pstar": 0.3}, ValueError, "pstar"),
        ("kn", {"delta": 0}, ValueError, "delta must be"),
        ("kn", {"delta": np.nan}, ValueError, "delta must be"),
        ("kn", {"delta": 10**400}, ValueError, "delta must be"),
        ("ocba", {"best": "largest"}, ValueError, "'min' or 'max'"),
        ("ocba", {"crn": "yes"}, TypeError, "crn must be"),
        ("ocba", {"goal": 3}, TypeError, "goal must be"),
        ("ocba", {"goal": ocbac.AmongTop(2, 2)}, ValueError, "any choice among 3"),
        (methods.OCBAm(m=3), {}, ValueError, "m must be at most 2"),
        (methods.Greedy(spread=4), {}, ValueError, "spread must be at most 3"),
        ("ocba", {"rng": -1}, ValueError, "rng"),
        ("ocba", {"rng": 1.5}, TypeError, "rng"),
        ("ocba", {"formula": "a ~ b"}, ValueError, "formula cannot be used"),
        ("ocba", {"designs": None}, TypeError, "needs designs"),
        ("ocba", {"designs": 3}, TypeError, "designs must be a list"),
        ("ocba", {"designs": [1]}, ValueError, "from two"),
        ("ocba", {"designs": range(10**12)}, ValueError, "2,000,000"),
        ("ocba", {"designs": [1, 2, 1.0]}, ValueError, "duplicate: 1.0"),
        ("ocba", {"designs": {1, 2}}, TypeError, "fixed order"),
    ],
)
def test_bad_arguments_are_refused_before_anything_runs(method, arguments, error, message):
    def never(design, rng):
        pytest.fail("a replication was spent")

    with pytest.raises(error, match=message):
        live(method, never, **arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {"designs": [1, 2, 3]},
        {"rng": 1},
        {"workers": 2},
        {"checkpoint": "journal.csv"},
        {"vectorized": True},
        {"progress": True},
        {"n0": 5},
        {"step": 5},
    ],
    ids=str,
)
def test_an_argument_that_finished_data_cannot_use_is_an_error(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        ocbac.select_best(TABLE, **arguments)


def test_the_budget_counts_the_rows_already_run():
    with pytest.raises(ValueError, match="pass budget=140"):
        ocbac.select_best(TABLE, "ocba", budget=50)
    assert ocbac.select_best(TABLE, "ocba", budget=140).needed.sum() == 50


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (np.nan, "NaN"),
        (None, "None"),
        (np.inf, "inf"),
        (1e250, "magnitude"),
        ("1.5", "'1.5'"),
        ([1.0, 2.0], "shape"),
        (1j, "1j"),
        (pd.NA, "NA"),
        ({"wait": 1}, "wait"),
    ],
    ids=repr,
)
def test_a_bad_output_names_the_design_and_keeps_the_rest(returned, message):
    calls = []

    def fails_once(design, rng):
        calls.append(design)
        return returned if calls.count("b") == 4 else rng.normal()

    with pytest.raises(ValueError, match=f"design 'b', replication 3.*{message}") as caught:
        live("ocba", fails_once, designs=list("abc"))
    assert caught.value.partial.nobs.sum() == len(calls) - 1


@pytest.mark.parametrize(
    "kind", [int, bool, np.float32, np.int8, np.bool_, Decimal, Fraction, np.array, np.atleast_1d]
)
def test_any_kind_of_number_is_an_output(kind):
    assert live("equal", lambda design, rng: kind(design), designs=[0, 1], budget=20).means[1] == 1


def test_a_vectorized_simulator_must_return_what_was_asked():
    with pytest.raises(ValueError, match=r"shape \(9,\), but must return 10"):
        live("ocba", lambda design, n, rng: rng.normal(size=n - 1), vectorized=True)


def test_a_simulator_of_the_wrong_shape_is_explained():
    with pytest.raises(TypeError, match=r"simulate\(design, rng\).*vectorized=True"):
        live("ocba", lambda design, n, rng: rng.normal(size=n))
    with pytest.raises(TypeError, match=r"simulate\(design, rng\)"):
        live("ocba", lambda design: 1.0)


def test_methods_are_frozen_and_checked():
    with pytest.raises(dataclasses.FrozenInstanceError):
        methods.KN().c = 2
    with pytest.raises(ValueError, match="c must be"):
        methods.KN(c=0)
    assert live(methods.KN, delta=1).nobs.equals(live("KN", delta=1).nobs)


def test_a_rule_stops_at_the_budget_or_at_pstar_whichever_is_first():
    assert live("ocba", budget=777).nobs.sum() == 777
    confident = live("ocba", budget=777, pstar=0.9)
    assert confident.nobs.sum() < 777
    assert confident.pcs_bounds["product"] >= 0.9
    hard = ocbac.select_best(problems.normal([0, 0], 1), "ocba", budget=77, pstar=0.9999, rng=1)
    assert hard.nobs.sum() == 77


def test_the_default_cap_ends_a_hopeless_run():
    result = ocbac.select_best(problems.normal([0, 0, 0], 1), "ocba", pstar=1 - 1e-12, rng=1)
    assert (result.nobs.sum(), result.finished, result.needed.sum()) == (100_000, False, 20)


def test_batches_count_as_raw_outputs():
    result = live("ocba", budget=301, batch=3, n0=4)
    assert result.nobs.sum() == 300
    assert (result.nobs % 3 == 0).all()
    assert result.history.replications.iloc[0] == 36
    assert any("cannot be spent" in note for note in result.notes)
