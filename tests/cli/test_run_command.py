"""`ocbac run`, with real programs."""

import json
import os
import re
import signal
import subprocess
import sys

import pytest

import ocbac
from ocbac._cli import main
from tests.live import is_running, read_journal, start_python, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the programs are sh scripts")

MODEL = ["sh", "-c", 'echo warming up; echo "$(($0 * 20 + $1 % 97))e-2"; echo', "{size}", "{seed}"]
#: Starts a child, and a grandchild outside its process group, and lists all three.
FAMILY = """
import os, subprocess, sys, time
sleepers = [
    subprocess.Popen(["sleep", "600"], start_new_session=leaves and sys.platform == "linux")
    for leaves in (False, True)
]
with open("pids", "a") as pids:
    print(os.getpid(), *(each.pid for each in sleepers), file=pids)
if sys.argv[1] == "hang":
    time.sleep(600)
print(sys.argv[3])
sys.exit(sys.argv[1] == "fail")
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "designs.csv").write_text("size\n3\n1\n2\n")
    return tmp_path


@pytest.fixture
def run(capsys):
    def call(flags, *command):
        status = main(["run", "--designs", "designs.csv", *flags.split(), "--", *command])
        return status, *capsys.readouterr()

    return call


def family(action):
    return [sys.executable, "-S", "-c", FAMILY, action, "{size}", "{seed}"]


def survivors(folder):
    pids = list(map(int, (folder / "pids").read_text().split()))
    assert pids
    return list(filter(is_running, pids))


@pytest.mark.parametrize("workers", [1, 3])
def test_the_result_is_that_of_an_experiment_with_the_same_seeds(workers, run):
    flags = f"--method kn --no-crn --delta 0.2 --n0 5 --rng 4 --format json --workers {workers}"
    status, printed, _ = run(flags, *MODEL)
    experiment = ocbac.Experiment([3, 1, 2], "kn", crn=False, delta=0.2, n0=5, rng=4)
    while runs := experiment.ask():
        for each in runs:
            experiment.tell(each, (each.design * 20 + each.seed % 97) / 100)
    expected = experiment.result().to_dict()
    assert status == 0
    for key in ("best", "means", "nobs", "guarantee"):
        assert json.loads(printed)[key] == expected[key]


def test_a_checkpoint_resumes_continues_and_reads_as_data(run, folder, capsys):
    logging = ["sh", "-c", f"echo >> log; {MODEL[2]}", *MODEL[3:]]
    first = run("--rng 1 --budget 20 --n0 4 --step 4 --checkpoint j.csv", *logging)
    *again, notes = run("--budget 20 --n0 4 --step 4 --checkpoint j.csv", *logging)
    assert again == [*first[:2]]
    assert "Read from the checkpoint: 20 replications. Newly run: 0." in notes
    assert run("--budget 28 --n0 4 --step 4 --checkpoint j.csv", *logging)[0] == 0
    assert len((folder / "log").read_text()) == 28
    rows = read_journal("j.csv")
    assert (rows["value"] == (rows["design"] * 20 + rows["seed"] % 97) / 100).all()

    status, _, errors = run("--budget 40 --checkpoint j.csv", *MODEL)
    assert status == 2
    assert "another simulator" in errors
    assert main(["select", "j.csv", "--format", "json"]) == 0
    assert (
        json.loads(capsys.readouterr().out)["best"]
        == rows.groupby("design")["value"].mean().idxmin()
    )


def test_values_stay_single_arguments_as_they_were_spelt(run, folder):
    odd = ["two words", "$(touch made); *", "{seed}", 'say "a, b"', "-n", "é"]
    rows = [
        [text, rate]
        for text, rate in zip(odd, ["0.10", "007", "1e3", "1.0", "1", "NA"], strict=True)
    ]
    quoted = [",".join('"' + cell.replace('"', '""') + '"' for cell in row) for row in rows]
    (folder / "designs.csv").write_text("\n".join(["my text,rate", *quoted]), "utf-8-sig")
    script = 'printf "%s|" "$@" >> log; echo >> log; echo $0'
    words = ["{my text}", "--", '{"r":{rate}}', "{{rate}}", "{replication}"]
    assert run("--budget 12 --n0 2", "sh", "-c", script, "{seed}", *words)[0] == 0
    assert (folder / "log").read_text("utf-8").splitlines() == [
        f'{text}|--|{{"r":{rate}}}|{{rate}}|{j}|' for text, rate in rows for j in range(2)
    ]
    assert not (folder / "made").exists()


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("echo 1; echo out of licences >&2; exit 7", "exited with status 7"),
        ("echo out of licences >&2; exit 7", "  out of licences"),
        ("kill -KILL $$", "killed by signal 9"),
        ("true", "printed nothing"),
        ("echo 1; echo done", "printed 'done' on its last line"),
        ("echo nan", "printed 'nan'"),
        ("echo 1,5", "printed '1,5'"),
        ("echo 1e999", "returned inf"),
    ],
)
def test_a_failed_replication_is_named(script, message, run):
    status, printed, errors = run("--budget 50 --rng 1", "sh", "-c", script, "{size}", "{seed}")
    assert (status, printed) == (1, "")
    assert re.search(r"design 3, replication 0, seed \d{5,} \(rng=1\)", errors)
    assert message in errors


def test_without_a_checkpoint_the_results_so_far_are_shown(run):
    script = "test $0 != 2 && echo $1"
    status, _, errors = run("--budget 50", "sh", "-c", script, "{size}", "{seed}")
    assert status == 1
    assert "Unfinished" in errors


@pytest.mark.parametrize(
    ("designs", "flags", "command", "message"),
    [
        (None, "", ["echo", "{sise}"], "Did you mean 'size'"),
        (None, "", ["echo", "{seed}"], "the same for every design"),
        (None, "", ["./absent", "{size}"], "no such program"),
        (None, "", [], "give the program"),
        (None, "--timeout 0", MODEL, "--timeout"),
        (None, "--workers 0", MODEL, "workers"),
        (None, "--checkpoint designs.csv", MODEL, "not an ocbac journal"),
        ("size\n1\n", "", MODEL, "two or more designs"),
        ("size\n1\n2\n1\n", "", MODEL, "lines 2 and 4"),
        ("size\n1\n2,5\n", "", MODEL, "line 3 has 2 values"),
        ("size;seed\n1;1\n2;1\n", "", MODEL, "rename the column 'seed'"),
        ("size,size\n1,1\n2,1\n", "", MODEL, "column 2"),
        ('size\n1\n"2\n', "", MODEL, "not valid CSV"),
    ],
)
def test_bad_input_is_refused(designs, flags, command, message, run, folder):
    if designs:
        (folder / "designs.csv").write_text(designs)
    status, _, errors = run(f"--budget 50 {flags}", *command)
    assert status == 2
    assert message in errors


@pytest.mark.parametrize(("action", "expected"), [("pass", 0), ("fail", 1)])
def test_no_process_outlives_the_study(action, expected, run, folder):
    assert run("--budget 6 --n0 2 --workers 2", *family(action))[0] == expected
    assert not survivors(folder)


def test_a_timeout_ends_even_a_program_that_ignores_sigterm(run, folder):
    script = "trap '' TERM; sleep 600 & echo $$ $! > pids; wait"
    status, _, errors = run("--budget 50 --timeout 1", "sh", "-c", script, "{size}", "{seed}")
    assert status == 1
    assert "timeout of 1 s" in errors
    wait_until(lambda: not survivors(folder))


@pytest.mark.parametrize(
    ("name", "workers", "expected"), [("SIGINT", 2, 130), ("SIGTERM", 1, 143), ("SIGKILL", 2, -9)]
)
def test_no_process_outlives_a_signal(name, workers, expected, folder):
    flags = f"-m ocbac run --designs designs.csv --budget 50 --workers {workers} --".split()
    pids = folder / "pids"
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with start_python(*flags, *family("hang"), **options) as driver:
        try:
            wait_until(lambda: pids.exists() and pids.read_text().count("\n") == workers)
        finally:
            os.killpg(driver.pid, getattr(signal, name))
        errors = driver.communicate(timeout=120)[1]
    assert driver.returncode == expected
    assert "Traceback" not in errors
    assert name == "SIGKILL" or "ted: at design 3, replication 0, seed" in errors
    wait_until(lambda: not survivors(folder))


@pytest.mark.parametrize(
    "script",
    [
        "seq 1000 1100 > /dev/stdout; echo $0",
        "exec 3> /dev/stdout; seq 1000 1100; echo $0 >&3",
        "seq 100000; echo 7 >> /dev/stdout; echo $0 | tee /dev/stderr",
    ],
)
def test_the_result_is_the_last_line_written_by_whatever_route(script, run):
    _, printed, _ = run("--budget 6 --n0 2 --format json", "sh", "-c", script, "{size}", "{seed}")
    assert json.loads(printed)["means"] == {"3": 3, "1": 1, "2": 2}


JSON = """echo '{"wait": '$((60 / $0 + $1 % 3))', "rent": '$0', "busy": true, "x": null}'"""


def test_a_line_of_json_names_the_outputs(run, capsys):
    command, flags = ["sh", "-c", JSON, "{size}", "{seed}"], "--budget 6 --n0 2 --checkpoint j.csv"
    status, _, errors = run(flags, *command)
    assert status == 2
    assert "several outputs ('wait', 'rent', 'busy', 'x')" in errors
    for name, best in ("wait", 3), ("rent", 1):
        assert (
            json.loads(run(f"{flags} --format json --output {name}", *command)[1])["best"] == best
        )
        assert main(["select", "j.csv", "--output", name, "--format", "json"]) == 0
        assert json.loads(capsys.readouterr().out)["best"] == best
    assert read_journal("j.csv")["busy"].tolist() == [1] * 6
    assert main(["select", "j.csv"]) == 2


@pytest.mark.parametrize("line", ["[1, 2]", '{"a": 1', "}", "[" * 5000])
def test_other_json_is_a_failure(line, run):
    status, _, errors = run("--budget 50", "sh", "-c", 'echo "$2"', "{size}", "{seed}", line)
    assert status == 1
    assert "or a whole JSON object" in errors


def test_a_bare_number_is_not_the_output_asked_for(run):
    status, _, errors = run("--output wait", "sh", "-c", "echo 2", "{size}", "{seed}")
    assert status == 1
    assert 'Print a line of JSON, such as {"wait": 2.0}' in errors


def test_the_cheapest_within_a_limit(run, folder):
    (folder / "designs.csv").write_text("size,price\n3,7.50\n1,2.00\n2,4.10\n")
    limit = "--constraint AtMost(wait,40,tolerance=5) --format json --cost"
    command = ["sh", "-c", JSON, "{size}", "{seed}"]
    found = json.loads(run(f"{limit} price --rng 1", *command)[1])
    assert (found["best"], min(found["nobs"].values())) == ([2, "4.10"], 0)
    assert "unknown column of costs 'prize'" in run(f"{limit} prize", *command)[2]


def test_a_time_limit_keeps_the_programs_under_way(run, folder):
    command = ["sh", "-c", "echo >> begun; sleep 0.2; echo $1", "{size}", "{seed}"]
    flags = "--time-limit 0.3 --workers 2 --checkpoint j.csv --require-finished"
    for calls in (1, 2):
        status, output, _ = run(flags, *command)
        assert (status, "time limit of 0.3 s" in output) == (3, True)
        assert len(read_journal("j.csv")) == len((folder / "begun").read_text()) <= 4 * calls
