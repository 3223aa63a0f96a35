"""The Plan: how a source is to be read, and the advice that goes with it.

Sniffing writes it, and reading only follows it. Advice is tried before it is given.
"""

import shlex
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ocbac._io.formula import Formula
from ocbac._io.options import Options, as_list
from ocbac._model.claim import Doubt
from ocbac._text import listing

#: Each try reads the whole source again. One option may call for another, and that for a third.
_TRIES, _STEPS = 24, 3


class Way:
    """Options that settle a question, `when` the user knows something. Shown only if they work."""

    def __init__(self, when: str, otherwise: str = "", **options: Any) -> None:
        #: `otherwise` is said if this, and every earlier way with its condition, fails.
        self.when, self.otherwise = when, otherwise
        self.options = {name: value for name, value in options.items() if value != {}}


class Unsettled(ValueError):
    """A question that stops the reading."""

    def __init__(self, message: str, *ways: Way) -> None:
        super().__init__(message)
        self.ways = ways


@dataclass
class Dialect:
    """How a text is cut into cells."""

    delimiter: str
    decimal: str
    names: list[Hashable]
    width: int
    #: The rows above the first of values, and the offset at which it starts.
    above: int
    start: int
    #: Columns of labels: "int", or "category" or "object" for text, which tells 1.1 from 1.10.
    labels: dict[int, str]


@dataclass
class Plan:
    source: str = ""
    #: The tool or format whose results were made into a table.
    tool: str = ""
    #: Why it was not made into one, if it is a tool's that has no adapter.
    foreign: str = ""
    #: The kind of file and its dialect, in words and as options.
    form: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    #: "wide", "transposed", "summary" or "long", and a phrase that describes it.
    layout: str = ""
    shape: str = ""
    formula: Formula | None = None
    #: Columns by position: those that name the designs, and those with values. A long table's
    #: are its response and outputs, and a summary's its mean, spread and count.
    labels: list[int] = field(default_factory=list)
    values: list[int] = field(default_factory=list)
    block: list[int] = field(default_factory=list)
    #: Further outputs of a long table, by the names that they were asked for.
    outputs: dict[str, int] = field(default_factory=dict)
    #: A column that numbers a long table's runs, though it is not the block.
    run: int | None = None
    #: Whether every column has a role that leaves the values replications of rivals.
    explained: bool = True
    #: A summary's spread: "sd", "var", "se", or the level of a half width.
    spread: str | float = "sd"
    #: By column, the label that each text stands for; and the columns of merged cells.
    meanings: dict[int, dict[Any, Any]] = field(default_factory=dict)
    merged: list[int] = field(default_factory=list)
    #: What to multiply by, for each unit that cells are written in.
    scales: dict[str, float] = field(default_factory=dict)
    larger_is_better: bool = False
    #: The rows are a journal's, so earlier results decided which were run.
    adaptive: bool = False
    #: Every role that was given: "row" or "column", which ones, the role, and whether to skip.
    roles: list[tuple[str, Collection[Any], str, bool]] = field(default_factory=list)
    #: Whatever else was left out.
    cuts: list[str] = field(default_factory=list)
    rows_used: int = 0
    #: By their text, with the ways to settle each. A doubt has a remedy, and costs the guarantee.
    notes: dict[str, Sequence[Way]] = field(default_factory=dict)
    doubts: dict[str, tuple[str, Sequence[Way]]] = field(default_factory=dict)

    def skip(self, kind: str, which: Collection[Any], why: str) -> None:
        self.roles += [(kind, which, why, True)] if len(which) else []

    def give(self, kind: str, which: Collection[Any], role: str) -> None:
        self.roles += [(kind, which, role, False)] if len(which) else []

    def note(self, text: str, *ways: Way) -> None:
        self.notes[text] = ways

    def doubt(self, reason: str, remedy: str, *ways: Way) -> None:
        self.doubts[reason] = remedy, ways

    def kind(self) -> str:
        return ", ".join(dict.fromkeys(filter(None, [self.tool, *self.form])))

    def skipped(self) -> str:
        parts = [
            f"{len(which):,} {kind}s ({why}: {listing(which, 3)})"
            if len(which) > 5
            else f"{kind}{'s' if len(which) > 1 else ''} {listing(which)} ({why})"
            for kind, which, why, skip in self.roles
            if skip
        ] + self.cuts
        return f"Skipped {'; '.join(parts)}." if parts else ""

    def __str__(self) -> str:
        lines = [f"Plan for {self.source or 'data in memory'}"]
        facts = {"form": self.kind(), "layout": ": ".join(filter(None, [self.layout, self.shape]))}
        lines += [f"  {name:9}{fact}" for name, fact in facts.items() if fact]
        for kind, which, role, skip in sorted(self.roles, key=lambda each: (each[0], each[3])):
            listed = spans(which, 8) if kind == "row" else listing(which, 8)
            lines.append(f"  {kind + 's':9}{listed}: {f'skipped ({role})' if skip else role}")
        lines += [f"  {'skipped':9}{cut}" for cut in self.cuts]
        if self.options:
            lines.append(f"  {'options':9}{as_flags(self.options)}")
        lines.append("To change a role, use --columns, --drop, or --where rows=FIRST-LAST.")
        return "\n".join(lines)


