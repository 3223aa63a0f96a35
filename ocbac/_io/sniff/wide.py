"""The role of each column of a table that has a design in each column, or in each row."""

import numpy as np

from ocbac._io.formula import Formula, is_unnamed
from ocbac._io.options import Options
from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.read.grid import Grid
from ocbac._io.read.numerals import any_number, is_currency
from ocbac._io.read.samples import refuse_spread
from ocbac._io.sniff import designs, names
from ocbac._io.sniff.designs import EDGE, find_factors
from ocbac._io.sniff.long import long_table_error
from ocbac._io.sniff.parts import explained_variance
from ocbac._text import listing, shown

#: A column's kind shows in so many rows.
_DEPTH = 1000
_NAME_THEM = "name the designs (--columns), or for a long table give a formula"
_WIDE = Way("if the columns are designs", layout="wide")
_EITHER_WAY = _WIDE, Way("if the rows are designs", layout="transposed")


def plan_table(grid: Grid, options: Options, plan: Plan, keyed: bool) -> None:
    """`keyed` data came in a dict, whose keys are its designs."""
    head, layout = grid.take(slice(_DEPTH)), options.layout
    texts = _text_columns(head)
    if layout == "transposed" or (not layout and _is_transposed(head, texts, plan, keyed)):
        return _plan_transposed(head, texts, bool(layout), plan)
    plan.values = kept = _designs(grid, head, texts, options, plan)
    plan.layout, plan.shape = "wide", "a design in each column, a replication in each row"
    if options.columns is None and len(kept) > 1:
        plan.values = designs.without_derived(head, kept, plan, strict=not keyed)
        if plan.source:
            designs.question_designs(grid, head, layout == "wide", plan)
    pooled = bool({"file", "sheet"} & {*(options.drop or ())})  # batches of one table
    if plan.values and (options.layout or options.columns or options.drop):  # as advice may be
        plan.explained = designs.may_be_rivals(head, plan.values, not pooled)


def _text_columns(head: Grid) -> list[int]:
    """Columns of names, as against columns of numbers with a mistake in them."""
    free = [at for at, name in enumerate(head.names[:EDGE]) if not names.has_bookkeeping_name(name)]
    plain = any(head[at].numeric.any() and not head[at].marked(bool).any() for at in free)
    found = []
    for at in head.texts:
        words = head[at].says(lambda word: any_number(word) is None)
        if plain:  # beside plain numbers, "5 min" is a setting and "10:15" the time of day
            words |= head[at].marked(lambda mark: mark not in "%," and not is_currency(mark))
        found += [at] if words.sum() > max(1, head[at].filled.sum() / 2) else []
    return found


