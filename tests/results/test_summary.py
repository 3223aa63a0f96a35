"""What the summary says for each method and ending, and how it is laid out and escaped."""

import csv
import io
import json
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import ocbac
from ocbac import select_best
from ocbac._engine.arguments import METHODS
from ocbac._results.terminal import width
from ocbac.methods import KN, OCBAm
from ocbac.problems import normal
from tests.records import ODD_LABELS, cut_short, normal_columns, prose

PROVED = ["rinott", "dudewicz_dalal", "nsgs", "kn"]
ANYTIME = ["race", "envelope"]
RULES = ["equal", "greedy", "chernoff", "gradient", "ocba99", "ocba", "socba", "ocba_t", "ocba_m"]
PROBLEM, PILOT = normal([0, 0.3, 3], 1), normal_columns([0, 0.01, 0.02])


def check(result, *phrases, finished):
    text = prose(result)
    for phrase in phrases:
        assert phrase in text
    assert result.finished == finished == ("Unfinished" not in text)
    assert ("Guarantee: None" in text) == (result.guarantee is None)
    assert np.isnan(result.pcs) or re.search("posterior estimates?, not (a )?guarantee", text)
    assert max(map(len, repr(result).splitlines())) <= 80
    json.dumps(result.to_dict(), allow_nan=False)


def test_every_method_is_covered():
    others = "kn++", "duel", "search", "subset", "sapi", "dapi"
    assert {*PROVED, *RULES, *ANYTIME, *others} == set(METHODS)


@pytest.mark.parametrize("method", [*PROVED, "kn++"])
def test_endings_of_a_procedure(method):
    done = select_best(PROBLEM, method, delta=0.3, pstar=0.9, rng=1)
    promise = "picks the best design at least 90% of the time, if the best leads the others by 0.3"
    check(done, promise if method in PROVED else "only in the limit", finished=True)
    assert done.guarantee == (0.9 if method in PROVED else None)

    poor = select_best(normal([0, 0, 0], 1), method, delta=0.01, budget=61, rng=1)
    total = f"{poor.needed.sum():,} more replications"
    check(poor, "does not fit in the budget of 61", total, "larger budget", finished=False)
    short = select_best(PILOT, method, delta=0.1)
    check(short, f" {short.needed.sum():,} more", "n0=20", "so far", finished=False)
    check(cut_short(25, method, delta=0.1), "waiting for", finished=False)
    assert poor.guarantee is short.guarantee is None


@pytest.mark.parametrize("method", ANYTIME)
def test_following_the_summary_ends_in_a_guarantee(method):
    full, counts = normal_columns([0, 0.1, 0.2], 9000), np.full(3, 12)
    for _ in range(40):
        result = select_best([x[:n] for x, n in zip(full, counts, strict=True)], method, delta=0.3)
        if result.finished:
            break
        check(result, "That is a forecast", "loss_bound is", finished=False)
        counts += result.needed.to_numpy()
    check(result, "at least 95% of the time", finished=True)
    check(cut_short(15, method, delta=0.1), "waiting for", finished=False)


@pytest.mark.parametrize("method", RULES)
def test_endings_of_an_allocation_rule(method):
    def run(problem, **arguments):
        result = select_best(problem, method, **arguments)
        assert result.guarantee is None
        return result

    check(run(PROBLEM, pstar=0.9, rng=1), "reached 90%", "well under 90%", finished=True)
    check(run(PROBLEM, budget=40, rng=1), "budget of 40 replications was spent.", finished=True)
    check(run(normal([0, 0], 1), budget=21, pstar=0.9999, rng=1), "spent before", finished=True)
    check(run(normal([0, 0, 1], 0), rng=1), "never differed", "its rng", finished=False)
    check(run(PILOT, budget=70), "not yet spent", "Run 10 more", finished=False)
    check(run(PILOT, pstar=0.9999), "estimate is below 99.99%", finished=False)
    check(cut_short(25, method), "waiting for 5 more", finished=False)


def test_the_default_cap():
    result = select_best(normal([0, 0], 1), "equal", pstar=1 - 1e-12, step=10_000, rng=1)
    check(result, "default cap is 100,000", "Give a larger budget", finished=False)


@pytest.mark.parametrize(("method", "budget"), [("sapi", 4), ("sapi", 60), ("dapi", 60)])
def test_benchmarks(method, budget):
    check(select_best(PROBLEM, method, budget=budget, rng=1), "was spent", finished=True)


