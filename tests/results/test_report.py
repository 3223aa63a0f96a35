"""What a report quotes: the short summary, `estimates`, `factors`, and the ways to ask."""

import pickle
import re
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import ocbac
from ocbac import select_best
from ocbac._engine import deadline
from ocbac.problems import normal
from tests.records import normal_columns, prose

THREE = dict(zip("abc", normal_columns([0, 0.2, 0.9], 10, seed=3), strict=True))
LONG = pd.DataFrame(THREE).melt(var_name="g", value_name="y")


def shop(settings, rng):
    noise = rng.normal()
    wait = 12 / settings["a"] + settings["b"] + noise + 0.3 * rng.normal(size=20)[settings["a"]]
    return {"wait": wait, "load": settings["a"] + noise, "odd": noise if noise > 0 else None}


@pytest.mark.parametrize("call", [{}, {"within": 0.2}, {"delta": 0.2}, {"budget": 60}])
def test_three_designs_take_at_most_22_lines(call):
    assert len(repr(select_best(THREE, **call)).splitlines()) <= 22


@pytest.mark.parametrize("call", [{}, {"within": 0.2}, {"precision": 0.2}, {"baseline": "c"}])
@pytest.mark.parametrize("rows", [5, 10])
def test_so_does_a_long_table_with_its_source(call, rows):
    assert len(repr(select_best("y ~ g", LONG.groupby("g").head(rows), **call)).splitlines()) <= 22


def skewed_shop(settings, rng):
    wait = 12 / settings["a"] * rng.lognormal(sigma=0.8)
    return {"cost": 200 * settings["a"] + 400 * settings["b"] + 150 * wait, "wait": wait}


@pytest.mark.parametrize(
    "call",
    [
        {},
        {"baseline": "a=2, b=4", "precision": 25},
        {"constraints": [ocbac.AtMost("wait", 7, tolerance=0.5)]},
        {"top": 2},
        {"budget": 70},
    ],
)
def test_a_duel_of_six_fits_26_lines_and_speaks_only_of_what_was_asked(call):
    designs = ocbac.Grid(a=[2, 3], b=[3, 4, 5])
    result = select_best(skewed_shop, designs=designs, output="cost", within=40, rng=1, **call)
    assert len(repr(result).splitlines()) <= 26
    assert not re.search("delta|step=|skewed|adaptive|batch", prose(result))


def test_a_duels_table_is_told_no_internal_setting():
    rows = np.random.default_rng(1).lognormal(size=(40, 3))
    assert "skewed" in prose(select_best(rows))
    assert not re.search("delta|step=|skewed", prose(select_best(rows, within=0.2)))
    assert "step=8" in prose(select_best(rows, within=0.2, step=8))


def test_delta_with_a_budget_is_told_how_to_keep_a_guarantee():
    problem, call = normal([0, 0.1, 0.4], 1), {"budget": 3000, "rng": 1}
    advised = select_best(problem, delta=0.2, **call)
    assert "pass method='duel' and within=0.2 in place of delta" in prose(advised, detail=False)
    assert select_best(problem, "duel", within=0.2, **call).guarantee == 0.95


@pytest.mark.parametrize(
    "call", [{"baseline": 0}, {"constraints": [ocbac.AtMost("load", 1, tolerance=1)]}]
)
def test_a_missing_tolerance_is_blamed_on_no_method(call):
    with pytest.raises(ValueError, match=r"^the study needs within"):
        select_best(lambda d, rng: {"y": d, "load": d}, designs=[0, 1], output="y", **call)


def test_a_settled_choice_that_lacks_only_precision_is_told_so():
    problem, call = normal([10, 14], 1), {"within": 1, "precision": 0.1, "rng": 1}
    short = select_best(problem, budget=200, **call)
    wanted = f"± 0.1 takes about {short.needed.sum():,} more replications of design 0"
    assert f"is spent. The choice is settled, but {wanted}" in prose(short, detail=False)
    assert "or a larger precision." in prose(short, detail=False)
    done = select_best(problem, **call)
    assert re.search(r"± 0\.(10|09\d?) and it leads", prose(done, detail=False))
    assert "Next:" not in repr(done)


