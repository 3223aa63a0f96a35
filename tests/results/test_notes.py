"""Each note appears when it should, and not otherwise."""

import numpy as np
import pytest

import ocbac
from ocbac import select_best
from ocbac.problems import normal
from tests.records import cut_short, normal_columns, prose

MARKS = {
    "tie": "There is a tie",
    "copies": "one design in effect",
    "constant": "was constant",
    "few": "very few",
    "unmeasured": "under two",
    "rare": "nearly constant",
    "skew": "markedly skewed",
    "correlation": "rise and fall together",
    "adaptive": "Sampling was adaptive",
    "perhaps adaptive": "If sampling was adaptive",
    "independence": "needs independent designs",
    "limit": "only in the limit",
    "unused": "were not used",
    "unseen": "too few to rule out a rare event",
    "no rng": "never drew from rng",
}
A, B, C = normal_columns([0, 0.3, 0.6], 40)
SHARED = np.column_stack(normal_columns([0, 0.3, 0.6], 30, common=3))
SKEWED = list(np.random.default_rng(0).lognormal(0, 1.2, (4, 60)))
PROBLEM = normal([0, 0.2, 0.4], 1)


def found(result):
    assert all(any(mark in note for mark in MARKS.values()) for note in result.notes)
    return {name for name, mark in MARKS.items() if mark in " ".join(result.notes)}


@pytest.mark.parametrize(
    ("data", "arguments", "expected"),
    [
        ([A, B, C], {}, set()),
        ([A, A[::-1], C], {}, {"tie"}),
        ([A, A, C], {"crn": True}, {"tie", "copies"}),
        ([A, C, C[::-1]], {"crn": True}, set()),
        ([A, [5] * 20], {}, {"constant", "unseen"}),
        ([A, B[:9]], {}, {"few"}),
        ([A, B[:10]], {}, set()),
        ([A, B], {"batch": 5}, {"few"}),
        ([A, [0] * 38 + [1, 1]], {}, {"rare"}),
        ([A, [0, 1] * 20], {}, set()),
        (SKEWED, {}, {"skew"}),
        (list(np.random.default_rng(0).exponential(1, (2, 3000))), {}, set()),
        (SHARED, {}, {"correlation"}),
        (SHARED, {"crn": True}, set()),
        (SHARED, {"method": "rinott", "delta": 9, "n0": 30, "crn": True}, {"independence"}),
        (SHARED, {"method": "kn++", "delta": 9, "n0": 30}, {"limit"}),
        ([A, B], {"method": "rinott", "delta": 9}, {"unused"}),
        ([A, B], {"method": "ocba"}, set()),
        ([A, B[:20]], {"method": "ocba"}, {"perhaps adaptive"}),
        (ocbac.SampleStats([1e9, 2e9], [1e-30, 1], [20, 20]), {}, set()),
        (PROBLEM, {"method": "ocba", "budget": 90, "rng": 1}, {"adaptive"}),
        (PROBLEM, {"method": "ocba", "budget": 30, "rng": 1}, set()),
        (PROBLEM, {"method": "equal", "budget": 90, "rng": 1}, set()),
        (PROBLEM, {"method": "equal", "pstar": 0.999, "rng": 1}, {"adaptive"}),
        (PROBLEM, {"method": "kn", "delta": 0.2, "rng": 1}, {"adaptive"}),
        (normal([0, 1], 1, 0.9), {"method": "equal", "budget": 60, "rng": 1, "crn": True}, set()),
    ],
)
def test_notes(data, arguments, expected):
    assert found(select_best(data, **arguments)) == expected


def test_a_simulator_that_seeds_itself_alike_for_every_design_is_noticed():
    streams = [np.random.default_rng(0) for _ in range(3)]
    result = select_best(lambda x, rng: streams[x].normal(x), "equal", designs=range(3), budget=60)
    assert found(result) == {"correlation", "no rng"}


def test_a_study_cut_short():
    assert found(cut_short(11)) == {"unmeasured"}


@pytest.mark.parametrize(("k", "n"), [(2, 10), (5, 20), (50, 10), (10, 100)])
def test_independent_normal_output_raises_no_note(k, n):
    rng = np.random.default_rng(k)
    assert not any(select_best(rng.normal(size=(n, k))).notes for _ in range(25))


def test_notes_are_numbered_in_the_summary_unless_printed_apart():
    result = select_best([A[:5], [5, 5]])
    assert "[2] There are very few" in prose(result)
    assert "[1]" not in result._render("text", notes=False)


def test_minimising_a_problem_where_larger_is_better():
    problem = ocbac.problems.from_simulator(
        lambda mean, rng: rng.normal(mean), [1, 5], true_best=5, best="max"
    )
    for best, noted in (("min", True), ("max", False)):
        result = ocbac.select_best(problem, best=best, budget=40, rng=1)
        assert any("pass best='max'" in note for note in result.notes) == noted
