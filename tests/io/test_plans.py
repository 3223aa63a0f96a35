"""The Plan and its options, stacked files, units, and the rules that question a table."""

import gzip
import pickle
import re
import shlex

import numpy as np
import pytest

import ocbac
from ocbac._cli import main
from ocbac._io import options, read_with
from tests.io.dressing import dressed
from tests.io.test_file_doubts import ROWS, A, B, beside
from tests.io.test_file_forms import workbook
from tests.tables import by_design, read

LONG = "plan,load,wait\n" + "".join(
    f"{plan},{load},{wait + 100 * load}\n"
    for plan, waits in (("a", A), ("b", B))
    for load in (0, 0.5)
    for wait in waits
)


def as_keywords(flags):
    given = {}
    for flag in re.split(r"(?:^| )--", flags)[1:]:
        name, *words = shlex.split(flag)
        if name == "where":
            column, value = words[0].split("=", 1)
            given.setdefault(name, {}).setdefault(column, []).append(value)
        elif name == "header":
            given[name] = words[0] != "none" and int(words[0])
        else:
            given[name] = words if name in ("columns", "drop") else words[0]
    return given


def advice(message):
    word = r"""(?:'[^']*'|[^\s';]*[^\s';.])"""
    return [
        as_keywords(flags) for flags in re.findall(rf"(?:pass|as in) (--\w+(?: {word})+)", message)
    ]


def check_dressed(seed, path):
    case = dressed(seed)
    path.write_bytes(case.content)
    given = {"formula": None} | case.options
    try:
        table = read_with(path, flags_only=True, **given)
    except ValueError as error:
        said = str(error)
        assert re.search(r"(row|column|columns?) .*\S", said), said
    else:
        said = ". ".join([*table.notes, *(doubt.remedy for doubt in table.doubts)])
        assert table.doubts or by_design(table) == case.table, (case.how, table)
        # The options that the Plan shows read the file as the guesses did.
        shown = as_keywords(re.search(r"options +(.*)", repr(table))[1])
        assert by_design(ocbac.read_results(path, **shown)) == by_design(table)
    for more in advice(said):
        assert ocbac.read_results(path, **given | more).counts.min() >= 2


@pytest.mark.parametrize("seeds", [range(start, start + 30) for start in (0, 30)], ids=str)
def test_a_dressed_table_gives_itself_or_a_doubt_whose_advice_works(seeds, tmp_path):
    for seed in seeds:
        check_dressed(seed, tmp_path / "runs.csv")


def test_the_plan_is_printed_and_pickled(tmp_path, capsys):
    path = tmp_path / "runs.csv"
    path.write_text("Pilot\nrep;a;b\n1;1,5;2,5\n2;1,7;2,9\nMean;1,6;2,7\n")
    plan = repr(pickle.loads(pickle.dumps(ocbac.read_results(path))))
    for line in ("'a', 'b': designs", "3-4: replications", "5: skipped (summary", "--decimal ','"):
        assert line in plan
    assert main(["select", str(path), "--explain"]) == 0
    assert capsys.readouterr().out == plan + "\n"
    assert main(["select", str(path), "--explain", "--drop", "b"]) == 2
    assert "'b': skipped (as asked)" in capsys.readouterr().out


