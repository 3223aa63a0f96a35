"""Telling designs from the other columns of a table that came without a formula.

Designs all measure one response, and their replications come in random order. A column that
breaks either rule is a replication number or a factor.
"""

import math
import re
import string
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln

from ocbac._io.formula import Formula, quote
from ocbac._io.netlogo import STEP
from ocbac._io.report import option
from ocbac._io.values import NUMERIC_KINDS
from ocbac._model.samples import Floats
from ocbac._text import listing, shown

_GAP = r"[\W_]{0,6}"
_NUMBER = rf"(?:{_GAP}(?:number|num|no|nr|id|index|idx))?"
_REPLICATION = r"(?:macro)?rep(?:l|licat(?:e|ion)|etition)?s?"
_RUN = r"runs?|trials?|iter(?:ation)?|sim(?:ulation)?|obs(?:ervation)?|sample|block|row(?:names?)?"
_SEED = rf"(?:(?:random|rng|rand|master|base|run|rep|sim){_GAP})?seeds?(?:{_GAP}(?:value|used))?"
_BOOKKEEPING = re.compile(
    rf"{_GAP}(?:(?P<surely>{_REPLICATION}|{_SEED})"
    rf"|{_RUN}|id|index|level_0|no|nr|unnamed: \d+(?:\.\d+)?|\.\.\.1|){_NUMBER}{_GAP}",
    re.IGNORECASE,
)
_ONE_REPLICATION = re.compile(rf"(?:{_REPLICATION}|{_RUN}|seed){_GAP}\d+", re.IGNORECASE)
_FACTOR = re.compile(
    r"(?:design|scenario|policy|config(?:uration)?|alternative|system|treatment|group|variant"
    rf"|strategy|option|arm|factor|level|setting|case)(?:{_GAP}(?:name|label))?{_NUMBER}",
    re.IGNORECASE,
)
_REMARK = re.compile(
    r"(?:remark|comment|note)s?|date(?:[ _]?time)?|time(?:[ _]?stamp)?", re.IGNORECASE
)
#: Factors stand near an edge of a table, so only so many columns from each edge are examined.
_EDGE = 30
_DEPTH = 2000


def is_unnamed(name: object) -> bool:
    return isinstance(name, str) and re.fullmatch(r"\s*|Unnamed: \d+|\.\.\.1", name) is not None


def has_bookkeeping_name(name: object) -> bool:
    return isinstance(name, str) and _BOOKKEEPING.fullmatch(name) is not None


def name_replications(names: Sequence[object]) -> bool:
    """As "rep 1", "rep 2", ... do."""
    return all(isinstance(name, str) and _ONE_REPLICATION.fullmatch(name) for name in names)


def numbers_replications(name: object) -> bool:
    """As "rep" and "run" do, where "id" may as well number designs."""
    pattern = rf"{_GAP}(?:{_REPLICATION}|run|trial|(?:[a-z]+{_GAP})?seed){_NUMBER}{_GAP}"
    return isinstance(name, str) and re.fullmatch(pattern, name[:40], re.IGNORECASE) is not None


def is_bookkeeping(name: object, column: "pd.Series[Any]", among_fractions: bool = False) -> bool:
    """A design may be called "run" too, so the values must suit the name."""
    found = _BOOKKEEPING.fullmatch(name) if isinstance(name, str) else None
    if found is None:
        return False
    if found["surely"]:
        return True
    cells = column.iloc[:10_000].dropna()
    if cells.empty:
        return False
    numbers = pd.to_numeric(cells.astype(str), errors="coerce").to_numpy(dtype=float)
    if np.isnan(numbers).any():
        named = not is_unnamed(name) and cells.is_unique
        return named or name_replications(cells.tolist()) or _name_occasions(cells)
    if not (_is_whole(numbers) and np.isfinite(numbers).all()):
        return False
    if among_fractions or is_unnamed(name) or numbers.size < 2:
        return True
    steps = np.diff(numbers)
    in_order = np.mean(steps == 1) >= 0.5 or (steps > 0).all()
    in_turn = np.isin(steps, (0, 1)).all() and steps.sum() > 1
    shuffled = np.unique(numbers).size == numbers.size and np.ptp(numbers) < 2 * numbers.size
    return bool(in_order or in_turn or shuffled)


def _name_occasions(cells: "pd.Series[Any]") -> bool:
    """As dates, or "r1", "r2", ... do, and "design 1", "design 2", ... do not."""
    stems = {re.sub(r"[\W\d_]+", "", str(cell)).casefold() for cell in cells}
    return cells.is_unique and len(stems) == 1 and stems <= {"", "t", "r", "day", "week"}


def has_remark_name(name: object) -> bool:
    return isinstance(name, str) and _REMARK.fullmatch(name) is not None


