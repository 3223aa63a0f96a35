"""Designs all measure one response, in random order. A column that does not is questioned."""

import numpy as np
import pandas as pd

from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.read.grid import Grid
from ocbac._io.sniff import names
from ocbac._io.sniff.averages import follows_from, half_units
from ocbac._io.sniff.factors import EDGE, find_factors
from ocbac._io.sniff.names import is_whole
from ocbac._model.samples import Floats
from ocbac._text import listing, shown

#: So many values are in order by chance once in 20,000 times.
_SURELY_SORTED = 8
#: Rivals are mostly within the first factor of each other, and seldom beyond the second.
_SAME_SIZE, _OTHER_SIZE = 3, 100
#: Columns that are worked out from the others stand among the last so many.
_LAST = 12


def _sizes(head: Grid, columns: list[int]) -> Floats:
    return np.nanmedian(np.abs(head.matrix(columns[:EDGE])), axis=1)


def are_alike(head: Grid, columns: list[int]) -> bool:
    sizes = _sizes(head, columns)
    return bool(sizes.size and sizes.max() < _SAME_SIZE * sizes.min())


def may_be_rivals(head: Grid, columns: list[int]) -> bool:
    """Unless their names or sizes say that they are settings, or different outputs."""
    labels, sizes = head.headings(columns[:EDGE]), _sizes(head, columns)
    if isinstance(labels[0], str) and names.are_a_family(labels):
        return True
    named = any(map(names.names_a_setting, labels)) or len({*map(names.measure, labels)}) > 1
    return not named and not sizes.max() > _OTHER_SIZE / 3 * sizes[sizes > 0].min(initial=np.inf)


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
        sources = [each for each in (before, plain * (at in named)) if len(each) > 1]
        if (at in named or strict) and any(
            follows_from(head[at].numbers, head.matrix(each), at in named) for each in sources
        ):
            if at not in named:
                fault = f"column {shown(head.names[at])} follows from those before it"
                raise Unsettled(fault, *_ways(head, [at], kept))
            kept.remove(at)
        elif at in named and len(before) > 1 and not are_alike(head, [at, before[0]]):
            odd.append(at)
    if odd and strict and plan.source:
        fault = f"column {listing(head.headings(odd))} is not named or sized as a design is"
        plan.doubt(fault, "", *_ways(head, odd, kept))
    derived = sorted({*columns} - {*kept})
    plan.skip("column", head.headings(derived), "computed from the others")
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
        plan.doubt(f"{reason}, but was ranked", "name the designs (--columns)", *ways)
    _question_outputs(head, [at for at in columns if at not in odd][: 3 * EDGE], plan)
    if not insisted and (fault := unlike_sizes(head, columns)):
        plan.note(
            f"Each column was taken as a design, though {fault}. They may be different outputs of "
            "one design"
        )
        if not odd:
            wide = Way("if they all are", layout="wide")
            plan.doubt(
                "the columns may not all be designs", "name those that are (--columns)", wide
            )


def _question_outputs(head: Grid, columns: list[int], plan: Plan) -> None:
    """Names that say what they measure must agree. Beside others, they must be of their size."""
    measures = {at: names.measure(head.names[at]) for at in columns}
    examples = sorted({measures[at]: at for at in columns[::-1]}.values())
    one_named = len(examples) == 2 and "" in measures.values()
    if len(examples) < 2 or (one_named and are_alike(head, examples)):
        return
    others = [at for at in columns if measures[at] != measures[columns[0]]]
    leave_out, count = _ways(head, others, plan.values)[0], _ways(head, [], plan.values)[1:]
    # Columns that say nothing are of one kind only if the others are named after them.
    first = str(head.names[columns[0]])
    one_kind = measures[columns[0]] or any(first in str(head.names[at]) for at in others)
    named = listing(head.headings(examples))
    reason = f"columns {named} are named as different outputs or units are, but were ranked"
    ways = [leave_out, *count] if one_kind else count
    plan.doubt(reason, "keep one output's columns (--columns)", *ways)


def question_rows(head: Grid, values: list[int], plan: Plan) -> None:
    """Where each row is taken for a design, the rows may be the outputs of one."""
    if not (plan.source and len(plan.labels) == 1 and values and len(head) > 1):
        return
    labels = head.cells(plan.labels[0]).astype(str).tolist()[:EDGE]
    turned = Grid(pd.DataFrame(head.matrix(values[:100])[:, :EDGE], columns=labels))
    measures, every = {*map(names.measure, labels)}, list(range(len(labels)))
    named = len(measures - {""}) > 1 or (len(measures) > 1 and not are_alike(turned, every))
    if names.names_outputs(head.name(plan.labels[0])) or named:
        reason = f"rows {listing(labels, 3)} are named as different outputs are, but were ranked"
        plan.doubt(reason, "give each row the same output of another design")


def unlike_sizes(head: Grid, columns: list[int]) -> str | None:
    sizes = dict(zip(columns, _sizes(head, columns), strict=False))
    order = sorted((at for at in sizes if sizes[at] > 0), key=sizes.__getitem__)
    if not order or sizes[order[-1]] < _OTHER_SIZE * sizes[order[0]]:
        return None
    small, large = shown(head.names[order[0]]), shown(head.names[order[-1]])
    return f"{large} is over {_OTHER_SIZE} times the size of {small}"
