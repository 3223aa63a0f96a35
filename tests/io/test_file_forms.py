"""A small file in each form that results arrive in, and the limits on files."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ocbac
from ocbac._io import options
from ocbac._io.read import text as text_reader
from tests.tables import by_design, read

FORMS = Path(__file__).parents[1] / "data" / "forms"
CLEAN = {
    "fifo": [1203.25, 1188.5, 1250.75, 1175.25],
    "priorité": [987.5, 1012.25, 975.0, 1003.5],
    "shortest first": [1100.75, 1093.5, 1131.25, 1079.0],
}


def names(pattern):
    return sorted(path.name for path in FORMS.glob(pattern))


@pytest.mark.parametrize("name", names("wide*"))
def test_wide_forms_hold_the_clean_table(name):
    assert by_design(ocbac.read_results(FORMS / name)) == CLEAN


@pytest.mark.parametrize("name", names("long*"))
def test_long_forms_hold_the_clean_table(name):
    assert by_design(ocbac.read_results(FORMS / name, "wait ~ policy")) == CLEAN


@pytest.mark.parametrize("name", sorted({*names("long*")} - {"long_merged_cells.xlsx"}))
def test_long_forms_are_not_ranked_column_against_column(name):
    with pytest.raises(ValueError, match=r"long table.*formula='(?i:wait ~ policy)'"):
        ocbac.select_best(FORMS / name)


@pytest.mark.parametrize(
    ("name", "formula", "expected"),
    [
        ("headerless.csv", None, dict(enumerate(CLEAN.values()))),
        (
            "headerless_integers.csv",
            None,
            {0: [12, 14, 11, 13], 1: [15, 13, 16, 15], 2: [11, 12, 10, 12]},
        ),
        (
            "ragged.csv",
            None,
            {"fifo": [1.5, 1.75, 1.25, 1], "lifo": [2.5, 2.25, 2.75], "random": [3.25, 3.5]},
        ),
        ("decimal_labels.csv", "wait ~ load", {0.5: [1.25, 1.5], 0.75: [2.25, 2.5]}),
    ],
)
def test_other_forms(name, formula, expected):
    assert by_design(ocbac.read_results(FORMS / name, formula)) == expected


def test_summary_file_gives_the_result_of_its_statistics():
    from_file = ocbac.select_best(str(FORMS / "summary.csv"))
    direct = ocbac.select_best(ocbac.SampleStats([12.5, 11.25], [4, 9], [10, 12], ["fifo", "lifo"]))
    pd.testing.assert_frame_equal(from_file.summary_frame(), direct.summary_frame())


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("mangled.csv", r"mangled.csv: row 3, column 'fifo': '2\.808\.000'"),
        ("netlogo_spreadsheet.csv", "Table output"),
    ],
)
def test_refused_forms(name, message):
    with pytest.raises(ValueError, match=message):
        ocbac.select_best(FORMS / name)


def test_origin_says_what_was_read_and_skipped():
    path = FORMS / "long_jaamsim.dat"
    assert ocbac.read_results(path, "wait ~ Scenario | Replication").origin == (
        f"Read {path} (tab-separated): a design for each 'Scenario', a replication of 'wait' in "
        "each row, paired by 'Replication'; 3 designs, 12 rows. Skipped rows 7, "
        "13 (empty); rows 6, 12, 18 (no replication number, so taken as summary statistics)."
    )
    printed = " ".join(str(ocbac.select_best(FORMS / "wide_footer_labelled.csv")).split())
    assert "4 rows. Skipped rows 6, 7 (summary statistics); column 'rep'" in printed


@pytest.mark.parametrize(
    "name", ["wide_pandas.csv", "wide_r_csv.csv", "wide_joined.csv", "wide_footer_labelled.csv"]
)
def test_the_same_after_pandas_has_loaded_it(name):
    assert by_design(ocbac.read_results(pd.read_csv(FORMS / name))) == CLEAN


def zipped(members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return archive.getvalue()


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, lambda x: zipped({"runs.csv": x})])
def test_other_compressions(pack):
    assert by_design(read(pack((FORMS / "wide.csv").read_bytes()))) == CLEAN


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def test_choice_of_sheet():
    book = workbook(Pilot=[["a", "b"], [1, 2], [3, 5]], Final=[["a", "b"], [1.125, 7], ["8", 9]])
    with pytest.raises(ValueError, match=r"several sheets: 'Pilot', 'Final'.*--sheet Pilot"):
        read(book)
    for sheet in ("Final", "final", 2, "2"):
        assert by_design(read(book, sheet=sheet)) == {"a": [1.125, 8], "b": [7, 9]}
    with pytest.raises(ValueError, match="Did you mean 'Final'"):
        read(book, sheet="Finale")


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("wide_workbook.xlsx", "openpyxl", "excel"),
        ("wide_table.parquet", "pyarrow.parquet", "parquet"),
    ],
)
def test_a_missing_reader_gives_the_install_command(monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    package = module.partition(".")[0]
    with pytest.raises(ImportError, match=f"'{extra}' extra.*: pip install {package}$"):
        ocbac.select_best(FORMS / name)


@pytest.mark.parametrize("name", ["wide_packed.csv.gz", "wide_workbook.xlsx", "wide_table.parquet"])
def test_a_file_that_was_cut_short(name):
    with pytest.raises(ValueError, match="damaged or cut short"):
        read((FORMS / name).read_bytes()[:-30])


def test_parquet_keeps_a_named_index():
    frame = pd.read_csv(FORMS / "long.csv").set_index(["policy", "rep"])
    assert by_design(read(frame.to_parquet(), "wait ~ policy | rep")) == CLEAN


def test_bombs_are_refused_before_they_are_unpacked():
    member = gzip.compress(b"1,2\n" * 2**20)
    with pytest.raises(ValueError, match="unpack to more than 200 times"):
        read(member * 2500)  # 10 GB
    with pytest.raises(ValueError, match="unpack to more than 200 times"):
        read(zipped({"xl/workbook.xml": bytes(2**25 + 1)}))


def test_limits_on_size(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="over the limit of 100,000,000 cells"):
        read(b"a,b\n" + b"1,2\n" * 20_000 + b"1," * 20_000)
    for cell in (b"1,", b"1 "):
        with pytest.raises(ValueError, match="over the limit of 1,000,000"):
            read(cell * 1_000_001)
    monkeypatch.setattr(options, "MAX_BYTES", 2**10)
    path = tmp_path / "large.csv"
    path.write_bytes(b"1,2\n" * 300)
    for source in (path, io.BytesIO(path.read_bytes())):
        with pytest.raises(ValueError, match="which is the limit"):
            ocbac.read_results(source)


def test_paths_that_are_not_files(tmp_path):
    (tmp_path / "results.csv").touch()
    with pytest.raises(FileNotFoundError, match=r"did you mean 'results\.csv'"):
        ocbac.select_best(tmp_path / "result.csv")
    with pytest.raises(ValueError, match="it is empty"):
        ocbac.select_best(tmp_path / "results.csv")
    with pytest.raises(ValueError, match="is a folder"):
        ocbac.select_best(tmp_path)
    with pytest.raises(ValueError, match="path of a local file"):
        ocbac.select_best("a,b\n1,2\n3,4\n")


@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ","), (" ", ".")])
def test_a_joined_file_much_longer_than_the_sample(sep, decimal):
    values = np.random.default_rng(0).normal(50, 9, (24_000, 2)).round(3)
    frame = pd.DataFrame(values, columns=["old", "new"]).rename_axis("run")
    parts = [part.to_csv(sep=sep, decimal=decimal) for part in (frame[:15_000], frame[15_000:])]
    text = "".join(parts) + sep.join(["Mean", "50", "50"])
    assert by_design(read(text)) == frame.to_dict("list")
    with pytest.raises(ValueError, match="row 20003, column 'old': '1_0"):
        read(text.replace(f"\n20000{sep}", f"\n20000{sep}1_0"))


def test_labels_that_change_kind_below_the_sample():
    table = read("policy,wait\n" + "1,0.5\n2,0.25\n" * 1500 + "2b,3\n2b,4\n", "wait ~ policy")
    assert (table.labels, table.counts.tolist()) == (("1", "2", "2b"), [1500, 1500, 2])
    table = read("limit,wait\n" + "1,0.5\n" * 3000 + "none,3\nnone,4\n", "wait ~ limit")
    assert table.labels == (1, "none")


@pytest.mark.parametrize("odd", ["7,8.5", "", "a,b", "1.5,2.5,3.5", "1.5,x", "2.5,"])
@pytest.mark.parametrize("formula", [None, "b ~ a"])
def test_a_text_read_in_pieces_is_read_as_a_whole(odd, formula, monkeypatch):
    def outcome(text):
        try:
            table = ocbac.read_results(io.StringIO(text), formula)
        except ValueError as error:
            return str(error)
        return table.labels, table.values.tolist(), table.origin, table.notes

    values = np.random.default_rng(1).uniform(1, 9, (2400, 2)).round(3)
    rows = [f"{'xyz'[int(a) % 3] if formula else a},{b}" for a, b in values]
    texts = ["\n".join(["a,b", *rows[:at], odd, *rows[at:]]) for at in (1100, 1101, 1102)]
    whole = list(map(outcome, texts))
    # The second piece begins after, at and before the odd row.
    monkeypatch.setattr(text_reader, "PIECE_BYTES", len("\n".join(rows[:1101])))
    assert list(map(outcome, texts)) == whole