def is_remark(name: str, words: "pd.Series[Any]") -> bool:
    """A time that repeats, such as "morning", is a factor."""
    return name[0] not in "dDtT" or words.astype(str).is_unique


def is_row_counter(names: Sequence[object], matrix: Floats, from_file: bool) -> bool:
    """Whether the first column just counts the rows, whatever its name.

    Data typed into Python is often 1, 2, 3 too, so it takes more rows to tell there.
    """
    rows = matrix.shape[1]
    if len(names) < 3 - from_file or rows < 3 or matrix[0, 0] not in (0, 1):
        return False
    if _are_a_family(names) and list(names) != list(range(len(names))):
        return False
    if not (np.diff(matrix[0]) == 1).all():
        return False
    others = matrix[1:_EDGE, :1000]
    while len(others) > 1 and np.array_equal(others[0], matrix[0, :1000]):  # counted twice
        others = others[1:]
    if not np.isfinite(others[0, :3]).all():
        return bool(rows >= 8)
    with np.errstate(all="ignore"):
        if np.ptp(np.diff(others[0])) < 1e-9:
            return False
    unlike = not _is_whole(others) or not (others <= 2 * rows).any()
    return bool(rows >= 8 or (from_file and len(names) > 2 and unlike))


def may_be_transposed(names: Sequence[object], matrix: Floats) -> bool:
    """As with "servers, 1, 2, 3" above a column of 3, 4, 5: the rows may be the designs."""
    numbers = [str(name) for name in names[1:]]
    if len(numbers) < 2 or numbers[0] not in ("0", "1") or str(names[0]).lstrip("-").isdecimal():
        return False
    if numbers != [str(int(numbers[0]) + at) for at in range(len(numbers))]:
        return False
    return bool((matrix[0, 1:] > matrix[0, :-1]).all()) and (
        matrix.shape[1] > 4 or (_is_whole(matrix[0]) and not _is_whole(matrix[1]))
    )


def mixed_units_note(names: Sequence[object], matrix: Floats) -> list[str]:
    """One design's waiting time, utilisation and cost also come as a column each."""
    headerless = all(isinstance(name, int) for name in names)
    if len(names) > _EDGE or (_are_a_family(names) and not headerless):
        return []
    sizes = pd.DataFrame(np.abs(matrix[:, :100]).T).median()
    sizes = sizes[sizes > 0]
    if sizes.empty or sizes.max() < 100 * sizes.min():
        return []
    small, large = (shown(names[at]) for at in sizes.sort_values().index[[0, -1]])
    return [
        f"Each column was taken as a design, though {large} is over 100 times the size of {small}. "
        "If they are different outputs of one design, they cannot be ranked against each other."
    ]


def _is_whole(values: Floats) -> bool:
    return not (np.floor(values) < values).any()


def _are_a_family(names: Sequence[object]) -> bool:
    """Names such as a, b, c or "3 servers", "4 servers", which suggest things of one kind."""
    texts = [str(name).casefold() for name in names[: 2 * _EDGE]]
    if sorted(texts) == list(string.ascii_lowercase[: len(texts)]):
        return True
    return len({re.sub(r"-?[\d.]+|(?<=[ _])[a-z]$", "#", text) for text in texts}) == 1


@dataclass(frozen=True)
class _Profile:
    #: A few values, each repeated, and none missing.
    has_levels: bool
    balanced: bool
    #: Balanced, with too many of each level for that to be likely by chance.
    replicated: bool
    #: The log of the chance that values in random order would be so neatly arranged.
    log_chance: float
    varies: bool
    mostly_distinct: bool
    continuous: bool
    positive: bool


def _profile(column: Floats) -> _Profile:
    present = column[~np.isnan(column)]
    counts = np.unique(present, return_counts=True)[1]
    distinct = counts.size > max(present.size / 2, 2)
    # One design may have had a single replication, which is an error of its own.
    repeated = 2 <= counts.size <= present.size / 2 and np.sum(counts == 1) <= (counts.size > 2)
    has_levels = bool(repeated and present.size == column.size)
    balanced = has_levels and counts.min() == counts.max()
    return _Profile(
        has_levels,
        balanced,
        balanced and counts.min() >= 5 and present.size >= 20,
        _log_chance(column, counts) if has_levels else 0.0,
        counts.size > 1,
        distinct,
        distinct and not _is_whole(present),
        bool((present > 0).all()),
    )


def _is_noise(column: Floats) -> bool:
    """Many different fractions in no order: a quick sign of a design's outputs."""
    if column.size < 2 * _DEPTH or _is_whole(column):
        return False
    rising = np.mean(column[1:] > column[:-1])
    return bool(0.4 < rising < 0.6 and np.unique(column).size > 100)