@pytest.mark.parametrize("call", [{"within": 0.01}, {"method": "duel"}, {}])
def test_a_study_out_of_time_says_what_is_left_only_if_it_has_an_end(call, monkeypatch):
    clock = [0]
    monkeypatch.setattr(deadline, "monotonic", lambda: clock[0])

    def model(design, rng):
        clock[0] += 1
        return rng.normal(size=2)[design]

    result = select_best(model, designs=[0, 1], time_limit=100, rng=1, **call)
    text = prose(result, detail=False)
    assert re.search(r"so far .* is within \S+ of the best.* time limit of 100 s is up", text)
    assert ("Finishing takes about" in text) == ("needed" in text) == ("within" in call)


@pytest.mark.parametrize("tolerance", [{"within": 0.5}, {"delta": 0.5}])
def test_the_claim_with_a_limit_is_whole(tolerance):
    def model(design, rng):
        return {"y": rng.normal(size=10)[design] + 0.01 * design, "w": rng.normal(5)}

    limit = [ocbac.AtLeast("w", 3, tolerance=0.25)]
    result = select_best(
        model, designs=range(10), output="y", constraints=limit, rng=1, **tolerance
    )
    sentence = " ".join(repr(result).split("\n\n")[1].split("\n=")[0].split())
    for part in ("95%", "mean w at least 2.75", "mean w at least 3.25", " 0.5 "):
        assert part in sentence


@pytest.mark.parametrize("rows", [5, 10])
def test_a_finished_table_quotes_hsus_bound(rows):
    result = select_best({label: values[:rows] for label, values in THREE.items()})
    quoted = float(re.search(r"is within (\S+) of the best", prose(result, detail=False))[1])
    assert quoted - 0.1 < result.conf_int().upper[result.best] <= quoted


def test_detail_adds_the_figures_of_the_released_summary():
    result = select_best(THREE)
    for heading in (
        "Settings:",
        "Guarantee:",
        "Estimate:",
        "Subset:",
        "loss_bound",
        "P(best)",
        "std",
    ):
        assert heading in prose(result)
        assert heading not in prose(result, detail=False)
    for form in ("as_html", "as_latex", "as_csv"):
        short, long = (getattr(result.summary(detail), form)() for detail in (False, True))
        assert ("P(best)" in short, "P(best)" in long, "95" in short) == (False, True, True)


def test_the_lower_bound_on_pcs_is_the_product_of_the_pairs():
    result = select_best(THREE)
    pairs = [
        select_best({x: THREE[x] for x in (result.best, y)}).pcs for y in THREE if y != result.best
    ]
    shown = float(re.search(r"lower bound (\S+)%", prose(result))[1])
    assert shown == pytest.approx(100 * np.prod(pairs), abs=0.1)


def test_among_thousands_of_designs_no_tiny_pcs_is_quoted():
    result = select_best(normal_columns(np.r_[0, np.full(1999, 3)], 4))
    assert (result.best, result.pcs < 0.1) == (0, True)
    assert "PCS: not given" in prose(result, detail=False)


def test_estimates_of_a_table_are_students():
    found = select_best(THREE).estimates(alpha=0.1)
    for label, values in THREE.items():
        interval = stats.ttest_1samp(values, 0).confidence_interval(0.9)
        assert_allclose(found.loc[label], [values.mean(), stats.sem(values), *interval, 10])


@pytest.mark.parametrize("call", [{"within": 0.3}, {"budget": 150, "crn": True}])
def test_paired_estimates_agree_with_the_choice(call):
    problem = normal([0, 0.1, 0.2, 0.3, 0.5], 6, 0.99)
    results = [select_best(problem, rng=seed, **call) for seed in range(15)]
    assert any((result.means - result.estimates()["mean"]).abs().max() > 0.3 for result in results)
    assert all(result.estimates()["mean"].idxmin() == result.best for result in results)


def test_estimates_of_other_outputs_leave_out_their_gaps():
    result = select_best(
        shop, "equal", designs=ocbac.Grid(a=[2, 3], b=[0]), output="wait", budget=80, rng=1
    )
    rows = result.samples.groupby("design").odd
    assert_allclose(
        result.estimates("odd")[["mean", "se", "nobs"]], rows.agg(["mean", "sem", "count"])
    )
    with pytest.raises(ValueError, match="Did you mean 'wait'"):
        result.estimates("wiat")


def test_correlated_rows_get_no_interval_and_no_advice_that_cannot_be_taken():
    walk = np.random.default_rng(1).normal(size=(30, 2)).cumsum(axis=0)
    result = select_best(walk)
    assert np.isinf(result.estimates()[["lower", "upper"]]).all(axis=None)
    assert not re.search("±|batch=|% confidence", repr(result))


