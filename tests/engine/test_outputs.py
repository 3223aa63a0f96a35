"""Named outputs, in every form and by every route."""

from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor
from dataclasses import make_dataclass
from decimal import Decimal
from types import MappingProxyType

import numpy as np
import pandas as pd
import pytest

import ocbac
from tests.live import Counting, assert_same, recorded, replication_of

NAMES = ["wait", "late", "shift", "longest"]
STUDY = {"designs": [1, 2], "method": "ocba", "n0": 4, "budget": 20, "step": 3, "rng": 1}
Tuple, Data = namedtuple("Tuple", NAMES), make_dataclass("Data", NAMES)
FORMS = {
    "dict": dict,
    "mapping": MappingProxyType,
    "series": pd.Series,
    "frame": lambda outputs: pd.DataFrame([outputs]),
    "named tuple": lambda outputs: Tuple(**outputs),
    "dataclass": lambda outputs: Data(**outputs),
}


def wait(design, rng):
    return rng.normal(design)


def clinic(design, rng):
    value = np.float64(wait(design, rng))
    longest = int(10 * value) if value > 1 else None
    return {"wait": value, "late": value > 1, "shift": "day", "longest": longest}


def assert_kept(result):
    samples, plain = result._record.samples, ocbac.select_best(wait, **STUDY)._record.samples
    values = plain.values
    expected = {
        "wait": values,
        "late": values > 1,
        "longest": np.where(values > 1, np.trunc(10 * values), np.nan),
    }
    assert samples.response == "wait"
    np.testing.assert_array_equal(samples.values, values)
    np.testing.assert_equal(dict(samples.outputs), expected)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_by_every_route(form, tmp_path):
    def model(design, rng):
        return FORMS[form](clinic(design, rng))

    study = STUDY | {"output": "wait"}
    assert_kept(ocbac.select_best(model, **study))
    with ThreadPoolExecutor(3) as threads:
        assert_kept(ocbac.select_best(model, workers=threads, **study))
    for simulate in model, lambda *_: 1 / 0:
        assert_kept(ocbac.select_best(simulate, checkpoint=tmp_path / "j.csv", **study))
    assert_kept(ocbac.select_best(tmp_path / "j.csv"))
    experiment = ocbac.Experiment(**study)
    while not experiment.done:
        for run in experiment.ask()[::-1]:
            experiment.tell(run, model(run.design, run.rng))
    assert_kept(experiment.result())


@pytest.mark.parametrize("form", [dict, pd.DataFrame])
def test_vectorized(form):
    def model(design, n, rng):
        values = rng.normal(design, size=n)
        return form({"low": [None if v > 1 else v for v in values], "wait": values, "name": "x"})

    result = ocbac.select_best(model, vectorized=True, output="wait", **STUDY)
    plain = ocbac.select_best(lambda d, n, rng: rng.normal(d, size=n), vectorized=True, **STUDY)
    values = plain._record.samples.values
    expected = {"low": np.where(values > 1, np.nan, values), "wait": values}
    np.testing.assert_equal(dict(result._record.samples.outputs), expected)


def test_a_lone_output_needs_no_choosing():
    result = ocbac.select_best(lambda d, rng: {"note": "a", "wait": wait(d, rng)}, **STUDY)
    assert result._record.samples.response == "wait"
    assert result.means.equals(ocbac.select_best(wait, **STUDY).means)
    assert "is 'wait', as the first replication gave no single number for 'note'" in result.notes[0]


@pytest.mark.parametrize("wrap", [lambda v: pd.Series({str(v): v}), lambda v: pd.DataFrame([v])])
def test_a_table_of_one_number_is_still_that_number(wrap):
    result = ocbac.select_best(lambda d, rng: wrap(wait(d, rng)), **STUDY)
    assert_same(result, ocbac.select_best(wait, **STUDY))


def test_outputs_are_matched_by_name_in_any_order():
    def model(design, rng):
        items = [*clinic(design, rng).items()]
        return dict(items[::-1] if replication_of(rng) % 2 else items)

    with ThreadPoolExecutor(8) as threads:
        for workers in 1, threads:
            assert_kept(ocbac.select_best(model, output="wait", workers=workers, **STUDY))


@pytest.mark.parametrize("gap", [None, np.nan, np.inf, pd.NA, "n/a", 10**400, [1, 2], np.ma.masked])
def test_a_gap_fails_only_where_the_question_uses_the_output(gap):
    def model(design, rng):
        return {"a": wait(design, rng), "b": gap if replication_of(rng) == 2 else Decimal(3)}

    outputs = dict(ocbac.select_best(model, output="a", **STUDY)._record.samples.outputs)
    assert (np.isnan(outputs["b"]).sum(), np.nanmean(outputs["b"])) == (2, 3)
    with pytest.raises(ocbac.SimulationError, match=r"design 1, replication 2, .* for 'b', but"):
        ocbac.select_best(model, output="b", **STUDY)


