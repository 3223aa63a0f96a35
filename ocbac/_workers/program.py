"""An external program as the simulator."""

import copy
import json
import re
import shlex
import signal
import subprocess
import sys
import threading
import zlib
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from ocbac._checks import unknown_name
from ocbac._core._sources import PythonSource, Source
from ocbac._core._streams import Streams
from ocbac._engine.designs import design_labels
from ocbac._engine.errors import Trouble
from ocbac._engine.grid import Grid, Point
from ocbac._engine.model import Model
from ocbac._text import shown

RESERVED = ("seed", "replication")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_ERROR_LINES, _LONGEST_LINE = 10, 300


class Command:
    """Words in which {name} stands for a value, and {{name}} for {name}. Other braces stay."""

    def __init__(self, words: Sequence[str], columns: Sequence[str]) -> None:
        name = "|".join([*map(re.escape, columns), r"[^\W\d]\w*"])
        self._placeholder = re.compile(rf"\{{(\{{(?:{name})\}})\}}|\{{({name})\}}")
        self.words = list(words)
        self.used = {found[2] for word in words for found in self._placeholder.finditer(word)}
        for unknown in sorted(self.used - {None, *columns, *RESERVED}):
            error = unknown_name("placeholder", unknown, [*columns, *RESERVED])
            raise ValueError(f"{error}. For the braces themselves, write {{{{{unknown}}}}}")

    def filled(self, values: dict[str, str]) -> list[str]:
        return [
            self._placeholder.sub(lambda found: found[1] or values[found[2]], word)
            for word in self.words
        ]


def numbers_or_text(column: Sequence[str]) -> Sequence[Hashable]:
    """Numbers, if that changes no spelling."""
    if all(map(_NUMBER.fullmatch, column)):
        numbers = [int(text) if text.lstrip("-").isdigit() else float(text) for text in column]
        if list(map(str, numbers)) == list(column) and len(set(numbers)) == len(set(column)):
            return numbers
    return column


def _value(answer: dict[str, Any], timeout: float | None) -> float | dict[str, Any]:
    """The outputs that a program printed, or a Trouble that completes "the program"."""
    if "not_started" in answer:
        raise Trouble(f"could not be started ({answer['not_started']})")
    status = answer["status"]
    if status is None:
        raise Trouble(f"was stopped at the timeout of {timeout:g} s")
    if status < 0:
        raise Trouble(f"was killed by signal {-status} ({signal.strsignal(-status)})")
    if status > 0:
        raise Trouble(f"exited with status {status}")
    lines = answer["output"].lstrip("\ufeff").strip().replace("\r", "\n").split("\n")
    if not lines[-1]:
        raise Trouble("printed nothing, but its last line of output must be a number")
    if _NUMBER.fullmatch(last := lines[-1].strip()):
        return float(last)
    with suppress(ValueError, RecursionError):
        if isinstance(named := json.loads(last), dict):
            return named
    raise Trouble(
        f"printed {shown(last)} on its last line, which must be one finite number, or a whole "
        'JSON object such as {"wait": 2.5}'
    )