def _replications(head: Grid) -> tuple[list[int], bool]:
    """The columns whose names count, and whether they say that they count replications."""
    runs = [at for at, name in enumerate(head.names) if names.names_a_replication(name)]
    if len(runs) > 1:
        return runs, True
    usual = names.stem(head.names[len(head.names) // 2])
    runs = [at for at, name in enumerate(head.names) if names.stem(name) == usual]
    return runs, len(runs) > 1 and names.names_no_design(head.names[runs[0]])


def _is_transposed(head: Grid, texts: list[int], plan: Plan, keyed: bool) -> bool:
    head = head.take(columns=range(_DEPTH)) if head.names[_DEPTH:] else head  # the first show it
    runs, said = _replications(head) if len(head.names) > 2 else ([], False)
    if len(runs) < 2:
        return False
    before = list(range(runs[0]))
    after = {*range(runs[0], len(head.names))} - {*runs, *texts}
    after = {at for at in after if head[at].filled.any() and not names.statistic(head.names[at])}
    if 2 * len(after) > len(runs) or (before and names.numbers_replications(head.names[0])):
        return False
    if {*before} & {*texts}:
        return said
    labelled = bool(before) and all(designs.is_setting(head, at, runs) for at in before)
    unlike = len(before) == 1 and not designs.are_alike(head, [0, runs[0]])
    surely = all(names.names_no_design(head.names[at]) for at in runs)
    if not said:  # "servers, 1, 2, 3" above a column of 3, 4, 5
        rounder = bool(plan.source) and len(runs) > 2 and designs.is_round(head, 0, runs)
        labelled = labelled and len(before) == 1 and (rounder or designs.is_sorted(head[0].numbers))
        labelled = labelled and not keyed and not names.has_bookkeeping_name(head.names[0])
        numbered = str(head.names[1]) in ("0", "1")
        counter = names.is_row_counter(head.names, head.matrix(range(3)), True) and not numbered
        stands_out = (unlike or rounder) and plan.source and len(head) > 2
        if not labelled or counter or not (numbered or stands_out):
            return False
    elif keyed:
        if labelled and unlike:
            plan.doubt(f"{shown(head.names[0])} may label a design in each row", "", *_EITHER_WAY)
        return False
    elif not before:  # in memory, "run1" names a design unless the rows have labels, or are few
        indexed, tall = head.rows.dtype.kind != "i", len(head) >= len(runs)
        turned, matrix = bool(plan.source or surely or indexed or not tall), head.matrix(runs)
        # Designs differ more than replications do, unless those share their random numbers.
        by_column, by_row = (np.nanvar(np.nanmean(matrix, at)) * matrix.shape[at] for at in (1, 0))
        if turned and not (indexed or texts) and sum([tall, not surely, by_column > by_row]) > 1:
            reason = f"no column labels the rows, so {listing(head.names, 2)} may be the designs"
            plan.doubt(reason, "", *_EITHER_WAY)
        return turned
    elif labelled or len(before) > 1 or not plan.source or surely or unlike:
        return labelled or (len(before) == 1 and bool(plan.source))
    doubt = f"column {shown(head.names[0])} may be a design, or may label a design in each row"
    raise Unsettled(doubt, *_EITHER_WAY)


def _plan_transposed(head: Grid, texts: list[int], insisted: bool, plan: Plan) -> None:
    """The labels are in the first column, unless that is a replication like the others."""
    every = list(range(len(head.names)))
    values, said = _replications(head) if every else ([], False)
    if len(values) < max(2, (len(every) - len(texts) - 1) / 2):
        values = every
    indexed = not plan.source and head.rows.dtype.kind != "i"
    unlabelled = said or indexed or head.names in (every, [*every[:-1], "file"])
    if values[:1] == [0] and (0 in texts or not unlabelled):
        measured = 0 not in texts and values[1:] and not designs.is_round(head, 0, values[1:])
        measured = measured and designs.are_alike(head, values[:2])
        if not (measured and names.are_a_family(head.headings(values))):
            values = values[1:]
            if measured and not names.is_whole(head[0].numbers):
                reason = f"column {shown(head.names[0])} gave the labels, but looks measured"
                plan.doubt(reason, "add a first column of labels")
    before = [at for at in every[: min(values, default=0)] if head[at].filled.any()]
    before = [at for at in before if not is_unnamed(head.names[at]) or at in texts] or before
    before = [at for at in before if at in texts] if indexed else before
    after = [at for at in texts if at not in (*values, *before)]
    before = before or after[:1]
    if before and head.frame.iloc[:, before].duplicated().any():  # as in a file for each design
        before = [at for at in {*before, *after} if head.cells(at).nunique() > 1] or before
    plan.labels = before[:1] if before and head.cells(before[0]).is_unique else sorted(before)
    others = sorted({*every} - {*values, *plan.labels})
    plan.skip("column", head.headings(others), "not named as replications are")
    plan.values = designs.without_derived(head, values, plan, strict=False)
    plan.layout, plan.shape = "transposed", "a design in each row, a replication in each column"
    labels, remedy = head.headings(plan.values), "keep only one output's columns"
    if plan.source and not said and (unlike := designs.unlike_sizes(head, plan.values)):
        plan.doubt(f"column {unlike}, as another output may be", remedy)
    if plan.source and names.name_several_outputs(labels):
        plan.doubt(f"columns {listing(labels)} name different outputs", remedy)
    designs.question_rows(head, plan.values, not insisted, plan)
    if not names.are_a_family(labels):
        for at, fault in designs.find_settings(head, plan.values).items():
            drop = Way("if it is a setting", drop=head.called([at]))
            plan.doubt(f"column {shown(head.names[at])} {fault}, but was counted", "", drop)


def _designs(grid: Grid, head: Grid, texts: list[int], options: Options, plan: Plan) -> list[int]:
    """The columns that are not empty, and neither number the replications nor annotate them."""
    insisted, from_file = options.layout == "wide", bool(plan.source)
    fractions = not names.is_whole(head.matrix(range(min(len(grid.names), 20))))
    kept, numbering, remarks = list[int](), list[int](), list[int]()
    for at, name in enumerate(grid.names):
        if is_unnamed(name) and not grid[at].filled.any():
            continue
        # Row names stand first. Further on, numbers without a name are a design's, or a mistake.
        inner, numbers = is_unnamed(name) and bool(kept), names.has_bookkeeping_name(name)
        if insisted and options.columns is not None and at not in texts:
            kept.append(at)
        elif not inner and numbers and names.is_bookkeeping(head, at, fractions):
            numbering.append(at)
        elif (inner or names.names_remarks(name)) and (at in texts or not grid[at].numeric.any()):
            # A time that repeats, such as "morning", is a factor.
            (kept if name[:1].lower() in ("d", "t") and _repeats(grid, at) else remarks).append(at)
        else:
            (numbering if insisted and at == 0 and at in texts else kept).append(at)
    texts, kept = [at for at in kept if at in texts], [at for at in kept if at not in texts]
    if not insisted:
        # Each time that R reads and saves a table, its row names become a column: X, X.1, ...
        while names.is_row_counter(grid.headings(kept), head.matrix(kept[:EDGE]), from_file):
            numbering.append(kept.pop(0))
        worded = [at for at in texts if _repeats(grid, at)]
        worded = [] if all(grid.cells(x).nunique() == 1 for x in worded) and kept[1:] else worded
        again = any(not grid.cells(at).dropna().is_unique for at in numbering)
        if factors := worded + find_factors(grid, kept, again):
            raise _long_table(grid, head, kept, factors)
    outputs = names.name_several_outputs(grid.headings(kept))
    rivals = len(kept) > 1 and (len(texts) < 2 or designs.are_alike(head, kept))
    for at in texts:
        refuse_spread(head, int(head[at].filled.argmax()), at)
    for at in texts:
        row = int((head[at].worded if head[at].worded.any() else head[at].filled).argmax())
        drop = Way("to leave out the text", _NAME_THEM, drop=head.called(texts))
        fault = f"{head.cell(row, at)} is not a number like the others"
        if (outputs or len(kept) == 1) and not _repeats(grid, at):
            means = (Formula(head.name(each), (head.name(at),)) for each in kept[:3])
            raise Unsettled(
                f"{fault}. If each row is a design, it has only one value of each output. A "
                "selection needs two or more replications of each, or their mean, sd and n",
                *(Way("if it has those", formula=str(each)) for each in means),
            )
        ways = _EITHER_WAY if at == 0 or head.names[at] == "file" else ()
        raise Unsettled(fault, *ways, *([drop] if texts != [0] and rivals else []))
    for at in [at for at in kept if not insisted and is_unnamed(grid.names[at])]:
        ways = Way("to leave it out", drop=[str(at)]), Way("if it is a design", layout="wide")
        raise Unsettled(f"column number {at + 1} has values but no name. Name it", *ways)
    plan.skip("column", grid.headings(numbering), "row names or replication numbers")
    plan.skip("column", grid.headings(remarks), "remarks")
    plan.run = next((at for at in numbering if names.numbers_replications(grid.names[at])), None)
    return kept


def _repeats(grid: Grid, at: int) -> bool:
    return not grid.frame.iloc[grid[at].filled, at].astype(str).is_unique


def _long_table(grid: Grid, head: Grid, kept: list[int], factors: list[int]) -> Unsettled:
    """Different outputs could be ranked too, so that is offered only for columns of one kind."""
    rest, ways = [at for at in kept if at not in factors], []
    if not any(map(names.names_a_clock, grid.headings(kept[:EDGE]))):
        if {*grid.called(factors)} <= {"file", "sheet"} or designs.are_alike(head, rest):
            ways.append(Way("if the other columns are designs", drop=grid.called(factors)))
        ways += [_WIDE] if {*factors} <= {*kept} else []
    error = long_table_error(grid, factors, *ways)
    if grid.called(factors) == ["file"] and names.are_a_family(grid[factors[0]].words):
        # Numbered files that do not differ are batches, unless their columns name outputs.
        tests = (explained_variance(grid[at].numbers, grid.codes(factors[0])) for at in rest[:EDGE])
        if all(x > 1e-3 for _, x in tests) and not any(map(names.measure, grid.headings(rest))):
            error.ways = (*ways, *error.ways)
    return error
