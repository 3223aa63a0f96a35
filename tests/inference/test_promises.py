"""A guarantee is withheld where the data break what it rests on, and only there."""

import pickle
import random
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

import ocbac
from ocbac import problems, select_best
from ocbac._cli import main
from ocbac._inference import diagnostics
from ocbac._inference.series import Series
from ocbac._validation.audit.promises import cases, study
from tests.records import normal_columns, prose


def autoregressive(coefficient, rows, means, seed=0):
    noise = np.random.default_rng(seed).normal(size=(rows, len(means)))
    return signal.lfilter([1], [1, -coefficient], noise, axis=0) + means


def binary(rates, rows, seed):
    return (np.random.default_rng(seed).random((rows, len(rates))) < rates).astype(float)


def steps_of_runs():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        [(d, run, step) for d in (0, 3) for step in range(40) for run in range(15)],
        columns=["design", "run", "step"],
    )
    return frame.assign(y=frame.design + rng.normal(size=len(frame)))


def live(simulate, designs, method="auto", seed=1, **more):
    return lambda: select_best(simulate, method, designs=designs, rng=seed, **more)


def rare_difference(jumps, rng):
    return rng.normal(100, 10) + (20 * (rng.random() < 0.03) if jumps else 0.3)


SKEWED = cases()["skewed"].source
WITHHELD = {
    "fixed seed": live(lambda d, _: np.random.default_rng(d).normal(), range(3), delta=0.5),
    "starts over after 7": lambda: select_best([np.tile(x, 9) for x in normal_columns([0, 3], 7)]),
    "starts over after 30": lambda: select_best(
        [np.tile(x, 2) for x in normal_columns([0, 3], 30)]
    ),
    "are sorted": lambda: select_best(np.sort(normal_columns([0, 9], 30)).T, delta=1),
    "batch=": lambda: select_best(autoregressive(0.8, 400, [0, 9]), delta=2),
    "are correlated": lambda: select_best(np.repeat(normal_columns([0, 9]), 3, axis=1).T),
    "'step' changes within": lambda: select_best(steps_of_runs(), formula="y ~ design"),
    "too skewed": lambda: select_best(SKEWED, delta=0.5, rng=1),
    "too seldom": live(rare_difference, [True, False], delta=0.3),
    "the same in all 20": live(lambda d, rng: d * rng.normal(2), [0, 1], "rinott", delta=1),
    "rare event": lambda: select_best(normal_columns([0, 1], sd=0, common=1), crn=True),
    "whole table": lambda: select_best(binary([0.02, 0.04], 20_000, 3), "nsgs", delta=0.02),
    "independent designs": live(lambda d, rng: rng.normal(d), [0, 9], "rinott", delta=1, crn=True),
}


@pytest.mark.parametrize("cause", WITHHELD)
def test_one_decision_gives_the_guarantee_the_warning_the_note_and_the_sentence(cause):
    with pytest.warns(ocbac.AssumptionWarning) as caught:
        result = WITHHELD[cause]()
    (warning,) = caught
    sentence = str(warning.message)
    assert (result.finished, result.guarantee, warning.filename) == (True, None, __file__)
    assert cause in sentence
    assert result.notes.count(sentence) == 1
    assert prose(result).count(sentence.partition(": ")[2]) == 1
    assert 0 <= result.pcs <= 1


def allowance(rate, studies):
    return rate + 3 * np.sqrt(rate * (1 - rate) / studies)


NORMAL = [kind for kind in cases() if kind.startswith("normal")]


@pytest.mark.parametrize("kind", NORMAL)
def test_normal_picks_are_wrong_no_more_than_claimed(kind):
    """Withholding can only lower this share, and 10,000 studies pin it to 5.7%."""
    problem, delta, _ = cases()[kind]
    found = ocbac.evaluate(problem, "kn", delta=delta, macroreps=10_000, rng=1)
    assert 1 - found.pcs <= allowance(0.05, found.macroreps)


def test_a_lone_skewed_design_seldom_gets_a_wrong_guarantee():
    """Its first stage often shows nothing amiss, so no check can catch every case."""
    held, wrong = np.array([study("one design skewed", "kn", seed) for seed in range(1000)]).T
    assert (held & wrong).mean() <= allowance(0.05, held.size) < wrong.mean()