class Program(Model):
    """Each thread runs the program through a supervisor of its own. `close` ends them all."""

    def __init__(
        self,
        command: Command,
        columns: Sequence[str],
        rows: Sequence[Sequence[str]] | Grid,
        timeout: float | None,
    ) -> None:
        self._command, self._seconds, self._factors = command, timeout, tuple(columns)
        if isinstance(rows, Grid):
            self._grid = rows
        else:
            self._rows = rows
            parts = [numbers_or_text(column) for column in zip(*rows, strict=True)]
            self.designs = design_labels(parts[0] if len(parts) == 1 else zip(*parts, strict=True))
        self._supervisors: dict[int, subprocess.Popen[bytes]] = {}
        self._lock, self._closed = threading.Lock(), threading.Event()

    @cached_property
    def _listed(self) -> "Program":
        assert self._grid is not None
        return self._at(self._grid._choices())

    @cached_property
    def designs(self) -> tuple[Hashable, ...]:  # type: ignore[override]
        return self._listed.designs

    @cached_property
    def _rows(self) -> Sequence[Sequence[object]]:
        return self._listed._rows

    def _at(self, points: Sequence[Point]) -> "Program":
        """It shares this one's supervisors."""
        assert self._grid is not None
        part, rows = copy.copy(self), [tuple(self._grid._settings(at).values()) for at in points]
        part._grid, part._rows = None, rows
        part.designs = tuple(row if len(row) > 1 else row[0] for row in rows)
        return part

    def costs(self, column: str) -> Callable[[Any], object]:
        """By label, a column of the designs. Text that is no number is left to be refused."""
        if column not in self._factors:
            raise unknown_name("column of costs", column, self._factors)
        place, alone = self._factors.index(column), len(self._factors) == 1

        def cost(label: Any) -> object:
            cell = str(label if alone else label[place]).strip()
            return float(cell) if _NUMBER.fullmatch(cell) else cell or None

        return cost

    def _identity(self) -> str:
        # The labels alone do not say which column is which.
        columns = zlib.crc32(json.dumps(self._factors).encode())
        return f"`{shlex.join(self._command.words)}` with columns {columns:08x}"

    def _source(self, streams: Streams, first_stage: int, batch: int) -> Source:
        def simulate(*_: object) -> object:
            design, replication = source.design, source.replication
            values = dict(zip(self._factors, map(str, self._rows[design]), strict=True))
            values.update(
                seed=str(streams.seed(design, replication)),
                replication=str(streams.first + replication),
            )
            printed = self._run(self._command.filled(values))
            if isinstance(printed, float) and (asked := source.reader.asked):
                raise Trouble(
                    f"the program printed {printed!r}, but the question needs named outputs. Print "
                    f"a line of JSON, such as {json.dumps({asked[0]: printed})}"
                )
            return printed

        source = PythonSource(simulate, self.designs, streams, False, first_stage, batch)
        return source

    def _heeded_rng(self, source: Source) -> bool:
        return "seed" in self._command.used

    def _supervisor(self) -> "subprocess.Popen[bytes]":
        thread = threading.get_ident()
        with self._lock:
            if self._closed.is_set():
                raise Trouble("the study has ended")
            if thread not in self._supervisors:
                script = Path(__file__).with_name("supervisor.py")
                # In a session of its own, it outlasts a signal to the driver's whole group.
                self._supervisors[thread] = subprocess.Popen(
                    [sys.executable, "-I", "-S", script],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    start_new_session=True,
                )
            return self._supervisors[thread]

    def _run(self, words: list[str]) -> object:
        supervisor = self._supervisor()
        assert supervisor.stdin is not None
        assert supervisor.stdout is not None
        try:
            request = json.dumps({"command": words, "timeout": self._seconds})
            supervisor.stdin.write(request.encode() + b"\n")
            supervisor.stdin.flush()
            answer = json.loads(supervisor.stdout.readline())
        except (OSError, ValueError):
            raise Trouble(f"the process that watches `{shlex.join(words)}` died") from None
        try:
            return _value(answer, self._seconds)
        except Trouble as trouble:
            lines = answer.get("errors", "").strip().splitlines()[-_ERROR_LINES:]
            said = "".join(f"\n  {line[:_LONGEST_LINE]}" for line in lines)
            ending = f"\nIts standard error ended:{said}" if said else ""
            raise Trouble(f"the program {trouble}: {shlex.join(words)}{ending}") from None

    def close(self) -> None:
        with self._lock:
            self._closed.set()
        for supervisor in self._supervisors.values():
            assert supervisor.stdin is not None
            with suppress(OSError):
                supervisor.stdin.close()
        for supervisor in self._supervisors.values():
            # Leaving the block closes its pipes and waits for it.
            with supervisor:
                pass
