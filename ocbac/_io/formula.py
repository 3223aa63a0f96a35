"""Formulas, `response ~ factor + factor | block`. They hold names only: nothing is evaluated."""

import glob
import os
import re
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from ocbac._checks import unknown_name

MAX_LENGTH = 10_000
_TOKEN = re.compile(r"`(?P<quoted>(?:[^`]|``)*+)`|(?P<sign>[~+|])|(?P<bare>[^~+|`]+)|`")
_UNNAMED = re.compile(r"\s*|Unnamed: \d+|\.\.\.1")
_FORM = "Write 'response ~ factor', or 'response ~ factor + factor | block'"


@dataclass(frozen=True)
class Formula:
    response: str
    factors: tuple[str, ...]
    block: str | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return (self.response, *self.factors, *(() if self.block is None else (self.block,)))

    def __str__(self) -> str:
        def quote(name: str) -> str:
            return name if re.fullmatch(r"[\w.-]+", name) else "`" + name.replace("`", "``") + "`"

        text = f"{quote(self.response)} ~ {' + '.join(map(quote, self.factors))}"
        return text if self.block is None else f"{text} | {quote(self.block)}"


def is_formula(text: object) -> bool:
    """A path may hold a tilde too, as in ``~/runs.csv`` and ``RUNS~1/*.csv``."""
    if not isinstance(text, str) or text.find("~") < 1:
        return False
    return not (os.path.exists(text) or glob.glob(text) or re.search(r"~\d+[./\\]", text))


def parse(text: object) -> Formula:
    if not isinstance(text, str):
        raise TypeError(f"formula must be text such as 'wait ~ policy', not {text!r}")
    if len(text) > MAX_LENGTH:
        raise ValueError(f"formula has {len(text):,} characters, over the limit of {MAX_LENGTH:,}")

    def fault(what: str) -> ValueError:
        return ValueError(f"formula {text!r} {what}. {_FORM}, with `backticks` round odd names")

    terms, signs = [list[str]()], ""
    for token in _TOKEN.finditer(text):
        if token["sign"]:
            signs += token["sign"]
            terms.append([])
        elif token["quoted"] is not None:
            terms[-1].append(token["quoted"].replace("``", "`"))
        elif token["bare"] is None:
            raise fault("has a backtick that is not closed")
        elif token["bare"].strip():
            terms[-1].append(token["bare"].strip())

    if "~" not in signs:
        raise fault("has no '~'")
    if not signs.startswith("~") or signs.count("~") > 1:
        raise fault("must have one response, then one '~'")
    if "|" in signs[:-1]:
        raise fault("must have at most one block, at its end")
    for place, term in zip(["before '~'", *(f"after {x!r}" for x in signs)], terms, strict=True):
        if len(term) != 1:
            raise fault(f"needs exactly one name {place}")
    names = [term[0] for term in terms]
    block = names.pop() if signs.endswith("|") else None
    return Formula(names[0], tuple(names[1:]), block)


def tidy(text: str) -> str:
    """Without stray spaces, and with accents joined to their letters."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def fold(name: object) -> str:
    """A name without its letter case and stray spaces."""
    return tidy(str(name)).casefold()


def is_unnamed(name: object) -> bool:
    return isinstance(name, str) and _UNNAMED.fullmatch(name) is not None


def matching(name: object, columns: Sequence[Hashable]) -> list[int]:
    """Case and spaces count only between rivals. A column with no name goes by its position."""
    exact = [at for at, column in enumerate(columns) if str(column) == str(name)]
    return exact or [at for at in range(len(columns)) if fold(name_of(at, columns)) == fold(name)]


def name_of(at: int, columns: Sequence[Hashable]) -> str:
    return str(at if is_unnamed(columns[at]) else columns[at])


def find_column(name: object, columns: Sequence[Hashable]) -> int:
    if not (found := matching(name, columns)):
        error = unknown_name("column", name, [name_of(at, columns) for at in range(len(columns))])
        if re.search(r"[*:(/^]", str(name)):
            raise ValueError(f"{error}. A formula holds only column names, joined by '+'")
        raise error
    if len(found) > 1:
        raise ValueError(f"{len(found)} columns are named {name!r}. Give each its own name")
    return found[0]


def find_columns(formula: Formula, columns: Sequence[Hashable]) -> list[int]:
    positions = [find_column(name, columns) for name in formula.names]
    if twice := [name_of(at, columns) for at in positions if positions.count(at) > 1]:
        raise ValueError(f"formula {str(formula)!r} uses column {twice[0]!r} twice")
    return positions
