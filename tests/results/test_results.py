"""The figures of a result, against printed values, naive rewrites and their own promises."""

import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ocbac
from tests.records import cut_short, normal_columns

WORKED = [1.2, 2.1, 3.4, 4.87, 6.05], [3.3, 2, 4.5, 5.3, 6.9], [12, 6, 5, 5, 4]


def worked_columns():
    columns = []
    for mean, var, n in zip(*WORKED, strict=True):
        columns.append(mean + np.sqrt(var) * stats.zscore(np.cos(np.arange(n)), ddof=1))
    return columns


@pytest.mark.parametrize(
    ("data", "best"),
    [
        (ocbac.SampleStats(*WORKED), "min"),
        (worked_columns(), "min"),
        ([-column for column in worked_columns()], "max"),
    ],
)
def test_worked_case(data, best):
    result = ocbac.select_best(data, "ocba", best=best, n0=4)
    expected = {
        "exact": 0.8613431765,
        "product": 0.8562674183,
        "bonferroni": 0.8534829936,
        "chernoff": 0.4202200136,
    }
    assert result.pcs_bounds.to_dict() == pytest.approx(expected, abs=5e-11)
    assert result.pcs == pytest.approx(0.7867821588, abs=5e-11)
    assert result.history.pcs_bound.tolist() == pytest.approx([expected["product"]], abs=5e-11)
    assert result.allocate(100).tolist() == [47, 38, 12, 2, 1]
    assert_allclose(result.std**2, WORKED[1])
    assert (result.best, result.guarantee, result.nobs.tolist()) == (0, None, WORKED[2])


def test_worked_gradient():
    expected = [0.01392332, 0.02700878, 0.01937607, 0.00218347, 0.00149242]
    assert_allclose(ocbac.pcs_gradient(*WORKED), expected, atol=5e-9)


def naive_bound(name, mean, var, n):
    b = mean.argmin()
    z = np.delete((mean - mean[b]) / np.sqrt(var / n + var[b] / n[b]), b)
    return {
        "product": stats.norm.cdf(z).prod(),
        "bonferroni": max(0, 1 - stats.norm.sf(z).sum()),
        "chernoff": (1 - np.exp(-(z**2) / 2)).prod(),
    }[name]


@pytest.mark.parametrize("name", ["product", "bonferroni", "chernoff"])
@pytest.mark.parametrize("spacing", [0.02, 1])
def test_gradient_is_the_slope_of_its_bound(name, spacing):
    rng = np.random.default_rng(0)
    mean, var, n = spacing * rng.permutation(6), rng.uniform(1, 9, 6), rng.uniform(5, 30, 6)
    slopes = [
        (naive_bound(name, mean, var, n + h) - naive_bound(name, mean, var, n - h)) / 2e-4
        for h in 1e-4 * np.eye(6)
    ]
    assert_allclose(ocbac.pcs_gradient(mean, var, n, name), slopes, rtol=1e-4, atol=1e-11)
    for unit in (1e-150, 1e150):
        found = ocbac.pcs_gradient(-unit * mean, unit**2 * var, n, name, "max")
        assert_allclose(found, ocbac.pcs_gradient(mean, var, n, name), rtol=1e-10)


