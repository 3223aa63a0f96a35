"""Long tables: what the columns that the formula leaves out say about the rows."""

from collections.abc import Hashable
from contextlib import suppress

import numpy as np
import pandas as pd

from ocbac._io.formula import Formula, find_column, fold
from ocbac._io.options import Options
from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.read.grid import Grid
from ocbac._io.read.numerals import SECONDS, UNIT
from ocbac._io.read.samples import group
from ocbac._io.sniff import names
from ocbac._io.sniff.parts import are_unlike
from ocbac._model.samples import Counts, Floats
from ocbac._text import listing, shown

#: Rows of one run, and hidden factors, are looked for in so many rows and columns.
_DEPTH, _WIDTH = 50_000, 200
#: A short count may number the runs, and values follow it by chance. The second is a correlation.
_LONG_COUNT, _FOLLOWS = 6, 0.8
#: Ids that are drawn at random repeat now and then, but more than this share of them differ.
_REPEATED = 0.75
#: In so few runs, the values of a small count may be the same for every design by chance.
_FEW_RUNS = 3
_ONE_ROW_EACH = "keep one row for each run, such as its mean"


def plan_long(grid: Grid, used: list[int], options: Options, plan: Plan) -> None:
    assert plan.formula is not None
    plan.layout, plan.labels = "long", used[1 : 1 + len(plan.formula.factors)]
    plan.block = None if plan.formula.block is None else used[-1]
    chosen = {str(name): find_column(name, grid.names) for name in options.columns or ()}
    numeric = [at for at in chosen.values() if at not in used and not grid[at].worded.any()]
    plan.outputs = {name: at for name, at in chosen.items() if at in numeric}
    plan.outputs |= {name: find_column(name, grid.names) for name in options.outputs}
    plan.values = list(dict.fromkeys([used[0], *plan.outputs.values()]))
    response, *factors = grid.called((used[0], *plan.labels))
    plan.shape = f"long layout, response {shown(response)}, designs by {listing(factors)}"
    if plan.block is not None:
        plan.shape += f", paired by {shown(grid.name(plan.block))}"


def question_long(grid: Grid, plan: Plan) -> None:
    head = grid.take(slice(_DEPTH))
    head = head.take(head[plan.values[0]].numeric)
    design, labels = group(head, plan, plan.labels)
    seen: dict[object, Hashable] = {}
    for label in labels:
        key = tuple(map(fold, label)) if isinstance(label, tuple) else fold(label)
        if (twin := seen.setdefault(key, label)) is not label:
            plan.note(
                f"{shown(twin)} and {shown(label)} were taken as different designs, though they "
                "differ only in case, spacing or type"
            )
            break
    if grid.called(plan.labels) in (["file"], ["sheet"]):
        _question_stack(grid.name(plan.labels[0]), labels, plan)
    used = (*plan.values, *plan.labels, plan.block)
    free = [at for at in range(min(len(grid.names), _WIDTH)) if at not in used]
    with suppress(TypeError):  # cells that cannot be hashed tell nothing apart
        hidden = [at for at in free if _hides_outputs(head, at, design, plan)]
        if plan.block is None and not hidden:  # a block that repeats is an error
            _rows_of_one_run(head, free, design, plan)


def _question_stack(key: str, labels: list[object], plan: Plan) -> None:
    """A folder or workbook often has a summary too, or a table for each output."""
    plain = [str(label) for label in labels if not names.names_a_total(label)]
    if odd := [label for label in labels if str(label) not in plain]:
        rest = Way("to leave it out", where={key: plain})
        plan.doubt(f"{key} {listing(odd)} is named as a summary is", "rename it if it is not", rest)
    elif names.name_several_outputs(labels):
        reason = f"{key}s {listing(labels)} are named as different outputs are, but were ranked"
        plan.doubt(reason, "read only one of them")


def _with_factor(plan: Plan, name: str) -> str:
    assert plan.formula is not None
    return str(Formula(plan.formula.response, (*plan.formula.factors, name), plan.formula.block))


def _hides_outputs(head: Grid, at: int, design: Counts, plan: Plan) -> bool:
    """Whether a column of text, or of planned levels, splits a design's rows into unlike things."""
    name, values = head.name(at), head[plan.values[0]].numbers
    codes, levels = pd.factorize(head.cells(at))
    if 2 * len(levels) > len(head) or names.has_bookkeeping_name(name) or names.names_a_clock(name):
        return False
    mixed = [rows for each in range(10) if np.unique(codes[rows := design == each]).size > 1]
    planned = not any(np.ptp(np.unique(codes[rows], return_counts=True)[1]) for rows in mixed)
    if not mixed or not (planned or head[at].worded.any() or names.names_a_status(name)):
        return False
    unlike = are_unlike([(values[rows], codes[rows]) for rows in mixed])
    crossed = len(mixed) > 1 and all(rows.sum() == len(levels) for rows in mixed)
    swept = crossed and all(_is_swept(head[at].numbers[rows], values[rows]) for rows in mixed)
    if not (unlike or swept or names.names_outputs(name)):
        return False
    reason = f"column {shown(name)} changes within a design ({listing(levels, 3)})"
    one = Way("to compare one kind of row", where={name: str(levels[0])})
    if unlike and names.names_outputs(name):
        raise Unsettled(f"{reason}, so the rows hold different outputs", one)
    other = Way("if they are all replications of one thing", drop=[name])
    if unlike and not names.names_a_status(name):
        other = Way("if it is a factor", formula=_with_factor(plan, name))
    plan.doubt(f"{reason}, so its rows may not be of one kind", "", one, other)
    return True