@pytest.mark.parametrize("threads", [0, 4])
@pytest.mark.parametrize(
    ("output", "message"),
    [
        (None, r"several outputs \('wait', 'late', 'longest'\).*output='wait'"),
        ("wiat", "unknown output 'wiat'. Did you mean 'wait'. Choose from: wait, late, longest"),
    ],
)
def test_a_question_that_does_not_fit_costs_no_replication(output, message, threads, tmp_path):
    counting, path = Counting(clinic), tmp_path / "j.csv"
    with pytest.raises(ValueError, match=message):
        ocbac.select_best(clinic, output=output, **STUDY)
    with ThreadPoolExecutor(4) as pool, pytest.raises(ValueError, match=message) as caught:
        ocbac.select_best(
            counting, output=output, checkpoint=path, workers=pool if threads else 1, **STUDY
        )
    assert "Unfinished" in str(caught.value.partial)
    assert 1 <= len(recorded(path)) <= len(counting.runs) <= max(threads, 1)
    before, counting = recorded(path), Counting(clinic)
    with pytest.raises(ValueError, match=f"left untouched.*{message}"):
        ocbac.select_best(counting, output=output, checkpoint=path, **STUDY)
    assert not counting.runs
    assert_kept(ocbac.select_best(counting, output="wait", checkpoint=path, **STUDY))
    assert not set(before) & set(counting.runs)


@pytest.mark.parametrize(
    ("usual", "odd", "message"),
    [
        ({"a": 1, "b": 2}, {"a": 1}, "returned no 'b', unlike"),
        ({"a": 1, "b": 2}, {"a": 1, "c": 2}, "returned no 'b' and a new 'c', unlike"),
        ({"a": 1}, {"a": 1, "c": 2}, "returned a new 'c', unlike"),
        ({"a": 1}, 1.5, "one number, where another replication returned the outputs 'a'"),
        ({"a": 1}, None, "is a `return` missing"),
        (1.5, {"a": 1}, "the outputs 'a', where another replication returned one number"),
        ({"a": 1}, {1: 1, "1": 2}, "two outputs of one name"),
    ],
)
def test_outputs_that_change(usual, odd, message, tmp_path):
    def model(design, rng):
        return odd if design == 2 else usual

    study = STUDY | {"output": "a" if isinstance(usual, dict) else None}
    with pytest.raises(ocbac.SimulationError, match=f"design 2, replication 0.*{message}"):
        ocbac.select_best(model, checkpoint=tmp_path / "j.csv", **study)
    assert len(recorded(tmp_path / "j.csv")) == 4
    with ThreadPoolExecutor(8) as threads, pytest.raises(ocbac.SimulationError):
        ocbac.select_best(model, workers=threads, **study)


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (1.5, r"needs named outputs. Return a dict, such as \{'wait'"),
        ((1, 2), "needs named outputs"),
        ({}, "no output is one number"),
        (pd.DataFrame({"wait": [1, 2]}), "no output is one number"),
    ],
)
def test_nothing_named(returned, message):
    with pytest.raises(ocbac.SimulationError, match=message):
        ocbac.select_best(lambda *_: returned, output="wait", **STUDY)


def test_a_refused_value_changes_nothing_in_an_experiment():
    experiment = ocbac.Experiment(output="wait", **STUDY)
    run = experiment.ask()[0]
    for value in {"wiat": 1.0, "x": 2}, {"wait": None, "y": 2}:
        with pytest.raises(ValueError, match="'wait'"):
            experiment.tell(run, value)
    experiment.tell(run, {"wait": 1.0})
    assert len(experiment.ask()) == 7


def test_a_problem_or_table_without_names_says_so_at_once():
    for data in ocbac.problems.normal([0, 1], 1), {"a": [1, 2], "b": [3, 5]}:
        with pytest.raises(ValueError, match="unknown output 'wait': each replication is one"):
            ocbac.select_best(data, output="wait")
    table = pd.DataFrame({"d": [*"aabb"], "wait": [1, 2, 3, 5], "late": 1})
    assert ocbac.select_best(table, formula="wait ~ d", output="wait").best == "a"
    with pytest.raises(ValueError, match="contradicts the formula"):
        ocbac.select_best(table, formula="wait ~ d", output="late")
