"""Formulas, `response ~ factor + factor | block`. They hold names only: nothing is evaluated."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from ocbac._checks import unknown_name

MAX_LENGTH = 10_000
_TOKEN = re.compile(r"`(?P<quoted>(?:[^`]|``)*+)`|(?P<sign>[~+|])|(?P<bare>[^~+|`]+)|`")
_FORM = "Write 'response ~ factor', or 'response ~ factor + factor | block'"


@dataclass(frozen=True)
class Formula:
    response: str
    factors: tuple[str, ...]
    block: str | None = None
    #: Further columns of numbers that the question names.
    outputs: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return (self.response, *self.factors, *(() if self.block is None else (self.block,)))

    def __str__(self) -> str:
        text = f"{quote(self.response)} ~ {' + '.join(map(quote, self.factors))}"
        return text if self.block is None else f"{text} | {quote(self.block)}"


def quote(name: str) -> str:
    return name if re.fullmatch(r"[\w.-]+", name) else "`" + name.replace("`", "``") + "`"


def parse(text: object) -> Formula:
    if not isinstance(text, str):
        raise TypeError(f"formula must be text such as 'wait ~ policy', not {text!r}")

    if len(text) > MAX_LENGTH:
        raise ValueError(f"formula has {len(text):,} characters, over the limit of {MAX_LENGTH:,}")

    def fault(what: str) -> ValueError:
        return ValueError(f"formula {text!r} {what}. {_FORM}, with `backticks` round odd names")

    terms: list[list[str]] = [[]]
    signs = ""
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
    for position, term in enumerate(terms):
        if len(term) != 1:
            place = f"after {signs[position - 1]!r}" if position else "before '~'"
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


def find_columns(formula: Formula, columns: Sequence[Hashable]) -> list[int]:
    """The position of each of the formula's names. Case and spaces count only between rivals."""
    exact = [str(column) for column in columns]
    folded = [fold(column) for column in exact]
    positions: list[int] = []
    for name in formula.names:
        wanted, among = (name, exact) if name in exact else (fold(name), folded)
        found = [position for position, column in enumerate(among) if column == wanted]
        if not found:
            error = unknown_name("column", name, exact)
            if re.search(r"[*:(/^]", name):
                raise ValueError(f"{error}. A formula holds only column names, joined by '+'")
            raise error
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns are named {name!r}. Give each its own name")
        if found[0] in positions:
            raise ValueError(f"formula {str(formula)!r} uses column {name!r} twice")
        positions += found
    return positions


def find_outputs(formula: Formula, columns: Sequence[Hashable]) -> list[int]:
    return [find_columns(Formula(name, ()), columns)[0] for name in formula.outputs]
