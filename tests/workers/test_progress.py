import functools
import io
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from ocbac import _progress
from ocbac._workers import monitor
from tests.live import assert_same, select


@pytest.fixture(autouse=True)
def show_every_round(monkeypatch):
    monkeypatch.setattr(monitor, "_REFRESH_SECONDS", 0)
    monkeypatch.setattr(monitor, "monotonic", lambda: 0.0)


@pytest.mark.parametrize("how", ["here", "journal", "threads"])
@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("kn", ["25 replications", "leader 0.", "survivors "]),
        ("ocba budget", ["50/153", "leader 0.", "est. P{CS} "]),
        ("rinott", ["25 replications", "leader 0."]),
    ],
)
def test_the_bar_shows_the_standing_and_changes_nothing(call, expected, how, capsys, tmp_path):
    with ThreadPoolExecutor(1) as threads:
        options = {"journal": {"checkpoint": tmp_path / "j.csv"}, "threads": {"workers": threads}}
        result = select(call=call, progress=True, **options.get(how, {}))
    printed, bar = capsys.readouterr()
    assert not printed
    assert all(text in bar for text in expected), bar
    assert_same(result, select(call=call))


@pytest.mark.parametrize(
    ("terminal", "progress", "shown"),
    [(True, None, True), (False, None, False), (True, False, False)],
)
def test_only_a_terminal_gets_a_bar_unasked(terminal, progress, shown, monkeypatch):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    # Asking for the bar only lifts its delay.
    at_once = functools.partial(monitor.progress_bar, True)
    monkeypatch.setattr(
        monitor, "progress_bar", lambda _, *given, **style: at_once(*given, **style)
    )
    select(progress=progress)
    assert bool(stream.getvalue()) == shown


@pytest.mark.parametrize("watched", [True, False])
def test_a_notebook_gets_nothing_in_red_and_no_bar_under_nbconvert(watched, monkeypatch, capsys):
    kernel = SimpleNamespace(get_parent=lambda: {"content": {"allow_stdin": watched}})
    monkeypatch.setattr(_progress, "_kernel", lambda: kernel)
    assert _progress.progress_wanted(None) == watched
    select(progress=True)
    printed, red = capsys.readouterr()
    assert "leader" in printed
    assert not red
