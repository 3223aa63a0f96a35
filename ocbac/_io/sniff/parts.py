"""Rows that are pooled must be alike: in their units, across joined tables, and to the end."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ocbac._io.options import Options
from ocbac._io.plan import Plan, Unsettled, Way, spans
from ocbac._io.read.grid import Grid
from ocbac._io.read.numerals import SECONDS, is_currency
from ocbac._io.read.samples import group
from ocbac._io.sniff.averages import is_a_statistic
from ocbac._io.sniff.names import is_whole
from ocbac._model.samples import Floats
from ocbac._text import listing, shown

#: The chance of calling parts unlike that are not, for normal values.
_FALSE_ALARM = 1e-4
#: So many designs, and rows of each, are compared.
_DESIGNS, _DEPTH = 10, 50_000
#: A last row is not believed this many ranges from the median, in most columns.
_FAR = 4
#: A number without its unit is not believed at this many times the size of those with one.
_OTHER_UNIT = 10


def explained_variance(values: Floats, parts: Any) -> tuple[float, float]:
    """The share that the parts' means explain, and the p-value of one-way ANOVA."""
    values, codes = values[np.isfinite(values)], pd.factorize(parts[np.isfinite(values)])[0]
    k, n = codes.max(initial=0) + 1, values.size
    if not 1 < k < n - 1:
        return 0, 1
    means = (np.bincount(codes, values) / np.bincount(codes))[codes]
    ratio = means.var() / (values - means).var()
    chance = fdtrc(k - 1, n - k, ratio * (n - k) / (k - 1)) if ratio < np.inf else 0.3**n
    return 1 - 1 / (1 + ratio), chance


def are_unlike(designs: Sequence[tuple[Floats, Any]]) -> bool:
    """Given values and their parts: whether for some design, the parts explain most variance."""
    tests = (explained_variance(*design) for design in designs)
    return any(share > 0.5 and chance < _FALSE_ALARM / len(designs) for share, chance in tests)


def find_scales(grid: Grid, columns: Sequence[int], options: Options, plan: Plan) -> None:
    """Times in several units become seconds. Any other mixture is questioned."""
    first: dict[str, tuple[int, int]] = {}
    for at in sorted({*columns} & {*grid.texts}):
        for mark in dict.fromkeys(grid[at].marks):
            if (rows := grid[at].marked(mark.__eq__)).any() and mark != ",":
                first.setdefault(mark, (int(rows.argmax()), at))
            elif rows.any() and options.decimal is None:
                _refuse_slip(grid, at)
    if not first:
        return
    (unit, (row, column)), *others = first.items()
    scales, example = SECONDS | {"m": 60.0}, grid.cell(row, column)
    if others and {*first} <= {*scales}:
        plan.scales |= {unit: scales[unit] for unit in first}
    elif others:
        fault = f"{grid.cell(*others[0][1])} is in another unit than {example}"
        if not all(each == "%" or is_currency(each) for each in first) or column == others[0][1][1]:
            raise ValueError(f"{fault}. Give them one unit")
        return plan.doubt(fault, "give them one unit")
    if is_currency(unit):  # spreadsheets often show the sign in the first row alone
        return
    plan.form += [] if unit == "%" else [f"values in {'s' if others else unit}"]
    usual = np.median(np.abs(grid[column].numbers[grid[column].marked(bool)]))
    for at in columns[:1000]:
        sizes = np.abs(grid[at].numbers)
        lone = (sizes > 0) & ~grid[at].marked(bool)
        if not others:  # beside 15%, 0.17 is plain enough, but 17 is not
            lone &= (sizes > _OTHER_UNIT * usual) | ((_OTHER_UNIT * sizes < usual) & (unit != "%"))
        if lone.any():
            cell = grid.cell(int(lone.argmax()), at)
            raise ValueError(f"{cell} has no unit, unlike {example}. Write them all alike")


def _refuse_slip(grid: Grid, at: int) -> None:
    """A lone 1,234 among numbers like 1.3 is a slip of the finger, not a thousand."""
    grouped, sizes = grid[at].marked(",".__eq__), np.abs(grid[at].numbers)
    others = sizes[~grouped & (sizes > 0) & (sizes < np.inf)]
    if grouped.any() and (not is_whole(others) or others.size > 2 * grouped.sum()):
        row = int(np.where(grouped, sizes, np.inf).argmin())
        if sizes[row] > 100 * others.max():
            fault = f"{grid.cell(row, at)} does not fit the other numbers. Correct it"
            raise Unsettled(fault, Way("if it has a thousands mark", decimal=grid.decimal))


