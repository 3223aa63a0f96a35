"""`ocbac select`, and what all the commands share."""

import io
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ocbac
from ocbac._cli import main, select
from ocbac.methods import KN, Greedy, KNPlusPlus, OCBAm

FORMS = Path(__file__).parents[1] / "data" / "forms"
VALUES = np.random.default_rng(4).normal([10, 10.1, 13, 15], 1, (400, 4)).round(4)
RUNS = pd.DataFrame(VALUES, columns=["a", "b", "c", "d"])
ODD = "<script>,=1+1,50% & $x_1$,東京\n1.5,2,3,4\n1.25,3,4,6\n"


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RUNS[:12].to_csv("runs.csv", index=False)
    Path("odd.csv").write_text(ODD, encoding="utf-8")

    def run(line):
        try:
            status = main(["select", *shlex.split(line)])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--best max --pstar 0.9", {"best": "max", "pstar": 0.9}),
        ("--budget 2e2 --step 5 --n0 4", {"budget": 200, "step": 5, "n0": 4}),
        ("--delta 1 --crn --batch 2", {"delta": 1, "crn": True, "batch": 2}),
        ("--method 'KN(c=2, m=3)' --delta 1", {"method": KN(c=2, m=3), "delta": 1}),
        ("--method kn++ --delta 1 --no-crn", {"method": KNPlusPlus(), "delta": 1, "crn": False}),
        ("--method ocba-m(2) --budget 99", {"method": OCBAm(2), "budget": 99}),
        ("--method ocbac.methods.Greedy(spread=2)", {"method": Greedy(2)}),
        ("--goal AmongTop(true=2) --budget 99", {"goal": ocbac.AmongTop(1, 2), "budget": 99}),
        ("--goal within_fraction(0.9)", {"goal": ocbac.WithinFraction(0.9)}),
    ],
)
def test_flags_mirror_the_keywords(command, flags, keywords):
    status, out, _ = command(f"runs.csv --format json {flags}")
    assert status == 0
    expected = ocbac.select_best(RUNS[:12], **keywords).to_dict()
    assert json.loads(out, parse_constant=pytest.fail) == expected


@pytest.mark.parametrize("form", ["text", "json", "csv", "latex", "html"])
def test_every_format_says_what_was_read_and_keeps_notes_apart(command, form):
    status, out, err = command(f"odd.csv --format {form}")
    notes = ocbac.select_best("odd.csv").notes
    assert status == 0
    assert "Read odd.csv (comma-separated" in (err if form in ("json", "csv") else out)
    assert notes
    assert err.count("ocbac: note: ") == len(notes)
    assert form == "json" or notes[0][:30] not in out


def test_labels_stay_text(command):
    assert "<script>" not in command("odd.csv --format html")[1]
    assert r"50\% \& \$x\_1\$" in command("odd.csv --format latex")[1]
    frame = pd.read_csv(io.StringIO(command("odd.csv --format csv")[1]))
    assert frame["design"].tolist() == ["<script>", "'=1+1", "50% & $x_1$", "東京"]
    assert frame["mean"].tolist() == [1.375, 2.5, 3.5, 5]


def test_a_two_stage_study_from_the_shell(command):
    status, out, err = command("runs.csv --delta 0.5 --format json --require-finished")
    first = json.loads(out)
    assert (status, first["finished"]) == (3, False)
    assert command("runs.csv --delta 0.5")[0] == 0
    columns = {name: RUNS[name][: 12 + more] for name, more in first["needed"].items()}
    pd.DataFrame(columns).to_csv("runs.csv", index=False)
    flags = err.rpartition("repeat the command with ")[2]
    assert "--n0 12" in flags
    status, out, _ = command(f"runs.csv {flags} --format json --require-finished")
    assert (status, json.loads(out)["guarantee"]) == (0, 0.95)


def test_reading_flags(command):
    Path("raw.txt").write_bytes("x:y\nż:b\n987:1.012\n1.204:1.130\n".encode("cp1250"))
    flags = "--delimiter : --decimal , --encoding cp1250 --header 2 --layout wide --format json"
    assert json.loads(command(f"raw.txt {flags}")[1])["means"] == {"ż": 1095.5, "b": 1071}
    book = shlex.quote(str(FORMS / "wide_workbook.xlsx"))
    assert json.loads(command(f"{book} --sheet results --format json")[1])["best"] == "priorité"


