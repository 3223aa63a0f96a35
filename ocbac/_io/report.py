"""Telling the user what was read, what was left out, and which option settles a doubt."""

import shlex
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from ocbac._text import listing

_FLAGS_ONLY = ContextVar("flags_only", default=False)


@contextmanager
def name_flags_only() -> Iterator[None]:
    """For the command, whose users have no use for Python's keywords."""
    token = _FLAGS_ONLY.set(True)
    try:
        yield
    finally:
        _FLAGS_ONLY.reset(token)


def option(keyword: str, value: str | int | bool) -> str:
    """How to give one of `read_results`' options, from Python and from a shell."""
    word = "none" if value is False else shlex.quote(str(value))
    flag = f"--{keyword} {repr(word) if word in '.,' else word}"
    where = "" if keyword == "formula" else " in ocbac.read_results"
    return flag if _FLAGS_ONLY.get() else f"{keyword}={value!r}{where} ({flag})"


@dataclass
class Report:
    """Filled in while a source is read."""

    from_file: bool = False
    #: The kind of file and its dialect.
    form: list[str] = field(default_factory=list)
    layout: str = ""
    rows_used: int = 0
    skipped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def skip_rows(self, rows: Collection[object], why: str) -> None:
        if len(rows) > 5:
            self.skipped.append(f"{len(rows):,} rows ({why}: {listing(rows, 3)})")
        elif len(rows):
            self.skipped.append(f"row{'s' * (len(rows) > 1)} {listing(rows)} ({why})")

    def skip_columns(self, names: Collection[object], why: str) -> None:
        if len(names):
            self.skipped.append(f"column{'s' * (len(names) > 1)} {listing(names)} ({why})")
