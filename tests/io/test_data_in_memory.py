"""Every form of finished data in memory, and the errors for bad ones."""

import io
import pickle
from collections import namedtuple
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ocbac
from ocbac import read_results
from tests.tables import by_design

RUNS = {"old": [9.5, 8.75, 9.25], "new": [7.25, 7.5, 8.0]}
RAGGED = {"old": [9.5, 8.75, 9.25], "new": [7.25, 7.5]}
RECORDS = [
    {"policy": name, "rep": at, "wait": value}
    for name, values in RUNS.items()
    for at, value in enumerate(values)
]
Record = namedtuple("Record", RECORDS[0])
LONG = pd.DataFrame(RECORDS)
PADDED = np.array([[9.5, 7.25], [8.75, 7.5], [9.25, np.nan]])


@pytest.mark.parametrize(
    "data",
    [
        RAGGED,
        {name: np.array(values, dtype=np.float32) for name, values in RAGGED.items()},
        {"old": map(Decimal, RAGGED["old"]), "new": (Fraction(29, 4), "7.5", None)},
        {"old": pd.Series(RAGGED["old"], [5, 4, 3]), "new": pd.Series([7.25, 7.5, None])},
        pd.Series(RAGGED),
        pd.DataFrame(PADDED, columns=[*RAGGED]),
        pd.DataFrame(PADDED, columns=[*RAGGED]).convert_dtypes(),
        pd.DataFrame(PADDED, columns=[*RAGGED]).convert_dtypes(dtype_backend="pyarrow"),
        pd.DataFrame(PADDED, columns=[*RAGGED]).astype(object),
        pd.DataFrame(PADDED, columns=[*RAGGED]).assign(seed=[7, 99, 3]).reset_index(),
        pl.DataFrame({"old": RAGGED["old"], "new": [7.25, 7.5, None]}),
        pl.LazyFrame({"run": [1, 2, 3], "old": RAGGED["old"], "new": [7.25, 7.5, None]}),
        np.rec.fromarrays(PADDED.T, names=[*RAGGED]),
    ],
)
def test_labelled_forms(data):
    assert by_design(read_results(data)) == RAGGED


@pytest.mark.parametrize(
    "data",
    [
        PADDED,
        np.asfortranarray(PADDED),
        np.ma.masked_equal(np.nan_to_num(PADDED), 0),
        list(RAGGED.values()),
        tuple(map(np.array, RAGGED.values())),
        np.array(list(RAGGED.values()), dtype=object),
        RAGGED.values(),
    ],
)
def test_unlabelled_forms(data):
    assert by_design(read_results(data)) == dict(enumerate(RAGGED.values()))


def test_a_list_has_a_sequence_a_design_and_an_array_a_column():
    square = [[1.5, 2.0], [7.0, 9.5]]
    assert ocbac.select_best(square).means.tolist() == [1.75, 8.25]
    assert ocbac.select_best(np.array(square)).means.tolist() == [4.25, 5.75]


@pytest.mark.parametrize(
    "data",
    [
        LONG,
        LONG.astype({"policy": pd.CategoricalDtype(["unused", "new", "old"])}),
        LONG.set_index(["policy", "rep"]),
        LONG.set_index(["policy", "rep"])["wait"],
        LONG.iloc[[2, 5, 0, 3, 4, 1]],
        LONG.to_dict("list"),
        LONG.to_records(index=False),
        pl.DataFrame(RECORDS),
        RECORDS,
        [Record(**record) for record in RECORDS],
    ],
)
def test_long_forms(data):
    table = read_results(data, "wait ~ policy | rep")
    assert (by_design(table), table.paired) == (RUNS, True)
    with pytest.raises(ValueError, match=r"formula='wait ~ policy'|single sequence"):
        ocbac.select_best(data)


def test_several_factors_make_tuple_labels():
    frame = pd.DataFrame({"c": [3, 3, 4, 4] * 2, "p": list("abab") * 2, "y": np.arange(8.0)})
    expected = {(3, "a"): [0, 4], (3, "b"): [1, 5], (4, "a"): [2, 6], (4, "b"): [3, 7]}
    assert by_design(read_results(frame, "y ~ c + p")) == expected
    assert repr(ocbac.select_best(frame, formula="y ~ c + p").best) == "(3, 'a')"


def test_seeds_pair_in_the_order_listed_and_keep_it_when_rows_are_added():
    frame = LONG.assign(rep=[907, 15, 311] * 2)
    more = pd.DataFrame({"policy": ["new", "old"], "rep": 2, "wait": [1.0, 2.0]})
    found = by_design(read_results(pd.concat([frame, more]), "wait ~ policy | rep"))
    assert found == {"old": [*RUNS["old"], 2], "new": [*RUNS["new"], 1]}


