"""`race`: against a naive rewrite, its argument's premises, and the traps of constant output."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocbac
from ocbac import problems
from ocbac._cli import main
from ocbac._engine.arguments import Arguments, for_table
from ocbac._engine.procedures import start
from ocbac._io import load
from ocbac._model.claim import Assumption
from ocbac.methods import Envelope, Race
from tests.methods import naive_bets
from tests.scripted import normal_outputs, run_scripted


def wealth_by_round(outputs, method, delta, baseline=None, **arguments):
    samples = load(list(outputs))
    found = for_table(Arguments(method, delta=delta, baseline=baseline, **arguments), samples)
    procedure, rounds = start(found, len(outputs)), []
    procedure.walk(
        samples.values, samples.starts, samples.counts, lambda: rounds.append(procedure.wealth)
    )
    return np.array(rounds)


def coins(seed, chances, rows=4000):
    return 1.0 * (np.random.default_rng(seed).random((len(chances), rows)) < np.c_[chances])


COMMON = normal_outputs(9, [0], [3])
CASES = {
    "two": (normal_outputs(1, [0, 0.3], [1, 1]), 0.3, {}),
    "unequal": (normal_outputs(2, [0.5, 0, 0.5, 0.6, 2, 9], [1, 2, 0.2, 1, 3, 1]), 0.5, {}),
    "correlated ties": (COMMON + normal_outputs(3, [0] * 4, [1] * 4), 0.5, {"pstar": 0.9}),
    "a subset": (normal_outputs(4, np.arange(12) / 8, [1] * 12), 0.3, {"m": 3, "n0": 4}),
    "in step": (COMMON + normal_outputs(5, [0, 0.2, 4], [0, 0, 1]), 0.1, {}),
    "a constant": (normal_outputs(5, [0, 1, 0.5, 40], [0, 1, 1, 1]), 0.3, {}),
    "0/1": (coins(6, [0.3, 0.1, 0.25]), 0.15, {"width": 1}),
    "a support": (normal_outputs(7, [0, 1, 1], [1, 1, 1]), 0.5, {"width": 13}),
    "a baseline": (normal_outputs(8, [0.1, 0, 0.2], [1, 1, 1]), 0.4, {"baseline": 0}),
}


@pytest.mark.parametrize(("outputs", "delta", "more"), CASES.values(), ids=CASES)
def test_every_wealth_is_that_of_the_naive_rewrite(outputs, delta, more):
    expected = pd.DataFrame(naive_bets.race(outputs, delta, **more), columns=range(len(outputs)))
    method = Race(more.get("m", 1), (-6, 7) if more.get("width") == 13 else None)
    shared = {name: more[name] for name in ("pstar", "n0", "baseline") if name in more}
    found = wealth_by_round(outputs, method, delta, **shared)
    np.testing.assert_allclose(found[: len(expected)], expected, rtol=1e-5)


LONG_TAIL = np.exp(normal_outputs(0, [0] * 8, [1] * 8, 3000)) - np.exp(0.5)
CONFIRMED = {
    "the pick is replaced": (normal_outputs(21, [0, 0, 1.01], [1, 1, 10]), 1, None),
    "a noisy rival": (normal_outputs(23, [0, 0, 1.01], [1, 1, 10]), 1, None),
    "a noisy rival to a baseline": (normal_outputs(6, [1, 0, 0, 1.2], [1, 1, 1, 10]), 1, 0),
    "a noisy baseline": (normal_outputs(17, [1.01, 0, 0], [5, 1, 1]), 1, 0),
    "some skew": (np.vstack([LONG_TAIL[0], normal_outputs(0, [0.3], [0.5], 3000)]), 0.4, None),
    "a long tail": (np.vstack([LONG_TAIL[2], normal_outputs(2, [0.3], [0.5], 3000)]), 0.4, None),
}


@pytest.mark.parametrize(("outputs", "delta", "baseline"), CONFIRMED.values(), ids=CONFIRMED)
def test_the_confirmation_is_that_of_the_naive_rewrite(outputs, delta, baseline):
    result = run_scripted(outputs, "race", delta=delta, baseline=baseline)[0]
    expected = naive_bets.confirmed_race(outputs, delta, baseline=baseline)
    assert (result.best, result.nobs.tolist()) == expected
    # Only a confirmation takes more than one row of each in a round.
    assert np.diff(result.history.replications).max() > len(outputs)


@settings(max_examples=30)
@given(st.integers(0, 999), st.integers(2, 6), st.integers(10, 25), st.booleans())
def test_a_stake_does_not_depend_on_the_row_that_it_is_bet_on(seed, k, t, bounded):
    """Then the gain is affine in the row, and 0 for every row in which the best leads by delta."""
    outputs, method = (
        normal_outputs(seed, [0] * k, [1] * k, t + 1),
        Race(1, (-9, 9) * bounded or None),
    )
    rng = np.random.default_rng(seed)

    def gains(row):
        outputs[:, t] = row
        wealth = wealth_by_round(outputs, method, 0.01, pstar=1 - 1e-9)
        return wealth[-1] / wealth[-2] - 1

    one, other = rng.normal(0, 0.1, (2, k))
    np.testing.assert_allclose(gains(one) + gains(other), 2 * gains((one + other) / 2), atol=1e-11)
    assert gains(rng.normal() + 0.01 * (np.arange(k) > 0))[0] == pytest.approx(0, abs=1e-11)
    assert gains(np.abs(one) * (np.arange(k) > 0) + 0.01 * (np.arange(k) > 0))[0] <= 1e-11


@pytest.mark.parametrize("kind", [Race, Envelope])
@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(-100, 100), st.integers(-1000, 1000), st.booleans())
def test_a_shift_a_change_of_units_or_of_sign_changes_no_decision(
    kind, seed, power, shift, bounded
):
    outputs, unit = normal_outputs(seed, [0, 0.4, 0.5, 2], [1, 0.5, 1.5, 1]), 3 * 10.0**power

    def calls(factor, shift):
        ends = sorted(factor * (end + shift) for end in (-8, 9))
        method, best = kind(support=ends if bounded else None), "min" if factor > 0 else "max"
        return run_scripted(factor * (outputs + shift), method, delta=abs(factor), best=best)[1]

    assert calls(1, 0) == calls(unit, shift) == calls(-unit, shift)


def test_the_promise_holds_in_slippage_for_less_than_kn():
    problem = problems.normal([0.5] * 9 + [0], np.linspace(1, 2, 10), rho=0.3)
    race, kn = (
        ocbac.evaluate(problem, name, delta=0.5, macroreps=1500, rng=1) for name in ("race", "kn")
    )
    assert race.pcs > 0.95 - 3 * race.pcs_se
    assert race.mean_replications < kn.mean_replications


def test_a_difference_that_has_been_constant_is_probed():
    """Design 0 adds 20 in 3% of the runs, and design 1 adds 0.3 always."""
    rng = np.random.default_rng(1)
    shared = rng.normal(100, 10, 20_000)
    pilot = [shared + 20 * (np.arange(shared.size) % 100 < 3), shared + 0.3]
    for digits in (15, 3):
        problem = problems.resample([each.round(digits) for each in pilot], crn=True)
        found = ocbac.evaluate(problem, "race", delta=0.3, macroreps=300, rng=1)
        assert found.pcs > 0.95 - 3 * found.pcs_se


@pytest.mark.parametrize("method", ["race", "envelope"])
def test_rare_jumps_are_waited_for(method):
    jumps = {4: 270, 5: 30, 6: 1}
    problem = problems.resample({n: n + 100.0 * (np.arange(1000) < jumps[n]) for n in jumps})
    # So many rows that some design is sure to vary.
    found = ocbac.evaluate(problem, method, delta=0.5, n0=30, macroreps=200, rng=1)
    assert found.pcs > 0.95


def test_a_constant_leader_is_given_time_to_jump():
    jumps, steady = 5 + 100.0 * (np.arange(100) < 3), 6 + np.linspace(-1.5, 1.5, 100)
    found = ocbac.evaluate(problems.resample([jumps, steady]), "race", delta=1, rng=1)
    assert found.pcs > 0.95


def test_true_constants_end():
    twins = ocbac.select_best(lambda d, rng: rng.normal(), "race", designs=[1, 2], delta=1, rng=1)
    assert (twins.finished, twins.nobs.tolist()) == (True, [305, 305])
    for method, n0 in (("race", 10), ("envelope", 8)):
        still = ocbac.select_best(problems.normal([3, 2, 4], 0), method, delta=0.5, rng=1)
        assert (still.best, still.guarantee, still.nobs.tolist()) == (1, None, [n0] * 3)


def test_needed_forecasts_the_rows_that_a_table_lacks():
    forecast, taken = [], []
    for seed in range(30):
        outputs = normal_outputs(seed, [0, 0.15, 0.15, 0.3], [1] * 4)
        short = ocbac.select_best(list(outputs[:, :40]), "race", delta=0.15)
        assert not short.finished
        forecast.append(short.needed.sum())
        taken.append(
            ocbac.select_best(list(outputs), "race", delta=0.15).nobs.sum() - short.nobs.sum()
        )
    assert 0.6 < np.mean(forecast) / np.mean(taken) < 2


@pytest.mark.parametrize(("kind", "otherwise"), [(Race, "SYMMETRIC"), (Envelope, "NORMAL")])
def test_0_and_1_imply_a_support_until_another_value_comes(kind, otherwise):
    def run(outputs, method, **more):
        result, calls = run_scripted(outputs, method, delta=0.1, **more)
        record = result._record
        return calls, method._claim(record.settings, record.samples).assumes

    outputs = coins(1, [0.3, 0.2, 0.35])
    for batch in (1, 3):
        implied = run(outputs, kind(), batch=batch)
        assert implied == run(outputs, kind(support=(0, 1)), batch=batch)
        assert Assumption.BOUNDED in implied[1]
    outputs[1, 15] = 2
    assumes = run(outputs, kind())[1]
    assert Assumption[otherwise] in assumes
    assert Assumption.BOUNDED not in assumes


@pytest.mark.parametrize("kind", [Race, Envelope])
@pytest.mark.parametrize("batch", [1, 4])
def test_an_output_beyond_the_support_is_named(kind, batch, tmp_path):
    outputs, method = coins(2, [0.5, 0.5]) / 2, kind(support=(0, 1))
    outputs[1, 41] = 1.25
    table, arguments = {"a": outputs[0], "b": outputs[1]}, {"delta": 0.01, "batch": batch}
    with pytest.raises(ValueError, match=r"'b', replication 41, .* 1.25, .* support=\(0, 1\)"):
        ocbac.select_best(table, method, **arguments)
    with pytest.raises(ocbac.SimulationError, match=r"design 1, replication 41, .* 1.25") as caught:
        run_scripted(outputs, method, checkpoint=tmp_path / "journal.csv", **arguments)
    assert caught.value.partial.nobs[1] > 41
    with pytest.raises(ValueError, match=r"design 'b', replication \d+, .* 1.25"):
        ocbac.evaluate(problems.resample({"a": [0, 1], "b": [0, 1.25]}), method, **arguments)

    experiment = ocbac.Experiment(["a", "b"], method, **arguments)
    run = experiment.ask()[0]
    with pytest.raises(ValueError, match=r"design 'a', replication 0, .* -0.5, which is outside"):
        experiment.tell(run, -0.5)
    experiment.tell(run, 0.5)


@pytest.mark.parametrize("support", [(1, 1), (2, 1), (0, np.inf), (0, np.nan), 1, (0, 1, 2), "01"])
def test_a_support_must_be_a_range(support):
    with pytest.raises((TypeError, ValueError), match="support"):
        Race(support=support)


@pytest.mark.parametrize("method", ["race", "envelope"])
def test_workers_a_journal_and_an_experiment_agree_with_a_plain_run(method, tmp_path):
    from concurrent.futures import ThreadPoolExecutor

    def simulate(design, rng):
        return rng.normal(size=4)[design] + design / 3

    def run(**more):
        arguments = {"designs": range(4), "delta": 0.4, "rng": 1, **more}
        return ocbac.select_best(simulate, method, **arguments)

    plain, journal = run(), tmp_path / "journal.csv"
    with ThreadPoolExecutor(3) as threads:
        assert run(workers=threads).samples.equals(plain.samples)
    assert not run(budget=60, checkpoint=journal).finished
    assert run(checkpoint=journal).samples.equals(plain.samples)
    again = ocbac.select_best(journal, method, delta=0.4)
    assert (again.best, again.finished, again.guarantee) == (plain.best, True, 0.95)
    experiment = ocbac.Experiment(range(4), method, delta=0.4, rng=1)
    while not experiment.done:
        for each in experiment.ask():
            experiment.tell(each, simulate(each.design, each.rng))
    assert experiment.result().samples.equals(plain.samples)


@pytest.mark.parametrize("text", ["race(support=(0, 1))", "Race(1, [0,1])", "envelope((0, 1))"])
def test_the_command_line_reads_a_support(text, tmp_path, capsys):
    path = tmp_path / "runs.csv"
    path.write_text("a,b\n0.5,0.1\n0.2,0.3\n0.4,1.5\n")
    assert main(["select", str(path), "--method", text, "--delta", "0.1"]) == 2
    assert "outside support=(0, 1)" in capsys.readouterr().err


@pytest.mark.parametrize("support", [None, (0, 1)])
@pytest.mark.parametrize("delta", [0.02, 0.04, 0.07])
def test_a_tie_ends_where_losses_are_rare_and_large(support, delta):
    """Kelly's stake by two moments is then over twice the best one, which earns nothing."""
    problem = problems.resample([[0.0396] * 100, 0.99 * (np.arange(100) < 4)])
    arguments = {"delta": delta, "baseline": 1, "n0": 100, "budget": 100_000}
    found = ocbac.evaluate(problem, Race(1, support), macroreps=40, rng=1, **arguments)
    assert found.unfinished == 0


def test_a_huge_race_keeps_some_rounds_of_its_history(monkeypatch):
    def history():
        tied = ocbac.problems.normal([0, 0, 0], 1)
        return ocbac.select_best(tied, "race", delta=0.05, rng=1).history

    whole = history()
    monkeypatch.setattr("ocbac._engine.replay._MOST_IN_FULL", 2)
    some = history()
    assert 100 < len(some) < len(whole) / 3
    assert some.index[-1] == len(whole)
    assert some.equals(whole.loc[some.index])
