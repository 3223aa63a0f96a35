"""`Simulator`, and designs that are dicts or the rows of a table."""

import pickle
import random
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import ocbac
from tests.live import read_journal

QUICK = {"method": "equal", "n0": 3, "budget": 6, "rng": 1}


def by_seed(staff, seed):
    return random.Random(seed).gauss(60 / staff["nurses"], 1)


PLANS = {"today": {"nurses": 3}, "one more": {"nurses": 4}}


def test_keys_label_and_values_are_passed_but_a_plain_mapping_gives_its_keys():
    simulator = ocbac.Simulator(by_seed, PLANS, seed="int")
    result = ocbac.select_best(pickle.loads(pickle.dumps(simulator)), **QUICK)
    assert simulator.settings[result.best] is PLANS["one more"]
    result = ocbac.select_best(lambda key, rng: len(key) + rng.random(), designs=PLANS, **QUICK)
    assert result.best == "today"


@pytest.mark.parametrize("crn", [False, True])
def test_the_integer_seed_is_the_journals(crn, tmp_path):
    simulator = ocbac.Simulator(lambda design, seed: seed, [1, 2], seed="int")
    result = ocbac.select_best(simulator, checkpoint=tmp_path / "j.csv", crn=crn, **QUICK)
    rows = read_journal(tmp_path / "j.csv")
    assert rows["value"].tolist() == rows["seed"].tolist()
    assert rows["seed"].nunique() == (3 if crn else 6)
    assert not result._record.samples.ignored_rng


def test_a_seed_is_never_passed_as_another_parameter():
    def later(design, horizon=100, seed=None):
        return horizon + (type(seed) is int)

    def by_name(design, *, random_state):
        return 100 + (type(random_state) is int)

    def single_run(scenario, rc_period=100, n_seeds=0, random_no_set=None):
        return rc_period + n_seeds + (type(random_no_set) is int)

    for model in later, by_name, single_run:
        result = ocbac.select_best(ocbac.Simulator(model, [1, 2], seed="int"), **QUICK)
        assert result.means.tolist() == [101, 101]
    with pytest.raises(TypeError, match=r"several seeds \(arrival_seed, service_seed\)"):
        ocbac.Simulator(lambda x, days=7, arrival_seed=1, service_seed=2: 1, [1, 2], seed="int")


def test_a_vectorized_model_takes_an_integer_seed():
    def model(mean, n, seed):
        return np.random.RandomState(seed).normal(mean, 1, n)

    simulator = ocbac.Simulator(model, [9, 0], seed="int", vectorized=True)
    assert ocbac.select_best(simulator, **QUICK).best == 0


@pytest.mark.parametrize(
    "use",
    [
        random.seed,
        random.Random,
        np.random.RandomState,
        np.random.SeedSequence,
        int,
        lambda s: s + 1,
    ],
)
def test_a_model_that_wants_an_integer_is_shown_the_call(use):
    def clinic(design, stream):
        use(stream)

    call = r'ocbac.select_best\(ocbac.Simulator\(clinic, designs, seed="int"\), ...\)'
    with pytest.raises(ocbac.SimulationError, match=call) as caught:
        ocbac.select_best(clinic, designs=[1, 2], **QUICK)
    assert isinstance(caught.value.__cause__, TypeError)


def test_other_failures_get_no_such_advice():
    def unrelated(design, rng):
        return int("x")

    def drew_first(design, seed):
        return seed.normal() + "seed"

    for model in unrelated, drew_first:
        with pytest.raises(ocbac.SimulationError) as caught:
            ocbac.select_best(model, designs=[1, 2], **QUICK)
        assert "Simulator" not in str(caught.value)


