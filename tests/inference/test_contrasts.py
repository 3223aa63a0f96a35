"""`loss_bound`, and the intervals that hold at all times or against one design."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import ocbac
from ocbac import problems, select_best
from ocbac._validation.audit import bounds
from tests.inference.test_promises import WITHHELD, allowance
from tests.methods.naive_duel import lesser_factor
from tests.records import cut_short, normal_columns, prose

COLUMNS = [
    column[:n]
    for column, n in zip(normal_columns([0, 0.4, 1], 90, [1, 2, 3]), (90, 60, 40), strict=True)
]


def radius(values, risk):
    return lesser_factor(len(values), risk) * np.std(values, ddof=1)


def differences(column, other):
    return column[: len(other)] - other[: len(column)]


def test_the_loss_bound_is_the_picks_upper_bound_less_the_lowest_of_the_others():
    lowest = min(x.mean() - radius(x, 0.07) for x in COLUMNS[1:])
    expected = COLUMNS[0].mean() + radius(COLUMNS[0], 0.015) - lowest
    assert select_best(COLUMNS, pstar=0.9).loss_bound == pytest.approx(expected)


def test_under_crn_the_loss_bound_comes_from_the_differences():
    columns = normal_columns([0, 0.4, 1], 50, common=30)
    gaps = [differences(x, columns[0]) for x in columns[1:]]
    expected = max(radius(gap, 0.025) - gap.mean() for gap in gaps)
    assert select_best(columns, crn=True).loss_bound == pytest.approx(expected)
    assert select_best(columns).loss_bound > 20 * expected


def test_anytime_intervals_against_the_best():
    """These counts are too unlike for a product of e-values, so each mean has its own bounds."""
    low, high = ([x.mean() + side * radius(x, 0.1 / 6) for x in COLUMNS] for side in (-1, 1))
    expected = [
        [low[i] - np.delete(high, i).min(), high[i] - np.delete(low, i).min()] for i in range(3)
    ]
    assert_allclose(select_best(COLUMNS).conf_int(0.1, anytime=True), expected, rtol=1e-7)


def test_paired_anytime_intervals_against_the_best():
    columns = normal_columns([0, 0.4, 1], 50, common=30)
    gaps = [[differences(x, y) for y in columns if y is not x] for x in columns]
    expected = [
        [max(d.mean() + side * radius(d, 0.1 / 6) for d in own) for side in (-1, 1)] for own in gaps
    ]
    assert_allclose(select_best(columns, crn=True).conf_int(0.1, anytime=True), expected, 1e-7)


def test_intervals_against_one_design():
    paired = select_best(COLUMNS, crn=True)
    for i in (0, 2):
        gap = differences(COLUMNS[i], COLUMNS[1])
        expected = stats.ttest_1samp(gap, 0).confidence_interval(0.95)
        assert_allclose(paired.conf_int(0.1, against=1).loc[i], expected)
        anytime = gap.mean() + np.array([-1, 1]) * radius(gap, 0.025)
        assert_allclose(paired.conf_int(0.1, True, 1).loc[i], anytime, rtol=1e-7)
        reach = np.hypot(
            *(stats.t.isf(0.025, x.size - 1) * stats.sem(x) for x in (COLUMNS[i], COLUMNS[1]))
        )
        centre = COLUMNS[i].mean() - COLUMNS[1].mean()
        assert_allclose(
            select_best(COLUMNS).conf_int(0.1, against=1).loc[i], [centre - reach, centre + reach]
        )
    assert paired.conf_int(against=1).loc[1].tolist() == [0, 0]
    with pytest.raises(ValueError, match=r"unknown design 7.*0, 1, 2"):
        paired.conf_int(against=7)


@pytest.mark.parametrize("method", ["equal", "race"])
def test_intervals_against_one_design_cover_with_unequal_variances(method):
    means, studies, missed = np.array([0, 0.3, -0.3, 0]), 150, 0
    arguments = {"budget": 40} if method == "equal" else {"delta": 1}
    for seed in range(studies):
        result = select_best(problems.normal(means, [3, 0.3, 1, 2]), method, rng=seed, **arguments)
        lower, upper = result.conf_int(0.2, against=0).to_numpy().T
        missed += ((means < lower) | (means > upper)).any()
    assert missed / studies <= allowance(0.2, studies)


@pytest.mark.parametrize("kind", bounds.cases())
def test_bounds_hold_after_an_allocation_rule(kind):
    missed = np.array([bounds.after_a_rule(kind, number) for number in range(25)])
    assert (missed[:, :2].mean(axis=0) <= allowance(0.05, 25)).all()
    assert missed[:, 2].mean() < 0.5


@pytest.mark.parametrize(
    "cause", ["fixed seed", "batch=", "are correlated", "'step' changes within"]
)
def test_they_face_the_guarantees_checks(cause):
    result = WITHHELD[cause]()
    assert (result.loss_bound, result.to_dict()["loss_bound"]) == (np.inf, None)
    assert np.isinf(result.conf_int(anytime=True)).all(axis=None)
    assert "but no confidence can be stated" in prose(result)


def test_an_allocation_rule_says_why_it_has_no_bound():
    result = select_best(np.repeat(normal_columns([0, 9], 60), 3, axis=1).T, budget=360)
    assert any(note.startswith("There is no loss_bound: successive") for note in result.notes)


def test_a_journal_and_a_study_cut_short_have_one(tmp_path):
    path = tmp_path / "journal.csv"
    run = select_best(problems.normal([0, 0.2, 1], 1), budget=300, rng=1, checkpoint=path)
    assert select_best(path).loss_bound == run.loss_bound < 1
    assert "with 95% confidence it is within" in prose(run)
    assert cut_short(200, budget=999).loss_bound < 3
    assert cut_short(11).loss_bound == cut_short(0).loss_bound == np.inf


def test_the_quoted_bound_is_rounded_up():
    result = select_best(COLUMNS)
    quoted = float(prose(result).split("loss_bound is ")[1].split(". ")[0])
    assert result.loss_bound <= quoted <= 1.01 * result.loss_bound


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("problem", [problems.queue(), problems.resample([[0, 1], [0, 1, 1]])])
def test_a_finished_envelope_has_its_bound(problem, crn):
    result = select_best(problem, "envelope", delta=0.1, crn=crn, rng=1)
    assert result.guarantee == 0.95
    assert result.loss_bound <= 0.1


def test_a_bounded_claim_names_its_range():
    rows = np.random.default_rng(1).random((3000, 2)) < [0.1, 0.3]
    assert "every output lies from 0 to 1, as so far" in prose(select_best(rows, "race", delta=0.1))
    declared = select_best(rows, ocbac.methods.Race(support=(0, 2)), delta=0.1)
    assert "every output lies from 0 to 2." in prose(declared)


@settings(max_examples=15)
@given(st.integers(0, 99), st.sampled_from([1e-100, 1, 1e100]), st.booleans())
def test_the_bounds_follow_shift_units_and_sign(seed, unit, crn):
    rows = np.array(normal_columns([0, 0.1, 1], 40, seed=seed, common=crn)).T
    plain, moved = select_best(rows, crn=crn), select_best(-unit * (rows + 7), crn=crn, best="max")
    assert moved.loss_bound == pytest.approx(unit * plain.loss_bound, rel=1e-6, abs=0)
    for more in ({"anytime": True}, {"against": 2}, {"anytime": True, "against": 2}):
        expected = -unit * plain.conf_int(**more).to_numpy()[:, ::-1]
        assert_allclose(moved.conf_int(**more), expected, rtol=1e-6)