def one_table(grid: Grid, parts: Any) -> list[Way]:
    tables = zip(("first", "second"), pd.unique(parts) if len(grid) <= _DEPTH else (), strict=False)
    rows = {nth: spans(grid.rows[parts == part]) for nth, part in tables}
    return [Way(f"for the {nth} table", where={"rows": own}) for nth, own in rows.items()]


def question_parts(grid: Grid, titled: str, plan: Plan) -> None:
    """`titled` says where a table with another title begins, if one does."""
    parts = (head := grid.take(slice(_DEPTH))).parts
    if plan.layout == "wide" and plan.run is not None:
        runs = head[plan.run].numbers
        if (twice := np.diff(runs, prepend=np.nan) == 0).any() and not twice[1:].all():
            drop = Way("if they are separate runs", drop=head.called([plan.run]))
            cell = head.cell(int(twice.argmax()), plan.run)
            plan.doubt(f"{cell} is there twice", "keep one row for each run", drop)
        elif parts is None and not twice.any():
            parts = np.cumsum(runs == runs[0])
    if parts is None or not np.ptp(parts):
        return
    designs = [(head[at].numbers, parts) for at in plan.values[:_DESIGNS]]
    if plan.layout == "long":
        design, values = group(head, plan, plan.labels)[0], designs[0][0]
        designs = [(values[design == each], parts[design == each]) for each in range(_DESIGNS)]
    starts, ways = np.flatnonzero(np.diff(parts, prepend=-1)), one_table(grid, parts)
    unlike = plan.layout != "transposed" and are_unlike(designs)
    if titled and unlike:
        raise Unsettled(f"{titled}, and other values", *ways)
    if titled:
        plan.doubt(titled, "", *ways, Way("to pool them", where={"rows": spans(grid.rows)}))
    if unlike:
        reason = f"the rows from {shown(head.rows[starts[1]])} on are unlike those before"
        plan.doubt(reason, "keep one experiment in a table", *ways)
    seen = []
    for start in starts[:50].tolist():
        opening = head.frame.iloc[start : start + 3, plan.labels + plan.values[:20]]
        cells = [*map(str, opening.to_numpy(dtype=object).flat)]
        if cells in seen and len({*cells}) > 4:
            plan.note(f"The rows from {shown(head.rows[start])} on repeat earlier ones exactly")
            reason = "copies, or reruns with the same seeds, are not more replications"
            return plan.doubt(reason, "remove them", *ways[:1])
        seen.append(cells)


def question_last_row(grid: Grid, plan: Plan) -> None:
    """Ranks, counts or deviations without a label."""
    values = grid.take(slice(-200, None)).matrix(plan.values[: 3 * _DESIGNS])
    for count in range(min(3, values.shape[1] - 4), 0, -1):
        above, last = values[:, :-count], values[:, -count:]
        reach = _FAR * (np.nanmax(above, axis=1) - np.nanmin(above, axis=1))[:, None]
        # Only downward: skewed results, which designs may share, do leap upward.
        far = (np.nanmedian(above, axis=1)[:, None] - last > reach) & (reach > 0)
        ranks = sorted(last[:, 0]) == [*range(1, len(last) + 1)] and above.max() > len(last)
        ranks = ranks and np.mean(above % 1 > 0) > 0.5
        if (far.mean(axis=0) > 0.5).all() or ranks or is_a_statistic(last[:, 0], above):
            return doubt_rows(grid.rows, grid.rows[-count:], "is unlike those above", plan)


def doubt_rows(every: "pd.Index[Any]", odd: "pd.Index[Any]", fault: str, plan: Plan) -> None:
    reason = f"row {listing(odd)} {fault}, but was counted as a replication"
    kept = {"to leave it out": every.difference(odd), "to count it": every}
    ways = (Way(when, where={"rows": spans(rows)}) for when, rows in kept.items())
    plan.doubt(reason, "remove it if it is not one", *ways)
