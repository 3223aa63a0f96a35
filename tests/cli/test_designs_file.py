"""The designs file of `ocbac run`, as people save it."""

import pytest

from ocbac._cli.designs_file import read_designs

TEXT = "policy,rate\nfifo,0.50\npriorité,2\n"
DESIGNS = (["policy", "rate"], [["fifo", "0.50"], ["priorité", "2"]])


@pytest.fixture
def read(tmp_path, capsys):
    def call(content):
        path = tmp_path / "designs.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_designs(str(path)), capsys.readouterr().err

    return call


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("\n", ",,\r\n"),
        TEXT.replace("0.50", "0.50,"),
        "sep=|\n" + TEXT.replace(",", "|"),
        TEXT.replace(",", "\t").encode("utf-16"),
    ],
)
def test_forms(content, read):
    assert read(content) == (DESIGNS, "")


def test_a_guessed_encoding_gets_a_note(read):
    designs, errors = read(TEXT.encode("cp1252"))
    assert designs == DESIGNS
    assert "read as Windows-1252" in errors


def test_a_decimal_comma_is_kept_with_a_warning(read):
    designs, errors = read("policy;rate\nfifo;2\nlifo;0,5\n")
    assert designs[1] == [["fifo", "2"], ["lifo", "0,5"]]
    assert "line 3 of the designs file has '0,5'" in errors


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT + "policy,rate\nlifo,3\n", "line 4 repeats the column names"),
        ("Study 1\n" + TEXT, "remove any title"),
        ("Study 1,\n" + TEXT, "no title above"),
        ("sep=,\n" + TEXT + "lifo\n", "line 5 has 1 values"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "workbook"),
        (b"a\n\x81\n2\n", "Save it as CSV in UTF-8$"),
    ],
)
def test_faults_are_named(content, message, read):
    with pytest.raises(ValueError, match=message):
        read(content)
