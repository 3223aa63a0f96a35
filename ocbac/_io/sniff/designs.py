"""Designs all measure one response, in random order. Other columns are factors, or in doubt."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln

from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.read.grid import Grid
from ocbac._io.sniff import names
from ocbac._io.sniff.averages import follows_from, half_units
from ocbac._io.sniff.names import are_a_family, is_whole, names_a_factor
from ocbac._model.samples import Floats
from ocbac._text import listing, shown

#: So many values are in order by chance once in 20,000 times.
_SURELY_SORTED = 8
#: Rivals are mostly within the first factor of each other, and seldom beyond the second.
_SAME_SIZE, _OTHER_SIZE = 3, 100
#: Columns that are worked out from the others stand among the last so many.
_LAST = 12
_NAME_THEM = "name the columns that are designs (--columns)"
#: Factors stand near an edge of a table, so only so many columns from each edge are examined.
EDGE = 30
#: Both ends of a long table show its arrangement, in so many rows.
_DEPTH = 2000
#: The chances below which an order is neat beyond doubt, or looks planned. A small table cannot
#: be very neat, but 3, 3, 3, 4, 4, 4 is a factor all the same.
_NEAT, _PLANNED = 1e-4, 0.5


def _sizes(head: Grid, columns: list[int]) -> Floats:
    return np.nanmedian(np.abs(head.matrix(columns[:EDGE])), axis=1)


def are_alike(head: Grid, columns: list[int]) -> bool:
    sizes = _sizes(head, columns)
    return bool(sizes.size and sizes.max() < _SAME_SIZE * sizes.min())


def may_be_rivals(head: Grid, columns: list[int], by_size: bool) -> bool:
    """Unless their names or sizes say that they are settings, or different outputs."""
    labels, sizes = head.headings(columns[:EDGE]), _sizes(head, columns)
    named = any(map(names.names_a_setting, labels)) or len({*map(names.measure, labels)}) > 1
    apart = by_size and sizes.max() > _OTHER_SIZE / 3 * sizes[sizes > 0].min(initial=np.inf)
    return (isinstance(labels[0], str) and names.are_a_family(labels)) or not (named or apart)


def is_sorted(values: Floats) -> bool:
    return bool((np.diff(values) > 0).all() or (np.diff(values) < 0).all())


def _has_fewer_decimals(head: Grid, at: int, others: list[int]) -> bool:
    rest = head.matrix(others[:EDGE]).reshape(-1, 1)
    return bool(half_units(head[at].numbers[:, None])[0] > half_units(rest)[0])


def is_round(head: Grid, at: int, others: list[int]) -> bool:
    """Whole, or of two figures. Printed to so many figures, any large value has fewer decimals."""
    own = head[at].numbers
    short = is_whole(own) or all(float(f"{value:.2g}") == value for value in own)
    return short and _has_fewer_decimals(head, at, others)


def is_setting(head: Grid, at: int, others: list[int]) -> bool:
    """People choose round numbers, and list them in order."""
    own = head[at].numbers
    ordered = is_sorted(own) and (is_whole(own) or own.size > 4)
    return ordered or _has_fewer_decimals(head, at, others)


def _ways(head: Grid, odd: list[int], columns: list[int]) -> list[Way]:
    dropped, every = (head.called(each) for each in (odd, columns))
    counted = Way("to count every column", layout="wide", columns=every)
    return [Way(f"to leave out {listing(dropped)}", drop=dropped), counted][: 1 + (len(every) < 99)]


def without_derived(head: Grid, columns: list[int], plan: Plan, strict: bool) -> list[int]:
    """A column that follows from the others is skipped if its name says so too."""
    if names.are_a_family(head.headings(columns)) or len(columns) > 10 * EDGE:
        return columns
    known = {str(head.names[at]).replace(" ", "") for at in columns}

    def is_named(name: str) -> bool:
        terms = name.replace(" ", "").split("-")
        compares = (len(terms) > 1 and {*terms} <= known) or names.names_a_comparison(name)
        return compares or names.is_statistic(name) or names.names_a_verdict(name)

    kept, odd = list(columns), []
    named = [at for at in columns if is_named(str(head.names[at]))]
    for at in sorted({*columns[2:][-_LAST:], *named[:_LAST]}):
        before, plain = kept[: kept.index(at)], [each for each in kept if each not in named]
        sources = [each for each in (before, plain if at in named else []) if len(each) > 1]
        tried = (follows_from(head[at].numbers, head.matrix(x), at in named) for x in sources)
        if (at in named or strict) and any(tried):
            if at not in named:
                fault = f"column {shown(head.names[at])} follows from those before it"
                raise Unsettled(fault, *_ways(head, [at], kept))
            kept.remove(at)
        elif at in named and len(before) > 1 and not are_alike(head, [at, before[0]]):
            odd.append(at)
    if odd and strict and plan.source:
        fault = f"column {listing(head.headings(odd))} is not named or sized as a design is"
        plan.doubt(fault, "", *_ways(head, odd, kept))
    plan.skip("column", head.headings(sorted({*columns} - {*kept})), "computed from the others")
    return kept


def find_settings(head: Grid, columns: list[int]) -> dict[int, str]:
    """The columns that look chosen, where others look measured, and what shows it."""
    cells = {at: head[at].numbers[head[at].numeric] for at in {*columns[:EDGE], *columns[-EDGE:]}}
    levels = {at: np.unique(own).size for at, own in cells.items()}
    few = {at: max(2, own.size / 2) if is_whole(own) else 1 for at, own in cells.items()}
    varied = [at for at in cells if levels[at] > few[at]]
    found, first = {}, min(columns, default=0)
    for at, own in sorted(cells.items()):
        if own.size < 3 or not (others := [cells[each] for each in varied if each != at]):
            continue
        rest = np.concatenate(others)
        apart = own.max() < rest.min() or own.min() > rest.max()
        if levels[at] == 1:
            if own[0] not in (rest.min(), rest.max()):  # a floor that others reach too
                found[at] = f"is {own[0]:g} in every row"
        elif is_whole(own) and np.mean(rest % 1 > 0) > 0.8 and own.all():
            found[at] = "has whole numbers beside fractions"
        elif own[0] in (0, 1) and (np.diff(own) == 1).all() and not all(map(is_sorted, others)):
            found[at] = "counts the rows"
        elif own.size > 4 and apart and at not in varied and (np.diff(own) >= 0).all():
            found[at] = "rises in steps"
        elif own.size >= _SURELY_SORTED and is_sorted(own) and not all(map(is_sorted, others)):
            found[at] = "is in order"
        elif at == first and is_round(head, at, columns[1:]) and not are_alike(head, columns[:2]):
            found[at] = "has fewer decimals than the others"
    return found


def question_designs(grid: Grid, head: Grid, insisted: bool, plan: Plan) -> None:
    columns, labels = plan.values, grid.headings(plan.values)
    headerless = isinstance(labels[0], int) and len(labels) <= EDGE
    if names.are_a_family(labels) and not headerless:
        return
    odd = find_settings(head, columns)
    if insisted:
        odd |= dict.fromkeys(find_factors(grid, columns, False, True), "repeats in a planned order")
    if odd:
        at, others = min(odd), [at for at in columns if at not in odd]
        reason = f"column {shown(grid.names[at])} {odd[at]}, as a setting may"
        ways = _ways(head, sorted(odd), columns)
        # Settings come first. One of another size would win or lose outright.
        leads = at == columns[0] and len(others) > 1 and head[at].numbers.any()
        if leads and not insisted and not headerless and not are_alike(head, [at, others[0]]):
            raise Unsettled(f"{reason}. Name the designs (--columns)", *ways)
        plan.doubt(f"{reason}, but was ranked", _NAME_THEM, *ways)
    if examples := _unlike_names(head, rest := [at for at in columns if at not in odd][: 3 * EDGE]):
        usual = names.measure(head.names[rest[0]])
        others = [at for at in rest if names.measure(head.names[at]) != usual]
        # Columns that say nothing are of one kind only if the others are named after them.
        one_kind = usual or any(head.name(rest[0]) in head.name(at) for at in others)
        reason = f"columns {examples} are named as different outputs or units are, but were ranked"
        plan.doubt(reason, _NAME_THEM, *_ways(head, others, columns)[not one_kind :])
    if not insisted and (fault := unlike_sizes(head, columns)):
        fault += ". They may be different outputs of one design"
        plan.note(f"Each column was taken as a design, though {fault}")
        if not odd:
            wide = Way("if they all are", layout="wide")
            plan.doubt("the columns may not all be designs", _NAME_THEM, wide)


def _unlike_names(head: Grid, columns: list[int]) -> str:
    """Names that say what they measure must agree. Beside others, they must be of their size."""
    first = {names.measure(head.names[at]): at for at in columns[::-1]}
    examples = sorted(first.values())
    agree = len(first) < 2 or (len(first) == 2 and "" in first and are_alike(head, examples))
    return "" if agree else listing(head.headings(examples))


def question_rows(head: Grid, values: list[int], by_size: bool, plan: Plan) -> None:
    """Where each row is taken for a design, the rows may be the outputs of one."""
    if plan.source and len(plan.labels) == 1 and values and len(head) > 1:
        labels = head.cells(plan.labels[0])[:EDGE].astype(str).tolist()
        turned = Grid(pd.DataFrame(head.matrix(values[:100])[:, :EDGE], columns=labels))
        name, every = head.name(plan.labels[0]), [*range(len(labels))]
        rivals = names_a_factor(name) or names.names_a_rival(name) or are_a_family(labels)
        if names.names_outputs(name) or _unlike_names(turned, every):
            reason = f"rows {listing(labels, 3)} are named as different outputs are"
            plan.doubt(f"{reason}, but were ranked", "give each row one output of another design")
        elif by_size and not rivals and (fault := unlike_sizes(turned, every)):
            way = Way("if the rows are designs all the same", layout="transposed")
            plan.doubt(f"row {fault}, so they may be different outputs", "", way)


def unlike_sizes(head: Grid, columns: list[int]) -> str | None:
    sizes = dict(zip(columns, _sizes(head, columns), strict=False))
    order = sorted((at for at in sizes if sizes[at] > 0), key=sizes.__getitem__)
    if not order or sizes[order[-1]] < _OTHER_SIZE * sizes[order[0]]:
        return None
    small, large = shown(head.names[order[0]]), shown(head.names[order[-1]])
    return f"{large} is over {_OTHER_SIZE} times the size of {small}"


def _is_noise(column: Floats) -> bool:
    """Many different fractions in no order: a quick sign of a design's outputs."""
    fractions = column.size >= 2 * _DEPTH and not is_whole(column) and np.unique(column).size > 100
    return bool(fractions and 0.4 < np.mean(column[1:] > column[:-1]) < 0.6)