def test_subset_promises_only_a_lone_survivor():
    check(select_best(PILOT), "All 3 designs could still be", "within=", finished=True)
    clear = select_best(normal_columns([0, 9]), best="max", pstar=0.999)
    check(clear, "Choose design 1", "at least 99.9% of the time", finished=True)
    assert "largest mean is best" in repr(clear).splitlines()[0]
    assert "Next:" not in repr(clear)


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ({"method": KN(m=2), "delta": 0.3}, "selects a set that holds the best"),
        ({"method": OCBAm(2)}, "the selected designs are the 2 best"),
        ({"goal": ocbac.AmongTop(1, 2)}, "it is among the 2 best"),
        ({"goal": ocbac.WithinFraction(0.9)}, "within a factor 0.9 of the best"),
        ({"method": "ocba", "delta": 0.5}, "within 0.5 (delta) of the best"),
    ],
)
def test_other_aims_are_named(arguments, phrase):
    check(select_best(normal([5, 5.3, 8], 1), **arguments, rng=1), phrase, finished=True)


def test_figures_that_seem_to_disagree_are_explained():
    early = select_best(ocbac.SampleStats([0, 1.4], [1, 1], [3, 3]), "ocba")
    assert early.pcs < 0.95 <= early.pcs_bounds["product"]
    check(early, "below the running estimate", finished=True)
    check(select_best(PILOT, "rinott", delta=5), "closer than 5 (delta)", finished=True)


def test_a_choice_that_is_not_the_smallest_mean_says_why():
    problem = normal([0, 0, 0], 1)
    results = (select_best(problem, "dudewicz_dalal", delta=1, rng=seed) for seed in range(99))
    odd = next(result for result in results if result.best != result.means.idxmin())
    check(odd, f"trails design {odd.means.idxmin()}", "weighted mean", finished=True)


@pytest.mark.parametrize("method", [*PROVED, KN(c=2), "ocba"])
def test_the_printed_call_finishes_the_study(method):
    full = normal_columns([0, 0.1, 0.2], 3000)
    arguments = {"budget": 90} if method == "ocba" else {"delta": 0.3}
    pilot = select_best([column[:12] for column in full], method, best="max", **arguments)
    call = repr(pilot).split("call:")[-1].split("\n\n")[0].strip()
    data = [column[: 12 + more] for column, more in zip(full, pilot.needed, strict=True)]
    final = eval(call, {"ocbac": ocbac, "data": data})
    assert (final.finished, final.guarantee) == (True, None if method == "ocba" else 0.95)


@pytest.mark.parametrize(
    "factor", ["p", "nurses on the night shift", "it's \\ a + 長い  name " * 9]
)
@pytest.mark.parametrize("read_first", [False, True])
def test_the_printed_call_spells_out_the_formula(factor, read_first):
    waits = np.concatenate(normal_columns([0, 0.1], 12))
    runs = pd.DataFrame({factor: np.repeat(["a", "b"], 12), "wait": waits})
    formula = f"wait ~ `{factor}`"
    pilot = select_best(runs, formula=formula, delta=0.1)
    call = repr(pilot).split("call:")[-1].split("\n\n")[0].strip()
    data = ocbac.read_results(runs, formula) if read_first else runs
    assert repr(eval(call, {"ocbac": ocbac, "data": data})) == repr(pilot)


def test_sorted_rows_void_the_guarantee():
    result = select_best(list(np.sort(normal_columns([0, 9]))), "rinott", delta=3)
    assert result.guarantee is None
    check(result, "are sorted", finished=True)


def table_rows(result, detail=False):
    sections = re.split(r"\n[-=]{9,}", str(result.summary(detail)))
    header = next(at for at, text in enumerate(sections) if not detail or " std " in text)
    body = sections[header + 1 if detail else 2]
    return [line.split() for line in body.strip().splitlines()]


def test_a_thousand_designs_take_one_screen():
    result = select_best(normal_columns(np.arange(1000) * 0.002), "nsgs", delta=0.1)
    check(result, "Shown are 10 of 1,000 designs", finished=False)
    assert len(repr(result).splitlines()) < 50
    assert [int(row[0]) for row in table_rows(result)] == result.summary_frame().index[:10].tolist()
    assert result._repr_html_().count("<tr>") < 25