def test_gradient_matches_series_by_label():
    mean, var = pd.Series({"a": 0, "b": 1}), pd.Series({"b": 9, "a": 1})
    expected = dict(zip("ab", ocbac.pcs_gradient([0, 1], [1, 9], 10), strict=True))
    assert ocbac.pcs_gradient(mean, var, 10).to_dict() == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], 1, 1), "two or more"),
        (([1, 2], [1, 2, 3], 1), "var must be one number or 2"),
        (([1, np.nan], 1, 1), "mean must be within.*position 1"),
        (([1, 2], -1, 1), "var must be finite"),
        (([1, 2], 1, [3, 0]), "n must be finite"),
        (([1, "x"], 1, 1), "mean must hold numbers"),
        (([1, 2], 1, 1, "chernof"), "Did you mean 'chernoff'"),
        (([1, 2], 1, 1, "product", "most"), "unknown best"),
        ((pd.Series([1, 2]), pd.Series([1, 2], [1, 2]), 1), "same labels"),
    ],
)
def test_gradient_refuses(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ocbac.pcs_gradient(*arguments)


def naive_hsu(columns, alpha, paired):
    k = len(columns)
    gap, allowance = np.zeros((2, k, k))
    t = [stats.t.ppf((1 - alpha) ** (1 / (k - 1)), len(x) - 1) * stats.sem(x) for x in columns]
    for i, j in np.ndindex(k, k):
        if paired:
            n = min(len(columns[i]), len(columns[j]))
            d = columns[i][:n] - columns[j][:n]
            critical = stats.t.ppf(1 - alpha / (k - 1), n - 1)
            gap[i, j], allowance[i, j] = d.mean(), critical * d.std(ddof=1) / np.sqrt(n)
        else:
            gap[i, j], allowance[i, j] = columns[i].mean() - columns[j].mean(), np.hypot(t[i], t[j])
    subset = [i for i in range(k) if (gap[i] <= allowance[i]).all()]
    lower = [min(0, np.delete(gap[i] - allowance[i], i).max()) for i in range(k)]
    upper = [max([0] + [gap[i, j] + allowance[i, j] for j in subset if j != i]) for i in range(k)]
    return subset, np.array([lower, upper]).T


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_subset_and_intervals_agree_with_their_formulas(seed, paired):
    rng = np.random.default_rng(seed)
    k, pstar = rng.integers(2, 8), rng.choice([0.8, 0.95])
    columns = normal_columns(seed * rng.normal(size=k), 30, rng.uniform(1, 3, k), seed, paired)
    columns = [column[: rng.integers(8, 30)] for column in columns]
    subset, limits = naive_hsu(columns, 1 - pstar, paired)

    result = ocbac.select_best(columns, pstar=pstar, crn=paired)
    frame = result.summary_frame()
    assert sorted(result.subset) == subset == sorted(frame.index[frame.subset])
    assert result.guarantee == (pstar if len(subset) == 1 else None)
    chosen = columns[result.best]
    gaps = [np.mean(columns[i][: chosen.size] - chosen[: columns[i].size]) for i in frame.index]
    assert (np.diff(gaps[1:] if paired else frame["mean"]) >= 0).all()
    assert_allclose(frame.sort_index()[["lower", "upper"]], limits, atol=1e-9)
    assert_allclose(result.conf_int(0.01), naive_hsu(columns, 0.01, paired)[1], atol=1e-9)
    mirrored = ocbac.select_best([-column for column in columns], best="max", crn=paired)
    assert_allclose(mirrored.conf_int(1 - pstar), -limits[:, ::-1], atol=1e-9)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("means", [[0, 0, 0, 0], [0, 0.5, 1, 3]])
def test_subset_and_intervals_cover(means, paired):
    studies, pstar, means = 150, 0.8, np.array(means)
    truth = means - [np.delete(means, i).min() for i in range(4)]
    held = np.zeros(2)
    for seed in range(studies):
        columns = normal_columns(means, 5, [3, 1, 1, 0.3], seed, common=4 * paired)
        result = ocbac.select_best(columns, pstar=pstar, crn=paired)
        lower, upper = result.conf_int(1 - pstar).to_numpy().T
        held += 0 in result.subset, ((lower <= truth) & (truth <= upper)).all()
    assert (held / studies >= pstar - 3 * np.sqrt(pstar * (1 - pstar) / studies)).all()


def test_two_paired_designs_give_the_paired_t_test():
    first, second = normal_columns([0, 0.4], 12, common=9)
    result = ocbac.select_best([first, second], crn=True)
    p_value = stats.ttest_rel(first, second, alternative="less").pvalue
    assert result.pcs == pytest.approx(1 - p_value)
    assert_allclose(result.summary_frame().prob_best, [1 - p_value, p_value])


@pytest.mark.parametrize(("k", "n"), [(3, 10), (6, 40), (5, 1500), (40, 25)])
def test_paired_probabilities_agree_with_a_sampled_posterior(k, n):
    rng = np.random.default_rng(k)
    rows = rng.normal(size=(n, k)) + rng.normal(size=(n, 2)) @ rng.normal(size=(2, k))
    rows += np.arange(k) / np.sqrt(n)
    result = ocbac.select_best(rows, crn=True)
    tests = [stats.ttest_rel(rows[:, result.best], x, alternative="less") for x in rows.T]
    bound = 1 - np.nansum([test.pvalue for test in tests])
    assert result.pcs == pytest.approx(max(bound, 0))
    law = stats.multivariate_t(rows.mean(0), np.cov(rows.T) / n, n - 1, allow_singular=True)
    expected = np.bincount(law.rvs(40_000, rng).argmin(1), minlength=k) / 40_000
    assert_allclose(result.summary_frame().sort_index().prob_best, expected, atol=0.02)


@pytest.mark.parametrize("crn", [False, True])
def test_a_seven_way_tie(crn):
    shared, *worse = normal_columns([0, 5, 6])
    data = dict(zip("xgfedcbay", [worse[0], *[shared] * 7, worse[1]], strict=True))
    result = ocbac.select_best(data, crn=crn)
    assert result.tied == result.subset == list("abcdefg")
    assert (result.best, result.selected, result.guarantee) == ("a", ["a"], None)
    assert result.pcs == pytest.approx(1 / 7)
    assert_allclose(result.summary_frame().prob_best[:7], 1 / 7, rtol=1e-6)


def test_rounding_does_not_break_a_tie():
    assert ocbac.select_best({"b": [0.1, 0.2, 0.3], "a": [0.3, 0.1 + 0.1, 0.1]}).tied == ["a", "b"]


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize(("unit", "shift"), [(1e-150, 0), (1e150, 0), (1, 1e9)])
def test_units_and_shifts_change_no_figure(unit, shift, crn):
    columns = normal_columns([0, 0.3, 0.6, 3])
    plain = ocbac.select_best(columns, crn=crn)
    moved = ocbac.select_best([shift + unit * column for column in columns], crn=crn)
    assert (moved.subset, moved.notes) == (plain.subset, plain.notes)
    assert_allclose(moved.pcs_bounds, plain.pcs_bounds, rtol=1e-4)
    assert_allclose(moved.summary_frame().prob_best, plain.summary_frame().prob_best, atol=1e-4)
    assert_allclose(moved.conf_int() / unit, plain.conf_int(), atol=1e-5)


magnitudes = st.sampled_from([0, 1e-150, 1e-9, 1, -1, 1 + 1e-15, 3, 1e9, 1e150, -1e150])
columns = st.tuples(magnitudes, magnitudes, st.lists(st.integers(-2, 2), min_size=2, max_size=5))


@given(st.lists(columns, min_size=2, max_size=5), st.booleans(), st.sampled_from(["min", "max"]))
def test_any_data_give_ordered_figures_and_a_summary_that_fits(columns, crn, best):
    data = [mean + scale * np.array(steps, float) for mean, scale, steps in columns]
    result = ocbac.select_best(data, crn=crn, best=best)
    bounds, frame = result.pcs_bounds, result.summary_frame()
    assert 0 <= min(bounds) <= max(bounds.bonferroni, bounds.chernoff) <= bounds["product"]
    assert bounds["product"] <= bounds.exact <= 1
    assert 0 <= result.pcs <= frame.prob_best.iloc[0] + 1e-12
    assert frame.prob_best.between(0, 1).all()
    assert frame.prob_best.sum() == pytest.approx(1)
    assert (frame.lower <= 0).all()
    assert (frame.upper >= 0).all()
    assert result.best == result.subset[0] == result.tied[0]
    assert max(map(len, repr(result).splitlines())) <= 80
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("done", [0, 1, 2, 11, 21])
def test_designs_without_a_variance_are_neither_judged_nor_ruled_out(done, crn):
    result = cut_short(done, crn=crn)
    unknown = result.nobs.index[result.nobs < 2]
    assert (result.finished, result.guarantee, result.nobs.sum()) == (False, None, done)
    assert (result.nobs + result.needed).tolist() == [10, 10, 10]
    assert set(unknown) <= set(result.subset)
    assert np.isnan([result.pcs, *result.pcs_bounds, *result.conf_int().upper]).all()
    assert result.means.isna().equals(result.nobs == 0)
    assert len(result.samples) == done
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["pcs"] is None
    assert "nan" not in repr(result) + result._repr_html_()
    with pytest.raises(ValueError, match="fewer than two"):
        result.allocate(5)


def test_batches_are_the_observations_but_members_count_raw_outputs():
    columns = normal_columns([0, 0.2, 0.4], 30)
    batched = ocbac.select_best(columns, batch=3)
    means = ocbac.select_best([column.reshape(-1, 3).mean(1) for column in columns])
    assert batched.pcs == pytest.approx(means.pcs)
    assert_allclose(batched.conf_int(), means.conf_int())
    assert_allclose(batched.std, np.std(columns, axis=1, ddof=1))
    assert batched.nobs.tolist() == [30] * 3


def test_samples_give_the_result_back():
    result = ocbac.select_best(ocbac.problems.normal([0, 1, 2], 3), "ocba", budget=60, rng=1)
    again = ocbac.select_best(result.samples, formula="value ~ design")
    assert (again.pcs, again.nobs.tolist()) == (result.pcs, result.nobs.tolist())
    assert_array_equal(result.samples.replication, result.samples.groupby("design").cumcount())


def test_nothing_that_a_caller_holds_can_change_a_result():
    data = np.asfortranarray(np.column_stack(normal_columns([0, 0.2, 0.4])))
    expected = ocbac.select_best(data.copy(), "rinott", delta=0.3)
    result = ocbac.select_best(data, "rinott", delta=0.3)
    data[:] = 0
    for name in ("tied", "selected", "subset", "notes"):
        getattr(result, name).append("x")
    tables = [getattr(result, name) for name in ("means", "std", "nobs", "needed", "pcs_bounds")]
    for table in [*tables, result.history, result.samples, result.conf_int()]:
        table.iloc[:] = 7
        table.index.name = "changed"
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.best = 2
    assert (repr(result), result.to_dict()) == (repr(expected), expected.to_dict())
    assert result.means.index.name == "design"


def test_results_and_summaries_pickle_without_the_simulator():
    result = ocbac.select_best(lambda x, rng: rng.normal(x), designs=[0, 1], delta=0.5, rng=1)
    copy, summary = pickle.loads(pickle.dumps((result, result.summary())))
    assert copy.to_dict() == result.to_dict()
    assert (str(summary), summary.as_html()) == (repr(result), result._repr_html_())


@pytest.mark.parametrize("alpha", [0, 1, 95, "0.05"])
def test_conf_int_refuses_a_bad_alpha(alpha):
    with pytest.raises((ValueError, TypeError), match="alpha must be"):
        ocbac.select_best(normal_columns([0, 1])).conf_int(alpha)
