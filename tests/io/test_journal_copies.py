"""A journal that another program saved again gives the rows of the original, known as adaptive."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ocbac
from tests.io.test_file_forms import workbook
from tests.tables import read

DATA = Path(__file__).parents[1] / "data"


def model(design, rng):
    return {"profit": rng.normal(len(str(design))), "wait": rng.exponential()}


@pytest.fixture(scope="module", params=["v1", "v2", "v3", "v3 amended"])
def journal(request, tmp_path_factory):
    if request.param in ("v1", "v2"):
        return (DATA / f"journal_{request.param}.csv").read_text(encoding="utf-8")
    path = tmp_path_factory.mktemp("journal") / "runs.csv"
    study = {"budget": 60, "rng": 3, "crn": True, "output": "profit", "best": "max"}
    study["checkpoint"] = path
    ocbac.select_best(model, "equal", designs=["=1+1", "# 2", "a, b", 0.5], **study)
    if "amended" in request.param:
        ocbac.select_best(model, "equal", designs=["new", "=1+1", 0.5], **study)
    return path.read_text(encoding="utf-8")


def number(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def cells(text, **how):
    rows = list(csv.reader(io.StringIO(text), **how))
    return [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]


def saved(rows, **how):
    csv.writer(text := io.StringIO(), **how).writerows(rows)
    return text.getvalue()


def rows_saved(text, **how):
    lines = text.splitlines(keepends=True)
    return "".join(line if line.startswith("#") else saved(cells(line), **how) for line in lines)


def with_commas(rows):
    return [[x if isinstance(number(x), str) else x.replace(".", ",") for x in row] for row in rows]


COPIES = {
    "BOM": lambda text: "\ufeff" + text,
    "UTF-16": lambda text: text.encode("utf-16"),
    "spreadsheet": lambda text: saved(cells(text)),
    "rows alone": rows_saved,
    "rows alone quoted": lambda text: rows_saved(text, quoting=csv.QUOTE_ALL),
    "unpadded": lambda text: saved(csv.reader(io.StringIO(text))),
    "all quoted": lambda text: "\ufeff" + saved(cells(text), quoting=csv.QUOTE_ALL),
    "semicolons": lambda text: saved(cells(text), delimiter=";"),
    "decimal commas": lambda text: saved(with_commas(cells(text)), delimiter=";"),
    "tabs": lambda text: saved(cells(text), delimiter="\t"),
    "xlsx": lambda text: workbook(runs=[[*map(number, row)] for row in cells(text)]),
    "one column": lambda text: workbook(runs=cells(text, delimiter=";")),
    "sorted": lambda text: saved(
        cells(text)[:3]
        + sorted(cells(text)[3:], key=lambda row: row[0].startswith("# {") or 0)[::-1]
    ),
    "quotes lost": lambda text: saved(cells(text, skipinitialspace=True)),
    "commas replaced": lambda text: text.replace(",", ";"),
}


@pytest.mark.parametrize("how", COPIES)
def test_a_copy_reads_as_the_original(journal, how):
    original, copy = read(journal), read(COPIES[how](journal))
    assert copy.adaptive
    np.testing.assert_allclose(copy.values, original.values, 1e-15)  # a workbook keeps 16 digits
    assert np.array_equal(copy.counts, original.counts)
    for name in ("paired", "larger_is_better", "response"):
        assert getattr(copy, name) == getattr(original, name)
    assert copy.labels == original.labels or how in ("quotes lost", "commas replaced")


def test_a_formula_chooses_an_output(journal):
    copy, original = saved(cells(journal)), read(journal)
    for name, values in original.outputs[:1] or [("value", original.values)]:
        assert np.array_equal(read(copy, f"{name} ~ design").values, values)
    with pytest.raises(ValueError, match="no output 'absent'"):
        read(copy, "absent ~ design")


def test_its_rows_are_adaptive_in_a_plain_table_too():
    text = (DATA / "journal_v1.csv").read_text(encoding="utf-8")
    frame = pd.read_csv(io.StringIO(text), skiprows=2)
    assert ocbac.read_results(frame, "value ~ design").adaptive
    assert read(frame.to_csv(sep=";"), "value ~ design").adaptive
    assert read(saved(cells(text)), "value ~ position", drop="check").adaptive
    assert ocbac.select_best(read(saved(cells(text))), "equal").guarantee is None


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rows: [*rows, rows[4]], "a replication twice"),
        (lambda rows: [*rows, ["3", "9", "1", "#REF!", "0", "0", "1"]], "row 20 has '#REF!'"),
        (lambda rows: [["# ocbac journal", " version 9"], *rows[1:]], "newer ocbac"),
    ],
)
def test_faults_in_a_copy_are_named(edit, message):
    rows = cells((DATA / "journal_v1.csv").read_text(encoding="utf-8"))
    with pytest.raises(ValueError, match=message):
        read(saved(edit(rows), delimiter=";"))