def test_a_long_run_is_told_a_batch_that_it_has_the_rows_for():
    rows = np.repeat(normal_columns([0, 9], 300), 3, axis=1).T
    batch = int(re.search(r"batch=(\d+)", prose(select_best(rows), detail=False))[1])
    assert np.isfinite(select_best(rows, batch=batch).estimates().upper).all()


Pair = namedtuple("Pair", "a b")
SETTINGS = [{"a": 12, "b": 4}, {"a": 3, "b": 4}, {"a": 12, "b": 0}, {"a": 3, "b": 0}]


@pytest.mark.parametrize(
    "designs",
    [
        SETTINGS,
        pd.DataFrame(SETTINGS),
        ocbac.Grid(a=[12, 3], b=[4, 0]),
        [Pair(**x) for x in SETTINGS],
    ],
)
def test_factors_lead_back_to_the_settings(designs, tmp_path):
    def model(each, rng):
        return shop(each._asdict() if isinstance(each, Pair) else each, rng)["wait"]

    result = select_best(model, designs=designs, budget=60, rng=1, checkpoint=tmp_path / "j.csv")
    stored = [] if isinstance(result.best, Pair) else [select_best(tmp_path / "j.csv")]
    for each in (result, pickle.loads(pickle.dumps(result)), *stored):
        assert each.factors.loc[each.best].to_dict() == {"a": 12, "b": 0}
        assert re.search(r"\na +b +n +mean", repr(each))


def test_factors_of_a_formula_and_of_plain_labels():
    table = LONG.assign(h=1)
    assert select_best("y ~ g + h", table).factors.to_dict("list") == {"g": [*"abc"], "h": [1] * 3}
    assert select_best("y ~ g", table).factors.g.tolist() == [*"abc"]
    assert select_best(THREE).factors.shape == (3, 0)


def test_a_label_is_parted_into_factors_only_where_it_parts_cleanly():
    def factors(*labels):
        return select_best(dict(zip(labels, THREE.values(), strict=False))).factors.to_dict("list")

    assert factors("s=6,S=7", "s=5,S=8") == {"s": [6, 5], "S": [7, 8]}
    assert factors("s=6;S=7", "s=5;S=8") == factors("s=6 S=7", "s=5 S=8") == {}


def test_settings_that_do_not_pickle_are_stored_as_text():
    rules = [{"rule": lambda x: x, "n": 1}, {"rule": abs, "n": 2}]
    result = select_best(lambda each, rng: each["rule"](rng.normal()), designs=rules, budget=30)
    assert result.factors.rule.iloc[1] is abs
    assert pickle.loads(pickle.dumps(result)).factors.rule.tolist() == ["<lambda>", "abs"]


def test_the_formula_may_come_first(tmp_path):
    expected = repr(select_best(LONG, "kn", formula="y ~ g", delta=1))
    assert repr(select_best("y ~ g", LONG, "kn", delta=1)) == expected
    assert repr(select_best("y ~ g", data=LONG, method="kn", delta=1)) == expected
    LONG.to_csv(path := tmp_path / "a~b.csv", index=False)
    assert select_best("y ~ g", path).pcs == pytest.approx(select_best(THREE).pcs)
    pd.DataFrame(THREE).to_csv(path, index=False)
    assert select_best(str(path), "subset").pcs == pytest.approx(select_best(THREE).pcs)
    with pytest.raises(TypeError, match="Pass the table after it"):
        select_best("y ~ g")
    with pytest.raises(FileNotFoundError):
        select_best("~/no such file.csv", "subset")


def test_none_for_workers_and_arrays_of_no_dimension():
    problem = normal([0, 1], 1)
    plain = select_best(problem, delta=0.5, n0=12, rng=1)
    odd = select_best(problem, delta=np.array(0.5), n0=np.array(12), workers=None, rng=1)
    assert repr(odd) == repr(plain)
    assert select_best(THREE, workers=None).best == select_best(THREE).best


def test_a_fraction_that_was_meant_as_a_share_is_pointed_out():
    with pytest.warns(UserWarning, match="50 times worse.*within='2%'"):
        goal = ocbac.WithinFraction(0.02)
    assert "within='2%'" in prose(select_best(normal([9, 10], 1), goal=goal, rng=1), detail=False)


def test_accuracy_is_not_told_to_average():
    rows = np.random.default_rng(1).random((200, 3)) < [0.9, 0.93, 0.85]
    assert not re.search("batch|onger runs", prose(select_best(rows, best="max")))