def test_a_journal_is_data(command):
    def simulate(design, rng):
        return rng.normal(design)

    live = ocbac.select_best(simulate, designs=[3, 1, 2], budget=60, rng=1, checkpoint="study.log")
    found = json.loads(command("study.log --format json")[1])
    assert (found["best"], found["nobs"]) == (1, live.to_dict()["nobs"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run.csv", "run.csv: No such file (did you mean 'runs.csv'?)"),
        (shlex.quote(str(FORMS / "long.csv")), "as in --formula 'wait ~ policy'."),
        ("runs.csv --method rinot", "Did you mean 'rinott'"),
        ("runs.csv --method rinott", "needs delta"),
        ("runs.csv --method kn(d=2)", "unknown setting of kn 'd'"),
        ("runs.csv --method kn(c=x)", "'x' is not a number"),
        ("runs.csv --method kn(1,c=2)", "gives c twice"),
        ("runs.csv --method kn(c=0)", "c must be a whole number"),
        ("runs.csv --method ocba(2)", "takes no settings"),
        ("runs.csv --method kn(", "must be a name"),
        ("runs.csv --goal WithinFraction", "needs its fraction"),
        ("runs.csv --delta 0,5", "not a number such as"),
        ("runs.csv --pstar 95", "pstar must be between 0 and 1"),
        ("runs.csv --header 0", "neither a row number"),
        ("runs.csv --plot best.doc", "must end in .png"),
        ("runs.csv --plot nowhere/best.png", "no folder 'nowhere'"),
        ("runs.csv --plot-kind pcs", "needs --plot"),
        ("runs.csv --form json", "unrecognized"),
    ],
)
def test_bad_input_exits_with_2(command, line, message):
    status, out, err = command(line)
    assert (status, out) == (2, "")
    assert message in err


def test_control_characters_do_not_reach_the_terminal(command):
    Path("x.csv").write_text("a\x1b[2J,b\n1,2\n3,5\n")
    for line in ("x.csv", "x.csv --formula y~b", "x.csv --format json"):
        assert "\x1b" not in "".join(command(line)[1:])


def test_pictures(command, monkeypatch):
    assert command("runs.csv --plot best.svg --plot-kind allocation")[0] == 0
    assert "<svg" in Path("best.svg").read_text(encoding="utf-8")
    status, out, err = command("runs.csv --plot paths.png --plot-kind paths")
    assert (status, "Choose" in out, "error" in err) == (2, True, True)
    monkeypatch.setitem(sys.modules, "matplotlib.backend_bases", None)
    assert "pip install matplotlib" in command("runs.csv --plot best.png")[2]


@pytest.mark.parametrize(("error", "expected"), [(KeyboardInterrupt, 130), (MemoryError, 1)])
def test_a_stop_is_one_line(command, monkeypatch, error, expected):
    def stop(*arguments, **options):
        raise error

    monkeypatch.setattr(select, "read_with", stop)
    status, _, err = command("runs.csv")
    assert (status, err.count("\n")) == (expected, 1)


def test_the_examples_in_the_help_are_valid(command, monkeypatch):
    monkeypatch.setattr(select, "run", lambda arguments: 0)
    examples = command("--help")[1].partition("examples:")[2].split("ocbac select")[1:]
    assert len(examples) > 3
    assert {command(line.split("\n")[0].split(">")[0])[0] for line in examples} == {0}


def launch(**options):
    words = [sys.executable, "-m", "ocbac", "select", "-"]
    root = Path(ocbac.__file__).parents[1]
    return subprocess.run(words, input=ODD.encode(), stderr=subprocess.PIPE, cwd=root, **options)


def test_standard_input_on_an_ascii_terminal():
    done = launch(stdout=subprocess.PIPE, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0
    assert b"Read standard input" in done.stdout
    assert rb"\u6771\u4eac" in done.stdout


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe as another error")
def test_a_closed_pipe_is_not_a_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        done = launch(stdout=closed)
    assert done.returncode == 141
    assert all(line.startswith(b"ocbac: note") for line in done.stderr.splitlines())
