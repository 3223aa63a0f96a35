"""The confidence sequence for a difference, and the intervals for means."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import ocbac
from ocbac import problems, select_best
from ocbac._inference.estimates import estimate
from tests.inference.test_promises import allowance
from tests.methods.naive_duel import e_value, lesser_factor
from tests.records import normal_columns

PRINTED = {
    0.05: {5: 2.69021, 10: 1.25443, 100: 0.29394, 1000: 0.10063},
    0.005: {5: 11.22739, 10: 1.89549, 100: 0.37575, 1000: 0.12173},
}


def even(n, seed=0):
    """Normal scores in a random order, with mean 0 and deviation 1. No guard stirs for them."""
    scores = stats.norm.ppf((np.arange(n) + 0.5) / n)
    return np.random.default_rng(seed).permutation(scores / scores.std(ddof=1))


def core_factor(n, risk):
    other = 1e-3 * even(n, 1)
    return select_best([other + even(n), other], "duel", crn=True, pstar=1 - risk).loss_bound


@pytest.mark.parametrize(("risk", "n"), [(a, n) for a in PRINTED for n in PRINTED[a]])
def test_the_factor_has_its_printed_value(risk, n):
    assert core_factor(n, risk) == pytest.approx(PRINTED[risk][n], abs=6e-6)


@pytest.mark.parametrize("n", [6, 25, 120])
def test_the_factor_is_where_the_mixture_of_noncentral_t_densities_reaches_its_level(n):
    t = core_factor(n, 0.02) * np.sqrt(n)

    def mixed(effect):
        prior = sum(
            w * stats.halfnorm.pdf(effect, scale=c**-0.5) for w, c in ((0.3, 0.25), (0.7, 8))
        )
        return prior * stats.nct.pdf(t, n - 1, effect * np.sqrt(n))

    ratio = integrate.quad(mixed, 0, (t + 7) / np.sqrt(n) * 2)[0] / stats.t.pdf(t, n - 1)
    assert ratio == pytest.approx(50, rel=1e-5)


@pytest.mark.parametrize("risk", [0.05, 1e-4])
def test_even_the_lesser_boundary_is_ever_crossed_with_under_its_risk(risk):
    """The chance is the mean of 1 / e at the crossing, for rows drawn from the prior itself.

    A run that has not crossed after its last row counts as crossing with no overshoot.
    """
    runs, n, rng = 3000, np.arange(2, 401), np.random.default_rng(3)
    knots = np.r_[2:30, np.geomspace(30, 400, 16).round().astype(int)]
    boundary = np.interp(n, knots, [min(lesser_factor(m, risk), 1e9) * m**0.5 for m in knots])
    effects = np.abs(rng.normal(size=runs)) / np.sqrt(np.where(rng.random(runs) < 0.3, 0.25, 8))
    x = rng.normal(size=(runs, n[-1])) + effects[:, None]
    mean = np.cumsum(x, axis=1)[:, 1:] / n
    f = mean / np.sqrt((np.cumsum(x * x, axis=1)[:, 1:] - n * mean**2) / (n - 1))
    crossed = f * np.sqrt(n) > boundary
    shares = [
        1 / (risk * e_value(n[at], own[at])) if hit[at] else 1
        for own, hit, at in zip(f, crossed, crossed.argmax(axis=1), strict=True)
    ]
    assert 0.8 < np.mean(shares) < 1 - 3 * stats.sem(shares)


@pytest.mark.parametrize(
    ("n", "sds"), [((12, 12), (1, 1)), ((40, 25), (1, 3)), ((30, 30), (5, 0.1))]
)
def test_unpaired_designs_multiply_their_e_values(n, sds):
    def other_factor(f):
        def short(g):
            return np.log(e_value(n[0], f) * e_value(n[1], g) / 20)

        return optimize.brentq(short, -50, 50) if short(-50) < 0 < short(50) else -np.inf

    exact = max(sds[0] * f + sds[1] * other_factor(f) for f in np.sinh(np.linspace(-3, 2, 90)))
    columns = [sds[0] * even(n[0]), sds[1] * even(n[1], 1) + 1e-9]
    found = select_best(columns).loss_bound
    assert 0.999 * exact <= found <= 1.05 * exact  # both search a grid
    summary = ocbac.SampleStats([0, 1e-9], np.square(sds), n)
    assert select_best(summary).loss_bound == pytest.approx(found)


@pytest.mark.parametrize("crn", [False, True])
def test_pairing_serves_outputs_of_0_and_1(crn):
    one = np.random.default_rng(1).random(1000) < 0.5
    other = one.copy()
    other[:19] ^= True
    bound = select_best({"a": one, "b": other}, crn=crn).loss_bound
    assert bound < 0.02 if crn else bound > 0.05


def test_far_rivals_with_few_rows_leave_a_finite_bound():
    assert (
        select_best(problems.normal(5 * np.arange(100), 1), "race", delta=1, rng=1).loss_bound < 9
    )


@settings(max_examples=15)
@given(st.integers(0, 99), st.sampled_from([None, 0.5]))
def test_shuffling_an_unpaired_table_changes_nothing(seed, within):
    rng = np.random.default_rng(seed)
    columns = [rng.gamma(3, size=rng.integers(8, 30)) + shift for shift in (0, 0.3, 2)]
    one, other = (
        select_best(each, "duel", within=within)
        for each in (columns, [rng.permutation(x) for x in columns])
    )
    assert (one.best, one.finished, one.needed.tolist()) == (
        other.best,
        other.finished,
        other.needed.tolist(),
    )
    if one.loss_bound < np.inf > other.loss_bound:  # an order can look correlated by chance
        assert one.loss_bound == pytest.approx(other.loss_bound)
        assert_allclose(one.conf_int(against=0), other.conf_int(against=0))


def test_limits_against_one_design_hold_for_rare_outputs_of_0_and_1():
    chances, studies, missed = np.array([0.03, 0.15, 0.1]), 150, 0
    for seed in range(studies):
        rows = np.random.default_rng(seed).random((30, 3)) < chances
        lower, upper = select_best(rows).conf_int(against=0).to_numpy().T
        missed += ((chances - 0.03 < lower) | (chances - 0.03 > upper)).any()
    assert missed / studies <= allowance(0.05, studies)


def test_limits_against_one_design_are_withheld_with_the_guarantee():
    rows = np.repeat(normal_columns([0, 9], 60), 3, axis=1).T
    assert np.isinf(select_best(rows).conf_int(against=0).loc[1]).all()


def test_a_table_looked_at_once_has_students_intervals():
    columns = [3 + 2 * even(12), even(40)]
    found = estimate(select_best(columns)._record, alpha=0.1)
    for column, mean, se, half_width in zip(columns, *found[:3], strict=True):
        expected = stats.ttest_1samp(column, 0).confidence_interval(0.9)
        assert_allclose([mean - half_width, mean + half_width, se], [*expected, stats.sem(column)])


def test_a_paired_mean_is_adjusted_and_its_error_is_true():
    found = []
    for seed in range(200):
        full, short = normal_columns([0, 1], 200, seed=seed, common=3)
        mean, se, *_ = estimate(select_best([full, short[:20]], crn=True)._record)
        assert mean[1] == pytest.approx(full.mean() + (short - full)[:20].mean())
        found.append((mean[1] - 1) / se[1])
    assert np.std(found) == pytest.approx(1.03, abs=4 / np.sqrt(2 * 200))
