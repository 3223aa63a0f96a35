"""A formula, given or suggested, must explain every column. Values are invented."""

import io
import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocbac
from ocbac._io import load, read_with
from tests.io.test_plans import advice
from tests.io.test_tools import RUNS, google_rows
from tests.tables import by_design, read

SITES = ["north", "south", "west"]


def study(n, seed=0, shared=0.0):
    """With the position of each row in its design, and the noise that the designs share."""
    rng, run = np.random.default_rng(seed), np.tile(np.arange(n), 3)
    common = rng.normal(size=n)[run]
    wait = np.repeat([14, 11, 17], n) + shared * common + rng.normal(size=3 * n)
    return pd.DataFrame({"site": np.repeat(SITES, n), "wait": wait.round(2)}), run, common


def refusal(source, **options):
    with pytest.raises(ValueError, match=r"\w") as error:
        read_with(source, None, flags_only=True, **options)
    return str(error.value)


def csv(frame):
    return io.StringIO(frame.to_csv(index=False))


@pytest.mark.parametrize("shared", [0, 3])
@pytest.mark.parametrize("seed", range(3))
def test_what_is_measured_counted_or_fixed_raises_no_doubt(seed, shared):
    frame, run, common = study(20, seed, shared)
    rng = np.random.default_rng(seed)
    columns = {
        "Lauf": run + 1,
        "lost": rng.poisson(2, 60),
        "winner": rng.choice(["home", "away"], 60),
        "demand": (50 + 9 * common).round(1),
        "grade": pd.cut(frame.wait, [-99, 12, 15, 99], labels=["fast", "fair", "slow"]),
        "ok": frame.wait < 14,
        "beds": frame.site.map(len),
        "started": np.repeat(["2025-01-01", "2025-01-02"], 30),
    }
    for name, cells in columns.items():
        table = frame.assign(**{name: cells})
        assert ocbac.read_results(csv(table), "wait ~ site").doubts == (), name
    assert advice(refusal(csv(frame.assign(**columns))))[0] == {"formula": "wait ~ site"}


GRIDS = {
    "sizes": [(10,), (20,), (50,), (100,)],
    "fractions": [(at / 10,) for at in range(1, 10)],
    "words": [("random",), ("sorted",), ("reversed",)],
    "two": [*itertools.product([1, 2, 3], [0, 1, 2])],
    "uneven": [(1, 0), (1, 1), (1, 2), (2, 1), (2, 3), (3, 0), (3, 1), (3, 2), (3, 3), (4, 2)],
}


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.sampled_from(sorted(GRIDS)), st.sampled_from([0, 2]), st.booleans(), st.booleans())
def test_settings_never_pass_for_replications(grid, effect, shuffled, last):
    rows = [(site, *setting) for site in SITES for setting in GRIDS[grid]]
    frame = pd.DataFrame(rows, columns=["site", "alpha", "beta"][: len(rows[0])])
    noise = np.random.default_rng(1).normal(10, 0.3, len(frame))
    frame.insert(1 if last else frame.shape[1], "wait", noise + effect * frame.alpha.factorize()[0])
    frame = frame.sample(frac=1, random_state=0) if shuffled else frame
    doubt = ocbac.read_results(csv(frame), "wait ~ site").doubts[0]
    assert "'alpha'" in doubt.reason
    assert "--drop" not in doubt.remedy
    said = refusal(csv(frame))
    assert ("'alpha' (" in said, advice(said)) == (True, [])