@pytest.mark.parametrize("kind", [kind for kind in cases() if kind != "one design skewed"])
def test_guarantees_are_kept_where_deserved_and_else_never_wrong(kind):
    studies, kept = 50, cases()[kind].kept
    held, wrong = np.array([study(kind, "kn", number) for number in range(studies)]).T
    assert not kept or 1 - held.mean() <= allowance(1 - kept, studies)
    assert kind in NORMAL or not (held & wrong).any()


def test_skew_costs_nothing_where_it_does_no_harm():
    rows = np.random.default_rng(0).lognormal(size=(5000, 3)) + np.array([0, 0.5, 1])
    assert stats.normaltest(rows).pvalue.max() < 1e-100
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert select_best(rows).guarantee == 0.95


def test_a_journal_or_a_results_own_rows_get_no_one_look_guarantee(tmp_path):
    path, problem = tmp_path / "journal.csv", problems.normal([0.4, 0], 1)
    run = select_best(problem, "ocba_t", pstar=0.999, rng=1, checkpoint=path)
    for again in (select_best(path), select_best(run.samples, formula="value ~ design")):
        assert (again.subset, again.guarantee) == ([1], None)
        assert "chose what to run from its results" in prose(again)
    assert select_best(path, "kn", delta=0.5).guarantee == 0.95


def test_subset_speaks_of_the_procedure_and_of_one_look():
    lone, several = (prose(select_best(normal_columns([0, gap]))) for gap in (9, 0))
    assert "this procedure keeps the best design at least 95% of the time" in lone
    assert "It is the best design" not in lone
    for text in (lone, several):
        assert "one look" in text
        assert "within=" in text


def test_the_sentence_names_its_assumptions():
    for crn, phrase in ((True, "jointly normal"), (False, "normally distributed")):
        text = prose(select_best(problems.normal([0, 1], 1), "kn", delta=1, crn=crn, rng=1))
        assert phrase in text
        assert "the replications are independent" in text


def test_a_budget_beside_delta_says_how_to_have_both():
    result = select_best(problems.normal([0, 1], 1), delta=0.5, budget=10**6, rng=1)
    assert result.method == "ocba_t"
    assert "with the budget as a cap, pass method='duel' and within=0.5" in prose(result)


def test_a_model_that_ignores_rng_is_not_called_seeded_or_paired():
    own = random.Random(1)
    result = select_best(lambda d, rng: own.gauss(d, 1), designs=[0, 2], delta=0.5)
    assert "never drew from rng" in prose(result)
    assert "Seed:" not in prose(result)
    assert "paired" not in prose(result)
    assert result.guarantee == 0.95


@pytest.mark.parametrize(("batch", "rows"), [(1, 300), (4, 300), (20, 400)])
def test_kn_probes_constant_differences(batch, rows):
    result = live(lambda d, rng: rng.normal(32 / d) + 2 * d, [3, 4, 5], delta=0.25, batch=batch)()
    assert (result.best, result.guarantee, result.nobs.tolist()) == (4, 0.95, [rows] * 3)


def test_kn_probes_a_constant_unless_it_is_hopeless():
    result = select_best(problems.normal([0, 3, 1e3], [1, 0, 0]), delta=1, rng=1)
    assert (result.nobs.tolist(), result.guarantee) == ([300, 300, 20], 0.95)


def test_probing_holds_pairs_that_the_watch_list_cannot():
    """Among 200 designs only some pairs are watched. Designs 0 and 1 differ first at row 100."""
    rows = np.array(normal_columns([0, 0, *[1] * 198], 400))
    rows[1] = rows[0] + 0.01
    rows[0, 100] += 50
    result = select_best(rows.T, "kn", delta=0.5)
    assert (result.best, result.nobs[0], result.nobs[1]) == (1, 300, 300)


def test_rows_that_are_not_shared_can_contradict_pcs():
    rows = {5: np.r_[np.full(20, 5.0), np.tile([5.0] * 9 + [105], 10)], 6: np.full(20, 6.0)}
    result = select_best(rows, crn=True)
    assert result.means.idxmin() == 6
    assert result.best == 6 or result.pcs < 0.5
    assert result.guarantee is None


