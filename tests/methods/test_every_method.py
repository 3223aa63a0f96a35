"""What holds for every method: on hostile data, and under changes that should not matter."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocbac
from ocbac import problems
from ocbac._engine.arguments import METHODS
from ocbac._model.method import Method
from tests.scripted import normal_outputs, run_scripted

TAKE_DELTA = {name for name, method in METHODS.items() if "delta" in method._arguments}
TAKE_DELTA -= {"search"}  # which needs a grid, and ends in a duel
PROOFS = sorted(name for name in TAKE_DELTA if METHODS[name]._claim is not Method._claim)
RULES = sorted(TAKE_DELTA - {*PROOFS})
BENCHMARKS = sorted(name for name, method in METHODS.items() if method._needs_truth)


def test_no_method_is_left_out():
    assert sorted([*PROOFS, *RULES, *BENCHMARKS, "subset", "search"]) == sorted(METHODS)


def arguments_for(method, delta, budget):
    if method == "subset":
        return {}
    return {"delta": delta} if method in PROOFS else {"budget": budget}


def check_figures(result):
    exact, product, bonferroni, chernoff = result.pcs_bounds
    assert 0 <= bonferroni <= product + 1e-9 <= exact + 1e-7 <= 1 + 1e-7
    assert 0 <= chernoff <= product + 1e-9
    assert 0 <= result.pcs <= 1
    assert (result.needed >= 0).all()
    assert result.best in result.tied
    assert result.best in result.selected


@st.composite
def hostile_problems(draw):
    """Means and deviations with ties and constants, in units from 1e-150 to 1e150."""
    k = draw(st.integers(2, 7))
    unit = 10.0 ** draw(st.sampled_from([-150, -30, 0, 30, 141]))
    shift = draw(st.sampled_from([0, -5, 1e9]))
    means = draw(st.lists(st.sampled_from([0, 0, 1e-9, 0.5, 1, 30]), min_size=k, max_size=k))
    sds = draw(st.lists(st.sampled_from([0, 0, 1e-6, 1, 3]), min_size=k, max_size=k))
    return (np.array(means) + shift) * unit, np.array(sds) * unit, unit


@pytest.mark.parametrize("method", RULES + PROOFS + BENCHMARKS)
@settings(max_examples=25)
@given(
    hostile_problems(),
    st.sampled_from(["min", "max"]),
    st.integers(0, 150),
    st.integers(1, 3),
    st.integers(0, 99),
)
def test_a_live_run_ends_within_its_budget(method, made, best, extra, batch, seed):
    means, sds, unit = made
    budget = (20 * means.size + extra) * batch
    arguments = {"budget": budget, "batch": batch, "best": best, "rng": seed}
    if method in PROOFS:
        arguments["delta"] = unit
    result = ocbac.select_best(problems.normal(means, sds), method, **arguments)
    assert len(result.samples) == result.nobs.sum() <= budget
    assert method in PROOFS or (result.nobs.sum() == budget and result.finished)
    assert result.finished == (result.needed.sum() == 0)
    assert result.history.replications.iloc[-1] == result.nobs.sum()
    if method != "sapi":
        check_figures(result)
        assert result.history.pcs_bound.between(0, 1).all()


@pytest.mark.parametrize("method", ["subset", *RULES, *PROOFS])
@settings(max_examples=25)
@given(hostile_problems(), st.data())
def test_finished_data_get_a_whole_answer(method, made, data):
    means, sds, unit = made
    counts = data.draw(st.lists(st.integers(2, 30), min_size=means.size, max_size=means.size))
    rows = normal_outputs(data.draw(st.integers(0, 99)), means, sds, 30)
    table = [row[:n] for row, n in zip(rows, counts, strict=True)]
    result = ocbac.select_best(table, method, **arguments_for(method, unit, 300))
    check_figures(result)
    assert (result.nobs <= counts).all()
    assert method in PROOFS or result.nobs.tolist() == counts
    assert method not in RULES or result.needed.sum() == 300 - sum(counts)
    assert result.allocate(17).sum() == 17
    assert (result.allocate(17) >= 0).all()


@pytest.mark.parametrize("method", RULES + PROOFS)
@settings(max_examples=10)
@given(st.lists(st.integers(-150, 150), min_size=2, max_size=5), st.integers(0, 99))
def test_designs_of_wildly_different_sizes(method, exponents, seed):
    sizes = 10.0 ** np.array(exponents)
    arguments = {"delta": sizes.max()} if method in PROOFS else {}
    problem = problems.normal(sizes, sizes / 10)
    result = ocbac.select_best(problem, method, budget=200, rng=seed, **arguments)
    check_figures(result)
    # Dudewicz and Dalal's weights make every mean as noisy as delta allows.
    assert sizes[result.best] == sizes.min() or method == "dudewicz_dalal"


@pytest.mark.parametrize("method", ["subset", *RULES, *PROOFS])
def test_finished_data_ignore_order_shift_units_and_sign(method):
    rows = normal_outputs(3, [0, 0.3, 0.5, 1, 3], [1, 2, 1, 0.5, 2], 25)
    table = pd.DataFrame(rows.T, columns=list("abcde"))

    def decisions(data, unit=1, **more):
        result = ocbac.select_best(data, method, **arguments_for(method, 0.4 * unit, 400), **more)
        counts = [each.sort_index().tolist() for each in (result.nobs, result.needed)]
        return result.best, result.subset, result.finished, counts, round(result.pcs, 5)

    expected = decisions(table)
    assert decisions(table[list("dbeac")]) == expected
    assert decisions(table - 50) == decisions(table + 1e7) == expected
    assert decisions(table * 1e-150, 1e-150) == decisions(table * 3e150, 3e150) == expected
    assert decisions(-table, best="max") == expected


@pytest.mark.parametrize("method", RULES + PROOFS)
def test_live_runs_ignore_shift_units_and_sign(method):
    rows = normal_outputs(3, [0, 0.3, 0.5, 1, 3], [1, 2, 1, 0.5, 2])

    def calls(data, unit=1, **more):
        return run_scripted(data, method, **arguments_for(method, 0.6 * unit, 250), **more)[1]

    expected = calls(rows)
    assert calls(rows - 50) == calls(rows + 1e6) == calls(-rows, best="max") == expected
    assert calls(rows * 1e-150, 1e-150) == calls(rows * 3e150, 3e150) == expected


TRAPS = {
    "two designs": ([0, 3], [1, 1], {0}),
    "tied means": ([0, 0, 5], [1, 1, 1], {0, 1}),
    "negative means": ([-7, -9, -5], [1, 1, 1], {1}),
    "a mean of 1e9": ([1e9 + 2, 1e9, 1e9 + 4], [1, 1, 1], {1}),
    "a constant leader": ([0, 2, 2], [0, 1, 1], {0}),
    "a constant rival": ([2, 0, 3], [0, 1, 1], {1}),
    "all constant": ([3, 1, 2], [0, 0, 0], {1}),
    "all constant and tied": ([1, 1, 1], [0, 0, 0], {0, 1, 2}),
    "tied constant leaders": ([1, 1, 4], [0, 0, 1], {0, 1}),
}


@pytest.mark.parametrize("method", RULES + PROOFS)
@pytest.mark.parametrize(("means", "sds", "right"), TRAPS.values(), ids=TRAPS)
def test_traps_end_without_a_budget(method, means, sds, right):
    arguments = {"delta": 0.5} if method in PROOFS else {}
    result = ocbac.select_best(problems.normal(means, sds), method, rng=1, **arguments)
    assert result.best in right
    # Only a noisy tie can use up the default cap.
    assert result.nobs.sum() <= (100_000 if len(right) > 1 and all(sds) else 1000)


@pytest.mark.parametrize("method", RULES + PROOFS)
def test_identical_designs_under_crn_are_a_tie(method):
    def simulate(design, rng):
        return rng.normal(5 * (design == "worse"))

    arguments = arguments_for(method, 0.5, 300)
    designs = ["worse", "twin", "other twin"]
    result = ocbac.select_best(simulate, method, designs=designs, crn=True, rng=1, **arguments)
    assert result.best != "worse"
    assert result.pcs < 0.75
    assert result.finished


@pytest.mark.parametrize("method", RULES)
def test_a_tie_of_constants_is_probed_and_can_break(method):
    """The first 25 outputs of the first two designs are all 0."""
    outputs = normal_outputs(1, [0, 0, 9], [0, 0, 1])
    stalled, _ = run_scripted(outputs, method)
    assert (stalled.finished, stalled.nobs.tolist()) == (False, [300, 300, 10])
    assert "never differed" in " ".join(str(stalled).split())
    spent, _ = run_scripted(outputs, method, pstar=0.95, budget=1010)
    assert spent.nobs.tolist() == [500, 500, 10]
    outputs[0, 25::2] = 1
    for budget in (None, 1010):
        broken, _ = run_scripted(outputs, method, pstar=0.95, budget=budget)
        assert (broken.finished, broken.best) == (True, 1)
        assert broken.nobs.sum() < 1010


def test_a_tie_of_constants_at_the_edge_of_the_top_m():
    problem = problems.normal([0, 5, 5, 9], [1, 0, 0, 1])
    result = ocbac.select_best(problem, ocbac.methods.OCBAm(m=2), rng=1)
    assert (result.finished, result.nobs.tolist()) == (False, [10, 300, 300, 10])