def test_a_replicated_setting_is_a_factor_or_is_held_fixed():
    frame, run, _ = study(12)
    frame = frame.assign(load=run // 6, rep=run % 6)[["site", "load", "rep", "wait"]]
    assert advice(refusal(csv(frame))) == [
        {"formula": "wait ~ site + load"},
        {"formula": "wait ~ site", "where": {"load": ["0"]}},
        {"formula": "wait ~ site + load | rep"},
    ]
    assert "'load'" in read(csv(frame.drop(columns="rep")).read(), "wait ~ site").doubts[0].reason


@pytest.mark.parametrize("name", ["instance", "plot"])
@pytest.mark.parametrize("label", [int, "field {:x}x".format])
def test_a_block_is_offered_and_what_describes_it_raises_no_doubt(name, label):
    frame, run, common = study(12, shared=5)
    frame = frame.assign(**{name: [*map(label, run)]}, kind=np.where(common > 0, "hard", "easy"))
    paired = {"formula": f"wait ~ site | {name}"}
    assert advice(refusal(csv(frame)))[0] == paired
    assert advice(read_with(csv(frame), "wait ~ site", (), True).doubts[0].remedy)[0] == paired
    assert ocbac.read_results(csv(frame), **paired).doubts == ()


def test_words_before_the_response_that_mark_unlike_rows_are_a_setting():
    frame, _, _ = study(30)
    query = np.random.default_rng(0).integers(3, size=90)
    frame.insert(1, "sql", np.array(["scan", "join", "sort"])[query])
    doubt = read_with(
        csv(frame.assign(wait=frame.wait + 9 * query)), "wait ~ site", (), True
    ).doubts
    assert advice(doubt[0].remedy)[0] == {"formula": "wait ~ site + sql"}
    assert "--drop" not in doubt[0].remedy


def test_designs_of_unlike_size_in_rows_need_only_a_layout():
    text = "name,run 1,run 2\nbubble,910.5,930.1\nmerge,2.25,2.5\n"
    assert "different outputs" in read(text).doubts[0].reason
    assert read(text, layout="transposed").doubts == ()
    assert read(text.replace("name", "algorithm")).doubts == ()


def test_the_steps_of_one_run_are_no_replications():
    frame, run, _ = study(30)
    assert (
        "'epoch' rises" in read(csv(frame.assign(epoch=run)).read(), "wait ~ site").doubts[0].reason
    )


def test_no_advice_ranks_different_outputs():
    rng = np.random.default_rng(2)
    columns = {"wait": rng.normal(5, 1, 9), "cost": rng.normal(7, 1, 9), "host": "a"}
    assert advice(refusal(csv(pd.DataFrame(columns)))) == []


def test_named_columns_are_outputs_whatever_they_look_like():
    frame, run, _ = study(12)
    frame = frame.assign(cost=run // 6, seen=run**2)
    for data in (frame, csv(frame)):
        samples = load(data, "wait ~ site", ["seen", "cost"])
        assert samples.doubts == ()
        np.testing.assert_equal(dict(samples.outputs), frame.drop(columns="site").to_dict("list"))


def test_the_origin_of_a_table_in_memory_says_what_was_decided():
    assert "a design for each 'site'" in load(study(5)[0], "wait ~ site").origin
    turned = pd.DataFrame(RUNS).T.add_prefix("rep ")
    assert "a design in each row, a replication in each column" in load(turned).origin
    assert load(pd.DataFrame(RUNS)).origin is None


@pytest.mark.parametrize("form", ["json", "csv"])
def test_google_benchmark_with_odd_names_and_statistics(form):
    rows = []
    for name, times in zip(["M", "M_mean"], RUNS.values(), strict=True):
        shared = {"run_name": name, "time_unit": "ns", "cpu_time": 1.0}
        own = shared | {"name": name, "run_type": "iteration", "iterations": 900}
        rows += [own | {"real_time": time} for time in times]
        own = shared | {"run_type": "aggregate", "iterations": 4, "real_time": 0.5}
        rows += [own | {"name": f"{name}_{x}"} for x in ("mean", "median", "stddev", "p_90")]
    table = pd.DataFrame(rows).drop(columns=["run_name", "run_type"])
    content = json.dumps({"benchmarks": rows}) if form == "json" else table.to_csv(index=False)
    assert by_design(read(content)) == dict(zip(["M", "M_mean"], RUNS.values(), strict=True))


def test_google_benchmark_with_a_skipped_one_in_csv():
    skipped = {"name": "avx", "error_occurred": False, "error_message": "not supported"}
    table = read(pd.DataFrame([*google_rows(), skipped]).to_csv(index=False))
    assert (by_design(table), "'avx' did not run" in table.origin) == (RUNS, True)


def test_grids_that_overlap():
    params = [{"C": 1}, {"C": 2}, {"C": 1}, {"C": 1, "cap": None}]
    scores = np.array([[0.5, 0.6], [0.7, 0.8], [0.5, 0.6], [0.1, 0.2]])
    results = {"param_C": [1, 2, 1, 1], "param_cap": [None] * 4, "params": params}
    results |= {f"split{at}_test_score": scores[:, at] for at in (0, 1)}
    assert [*by_design(ocbac.read_results(results)).values()] == scores[[0, 1, 3]].tolist()
    assert ocbac.read_results(pd.DataFrame(results)[:3]).labels == (1, 2)


@pytest.mark.parametrize("cell", ["US$ {}", "CHF {}", "₹{}", "{} €", "kr {}"])
def test_currencies(cell):
    text = pd.DataFrame(RUNS).map(cell.format).to_csv(index=False)
    assert by_design(read(text)) == RUNS
    with pytest.raises(ValueError, match="another unit"):
        read(text.replace(cell.format(9.25), "R$ 9.25"))


@pytest.mark.parametrize("mark", ",;\t")
@pytest.mark.parametrize("vector", ["1.5 2.5 3.5 4.5 5.5", "[1.5, 2.5, 3.5, 4.5]", "[1.5 2\n 3.5]"])
def test_lists_in_cells_do_not_decide_the_delimiter(vector, mark):
    frame = pd.DataFrame(RUNS).melt(var_name="plan", value_name="wait").assign(trace=vector)
    assert by_design(read(frame.to_csv(index=False, sep=mark), "wait ~ plan")) == RUNS