@pytest.mark.parametrize("crn", [None, True])
def test_auto_never_picks_what_the_whole_table_rules_out(crn):
    tables = [binary([0.02, 0.04], 5000, seed) for seed in range(12)]
    assert any(select_best(table, "kn" if crn else "nsgs", delta=0.02).best for table in tables)
    for table in tables:
        result = select_best(table, delta=0.02, crn=crn)
        assert (result.best, result.guarantee) == (0, 0.95)


def test_a_pick_that_the_table_shows_to_be_within_delta_keeps_its_guarantee():
    rows = np.array(normal_columns([0, 0.2], 5000)).T
    rows[:20, 0] += 1
    named, auto = select_best(rows, "rinott", delta=2), select_best(rows, delta=2)
    assert (named.best, named.guarantee, auto.best) == (1, 0.95, 0)
    assert "shows design 0 to be better" in prose(named)


@pytest.mark.parametrize("seed", range(6))
def test_paired_order_and_dots_agree_with_the_choice_and_the_intervals(seed):
    def shared(design, rng):
        return design + 60 * rng.normal() + 8 * rng.normal(size=8)[design]

    result = live(shared, range(8), seed=seed, delta=1)()
    frame, rows = result.summary_frame(), dict(list(result.samples.groupby("design").value))
    gaps = [np.mean(rows[i].values - rows[result.best].values[: len(rows[i])]) for i in frame.index]
    assert (np.diff(gaps[1:]) >= 0).all()
    ax = result.plot()
    dots = np.concatenate([np.asarray(each.get_offsets()) for each in ax.collections[1:4:2]])
    frame = frame.iloc[np.sort(dots[:, 1]).astype(int) - 1]  # some may be off the scale
    x = dots[dots[:, 1].argsort(), 0]
    assert ((frame.lower <= x + 1e-9) & (x - 1e-9 <= frame.upper)).all()
    assert x.argmin() == 0
    ax.figure.clear()


def test_an_experiment_warns_once():
    experiment = ocbac.Experiment([0, 1], delta=1, rng=1)
    for run in experiment.ask():
        experiment.tell(run, run.design)
    with pytest.warns(ocbac.AssumptionWarning) as caught:
        _ = experiment.result(), experiment.result()
    assert len(caught) == 1


@pytest.mark.parametrize("form", ["text", "csv"])
def test_the_command_says_it_once(form, tmp_path, capsys):
    pd.DataFrame(autoregressive(0.8, 400, [0, 9]), columns=["a", "b"]).to_csv(
        tmp_path / "runs.csv", index=False
    )
    assert main(["select", str(tmp_path / "runs.csv"), "--format", form]) == 0
    printed = " ".join("".join(capsys.readouterr()).split())
    assert printed.count("are correlated") == 1
    assert "arning" not in printed


def test_a_pickled_result_decides_alike():
    result = WITHHELD["whole table"]()
    assert pickle.loads(pickle.dumps(result)).notes == result.notes


def test_normal_scores_are_scipys():
    columns = [np.random.default_rng(n).gamma(3, size=n) for n in (20, 57, 400)]
    series = Series(np.concatenate(columns), np.array([20, 57, 400]))
    expected = [
        [test(x).statistic for x in columns] for test in (stats.skewtest, stats.kurtosistest)
    ]
    np.testing.assert_allclose(diagnostics.normal_scores(diagnostics.shape_of(series)), expected)


def test_serial_correlation_is_von_neumanns():
    x = autoregressive(0.5, 60, [3])[:, 0]
    ratio = np.sum(np.diff(x) ** 2) / np.sum((x - x.mean()) ** 2)
    expected = 1 - ratio / 2, np.sqrt(58 / (60**2 - 1))
    assert diagnostics.von_neumann(Series(x, np.array([60]))) == pytest.approx(expected)
    # A copy adds no evidence.
    assert diagnostics.von_neumann(Series(np.r_[x, x], np.array([60, 60]))) == pytest.approx(
        expected
    )


@settings(max_examples=20)
@given(st.integers(0, 999), st.sampled_from([1e-120, 1, 1e120]), st.sampled_from([0, -1e4]))
def test_the_decision_ignores_shift_units_and_sign(seed, unit, shift):
    rows = np.random.default_rng(seed).lognormal(size=(300, 3)) + np.array([0, 0.5, 0.5])
    expected = select_best(rows, "kn", delta=0.5).guarantee
    moved = select_best(-unit * (rows + shift), "kn", delta=0.5 * unit, best="max")
    assert moved.guarantee == expected