@pytest.mark.parametrize(
    "data",
    [
        {"x": [1, 2, 3, 4], "y": [2.5, 3.1, 4.4, 5.0], "z": [3.3, 2.2, 1.9, 5.1]},
        {"old": [1, 2, 3], "new": [2, 3, 4]},
        {"a": [1.0, 1.0, 1.0], "b": [2.0, 2.5, 2.25]},
        {"base": [0, 1, 0, 0, 1, 1], "alt": [1, 1, 0, 1, 0, 1]},
        {"walk": [31.5, 29.0, 33.25], "run": [12.5, 11.0, 14.75]},
        {"a": [1.0, 3.0, 2.0], "b": [4.0, 6.0, 5.0]},
    ],
)
def test_designs_that_resemble_other_columns(data):
    assert by_design(read_results(pd.DataFrame(data))) == data


@pytest.mark.parametrize("seed", range(4))
def test_discrete_outputs_are_not_taken_for_factors(seed):
    rng = np.random.default_rng(seed)
    for values in (rng.poisson(2, (20, 3)), rng.integers(2, size=(30, 3)), rng.poisson(90, (9, 3))):
        frame = pd.DataFrame(values, columns=["fifo", "lifo", "random"])
        assert by_design(read_results(frame)) == frame.to_dict("list")


@pytest.mark.parametrize("arrange", [np.repeat, np.tile])
def test_a_long_table_of_numbers_is_not_a_wide_one(arrange):
    rng = np.random.default_rng(0)
    for response in (rng.normal(size=30), rng.poisson(3, 30)):
        frame = pd.DataFrame({"servers": arrange([3, 4, 5], 10), "lost": response})
        with pytest.raises(ValueError, match="formula='lost ~ servers'"):
            ocbac.select_best(frame)
        assert read_results(frame, layout="wide").labels == ("servers", "lost")


def test_rows_of_statistics_added_in_pandas_are_left_out_with_a_note():
    frame = pd.DataFrame(RUNS)
    result = ocbac.select_best(pd.concat([frame, frame.describe()]))
    assert result.nobs.tolist() == [3, 3]
    assert any("Skipped 8 rows (summary statistics" in note for note in result.notes)


def test_a_first_row_that_pandas_took_for_names_gets_a_note():
    frame = pd.read_csv(io.StringIO("0.06858,0.06858,1.23319\n0.3,0.4,1.5\n0.5,0.2,1.1\n"))
    assert "header=None" in read_results(frame).notes[0]


def test_data_is_neither_changed_nor_shared():
    array = np.asfortranarray(PADDED[:2])
    frame = pd.DataFrame(array, columns=[*RUNS], copy=False)
    results = [ocbac.select_best(array), ocbac.select_best(frame)]
    assert np.array_equal(array, PADDED[:2])
    array[:] = 0
    assert [result.means.tolist() for result in results] == [[9.125, 7.375]] * 2


@pytest.mark.parametrize("values", [[1.5, 2.5, 2.0], [3, 1, 2]])
def test_a_blank_key_is_a_label_unless_it_counts_the_rows(values):
    expected = {"": 2, "old": np.mean(RUNS["old"]), "new": np.mean(RUNS["new"])}
    for data in ({"": values, **RUNS}, {**RUNS, "": values}):
        assert ocbac.select_best(data).means.to_dict() == pytest.approx(expected)
    assert read_results({"": [1, 2, 3], **RUNS}).labels == tuple(RUNS)


def test_what_was_read_can_be_kept_and_used_again():
    data = pickle.loads(pickle.dumps(read_results(LONG, "wait ~ policy")))
    assert [ocbac.select_best(data, best=best).best for best in ("min", "max")] == ["new", "old"]
    with pytest.raises(ValueError, match="Give it to read_results"):
        ocbac.select_best(data, formula="cost ~ policy")