def spans(rows: Collection[Any], most: int = 50) -> str:
    """Row numbers as "2-7,9", which `where` takes."""
    index = rows if isinstance(rows, pd.Index) else pd.Index(list(rows))
    if index.dtype.kind != "i" or index.empty:
        return listing(index)
    breaks = np.flatnonzero(np.diff(index) != 1)[: most + 1]
    ends = zip(index[np.append(0, breaks + 1)], index[np.append(breaks, -1)], strict=True)
    parts = [str(first) if first == last else f"{first}-{last}" for first, last in ends]
    return ",".join(parts[:most] + ["..."] * (len(parts) > most))


def as_flags(options: dict[str, Any]) -> str:
    def word(value: object) -> str:
        text = "none" if value is False else shlex.quote(str(value))
        return repr(text) if text in ".," else text

    flags = []
    for name, value in options.items():
        own = [[f"{x}={y}"] for x in value for y in as_list(value[x])] if name == "where" else None
        flags += [f"--{name} {' '.join(map(word, each))}" for each in own or [as_list(value)]]
    return " ".join(flags)


@dataclass
class Adviser:
    read: Callable[[Options, Plan], object]
    source: str
    given: dict[str, Any]
    #: For the command, whose users have no use for Python's keywords.
    flags_only: bool
    tries: int = _TRIES

    def _completed(
        self, options: dict[str, Any], earlier: dict[str, Any], steps: int
    ) -> dict[str, Any] | None:
        """The options, with any others that they need. None if they do not read the source."""
        now, options = self.given | earlier, dict(options)
        if "drop" in options:
            options["drop"] = [*as_list(now.get("drop") or ()), *options["drop"]]
        if "where" in options:
            options["where"] = {**(now.get("where") or {}), **options["where"]}
        options = earlier | options
        self.tries -= 1
        if self.tries < 0 or self.given | options == now:
            return None
        try:
            self.read(Options(**self.given | options), trial := Plan(self.source))
        except Unsettled as error:
            # A further step may narrow the reading, but must not choose between two meanings.
            further = [each for each in error.ways if {*each.options} <= {"formula", "where"}]
            for each in further[: 2 * (steps > 1)]:
                if found := self._completed(each.options, options, steps - 1):
                    return found
            return None
        except (ValueError, TypeError):
            return None
        gives_roles = {"formula", "layout", "columns", "drop"} & {*options}
        return options if trial.explained or not gives_roles else None

    def clauses(self, ways: Sequence[Way]) -> list[str]:
        """Of ways with the same condition, the first that works."""
        found: dict[str, str] = {}
        for each in ways:
            if each.when not in found and (options := self._completed(each.options, {}, _STEPS)):
                keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
                where = "" if [*options] == ["formula"] else " in ocbac.read_results"
                flags = as_flags(options)
                lead = each.when if each.when.endswith("as in") else f"{each.when}, pass"
                said = flags if self.flags_only else f"{keywords}{where} ({flags})"
                found[each.when] = f"{lead} {said}"
            elif each.otherwise:
                found.setdefault(each.when, each.otherwise)
        return list(found.values())

    def sentences(self, text: str, ways: Sequence[Way]) -> str:
        return ". ".join([text, *(each[0].upper() + each[1:] for each in self.clauses(ways))])

    def remarks(self, plan: Plan) -> tuple[list[str], list[Doubt]]:
        notes = [f"{self.sentences(text, ways)}." for text, ways in plan.notes.items()]
        advised = {why: [how, *self.clauses(ways)] for why, (how, ways) in plan.doubts.items()}
        remedies = ("; or ".join(filter(None, x)) or "check the data" for x in advised.values())
        return notes, [*map(Doubt, advised, remedies)]
