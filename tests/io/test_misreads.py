"""Files that were once misread or refused. Their values are invented, and model-labelled."""

import csv
import json
import shlex
from pathlib import Path

import pytest

from ocbac._cli import main

FOLDER = Path(__file__).parents[1] / "data" / "misreads"
LINES = (FOLDER / "expected.tsv").read_text(encoding="utf-8").splitlines()
ROWS = list(csv.DictReader(LINES, delimiter="\t"))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_the_right_answer_or_a_named_doubt(row, capsys):
    """A refusal, or a lost guarantee, is right if it has the word in `or_stop_naming`."""
    path = str(FOLDER / row["file"])
    status = main(["select", path, *shlex.split(row["options"]), "--format", "json"])
    out, err = capsys.readouterr()
    result = json.loads(out) if status == 0 else None
    if row["or_stop_naming"] and (result is None or result["guarantee"] is None):
        said = [line for line in err.splitlines() if not line.startswith("ocbac: source")]
        assert row["or_stop_naming"] in " ".join(said).replace(path, "")
    else:
        assert len(result["means"]) == int(row["designs"])
        assert str(result["best"]).removesuffix(".0") == row["smallest"]
        assert min(result["means"].values()) == pytest.approx(float(row["its_mean"]))
        assert result["guarantee"] or not row["guarantee"]
