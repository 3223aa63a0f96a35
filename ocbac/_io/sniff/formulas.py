"""Suggesting a formula. It must explain every column, or else the user is asked."""

from collections.abc import Sequence

import numpy as np

from ocbac._io.formula import Formula, is_unnamed
from ocbac._io.plan import Unsettled, Way
from ocbac._io.read.grid import Grid
from ocbac._io.sniff import names
from ocbac._io.sniff.factors import log_chance_of_order
from ocbac._io.sniff.roles import WIDTH, Role, Roles, count, ends, joined
from ocbac._model.samples import Counts
from ocbac._text import counted, listing, shown

_AS_IN = "name the response and the factors, as in"
#: At most so many factors are tried, and so many columns shown.
_FACTORS, _SHOWN = 12, 12


def long_table_error(grid: Grid, candidates: Sequence[int], *others: Way) -> Unsettled:
    """`candidates` are the columns that look like factors, and `others` the other readings."""
    head, likely = ends(grid), dict[int, str]()
    first = min(candidates[:WIDTH], key=lambda at: _unlike_a_factor(head, at))
    offers, remark = _suggestions(head, first, candidates, likely)
    columns = [
        f"{shown(head.name(at))} ({counted(count(head.codes(at)), 'value')}: "
        f"{listing(head.cells(at).iloc[np.unique(head.codes(at), return_index=True)[1]], 2)}), "
        f"{likely.get(at, Role.OUTPUT)}"
        for at in range(min(len(head.names), _SHOWN))
    ]
    ask = (
        f"no formula explains every column. They seem to be: {'; '.join(columns)}"
        f"{'; ...' if head.names[_SHOWN:] else ''}. Which is the response, and which name the "
        "designs? Say so in a formula (--formula), response ~ factor + factor | block"
    )
    fault = (
        "data looks like a long table, with a row for each replication: column "
        f"{shown(grid.names[first])} seems to say which design was run, so the columns cannot be "
        f"ranked against each other without a formula{remark}"
    )
    return Unsettled(fault, *offers[:1], Way(_AS_IN, otherwise=ask), *offers[1:], *others)


def _unlike_a_factor(head: Grid, at: int) -> tuple[object, ...]:
    name, counts = head.name(at), np.bincount(head.codes(at))
    named = names.names_a_factor(name) or (at in head.texts and names.names_a_rival(name))
    kinds = names.names_outputs, names.names_a_clock, names.names_a_status, names.names_remarks
    unfit = any(kind(name) for kind in kinds) or names.is_numbered_runs(head[at].words)
    unfit = (unfit and not named) or not 1 < counts.size <= len(head) / 2
    stack, block = name in ("file", "sheet"), names.names_a_block(name)
    planned = stack or at == 0 or log_chance_of_order(head.codes(at), counts) < -7
    size = (1, at) if np.ptp(counts) else (0, at not in head.texts, counts.size)
    return unfit, not named, not planned, block, not stack, size


def _responses(head: Grid, design: Counts, candidates: Sequence[int]) -> list[int]:
    """The columns of numbers that change within a design, the likeliest to be measured first."""
    found = {}
    for at in range(min(len(head.names), WIDTH)):
        name, column = head.name(at), head[at]
        measured = column.numeric.sum() > column.worded.sum() and not names.is_bookkeeping(head, at)
        if measured and count(design, head.codes(at)) > count(design):
            means = np.bincount(design, np.nan_to_num(column.numbers)) / np.bincount(design)
            planned = np.ptp(means) <= 1e-9 * abs(means[0]) or (np.diff(column.numbers) > 0).all()
            aside = (
                names.names_a_setting(name)
                or names.names_a_step(name)
                or name.endswith(("stamp", "ID", "_id"))
            )
            few = count(head.codes(at)) < min(len(head) / 4, 16) and names.is_whole(column.numbers)
            found[at] = bool(planned), aside, at in candidates or few, not column.numeric.all()
    return sorted(found, key=found.__getitem__)


def _suggestions(
    head: Grid, first: int, candidates: Sequence[int], likely: dict[int, str]
) -> tuple[list[Way], str]:
    """Takes in a column at a time, as a factor or the block, and records the `likely` roles."""
    factors, block = [first], None
    while len(factors) <= _FACTORS and not _unlike_a_factor(head, first)[0]:
        likely |= dict.fromkeys(factors, "a factor")
        design = joined(*map(head.codes, factors))
        if np.bincount(design).min() < 2:
            return [], f". Not every {' and '.join(map(shown, head.called(factors)))} has two rows"
        if not (responses := [at for at in _responses(head, design, candidates) if at != block]):
            break
        roles = Roles(head, design, factors, responses[:1], block)
        likely |= {responses[0]: "the response"} | roles.of
        if block is None and (blocks := roles.having(Role.BLOCK)):
            block = blocks[0]
        elif settings := sorted(roles.having(Role.SETTING, Role.BLOCK)) or roles.missing_factors():
            factors.append(settings[0])  # settings stand before outputs
        else:
            others = head.called(at for at in responses[1:] if roles.of[at] is Role.OUTPUT)
            possible = f". Other possible responses: {listing(others, 8)}" if others else ""
            return _offers(roles, responses[0], factors, block), possible
    return [], ""


def _offers(roles: Roles, response: int, factors: list[int], block: int | None) -> list[Way]:
    """The adviser drops any that leaves a column unexplained."""
    head = roles.grid

    def way(when: str, by: list[int], block: int | None, fixed: Sequence[int] = ()) -> Way:
        pairs = None if block is None else head.name(block)
        formula = str(Formula(head.name(response), tuple(head.called(by)), pairs))
        fixed = [*fixed, *roles.having(Role.KIND)]
        return Way(when, formula=formula, where=head.first(fixed) or None)

    for at in factors[:0:-1]:  # one that the others fix tells no further designs apart
        rest = [each for each in factors if each != at]
        factors = rest if count(*map(head.codes, rest)) == roles.sizes.size else factors
    offers = [way(_AS_IN, factors, block)]
    if factors[1:]:
        alone = f"to compare by {shown(head.name(factors[0]))} alone"
        offers.append(way(alone, factors[:1], block, factors[1:]))
    runs = [at for at in roles.having(Role.RUN) if not is_unnamed(head.names[at])]
    for at in [at for at in runs if block is None and roles.is_shared(at)][:1]:
        when = f"if rows with the same {shown(head.name(at))} shared their random numbers or inputs"
        offers.append(way(when, factors, at))
    return offers
