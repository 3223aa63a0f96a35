"""`ocbac reproduce`: its verdicts, its output, and quick slices of the papers."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate
from scipy.special import ndtr

import ocbac
from ocbac._cli import main
from ocbac._validation import findings, text
from ocbac._validation.findings import Curves, Estimate, Figure, Grid
from ocbac._validation.reproduce import EXPERIMENTS
from ocbac._validation.reproduce.kim_nelson import DELTA, Layout
from ocbac._validation.runner import Part, Runner


def reproduce(capsys, *arguments):
    status = main(["reproduce", *map(str, arguments)])
    return status, *capsys.readouterr()


def run_small(name, count):
    """An experiment's findings and its records, with `count` studies in every cell."""

    class Small(Runner):
        def studies(self, full, quick):
            return count

    found = list(EXPERIMENTS[name].run(Small(quick=True)))
    return found, pd.DataFrame(row for each in found for row in text.as_records(each, True))


def test_the_1997_paper_with_its_headline():
    _, figures = run_small("1997", 128)
    assert figures.met.dropna().all()

    totals = figures[figures.table.str.endswith("total replications")].set_index(["row", "column"])
    for row, printed, share in [
        ("rinott, n0=10", 9479.37, 0.03),
        ("dudewicz_dalal, n0=20", 6832.02, 0.03),
        ("gradient", 523.64, 0.1),
    ]:
        cell = totals.loc[row, "P*=0.9"]
        assert (cell.theirs, cell.source) == (printed, "paper")
        assert abs(cell.ours - printed) < share * printed + 3 * cell.se
    assert totals.loc["kn, crn=False, n0=20", "P*=0.9"].source == "independent"

    headline = figures[figures.table.str.startswith("The headline")]
    assert len(headline) == 8
    assert (headline.ours - 3 * headline.se > 10).all()

    alone = ocbac.evaluate(
        ocbac.problems.queue(), "gradient", pstar=0.9, step=12, macroreps=128, rng=1
    )
    cell = totals.loc["gradient", "P*=0.9"]
    assert (cell.ours, cell.se) == (alone.mean_replications, alone.mean_replications_se)


def test_the_command_meets_the_1996_table(capsys):
    status, out, _ = reproduce(capsys, "1996", "--quick", "--workers", 2, "--format", "json")
    document = json.loads(out)
    assert (status, document["quick"]) == (0, True)
    assert [figure["met"] for figure in document["figures"]] == [True] * 30
    assert document["figures"][0]["theirs"] == 327.1


@pytest.mark.parametrize("name", ["1999", "2001", "2006", "slippage"])
def test_the_other_experiments_run_and_fit_a_terminal(name):
    found, records = run_small(name, 2)
    assert np.isfinite(records[["ours", "se"]]).all(axis=None)
    assert not records.duplicated(["table", "row", "column"]).any()
    assert records.met.notna().any()
    lines = "\n".join(text.as_text(finding, True) for finding in found).splitlines()
    assert max(map(len, lines)) <= 80


def test_equal_allocation_needs_3900_replications_for_99_percent():
    u = np.linspace(-8, 8, 801)
    beats = ndtr(np.arange(1, 10)[:, None] * np.sqrt(390) / 6 - u).prod(axis=0)
    exact = integrate.trapezoid(beats * np.exp(-u * u / 2), u) / np.sqrt(2 * np.pi)
    assert exact == pytest.approx(0.99, abs=1e-4)


def test_kim_and_nelsons_layouts():
    means, sds = Layout("slippage", "rising").problem(3, 2, 0)._truth()
    assert means == pytest.approx([0, DELTA, DELTA])
    assert sds**2 == pytest.approx([1, 1 + 2 * DELTA, 1 + 4 * DELTA])
    means, sds = Layout("spaced", "falling").problem(3, 1, 0)._truth()
    assert means == pytest.approx([0, DELTA, 2 * DELTA])
    assert sds**2 == pytest.approx(1 / (1 + means))


