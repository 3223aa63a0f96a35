"""Tables that look like a comparison of designs but are not, or not quite. Values are invented."""

import io

import numpy as np
import pandas as pd
import pytest

from ocbac._io import read_with
from tests.io.test_plans import advice
from tests.tables import by_design, read

WIDE = pd.DataFrame(
    np.random.default_rng(5).normal([22, 20, 24], 1, (8, 3)).round(2),
    columns=["fifo", "spt", "edd"],
)
RUNS = WIDE.to_dict("list")
LONG = WIDE.rename_axis("run").reset_index().melt("run", var_name="rule", value_name="wait")
FAILED = LONG.index.isin([13, 14, 15])


def text(frame, label=None):
    return frame.to_csv(index=label is not None, index_label=label or None)


def across(name, labels=tuple(WIDE)):
    return WIDE.T.set_axis(map(name.format, range(8)), axis=1).set_axis(labels)


def below(*rows):
    return text(WIDE) + text(pd.DataFrame(rows)).partition("\n")[2]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (text(WIDE.assign(Best=WIDE.min(axis=1))[["Best", *WIDE]]), {}),
        (text(WIDE.assign(Average=WIDE.mean(axis=1).round(2))[["Average", *WIDE]]), {}),
        (text(LONG.pivot_table("wait", "rule", "run", margins=True), ""), {"layout": "transposed"}),
        (text(across("Fold {} RMSE"), "rule"), {}),
        (text(across("cv_{}"), "rule"), {}),
        (text(across("Run {}").assign(Mean=WIDE.mean(), SD=WIDE.std()), "rule"), {}),
        (text(WIDE, "rep") + "geomean,21.7,20.1,23.6\n", {}),
        (text(LONG.assign(sim=LONG.rule.map(len)).drop(columns="run")), {"formula": "wait ~ rule"}),
    ],
    ids=range(8),
)
def test_what_is_explained(content, options):
    table = read(content, **options)
    assert (by_design(table), table.doubts) == (RUNS, ())


@pytest.mark.parametrize(
    ("content", "options", "reason"),
    [
        (text(WIDE.assign(fifo_sd=WIDE.spt[::-1].array / 9)), {}, "'fifo_sd' are named as diff"),
        (text(WIDE.assign(**{"abs err": (WIDE.spt - WIDE.fifo).abs()})), {}, "follows from"),
        (text(WIDE.assign(p=[0.3, 0.1, 0.7, 0.2, 0.9, 0.5, 0.4, 0.8])[["p", *WIDE]]), {}, "fewer"),
        (below(WIDE.min(), WIDE.max()), {}, "row 10, 11 is unlike those above"),
        (text(WIDE, "Wait") + text((3 * WIDE).round(2), "Cost"), {}, "another title, 'Cost'"),
        (text(WIDE.assign(site="Leeds")), {}, "'Leeds' is not a number"),
        (
            text(across("{}").set_axis([*"abcdefgh"], axis=1).assign(servers=[2, 30, 1]), "rule"),
            {"layout": "transposed"},
            "'servers' has whole numbers",
        ),
        (text(LONG).replace("wait", ""), {}, "only lacks its name"),
    ],
    ids=range(8),
)
def test_the_first_advice_gives_the_table(content, options, reason):
    try:
        doubt = read_with(io.StringIO(content), None, flags_only=True, **options).doubts[0]
        said = f"{doubt.reason}; {doubt.remedy}"
    except ValueError as error:
        said = str(error)
    assert reason in said
    assert by_design(read(content, **options | advice(said)[0])) == RUNS


@pytest.mark.parametrize(
    ("frame", "formula", "reason"),
    [
        (WIDE.set_axis(["a_r2", "a_rmse", "b_r2"], axis=1), None, "different outputs or units"),
        (WIDE.set_axis(["a (s)", "b (s)", "c (min)"], axis=1), None, "different outputs or units"),
        (LONG.assign(wait=LONG.wait * ~FAILED, success=~FAILED), "wait ~ rule", "'success' chan"),
        (LONG.assign(size=2**LONG.run, wait=LONG.wait * 2**LONG.run), "wait ~ rule", "'size' chan"),
        (pd.concat([LONG] * 2).rename(columns={"run": "sim"}), "wait ~ rule", "repeats the 'sim'"),
        (pd.concat([LONG] * 2).rename(columns={"run": "day"}), "wait ~ rule", "'day' starts again"),
    ],
    ids=range(6),
)
def test_what_costs_the_guarantee(frame, formula, reason):
    assert reason in read(text(frame.reset_index(drop=True), ""), formula).doubts[0].reason


@pytest.mark.parametrize(
    ("content", "formula", "message"),
    [
        (text(across("score{}", [30, 5, 17]), "depth"), None, "may label a design in each row"),
        (text(LONG.assign(scale=np.where(FAILED, "s", "ms"))), "wait ~ rule", "'scale' is 'ms'"),
        ("model,accuracy,f1\nforest,0.75,0.53\nridge,0.72,0.61\n", None, "only one value of each"),
        ("model,x,y\nforest,0.7 ± 0.1,0.5 ± 0.1\nridge,0.6 ± 0.2,0.4 ± 0.1\n", None, "a spread in"),
        ("a,b,ms\n10,89,0,137\n100,983,2,332\n1000,9120,46,432\n", None, "decimal comma may$"),
        (
            "Benchmark,Mode,Samples,Score,Score Error (99.9%),Unit\n"
            "a,avgt,2,1.5,NaN,s/op\nb,avgt,2,2.5,NaN,s/op\n",
            None,
            "three or more iterations",
        ),
        # The formula that is suggested passes over a count and a small output, but no setting.
        (text(LONG.drop(columns="run"), "game"), None, "'wait ~ rule'"),
        (text(LONG.assign(run=3**LONG.run)).replace("run", "size"), None, "No formula expl"),
        (text(LONG.assign(lost=[1, 0, 0, 1, 0, 0, 1, 0] * 3)), None, "'wait ~ rule'"),
    ],
    ids=range(9),
)
def test_what_stops(content, formula, message):
    with pytest.raises(ValueError, match=message):
        read(content, formula)


@pytest.mark.parametrize(
    "names",
    [
        ["min-min", "max-min", "random"],
        ["FIFO", "shortest time", "least cost"],
        ["old time", "new time", "v2 time"],
        ["30 sec", "1 min", "off"],
        ["all", "none", "half"],
    ],
)
def test_designs_may_be_named_after_an_output(names):
    table = read(text((WIDE * [9, 1, 1]).round(2).set_axis(names, axis=1)))
    assert (table.labels, table.doubts) == (tuple(names), ())


def test_a_design_called_best_with_outputs_of_0_and_1():
    assert read("all,none,half,best\n1,1,1,1\n1,1,1,1\n0,0,1,0\n").labels[-1] == "best"


def test_a_summary_from_groupby():
    table = read(LONG.groupby("rule", sort=False).agg({"wait": ["mean", "std", "count"]}).to_csv())
    assert table.labels == tuple(WIDE)
    np.testing.assert_allclose([*table.summary, table.counts], WIDE.agg(["mean", "std", "count"]))


def test_labels_after_the_replications():
    assert by_design(read(text(across("run {}").assign(rule=list(WIDE))))) == RUNS


def test_runs_in_other_orders_are_seen_whatever_their_column_is_called():
    rows = pd.concat([LONG[:8], LONG[8:][::-1]]).rename(columns={"run": "instance"})
    assert "differ in 'instance'" in read(text(rows), "wait ~ rule").unpaired