@pytest.mark.parametrize("method", ["race", "kn", "duel", "envelope"])
def test_paths_are_lines_when_a_study_ends_at_its_first_stage(method):
    result = select_best(normal([0, 50, 99], 1), method, delta=1, n0=20, rng=1)
    assert result.nobs.max() == 20
    lines = result.plot("paths", Figure().subplots()).lines
    assert sum(len(line.get_xdata()) > 5 for line in lines) >= 2


@pytest.mark.parametrize("seed", range(4))
def test_a_finished_duels_paths_end_under_its_tolerance(seed):
    designs = ocbac.Grid(a=[2, 3], b=[3, 4])
    result = select_best(skewed_shop, designs=designs, output="cost", within=150, rng=seed)
    *rivals, _ = result.plot("paths", Figure().subplots()).lines
    assert max(line.get_ydata()[-1] for line in rivals) <= 150


def test_ocba_m_speaks_of_all_m():
    result = select_best(normal([0, 0.1, 0.2, 5, 6], 1), ocbac.methods.OCBAm(3), budget=200, rng=1)
    assert "with 95% confidence they are the 3 best" in prose(result, detail=False)


def test_an_unpaired_table_with_a_baseline_is_not_paired():
    columns = normal_columns([3, 0], 30)
    shuffled = [np.random.default_rng(seed).permutation(x) for seed, x in enumerate(columns)]
    first, second = (select_best(x, baseline=0, delta=1) for x in (columns, shuffled))
    assert_allclose(first.conf_int(against=0), second.conf_int(against=0))
    assert "paired" not in prose(first, detail=False)


def test_a_finished_tables_gain_is_that_of_the_paired_t_test():
    today, new = normal_columns([56, 0], 30, sd=30, common=50)
    result = select_best({"today": today, "new": new}, baseline="today", delta=20, crn=True)
    shown = re.search(r"\((\S+) to (\S+)\)", prose(result)).groups()
    assert_allclose(np.float64(shown), stats.ttest_rel(today, new).confidence_interval(), atol=1)


def test_a_baseline_is_not_kept_above_limits_that_show_a_gain():
    changes = 0
    for seed in range(20):
        columns = normal_columns([1.2, 0, 0], 10, seed=seed)
        result = select_best(columns, baseline=0)
        better = result.conf_int(against=0).upper < 0
        assert better[result.best] if better.any() else result.best == 0
        changes += result.best != 0
    assert 0 < changes < 20


def test_a_gain_whose_limits_hold_0_comes_with_the_way_to_prove_it():
    problem, told = normal([1.5, 0, 0.3], 2), 0
    for seed in range(8):
        result = select_best(problem, baseline=0, delta=0.6, rng=seed)
        unproved = result.conf_int(against=0).upper[result.best] > 0
        assert ("within= in place of delta" in prose(result, detail=False)) == unproved
        told += unproved
        again = select_best(problem, "duel", baseline=0, within=0.6, rng=seed)
        assert again.conf_int(against=0).upper[again.best] <= 0
    assert told


def test_a_duel_that_may_have_been_looked_at_before_claims_no_more_than_its_bound():
    results = [select_best(normal_columns([0, 0.5], 60, seed=x), within=0.8) for x in range(10)]
    shown = [x for x in results if x.guarantee and x.conf_int().upper[x.best] == 0 < x.loss_bound]
    assert shown
    assert all("it is within 0.8 of the best" in prose(x, detail=False) for x in shown)


def test_level_rivals_are_compared_with_each_other_and_not_through_the_choice():
    rng = np.random.default_rng(4)
    own, shared, jitter = rng.normal(size=(3, 200))
    shared[:12] += 1  # the rows that the shorter twin has are unlucky for both
    jitter[:12] -= jitter[:12].mean()
    data = {"pick": own - own.mean() - 0.02, "long": shared - shared.mean()}
    data["short"] = (data["long"] + 0.01 * jitter)[:12]
    chances = select_best(data, crn=True).summary_frame().prob_best
    assert chances["long"] > 0.1
    # They split their wins evenly, to within four standard errors of the draws.
    assert chances["short"] == pytest.approx(chances["long"], abs=4 * (0.5 / 8192) ** 0.5)


def test_factors_keep_none_and_whole_numbers_as_they_were_given():
    designs = [{"cap": None, "rate": 5}, {"cap": 5, "rate": 0.5}]
    result = select_best(lambda each, rng: rng.normal(), designs=designs, budget=30, rng=1)
    assert repr(result.factors.to_dict("records")) == repr(designs)
