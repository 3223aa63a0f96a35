"""A search that time, a failure or a limit gets in the way of."""

import sys
import time

import pytest

import ocbac
from ocbac._cli import main
from tests.search.models import bowl

CUBE = ocbac.Grid(a=range(20), b=range(20), c=range(20))


def search(simulate, **call):
    return ocbac.select_best(simulate, "search", designs=CUBE, rng=1, **call)


def test_a_search_that_time_cut_short_says_so_and_counts_what_it_tried():
    def slow(x, rng):
        tried.add(tuple(x.values()))
        time.sleep(0.001)
        return bowl(x, rng)

    tried = set()
    result = search(slow, budget=10**6, time_limit=0.3, within=1)
    assert "of the 750,000 replications that it had planned" in " ".join(str(result).split())
    assert result._record.search.tried == len(tried)
    assert "had planned" not in " ".join(search(bowl, budget=400, time_limit=600).notes)


def test_a_failure_before_the_finalists_claims_nothing_of_them():
    def failing(x, rng):
        tried.append(x)
        return 1 / (4 - len(tried))

    tried = []
    with pytest.raises(ocbac.SimulationError) as error:
        search(failing, budget=400)
    assert "ended before its finalists were run" in str(error.value.partial)
    assert "of 3 designs tried" in error.value.partial.notes[0]


def test_an_error_among_the_finalists_names_them():
    with pytest.raises(ValueError, match="positive means") as error:
        search(lambda x, rng: bowl(x, rng) - 100, budget=1000, within="2%")
    assert "a=7, b=12, c=3" in error.value.__notes__[0]


@pytest.mark.skipif(sys.platform == "win32", reason="it needs awk")
def test_the_command_says_that_a_failed_search_can_be_resumed(capsys, tmp_path):
    flags = ["--factor", "a=1..400", "--budget", "200", "--checkpoint", str(tmp_path / "j.csv")]
    program = "BEGIN { if ({a} < 40) exit 1; srand({seed}); print {a} + rand() }"
    assert main(["run", *flags, "--rng", "1", "--", "awk", program]) == 1
    assert "The same command resumes" in capsys.readouterr().err


def test_the_picture_tells_apart_the_finalists_that_miss_a_limit():
    result = search(
        lambda x, rng: {"wait": bowl(x, rng)},
        budget=400,
        cost="a",
        constraints=[ocbac.AtMost("wait", -50, tolerance=1)],
    )
    axes = result.plot("search")
    legend = axes.get_legend() or axes.figure.legends[0]
    names = [each.get_text() for each in legend.get_texts()]
    assert names == ["trial beyond a limit", "finalist beyond a limit"]


@pytest.mark.parametrize("budget", [400, 1000])
def test_a_small_budget_leaves_room_to_prove_a_tolerance(budget):
    def flat(x, rng):
        return sum(x.values()) / 1000 + rng.normal()

    assert search(flat, budget=budget, within=1).guarantee == 0.95