def test_columns_drop_and_where():
    assert by_design(read(LONG, "wait ~ plan", where={"load": "0.0"})) == {"a": A, "b": B}
    assert read(LONG, "wait ~ plan", where={"load": [0, 0.5]}).counts.tolist() == [8, 8]
    assert dict(read(LONG, "wait ~ plan", columns="load").outputs)["load"].sum() == 4
    assert by_design(read("a,b\n" + ROWS, where={"rows": "2-3,5"}))["a"] == [1.5, 1.7, 1.9]
    for data in ({"a": A, "b": B, "c": [0, 1]}, {"a": A, "b": B, "c": B}):
        for choice in ({"drop": "c"}, {"columns": ["a", "b"]}):
            assert by_design(ocbac.read_results(data, **choice)) == {"a": A, "b": B}


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"where": {"load": 2}}, "no row has load=2. Choose from: 0.0, 0.5"),
        ({"where": {"lode": 0}}, "Did you mean 'load'"),
        ({"where": {"rows": "first"}}, "row numbers"),
        ({"where": "load=0"}, "must be a dict"),
        ({"drop": "plan"}, "which is needed"),
    ],
)
def test_bad_choices(choice, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read(LONG, "wait ~ plan", **choice)


def test_a_folder_a_glob_a_list_and_sheets_are_stacked(tmp_path):
    tables = {
        name: [
            ["run", "wait", "cost"],
            *([at, wait, 90 + at % 3] for at, wait in enumerate(waits)),
            ["Mean", 2, 91],
        ]
        for name, waits in (("a", A), ("b", B))
    }
    for (name, rows), mark in zip(tables.items(), ",;", strict=True):
        (tmp_path / f"{name}.csv").write_text("\n".join(mark.join(map(str, row)) for row in rows))
    (tmp_path / "plot.png").write_bytes(b"\x89PNG")
    for source in (tmp_path, tmp_path / "*.csv", sorted(tmp_path.glob("*.csv"))):
        assert by_design(ocbac.read_results(source, "wait ~ file | run")) == {"a": A, "b": B}
    with pytest.raises(ValueError, match="--formula 'wait ~ file'"):
        ocbac.read_results(tmp_path)
    book = workbook(Notes=[["Clinic"]], **tables)
    assert by_design(read(book, "wait ~ sheet", sheet="*")) == {"a": A, "b": B}
    (tmp_path / "c.csv").write_text("run,wait\n1,crashed\n2,1.5\n3,1.5\n")
    with pytest.raises(ValueError, match=r"row \('c', 2\), column 'wait': 'crashed'"):
        ocbac.read_results(tmp_path, "wait ~ file")


def folder(path, **texts):
    for name, text in texts.items():
        (path / f"{name}.txt").write_text(text)
    return path


@pytest.mark.parametrize(
    "write",
    [
        lambda name, waits: "".join(f"{wait}\n" for wait in waits) + "\n" * (name == "a"),
        lambda name, waits: f"run,{name}\n" + "".join(f"{at},{x}\n" for at, x in enumerate(waits)),
    ],
    ids=["an empty last line", "named after the design"],
)
def test_a_file_for_each_design(write, tmp_path):
    table = ocbac.read_results(folder(tmp_path, a=write("a", A), b=write("b", B)))
    assert (by_design(table), table.doubts) == ({"a": A, "b": B}, ())


def test_files_of_one_line_may_be_designs_or_runs(tmp_path):
    folder(tmp_path, a=" ".join(map(str, A)), b=" ".join(map(str, B)))
    with pytest.raises(ValueError, match="--layout transposed"):
        ocbac.read_results(tmp_path)
    assert by_design(ocbac.read_results(tmp_path, layout="transposed")) == {"a": A, "b": B}


def test_files_that_are_not_designs(tmp_path):
    a, b = ("\n".join(map(str, waits)) for waits in (A, B))
    doubt = ocbac.read_results(folder(tmp_path, a=a, b=b, summary="1.6\n2.6")).doubts[0]
    assert "'summary'" in doubt.reason
    assert "--where file=a --where file=b" in doubt.remedy
    folder(tmp_path, wait=a, cost=b)
    table = ocbac.read_results(tmp_path, where={"file": ["wait", "cost"]})
    assert "different outputs" in table.doubts[0].reason
    with pytest.raises(ValueError, match="need the same names"):
        ocbac.read_results(folder(tmp_path, a=f"wait\n{a}", b=f"cost\n{b}") / "?.txt")


def test_a_folders_expansion_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(options, "_BOMB_SIZE", 2**17)
    for name in "ab":
        (tmp_path / name).write_bytes(gzip.compress(b"1.5\n" * 2**15))
    with pytest.raises(ValueError, match="200 times its size"):
        ocbac.read_results(tmp_path)


def test_a_folders_total_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(options, "MAX_BYTES", 2**10)
    for pack in (bytes, gzip.compress):
        for name in "abc":
            (tmp_path / name).write_bytes(pack(b"1.5\n" * 100))
        with pytest.raises(ValueError, match="which is the limit"):
            ocbac.read_results(tmp_path)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("900 ms;1.2 s;2min;1 h", [0.9, 1.2, 120, 3600]),
        ("1m30s;0m2.5s;1h 2m 3s;45s", [90, 2.5, 3723, 45]),
        ("59:30;1:00:02.5;1 day, 0:00:01;0 days 00:01:00", [3570, 3602.5, 86401, 60]),
        ("(1,200.50);$ (3.25);($7.00);$ -", [-1200.5, -3.25, -7, 0]),
        ("12,5 kg;11 kg;13,25 kg;9 kg", [12.5, 11, 13.25, 9]),
        ("15%;0.17;(2.5%);0", [0.15, 0.17, -0.025, 0]),
    ],
)
def test_units_durations_and_accounting(cells, values):
    rows = [f"{plan};{cell}\n" for plan, cell in zip("aabb", cells.split(";"), strict=True)]
    assert read("p;y\n" + "".join(rows), "y ~ p").values.tolist() == pytest.approx(values)


