"""Problems on which `race` and `envelope` once stopped too soon, or lost their guarantee."""

from pathlib import Path

import numpy as np
import pytest

import ocbac
from ocbac import problems, select_best
from ocbac._inference import diagnostics
from ocbac._inference.series import Series
from ocbac._validation.audit.promises import study, trapped, traps
from tests.inference.test_promises import allowance


def real_model(name):
    table = np.load(Path(__file__).parent.parent / "corpus" / f"{name}.npz")
    question = {"delta": float(table["delta"]), "best": str(table["best"])}
    return problems.resample(table["values"], crn=True), question


@pytest.mark.parametrize(
    ("kind", "method", "score"),
    [
        *((kind, "race", "pgs") for kind in ("noisy third", "noisy grid", "near twins")),
        *((kind, "race", "pgs") for kind in ("baseline, noisy rival", "noisy baseline")),
        *((kind, "race", "pcs") for kind in ("0/1 or a rare 10", "skewed limit")),
        ("unseen event, n0=300", "race", "pcs"),
        ("skewed limit", "duel", "pcs"),
        ("lone tail, sigma=1.5, gap=0.06", "race", "pcs"),
        ("lone tail, sigma=1.5, gap=0.06", "envelope", "pcs"),
    ],
)
def test_the_pick_is_seldom_wrong(kind, method, score):
    trap = traps()[kind]
    found = ocbac.evaluate(trap.problem, method, macroreps=600, rng=1, **trap.question)
    assert 1 - getattr(found, score) <= allowance(0.05, 600)


@pytest.mark.parametrize("method", ["race", "envelope"])
def test_a_real_heavy_tail_is_waited_for(method):
    problem, question = real_model("digits_logloss")
    found = ocbac.evaluate(problem, method, macroreps=100, rng=1, **question)
    assert 1 - found.pgs <= allowance(0.05, 100)


def test_a_first_stage_that_missed_a_tail_seldom_keeps_its_guarantee():
    kind = "lone tail, sigma=1.5, gap=0.06"
    held, wrong = np.array([trapped(kind, "kn", number) for number in range(150)]).T
    assert (held & wrong).mean() <= allowance(0.05, 150) < wrong.mean()


@pytest.mark.parametrize("method", ["race", "envelope"])
def test_discrete_and_real_output_keep_their_guarantee(method):
    held = [trapped(kind, method, n)[0] for kind in ("rounded", "Poisson") for n in range(8)]
    for problem, question in map(real_model, ("revenue_mgmt", "table_allocation")):
        held += [select_best(problem, method, rng=n, **question).guarantee for n in range(4)]
    assert all(held)


def test_an_unseen_event_is_spoken_of_unless_n0_or_a_support_allows_for_it():
    def notes(limit, **more):
        problem = problems.normal({"wait": [9, 6]}, 1)
        found = select_best(problem, cost=float, constraints=[limit], rng=1, **more)
        return found.nobs[0], " ".join(found.notes)

    rows, said = notes(ocbac.AtMost("wait", 10, tolerance=0.3))
    assert f"could have missed a rare event that comes in {3 / rows:.0%} of them" in said
    assert "n0=300" in said
    assert "rare" not in notes(ocbac.AtMost("wait", 10, tolerance=0.3), n0=300)[1]
    assert "rare" not in notes(ocbac.AtMost("wait", 10, tolerance=0.3, support=(0, 15)))[1]


@pytest.mark.parametrize("price", [0, 2.5])
def test_errors_that_have_not_come_yet_are_not_blamed_on_a_seed(price):
    def errors(servers, rng):
        return price * servers + (rng.random() < 0.001 / servers)

    result = select_best(errors, "kn", designs=[1, 2], delta=0.001, rng=1)
    assert result.guarantee is None
    assert "if the output counts rare events, use n0=300" in result.notes[0]
    assert "fixed seed" not in " ".join(result.notes)


def test_two_neighbours_from_a_long_tail_are_no_correlation():
    x = np.random.default_rng(1).normal(size=200)
    x[50:52] = 30
    series = Series(x, np.array([200]))
    assert diagnostics.von_neumann(series)[0] > 0.4
    assert diagnostics.serial_correlation(series, 5e-4) is None
    assert diagnostics.serial_correlation(Series(x.cumsum(), series.n), 5e-4) > 0.9


def test_a_guarantee_with_no_loss_bound_says_why():
    result = select_best(problems.normal(5 * np.arange(2000), 1), "race", delta=1, n0=3, rng=1)
    assert (result.guarantee, result.loss_bound) == (0.95, np.inf)
    assert any(note.startswith("There is no loss_bound: some designs") for note in result.notes)


def test_a_tail_that_the_rivals_share_costs_a_two_stage_procedure_nothing():
    held = [study("queue", "dudewicz_dalal", number)[0] for number in range(60)]
    assert 1 - np.mean(held) <= allowance(0.05, 60)