def log_chance_of_order(column: Any, counts: Any) -> float:
    """Bounds the chance of so few runs of equal values, or of a cycle through the levels."""
    orders, levels = math.lgamma(column.size + 1) - gammaln(counts + 1).sum(), counts.size
    breaks = min(np.count_nonzero(column[lag:] != column[:-lag]) + lag for lag in (1, levels))
    places = math.lgamma(column.size + 1) - math.lgamma(column.size - breaks + 1)
    neat_orders = places - math.lgamma(breaks + 1) + breaks * math.log(levels)
    neat_orders = math.lgamma(levels + 1) if breaks == levels else neat_orders
    return min(0.0, float(neat_orders + math.log(2) - orders))


def find_factors(
    grid: Grid, columns: Sequence[int], numbered_again: bool, surely: bool = False
) -> list[int]:
    """Those that look like factors, or `surely` are. Run numbers may be `numbered_again`."""
    edges = sorted({*columns[:EDGE], *columns[-EDGE:]})
    if len(edges) < 2 or all(map(_is_noise, grid.ends(_DEPTH).matrix(edges))):
        return []
    # A column has levels if a few values each repeat, and none is missing.
    chance, balanced, positive, replicated = dict[int, float](), set(), set(), set()
    varied, distinct, continuous = set(), set(), set()
    for at in edges:
        present = grid[at].numbers[grid[at].numeric]
        counts = np.unique(present, return_counts=True)[1]
        # One design may have had a single replication, which is an error of its own.
        repeated = 2 <= counts.size <= present.size / 2 and np.sum(counts == 1) <= (counts.size > 2)
        if repeated and present.size == len(grid):
            chance[at] = math.exp(log_chance_of_order(present, counts)) * len(edges)
            balanced |= set() if np.ptp(counts) else {at}
            positive |= {at} if present.min() > 0 else set()
            replicated |= {at} if counts.min() >= 5 and present.size >= 20 else set()
        elif counts.size > 1:
            varied.add(at)
            distinct |= {at} if counts.size > max(present.size / 2, 2) else set()
            continuous |= {at} if at in distinct and not is_whole(present) else set()
    neat = {at for at in chance if chance[at] < _NEAT}
    planned = {at for at in balanced if chance[at] < _PLANNED}
    if surely or are_a_family(grid.headings(columns[: 2 * EDGE])):
        return sorted(neat | planned if continuous else neat if distinct else ())
    found = {at for at in edges if names_a_factor(grid.names[at])} - continuous
    found |= planned & positive if len(planned) < len(edges) else set()
    if distinct or varied or len(neat) < len(chance):
        found |= {*chance} if continuous else neat | balanced if distinct else neat
    # Shuffled rows hide a factor's order, but not that each level was run equally often.
    found |= balanced & replicated & positive if len(balanced) < len(edges) else set()
    if numbered_again and not found:
        found = {at for at in chance if chance[at] < len(edges) * _PLANNED / 2}
    return sorted(found)