@pytest.mark.parametrize(
    ("tolerance", "value", "in_full", "in_quick"),
    [
        (findings.within_percent(3, 100), 102.9, True, True),
        (findings.within_percent(3, 100), 96, False, True),
        (findings.within_percent(3, 100), 106.1, False, False),
        (findings.at_most_percent_more(10, 100), 50, True, True),
        (findings.at_most_percent_more(10, 100), 111, False, True),
        (findings.keeps_promise(95), 92.1, True, True),
        (findings.keeps_promise(95), 91.9, False, False),
        (findings.at_least(0), float("nan"), False, False),
    ],
)
def test_verdicts(tolerance, value, in_full, in_quick):
    figure = Figure("row", "", Estimate(value, 1, 100), tolerance)
    assert (figure.met(quick=False), figure.met(quick=True)) == (in_full, in_quick)


def test_the_errors_of_a_ratio_and_a_difference_match_simulation():
    top, bottom = np.random.default_rng(1).normal([[50], [10]], [[1], [0.3]], (2, 100_000))
    first, second = Estimate(50, 1, 9), Estimate(10, 0.3, 9)
    assert (first / second).se == pytest.approx((top / bottom).std(), rel=0.02)
    assert (first - second).se == pytest.approx((top - bottom).std(), rel=0.02)


@given(st.floats(-1e7, 1e7), st.floats(1e-3, 1e5))
def test_rounding_never_hides_more_than_a_quarter_of_the_error(value, se):
    printed = [float(each.replace(",", "")) for each in text.numbers(Estimate(value, se, 9))]
    assert printed == pytest.approx([value, se], abs=se / 4 + 1e-8, rel=0)


@pytest.fixture
def toy(monkeypatch):
    """An experiment with one figure met, one missed and a curve."""

    def run(runner):
        tolerance = findings.within_percent(3, 100)
        near, far = Estimate(101, 0.5, 40), Estimate(120, 0.5, 40)
        figures = [Figure("rule", "P*=0.9", near, tolerance, 100, "independent")]
        yield Grid("Costs", [*figures, Figure("rule", "P*=0.95", far, tolerance, 100)])
        yield Curves("Growth", "k", "cost", {"rule": {2: near, 10: far}}, "xy")

    monkeypatch.setitem(EXPERIMENTS, "toy", Part("A toy", run))


def test_a_miss_is_shown_and_fails_the_command(toy, capsys):
    status, out, _ = reproduce(capsys, "toy")
    assert status == 1
    assert "rule, P*=0.9   101.0  0.5    100†  within 3%  met" in out
    assert "rule, P*=0.95  120.0  0.5     100  within 3%  MISSED" in out
    assert "† from an independent implementation" in out
    assert "1 of 2 figures" in out

    status, out, _ = reproduce(capsys, "toy", "--format", "csv")
    table = pd.read_csv(io.StringIO(out))
    assert status == 1
    assert table.ours.tolist() == [101, 120, 101, 120]
    assert table.met.dropna().tolist() == [True, False]


def test_the_page_keeps_its_prose(toy, capsys, tmp_path):
    page = tmp_path / "my report.md"
    page.write_text("# Mine\n", encoding="utf-8")
    reproduce(capsys, "toy", "--page", page)
    written = page.read_text(encoding="utf-8")
    assert written.startswith("# Mine\n\n## A toy\n")
    assert "| rule | 101.0 (0.5) vs 100† | 120.0 (0.5) vs 100 |\n" in written
    assert "(images/my%20report-toy.png)" in written
    assert (tmp_path / "images" / "my report-toy.png").read_bytes().startswith(b"\x89PNG")

    page.write_text(written.replace("101.0", "stale") + "After.\n", encoding="utf-8")
    reproduce(capsys, "toy", "--page", page)
    assert page.read_text(encoding="utf-8") == written + "After.\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["1996", "netwrk"], "Did you mean 'network'"),
        (["--workers", "0"], "--workers must be"),
        (["--page", "report.txt"], "ending in .md"),
        (["--page", "nowhere/report.md"], "does not exist"),
        (["--page", "torn.md"], "once each, or neither"),
        (["--page", "latin.md"], "not UTF-8"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(
    arguments, message, capsys, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "torn.md").write_text("<!-- begin reproduce 2006 -->\nMine\n")
    (tmp_path / "latin.md").write_bytes(b"Y\xfccesan")
    status, out, err = reproduce(capsys, *arguments)
    assert (status, out) == (2, "")
    assert message in err