@pytest.mark.parametrize(
    ("text", "formula", "message"),
    [
        ("a,b\n1.5 kg,2.5 kg\n1.7 kg,900 g\n", None, "'900 g' is in another unit"),
        ("a,b\n1.5 s,2.5 s\n900 ms,7\n800 ms,3 s\n", None, "'7' has no unit"),
        ("p,unit,y\na,s,1.5\na,s,2\nb,ms,900\nb,ms,950\n", "y ~ p", "'unit' is 's' in row 2"),
        (
            LONG.replace("load", "metric").replace(",0,", ",wait,").replace(",0.5,", ",cost,"),
            "wait ~ plan",
            "--where metric=wait",
        ),
        (
            "p,kpi,mean,sd,n\na,wait,1,1,9\nb,wait,2,1,9\na,cost,7,1,9\nb,cost,6,1,9\n",
            None,
            "--where kpi=wait",
        ),
        ("today,run1,run2\n9.5,7.2,8.5\n8.7,7.5,8.2\n9.2,8.1,9.1\n", None, "may be a design"),
        (
            "a,,b,\nwait,cost,wait,cost\n1.5,9,2.5,8\n1.7,7,2.9,9\n",
            None,
            "--columns 'a, wait' 'b, wait'",
        ),
        (b"\x93NUMPY\x01\x00", None, "a NumPy file"),
    ],
)
def test_what_stops(text, formula, message):
    with pytest.raises(ValueError, match=message):
        read(text, formula)


@pytest.mark.parametrize(
    ("text", "formula", "reason"),
    [
        (LONG, "wait ~ plan", "'load' changes within a design"),
        ("run,a,b\n1,1.5,2.5\n1,1.7,2.9\n2,1.1,2.2\n2,1.9,2.6\n", None, "is there twice"),
        ("a,b\n" + ROWS + "a,b\n91.5,92.5\n91.7,92.9\n91.2,92.1\n", None, "unlike those before"),
        ("a,b\n" + ROWS + "1,2\n", None, "row 6 is unlike those above"),
        ("own,hired\n1.5,2\n1.7,2\n1.1,2\n", None, "'hired' is 2 in every row"),
        (beside("run", ["r1", "r2", "r3", "Spread"]), None, "is named 'Spread'"),
        ("n,mean,sd\n10,1.5,.2\n100,2.5,.3\n", None, "may be a setting"),
    ],
)
def test_what_costs_the_guarantee(text, formula, reason):
    assert reason in read(text, formula).doubts[0].reason


def test_designs_that_share_their_noise_exactly_do_not_follow_from_each_other():
    noise = np.random.default_rng(3).normal(size=(12, 1))
    for values in (noise + np.array([1, 3, 2]), noise * [1, 2, 3]):
        text = "low,high,middle\n" + "\n".join(",".join(map(str, row)) for row in values)
        assert (read(text).labels, read(text).doubts) == (("low", "high", "middle"), ())


def test_a_half_width_at_its_level():
    table = read("c,Average,95% Half Width,Reps\na,1.5,0.5,10\nb,2.5,1,10\n")
    assert table.summary[1] == pytest.approx(np.array([0.5, 1]) * 10**0.5 / 2.262157)


def test_a_replication_may_be_named_unlike_the_rest():
    assert by_design(read(beside("run", ["Pilot", "Run 2", "Run 3", "Run 4"]))) == {"a": A, "b": B}