@pytest.mark.parametrize(("shift", "unit"), [(0, 1), (1e9, 1), (0, 1e-150), (0, 1e150), (0, 1e4)])
def test_the_table_keeps_the_digits_that_matter(shift, unit):
    columns = normal_columns([0, 30, 700], sd=[30, 3, 600])
    result = select_best([shift + unit * column for column in columns])
    printed = np.array([row[2:4] for row in table_rows(result, detail=True)], dtype=float)
    frame = result.summary_frame()
    assert (np.abs(printed[:, 0] - frame["mean"]) < 0.1 * frame["std"] / np.sqrt(20)).all()
    np.testing.assert_allclose(printed[:, 1], frame["std"], rtol=0.01)


@pytest.mark.parametrize(
    "label", ["long " * 60, "x" * 70, "設計" * 40, "two\nlines\x1b[31m\u202e", ("a" * 50, 2.5)]
)
def test_any_label_fits_80_columns(label):
    result = select_best({label: PILOT[0] - 1, "b": PILOT[1]}, "rinott", delta=0.01)
    lines = repr(result).split("\n")
    assert max(map(width, lines)) <= 80
    assert all(line.isprintable() for line in lines)


def test_factors_name_the_designs():
    runs = pd.DataFrame({"beds": [1, 1, 2, 2], "nurses": 3, "wait": [5.0, 6, 1, 2]})
    assert "Choose beds = 2:" in prose(select_best(runs, formula="wait ~ beds"))
    result = select_best(runs, formula="wait ~ beds + nurses")
    assert "Choose (beds=2, nurses=3):" in prose(result)
    assert result.means.index.names == ["beds", "nurses"]
    assert result.to_dict()["best"] == [2, 3]
    assert result._render("csv").startswith('"beds","nurses","nobs"')


@pytest.fixture(scope="module")
def odd():
    """The odd text is in labels, in the names of the response and the factor, and in a note."""
    runs = pd.DataFrame({"<b>": np.repeat(ODD_LABELS, 3), "=$y$": np.arange(9.0)})
    return select_best(runs, formula="`=$y$` ~ `<b>`")


def test_html_holds_labels_as_text(odd):
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.add(tag)
    parser.handle_data = texts.append
    parser.feed(odd._repr_html_() + "".join(table.as_html() for table in odd.summary().tables))
    assert tags <= {"div", "p", "strong", "small", "span", "table", "tr", "th", "td", "br"}
    assert all(text in "".join(texts) for text in [*ODD_LABELS, "<b>", "=$y$"])
    assert all(text.count("$") < 2 for text in texts)
    assert odd.summary()._repr_html_() == odd._repr_html_()


def test_latex_holds_labels_as_text(odd):
    latex = odd.summary().as_latex()
    assert r"50\% \& \$x\_1\$" in latex
    assert r"\textless{}script\textgreater{}" in latex
    assert not re.search(r"(?<!\\)[$%_<>#^]", latex)
    assert latex.count(r"\begin{tabular}") == 1
    rows = [line for line in latex.splitlines() if line.rstrip().endswith(r"\\")]
    assert [len(re.findall(r"(?<!\\)&", row)) for row in rows] == [5] * 4


def test_no_csv_cell_is_a_formula(odd):
    for text in (odd.summary().as_csv(), odd._render("csv")):
        cells = [cell for row in csv.reader(io.StringIO(text)) for cell in row]
        assert {"<script>", "'=1+1", "50% & $x_1$"} <= set(cells)
        assert not any(cell.startswith(("=", "+", "@")) for cell in cells)
    frame = pd.read_csv(io.StringIO(odd._render("csv")), index_col=0)
    np.testing.assert_allclose(frame.astype(float), odd.summary_frame().astype(float), rtol=1e-12)


def test_json_has_the_members_names_and_keeps_every_label_apart():
    labels = [1, "1", (2, np.float32(0.5)), None, np.int64(7), float("inf"), len]
    result = select_best(lambda design, rng: rng.normal(), designs=labels, budget=80, rng=1)
    plain = result.to_dict()
    assert json.loads(json.dumps(plain, allow_nan=False)) == plain
    assert all(hasattr(result, name) for name in plain)
    assert list(plain["means"].values()) == result.means.tolist()
    assert plain["history"]["replications"] == [70, 80]
