"""Files that were once misread or refused. Their values are invented, and model-labelled."""

import csv
import json
import shlex
from pathlib import Path

import numpy as np
import pytest

from ocbac._cli import main
from ocbac._io import read_with
from tests.io.kinds import KINDS, Kinds
from tests.io.test_plans import advice
from tests.tables import by_design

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


def outcome(path, options):
    """The means, if they come with no doubt, or else what was said."""
    try:
        table = read_with(path, flags_only=True, **{"formula": None} | options)
    except ValueError as error:
        return None, str(error).replace(str(path), "")
    if table.doubts:
        return None, ". ".join(f"{each.reason}; {each.remedy}" for each in table.doubts)
    means = table.summary[0] if table.values is None else [*map(np.mean, by_design(table).values())]
    return sorted(means), table.origin


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_other_files_of_each_kind(kind, seed, tmp_path):
    case, path = getattr(Kinds(seed), kind)(), tmp_path / "results"
    files = case.content if isinstance(case.content, dict) else {"": case.content}
    for name, content in files.items():
        (path / name).parent.mkdir(exist_ok=True)
        (path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    means, said = outcome(path, case.options)
    if means is not None or case.word is None:
        assert case.means is not None, said
        assert means == pytest.approx(sorted(case.means)), said
        return
    assert case.word in said
    # The first advice must not lead to a wrong answer.
    if case.means is not None and kind != "systems_named_as_runs":
        for options in advice(said)[:1]:
            means, said = outcome(path, case.options | options)
            assert means in (None, pytest.approx(sorted(case.means))), said
