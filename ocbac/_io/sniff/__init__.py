"""Guessing, which ends in a Plan: first the role of each row, then of each column."""

from collections.abc import Callable
from dataclasses import replace

from ocbac._io.formula import find_column, find_columns, is_unnamed
from ocbac._io.options import Options
from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.read.grid import NUMBER, Grid
from ocbac._io.sniff import footers, long, parts, summaries, wide
from ocbac._io.sniff.labels import find_meanings
from ocbac._io.sniff.names import is_numbered_runs, is_statistic, is_whole
from ocbac._io.sniff.rows import Rows, skip_text, skip_unwanted
from ocbac._text import counted, listing

#: A Plan gives its designs as an option, if the table has fewer columns than this.
_LISTED = 50
_VALUES = {"wide": "designs", "transposed": "replications", "long": "response"}
#: Finds the function that turns a tool's table into a plain one, if it knows the tool.
Recogniser = Callable[[Grid], Callable[[Grid, Options, Plan], Grid] | None]


def sniff(
    grid: Grid, options: Options, plan: Plan, recognise: Recogniser, keyed: bool = False
) -> Grid:
    """Completes the plan, and gives the part of the grid that it keeps."""
    plan.layout = options.layout or ""
    journal = any("ocbac journal" in title for title in grid.titles[:3])
    plan.adaptive = journal or {"design", "position", "rest", "check"} <= {*grid.names[:_LISTED]}
    rows = Rows(grid := _without_side_table(grid, options, plan), plan)
    skip_text(rows, grid.find(plan.formula.factors if plan.formula else ()))
    listed = skip_unwanted(rows, options.where or {})
    if options.layout != "wide" and (adapt := recognise(grid)):
        rows = Rows(adapt(rows.taken(), options, plan), plan)
    if not listed and rows.kept.any():
        used = _formula_columns(rows.grid, plan)
        if not used and summaries.is_summary(rows.grid):
            footers.skip_grand_total(rows)
        elif plan.source or options.layout != "transposed":
            factors = used[1 : 1 + len(plan.formula.factors)] if plan.formula else []
            footers.skip_footers(rows, used[:1], factors)
    grid = _chosen_columns(rows.taken(), options, plan)
    titled = "" if listed else rows.other_table()
    try:
        _plan_columns(grid, options, plan, keyed)
    except Unsettled:
        if not titled or grid.parts is None:
            raise
        # Tables of different things make any column look odd.
        raise Unsettled(titled, *parts.one_table(grid, grid.parts)) from None
    find_meanings(grid, plan.labels + plan.block, plan)
    if plan.layout != "wide" and plan.values:
        long.refuse_other_units(grid, plan)
    for columns in [plan.values] if plan.layout != "long" else [[at] for at in plan.values]:
        parts.find_scales(grid, columns[:2] if plan.layout == "summary" else columns, options, plan)
    if plan.layout == "long":
        long.question_long(grid, plan)
    if not listed and len(grid) and plan.layout != "summary":
        parts.question_parts(grid, titled, plan)
        if plan.source and plan.layout == "wide" and plan.run is None and plan.values:
            parts.question_last_row(grid, plan)
    _record_roles(grid, options, plan)
    return grid


def _without_side_table(grid: Grid, options: Options, plan: Plan) -> Grid:
    """Past an empty column, a shorter table that opens with labels or statistics is a summary."""
    blank = [at for at, name in enumerate(grid.names[2:_LISTED], 2) if is_unnamed(name)]
    for at in [at + 1 for at in blank if at + 1 < len(grid.names) and not grid[at].filled.any()]:
        own, name, left = grid[at], grid.names[at], range(at)
        labels = own.worded.any() and grid.cells(at)[own.filled].is_unique
        opens = is_statistic(name) or (labels and not is_numbered_runs(own.words))
        asked: list[object] = [*(plan.formula.names if plan.formula else ()), *options.outputs]
        asked += [*(options.columns or ()), *(options.drop or ()), *(options.where or ())]
        wanted = any(min(grid.find([each]), default=0) >= at for each in asked)
        if opens and not wanted and own.filled.sum() < max(grid[x].filled.sum() for x in left):
            plan.skip("column", [x for x in grid.names[at:] if x != ""], "a table at the side")
            return grid.take(columns=left) if any(grid.names[at:]) else grid
    return grid