def test_summary_statistics_give_the_figures_of_their_replications():
    frame = pd.DataFrame(RUNS)
    expected = ocbac.select_best(frame)
    for data in (
        ocbac.SampleStats(frame.mean(), frame.var().iloc[::-1], 3),
        ocbac.SampleStats(frame.mean().tolist(), frame.var().to_dict(), [3, 3], designs=RUNS),
        frame.describe(),
        LONG.groupby("policy", sort=False)["wait"].agg(["mean", "std", "count"]),
    ):
        result = ocbac.select_best(data)
        assert (result.best, result.pcs) == ("new", pytest.approx(expected.pcs))
        assert result.std.to_dict() == pytest.approx(frame.std().to_dict())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1, -1], 5), "var of design 1 must be finite and not negative"),
        (([1, np.nan], 1, 5), "mean of design 1 must be a number"),
        (([1, 2], 1, [5, 1]), "design 1 has 1 value"),
        (([1, 2], 1, 2.5), "n of design 0 must be a whole number"),
        (([1, 2], [1, 1, 1], 5), "var has 3 values, for 2 designs"),
        (({"a": 1, "b": 2}, {"a": 1, "c": 2}, 5), "var has no value for design 'b'"),
        (([1, 2], 1, 5, ["a", "a"]), "duplicate design label 'a'"),
    ],
)
def test_bad_summary_statistics(arguments, message):
    with pytest.raises(ValueError, match=message):
        ocbac.SampleStats(*arguments)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"a": [1, 2]}, "only one design, 'a'"),
        ({}, "no designs"),
        ([], "no designs"),
        (pd.DataFrame(), "no designs"),
        (pd.DataFrame(columns=["a", "b"]), "design 'a' has 0 values"),
        ([1.0, 2.0, 3.0], "single sequence"),
        (np.ones(3), "single sequence"),
        (np.ones((2, 2, 2)), r"shape \(2, 2, 2\)"),
        ({"a": [1, 2], "b": [3]}, "design 'b' has 1 value"),
        ({"a": [1, 2], "b": [np.nan, np.nan]}, "design 'b' has 0 values"),
        ({"a": [1, 2], "b": [3, -np.inf]}, "row 1, design 'b': the value is infinite"),
        ({"a": [1, 2], "b": [3, 10**400]}, "row 1, design 'b': the value is infinite"),
        ({"a": [1, 2], "b": [3, 1e250, 4]}, "row 1, design 'b'.*beyond the limit"),
        ({"a": [1, 2, 3], "b": [3, "oops", 4]}, "row 1, column 'b': 'oops' is not a number"),
        ({"a": [1, 2], "b": [3, 4, 1j]}, "row 2, design 'b': 1j is not a number"),
        ({"a": [1, 2], "b": [[3, 4], [5, 6]]}, r"row 0, column 'b': \[3, 4\] is not a number"),
        ({"a": 1.5, "b": 2.5}, "SampleStats"),
        (pd.DataFrame(PADDED, columns=["a", "a"]), "duplicate design label 'a'"),
        (pd.DataFrame({"a": [1.5, 2], "b": ["1,5", "2,5"]}), "row 0, column 'b': '1,5'"),
        (pd.DataFrame({"a": [1.5, 2], "b": pd.to_timedelta([1, 2], "s")}), "column 'b'"),
        (None, "data must be a DataFrame"),
        ({1.5, 2.5}, "data must be a DataFrame"),
    ],
)
def test_bad_data_is_named(data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ocbac.select_best(data)


@pytest.mark.parametrize(
    ("data", "formula", "message"),
    [
        (LONG, "wait ~ polcy", "Did you mean 'policy'"),
        (LONG, "log(wait) ~ policy", "only column names"),
        (LONG, "policy ~ rep", "row 0, column 'policy': 'old' is not a number"),
        (LONG, "wait ~ policy + rep", "Every row has its own policy and rep"),
        (LONG, "wait ~ policy | policy", "uses column 'policy' twice"),
        (LONG.assign(policy=["a", None, "a", "b", "b", "b"]), "wait ~ policy", "row 1.* is empty"),
        (LONG.assign(rep=[0, 1, 1, 0, 1, 2]), "wait ~ policy | rep", "twice, in rows 1 and 2"),
        (LONG.drop(4), "wait ~ policy | rep", "design 'new' has no value for 'rep' 1"),
        (LONG.assign(rep=range(6)), "wait ~ policy | rep", "no two rows have the same 'rep'"),
        (list(RUNS.values()), "wait ~ policy", "needs named columns"),
    ],
)
def test_bad_long_tables_are_named(data, formula, message):
    with pytest.raises(ValueError, match=message):
        ocbac.select_best(data, formula=formula)


@given(st.integers(0, 2**32), st.integers(2, 6), st.integers(2, 8), st.booleans())
def test_row_order_does_not_matter_when_blocks_are_numbered(seed, k, n, ragged):
    rng = np.random.default_rng(seed)
    expected = {f"d{at}": rng.normal(size=n + at * ragged).tolist() for at in range(k)}
    rows = [(name, *entry) for name, values in expected.items() for entry in enumerate(values)]
    frame = pd.DataFrame(rows, columns=["design", "rep", "y"]).sample(frac=1, random_state=rng)
    assert by_design(read_results(frame, "y ~ design | rep")) == expected


def test_a_shuffled_long_table_of_counts_is_not_ranked_by_column():
    rng = np.random.default_rng(29)
    servers = rng.permutation(np.repeat([2, 3, 4], 20))
    with pytest.raises(ValueError, match="lost ~ servers"):
        read_results(pd.DataFrame({"servers": servers, "lost": rng.poisson(8, 60)}))