def _log_chance(column: Floats, counts: Any) -> float:
    """Bounds the chance of so few runs of equal values, or of a cycle through the levels."""
    orders = math.lgamma(column.size + 1) - gammaln(counts + 1).sum()
    levels = counts.size
    breaks = min(
        np.count_nonzero(column[1:] != column[:-1]) + 1,
        np.count_nonzero(column[levels:] != column[:-levels]) + levels,
    )
    places = math.lgamma(column.size + 1) - math.lgamma(column.size - breaks + 1)
    neat_orders = places - math.lgamma(breaks + 1) + breaks * math.log(levels)
    if breaks == levels:
        neat_orders = math.lgamma(levels + 1)
    return min(0.0, float(neat_orders + math.log(2) - orders))


def find_factors(names: Sequence[object], matrix: Floats, numbered_again: bool) -> list[int]:
    """The numeric columns that look like the factors of a long table.

    `numbered_again` says that a column of replication numbers has repeats.
    """
    edges = [at for at in range(len(names)) if not _EDGE <= at < len(names) - _EDGE]
    # Both ends of a long table show its arrangement.
    ends = np.r_[:_DEPTH, -_DEPTH:0] if matrix.shape[1] > 2 * _DEPTH else slice(None)
    if all(_is_noise(matrix[at, ends]) for at in edges):
        return []
    profiles = {at: _profile(matrix[at]) for at in edges}
    named = [
        at
        for at, profile in profiles.items()
        if _FACTOR.fullmatch(str(names[at])) and not profile.continuous
    ]
    levelled = {at: profile for at, profile in profiles.items() if profile.has_levels}
    others = [each for at, each in profiles.items() if at not in levelled and each.varies]
    neat = [at for at, each in levelled.items() if each.log_chance < math.log(1e-4 / len(edges))]
    # A small table cannot be very neat, but 3, 3, 3, 4, 4, 4 is a factor all the same.
    planned = [
        at
        for at, each in levelled.items()
        if each.balanced and each.log_chance < math.log(0.5 / len(edges))
    ]
    if _are_a_family(names):
        if any(each.continuous for each in others):
            return sorted({*neat, *planned})
        return neat if any(each.mostly_distinct for each in others) else []

    found = {*named}
    if len(planned) < len(profiles):
        found.update(at for at in planned if profiles[at].positive)
    if any(each.continuous for each in others):
        found.update(levelled)
    elif any(each.mostly_distinct for each in others):
        found.update(neat, (at for at, each in levelled.items() if each.balanced))
    elif others or len(neat) < len(levelled):
        found.update(neat)
    # Shuffled rows hide a factor's order, but not that each level was run equally often.
    if not all(each.balanced for each in profiles.values()):
        found.update(at for at, each in levelled.items() if each.replicated and each.positive)
    if numbered_again and not found:
        found.update(at for at, each in levelled.items() if each.log_chance < math.log(0.25))
    return sorted(found, key=lambda at: (at not in named, at not in neat, at))


def long_table_error(
    frame: pd.DataFrame, factors: Sequence[int], bookkeeping: Sequence[int], certain: bool
) -> ValueError:
    """Suggests the formula. Factors that tell no further designs apart are left out of it."""
    names = [str(name) for name in frame.columns]
    steps = [at for at, name in enumerate(names) if name == STEP]
    factors = [at for at in factors if at not in steps] or factors
    chosen: list[int] = []
    codes, designs = np.zeros(len(frame), dtype=np.int64), 1
    for at in factors:
        own = pd.factorize(frame.iloc[:, at].astype(str))[0] + 1
        finer, levels = pd.factorize(codes * (own.max() + 1) + own)
        if not chosen or (len(levels) > designs and np.bincount(finer).min() > 1):
            chosen.append(at)
            codes, designs = finer, len(levels)

    rest = [at for at in range(len(names)) if at not in (*chosen, *bookkeeping, *steps)][
        : 2 * _EDGE
    ]
    responses = [
        names[at]
        for at in sorted(rest, key=lambda at: at in factors)
        if frame.iloc[:, at].dtype.kind in NUMERIC_KINDS
        and frame.iloc[:, at].groupby(codes).nunique().max() > 1
    ]
    formula = Formula((responses or ["response"])[0], tuple(names[at] for at in chosen))
    message = (
        f"data looks like a long table, with a row for each replication: column "
        f"{shown(frame.columns[chosen[0]])} seems to say which design was run, so the columns "
        f"cannot be ranked against each other. Name the response and the factors, as in "
        f"{option('formula', str(formula))}."
    )
    if len(responses) > 1:
        message += f" Other possible responses: {listing(responses[1:], 8)}."
    blocks = [at for at in bookkeeping if not is_unnamed(names[at])]
    if blocks and not frame.iloc[:, blocks[0]].is_unique:
        block = quote(names[blocks[0]])
        message += f" Add '| {block}' if rows with the same {block} shared their random numbers."
    if not certain:
        message += f" If every column is a design after all, pass {option('layout', 'wide')}."
    return ValueError(message)