def test_a_seed_keyword_is_sent_to_rng():
    with pytest.raises(TypeError, match=r"'seed'. The seed is called rng"):
        ocbac.select_best(by_seed, designs=[1, 2], seed=1)
    with pytest.raises(TypeError, match=r"'seed'. The seed is called rng"):
        ocbac.evaluate(ocbac.problems.normal([1, 2], 1), seed=1)
    with pytest.raises(TypeError, match=r"unexpected keyword argument 'detla'$"):
        ocbac.Experiment([1, 2], detla=1)
    with pytest.raises(TypeError, match='seed="int"'):
        ocbac.select_best(lambda design, *, seed: 1, designs=[1, 2])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "'rng' or 'int', not 1. The study's seed is select_best's rng"),
        ({"timeout": 0}, "timeout must be"),
        ({"version": [1]}, "version must be"),
        ({"simulate": lambda x: x, "seed": "int"}, r"called as simulate\(design, seed\)"),
        ({"designs": {"a": 1}}, "from two"),
        ({"designs": [{"a": 1}, {"a": 1}]}, "duplicate: 'a=1'"),
        ({"designs": [{"a": 1}, 2]}, "hashable or all be dicts"),
        ({"designs": pd.DataFrame([[1, 2], [3, 4]], columns=["a", "a"])}, "two columns"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ocbac.Simulator(**{"simulate": by_seed, "designs": PLANS} | change)


def test_dicts_are_labelled_by_what_differs():
    grid = [
        {"days": 7, "rule": "fifo", "beds": np.int64(2)},
        {"days": 7, "rule": min, "beds": [1, 2]},
        {"days": 7},
    ]
    simulator = ocbac.Simulator(by_seed, iter(grid))
    assert simulator.designs == ("rule=fifo, beds=2", "rule=min, beds=(1, 2)", "defaults")
    assert [*simulator.settings.values()] == grid


def test_settings_that_read_alike_or_are_long_still_get_labels():
    rules = [{"rule": lambda: 1}, {"rule": lambda: 2}, {"rule": np.arange(9999)}]
    *lambdas, array = ocbac.Simulator(by_seed, rules).designs
    assert lambdas == ["rule=<lambda> [0]", "rule=<lambda> [1]"]
    assert len(array) < 90


def test_a_series_is_labelled_as_a_table_is():
    assert ocbac.Simulator(by_seed, pd.Series({"a": 5, "b": 6})).settings == {"a": 5, "b": 6}
    assert ocbac.Simulator(by_seed, pd.Series([5, 6])).designs == (5, 6)


@pytest.mark.parametrize("form", [list, pd.DataFrame])
def test_what_a_model_writes_to_its_settings_does_not_last(form):
    def model(settings, rng):
        settings["stock"] -= 1
        return settings["stock"]

    designs = form([{"stock": 5}, {"stock": 6}])
    assert ocbac.select_best(model, designs=designs, **QUICK).means.tolist() == [4, 5]


def test_a_table_gives_a_row_a_design_with_its_types():
    table = pd.DataFrame({"nurses": [5, 3, 4], "rate": [0.5, 0.25, 0.5], "size": 1})

    def model(row, rng):
        assert type(row["nurses"]) is int
        assert {**row} == {"nurses": row.nurses, "rate": row.rate, "size": row.size}
        return row.nurses + rng.random()

    assert ocbac.select_best(model, designs=table[1:], **QUICK).best == "nurses=3, rate=0.25"
    named = table[1:].set_axis(["lean", "usual"])
    assert ocbac.select_best(model, designs=named, **QUICK).best == "lean"


def test_an_experiment_hands_out_the_settings():
    experiment = ocbac.Experiment([*PLANS.values()], **QUICK)
    runs = pickle.loads(pickle.dumps(experiment.ask()))
    assert len(set(runs)) == 6
    experiment.tell(({"nurses": 3}, 0), 20)
    experiment.tell(("nurses=3", 1), 20)
    for run in runs[2:]:
        experiment.tell(run, by_seed(run.design, run.seed))
    assert experiment.result().best == "nurses=4"


@dataclass
class Ward:
    nurses: int
    log: object = None

    def __getitem__(self, name):
        self.log = object()
        return getattr(self, name)


def test_a_journal_knows_the_version_the_kind_of_seed_and_the_settings(tmp_path):
    def study(nurses=4, **options):
        wards["new"].nurses = nurses
        simulator = ocbac.Simulator(by_seed, wards, **{"seed": "int", "version": 2} | options)
        return ocbac.select_best(simulator, checkpoint=tmp_path / "j.csv", **QUICK)

    wards = {"old": Ward(3), "new": Ward(4)}
    assert study().means.equals(study(version="2").means)
    for change, message in [
        ({"version": 3}, "version='2', not .*version='3'"),
        ({"version": None}, "version='2', not"),
        ({"seed": "rng"}, 'seed="int"'),
        ({"nurses": 5}, "other settings for design 'new'"),
    ]:
        with pytest.raises(ValueError, match=f"left untouched.*{message}"):
            study(**change)