def _formula_columns(grid: Grid, plan: Plan) -> list[int]:
    try:
        return [] if plan.formula is None else find_columns(plan.formula, grid.names)
    except ValueError as error:
        if plan.options.get("header") is not False or grid.rows.dtype.kind != "i":
            raise
        numbered = f"{error}. No header was found, so the columns were numbered"
        raise Unsettled(numbered, Way("if there is one", header=int(grid.rows[0]))) from None


def _chosen_columns(grid: Grid, options: Options, plan: Plan) -> Grid:
    """Applies `columns` and `drop`, and leaves out what lies to the right of the header."""
    used = _formula_columns(grid, plan) + grid.find(options.outputs)
    dropped = {find_column(name, grid.names) for name in options.drop or ()}
    if clash := dropped.intersection(used):
        raise ValueError(f"drop names column {grid.name(min(clash))!r}, which is needed")
    every = range(len(grid.names))
    if options.columns is not None:
        chosen = {find_column(name, grid.names) for name in options.columns}
        labels = [0] if options.layout == "transposed" and grid[0].worded.any() else []
        dropped |= {*every} - {*chosen, *used, *labels}
    plan.skip("column", grid.called(sorted(dropped)), "as asked")
    beyond = every[grid.headed or len(every) :]
    margin = [at for at in beyond if is_unnamed(grid.names[at]) and at not in (*used, *dropped)]
    if options.columns is None and margin:
        if margin[0] == grid.headed:
            _refuse_shifted_cells(grid, margin[0], plan)
        if count := sum(int(grid[at].filled.sum()) for at in margin):
            plan.cuts.append(f"{counted(count, 'cell')} to the right of the table")
        dropped.update(margin)
    if not dropped:
        return grid
    # A column with no name keeps the position that it goes by.
    names = [grid.name(at) if at in used else name for at, name in enumerate(grid.names)]
    grid = replace(grid, frame=grid.frame.set_axis(names, axis=1)) if used else grid
    return grid.take(columns=[at for at in every if at not in dropped])


def _refuse_shifted_cells(grid: Grid, at: int, plan: Plan) -> None:
    """Cells just beyond the header mean that a row was split wrongly, unless they are remarks."""
    own, before = grid[at], grid[at - 1]
    if not (shifted := own.numeric | (own.worded & before.numeric & before.worded.any())).any():
        return
    row, value = next(iter(grid.frame.iloc[shifted, at].items()))
    header, ways = plan.options.get("header") or 0, []
    # A title is short. A row of numbers is no header for the want of one name.
    if 2 * at <= len(grid.names) or NUMBER not in grid.kinds([0]):
        ways.append(Way("if the header is the next row", header=header + 1))
    if own.numeric.all() and not is_whole(own.numbers):
        ways.append(Way("if that column only lacks its name", columns=grid.called(range(at + 1))))
    raise Unsettled(
        f"row {row} has {listing([value])} beyond the header's last column. The header was taken "
        f"to be row {header} ({listing(grid.names[:at])}). Name every column, and quote any cell "
        "that holds the delimiter, as a decimal comma may",
        *ways,
    )


def _plan_columns(grid: Grid, options: Options, plan: Plan, keyed: bool) -> None:
    if plan.formula and (used := _formula_columns(grid, plan)):
        if plan.formula.block or not summaries.plan_for_formula(grid, used[0], used[1:], plan):
            long.plan_long(grid, used, options, plan)
    elif options.layout == "summary" or (not options.layout and summaries.is_summary(grid)):
        summaries.plan_summary(grid, plan)
    else:
        wide.plan_table(grid, options, plan, keyed)


def _record_roles(grid: Grid, options: Options, plan: Plan) -> None:
    by_row = plan.layout in ("summary", "transposed")
    count = 1 if plan.layout == "long" else len(plan.values)
    plan.give("row", grid.rows, "designs" if by_row else "replications")
    plan.give("column", grid.called(plan.labels), "labels of the designs")
    plan.give(
        "column", grid.called(plan.values[:count]), _VALUES.get(plan.layout, "mean, spread, n")
    )
    plan.give("column", grid.called(plan.values[count:]), "further outputs")
    plan.give("column", grid.called(plan.block), "pairs the replications")
    plan.options |= {"formula": str(plan.formula)} if plan.formula else {"layout": plan.layout}
    chosen = {name: getattr(options, name) for name in ("columns", "drop", "where")}
    if plan.layout == "wide" and len(plan.values) < len(grid.names) < _LISTED:
        chosen |= {"columns": grid.called(plan.values), "drop": None}
    plan.options |= {name: value for name, value in chosen.items() if value}