def _is_swept(setting: Floats, values: Floats) -> bool:
    """A design run once at each of a rising series of sizes, which its values follow."""
    steps = np.diff(setting)
    if not (steps > 0).all() or setting.size < (_LONG_COUNT if (steps == 1).all() else 2):
        return False
    return bool(abs(np.corrcoef(pd.Series(values).rank(), np.arange(values.size))[0, 1]) > _FOLLOWS)


def refuse_other_units(grid: Grid, plan: Plan) -> None:
    """A column that says what each row measures, or in what, must say the same in all."""
    for at in [at for at in grid.texts[:_WIDTH] if at not in plan.values]:
        name = grid.name(at)
        beside_labels = plan.formula is None and at in plan.labels and len(plan.labels) > 1
        outputs = beside_labels and names.names_outputs(name)
        words = {*grid[at].words[:_WIDTH]} - {None}
        times = at not in plan.labels and words <= {*SECONDS} and len(words) > 1
        if not (outputs or times or names.names_units(name)):
            continue
        cells = grid.frame.iloc[grid[at].worded & grid[plan.values[0]].numeric, at].astype(str)
        kinds = cells.unique().tolist()
        real = any(UNIT.fullmatch(each.strip()) or "/" in each for each in kinds)
        if len({*map(fold, kinds)}) > 1 and (real or outputs or name.lower() == "currency"):
            raise Unsettled(
                f"column {shown(name)} is {shown(kinds[0])} in row {shown(cells.index[0])}, but "
                f"{shown(kinds[1])} in row {shown(cells.index[(cells == kinds[1]).argmax()])}, so "
                "the values cannot be ranked together. Give them one unit",
                *(Way("to compare one kind of row", where={name: kind}) for kind in kinds[:3]),
            )


def _rows_of_one_run(head: Grid, free: list[int], design: Counts, plan: Plan) -> None:
    """Rows for each customer, day or forgotten factor would pass for independent replications."""
    cells = {at: head.cells(at) for at in free}
    name = {at: head.name(at) for at in free}
    runs = [at for at in free if names.numbers_replications(name[at]) and cells[at].nunique() > 1]
    # "Simulation" or "id" may number the designs, but then it does not change within one.
    counting = [at for at in free if names.has_bookkeeping_name(name[at])]
    levels = {at: cells[at].groupby(design).nunique() for at in counting if not runs}
    counting = [at for at in levels if levels[at].max() > 1]
    runs = runs or [at for at in counting if levels[at].sum() < _REPEATED * cells[at].count()]
    clocks = [at for at in free if names.names_a_clock(name[at])]
    keys = pd.DataFrame({at: cells[at].array for at in runs} | {-1: design})
    again = keys.duplicated().to_numpy() & np.all([head[at].filled for at in runs], axis=0)
    if runs and again.any():
        factors = [
            Way("if they differ in a factor", formula=_with_factor(plan, name[at]))
            for at in free
            if at not in (*runs, *clocks)
            and 2 * cells[at].nunique() <= len(head)
            and not keys.assign(more=cells[at].array).duplicated().any()
        ]
        row, run = shown(head.rows[int(again.argmax())]), shown(name[runs[0]])
        plan.note(f"Row {row} has the same design and {run} as an earlier row")
        separate = Way("if they are separate runs", drop=[name[at] for at in runs])
        reason = f"row {row} repeats the {run} of an earlier row"
        plan.doubt(reason, _ONE_ROW_EACH, *factors[:2], separate)
        return
    # Whatever its name, a column pairs the rows if every design goes through all its values.
    sizes = np.bincount(design, minlength=1)
    shared = [at for at in free if cells[at].nunique() == sizes.max() == sizes.min() > _FEW_RUNS]
    shared = [at for at in shared if cells[at].groupby(design).nunique().min() == sizes[0]]
    plan.run = min(runs or counting or shared, key=lambda at: cells[at].nunique(), default=None)
    if clock := next((name[at] for at in clocks if not runs and _cycles(head, at, design)), None):
        reason = f"{shown(clock)} starts again within a design, as in runs of several rows"
        plan.doubt(reason, _ONE_ROW_EACH, Way("if each row is a run of its own", drop=[clock]))


def _cycles(head: Grid, at: int, design: Counts) -> bool:
    """Whether a design's rows go through the same values, in order, more than once."""
    order = np.argsort(design, kind="stable")
    codes = pd.factorize(head.cells(at), sort=at not in head.texts)[0][order]
    within = np.diff(design[order]) == 0
    steps = np.diff(codes)[within]
    restarts = codes[1:][within][steps < 0]
    return bool(restarts.size and (steps == 1).mean() >= 0.5 and (restarts == 0).mean() > 0.9)
