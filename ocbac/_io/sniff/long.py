"""A long table's formula, whether given or suggested, must explain every column."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ocbac._io.formula import Formula, find_column, fold, is_unnamed
from ocbac._io.options import Options
from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.read.grid import Grid, joined
from ocbac._io.read.numerals import SECONDS, UNIT
from ocbac._io.read.samples import group
from ocbac._io.sniff import names
from ocbac._io.sniff.designs import log_chance_of_order
from ocbac._io.sniff.roles import DEPTH, WIDTH, Role, Roles, count
from ocbac._model.samples import Counts
from ocbac._text import counted, listing, shown

#: In so few runs, the values of a small count may be the same for every design by chance.
_FEW_RUNS = 3
_ONE_ROW_EACH = "keep one row for each run, such as its mean"
_AS_IN = "name the response and the factors, as in"
_ASK = """no formula explains every column. They seem to be: {}. Which is the response, and which \
name the designs? Say so in a formula (--formula), response ~ factor + factor | block"""
#: At most so many factors are tried, and so many columns shown.
_FACTORS, _SHOWN = 12, 12
_KEY = re.compile(r"(stamp|ID|_id)$").search


def plan_long(grid: Grid, used: list[int], options: Options, plan: Plan) -> None:
    assert plan.formula is not None
    end = 1 + len(plan.formula.factors)
    plan.layout, plan.labels, plan.block = "long", used[1:end], used[end:]
    chosen = {str(name): find_column(name, grid.names) for name in options.columns or ()}
    numeric = [at for at in chosen.values() if at not in used and not grid[at].worded.any()]
    plan.outputs = {name: at for name, at in chosen.items() if at in numeric}
    plan.outputs |= {name: find_column(name, grid.names) for name in options.outputs}
    plan.values = list(dict.fromkeys([used[0], *plan.outputs.values()]))
    paired = "".join(f", paired by {shown(name)}" for name in grid.called(plan.block))
    plan.shape = f"a design for each {' and '.join(map(shown, grid.called(plan.labels)))}"
    plan.shape += f", a replication of {shown(grid.name(used[0]))} in each row{paired}"


def question_long(grid: Grid, plan: Plan) -> None:
    head = grid.ends(DEPTH)
    head = head.take(head[plan.values[0]].numeric)
    design, labels = group(head, plan, plan.labels)
    seen: dict[object, object] = {}
    keys = ((tuple(map(fold, x)) if isinstance(x, tuple) else fold(x), x) for x in labels)
    for twins in [(seen[key], x) for key, x in keys if seen.setdefault(key, x) is not x][:1]:
        fault = "were taken as different designs, though they differ only in case, spacing or type"
        plan.note(f"{' and '.join(map(shown, twins))} {fault}")
    if grid.called(plan.labels) in (["file"], ["sheet"]):
        _question_stack(grid.name(plan.labels[0]), labels, plan)
    if len(labels) == len(head) or len(grid.names) <= len(plan.labels) + 1:
        return
    roles = Roles(head, design, plan.labels, plan.values, plan.block)
    for role in Role:
        plan.give("column", grid.called(roles.having(role)), role)
    plan.explained = not roles.odd and roles.repeat is None
    if roles.repeat is not None:
        row, run = shown(roles.repeat), shown(head.name(roles.runs[0]))
        plan.note(f"Row {row} has the same design and {run} as an earlier row")
        if all(roles.of[at] is Role.STEP for at in roles.odd):
            way = Way("if they are separate runs", drop=head.called(roles.runs))
            return plan.doubt(f"row {row} repeats the {run} of an earlier row", _ONE_ROW_EACH, way)
    elif not plan.block:
        # Whatever its name, a column pairs the rows if every design goes through all its values.
        whole = [at for at in roles.of if roles.levels[at] == roles.sizes.min() > _FEW_RUNS]
        runs = roles.runs or filter(roles.is_shared, whole)
        plan.run = min(runs, key=roles.levels.__getitem__, default=None)
    if roles.odd or roles.having(Role.OUTCOME):
        _doubt_columns(roles, plan)


def _doubt_columns(roles: Roles, plan: Plan) -> None:
    """To drop a setting is never advised, as its rows would then pass for replications."""
    assert plan.formula is not None
    head, odd, kind = roles.grid, roles.odd, "to compare one kind of row"
    at = (odd or roles.having(Role.OUTCOME))[0]
    name, role, one = head.name(at), roles.of[at], Way(kind, where=head.first([at]))
    reason = f"column {shown(name)} changes within a design ({listing(head.cells(at).unique(), 3)})"
    pooled = Way("if every row is a replication all the same", drop=[name])
    if role is Role.STEP:
        does = f"{shown(name)} {'rises' if roles.tells_apart(at) else 'starts again'}"
        return plan.doubt(f"{does} within a design, as in runs of many rows", _ONE_ROW_EACH, pooled)
    if role is Role.KIND and roles.are_unlike(at):
        raise Unsettled(f"{reason}, so the rows hold different outputs", one)
    if role in (Role.KIND, Role.OUTCOME):  # to keep the rows of one outcome would bias the means
        ways = [one, pooled] if role is Role.KIND else [pooled]
        return plan.doubt(f"{reason}, so its rows may not be of one kind", "", *ways)
    keys = [head.name(each) for each in roles.of if each not in roles.runs and roles.may_pair(each)]
    paired = (str(replace(plan.formula, block=each)) for each in keys[:2])
    ways = [Way("if it is a sample that every design was tried on", formula=x) for x in paired]
    if role is Role.SETTING:
        wider = str(replace(plan.formula, factors=(*plan.formula.factors, *head.called(odd))))
        ways += [Way("if it is a factor", formula=wider), Way(kind, where=head.first(odd))]
    others = f", with {listing(head.called(odd[1:]))}" if odd[1:] else ""
    once = roles.tells_apart(*odd) and not keys
    reason = f"{reason}{others}, as {role} does, so the rows may not be replications"
    plan.doubt(reason, "run each setting several times" if once else "", *ways)


def _question_stack(key: str, labels: list[object], plan: Plan) -> None:
    """A folder or workbook often has a summary too, or a table for each output."""
    plain = [str(label) for label in labels if not names.names_a_total(label)]
    if odd := [label for label in labels if str(label) not in plain]:
        rest = Way("to leave it out", where={key: plain})
        plan.doubt(f"{key} {listing(odd)} is named as a summary is", "rename it if it is not", rest)
    elif names.name_several_outputs(labels):
        reason = f"{key}s {listing(labels)} are named as different outputs are, but were ranked"
        plan.doubt(reason, "read only one of them")


def refuse_other_units(grid: Grid, plan: Plan) -> None:
    """A column that says what each row measures, or in what, must say the same in all."""
    for at in [at for at in grid.texts[:WIDTH] if at not in plan.values]:
        name = grid.name(at)
        beside_labels = plan.formula is None and at in plan.labels and len(plan.labels) > 1
        outputs = beside_labels and names.names_outputs(name)
        words = {*grid[at].words[:WIDTH]} - {None}
        times = at not in plan.labels and words <= {*SECONDS} and len(words) > 1
        if not (outputs or times or names.names_units(name)):
            continue
        cells = grid.frame.iloc[grid[at].worded & grid[plan.values[0]].numeric, at].astype(str)
        kinds = cells.unique().tolist()
        real = any(UNIT.fullmatch(each.strip()) or "/" in each for each in kinds)
        if len({*map(fold, kinds)}) > 1 and (real or outputs or name.lower() == "currency"):
            rows = (shown(cells.index[(cells == kind).argmax()]) for kind in kinds[:2])
            said = ", but ".join(map("{} in row {}".format, map(shown, kinds), rows))
            fault = f"column {shown(name)} is {said}, so the values cannot be ranked together"
            ways = (Way("to compare one kind of row", where={name: kind}) for kind in kinds[:3])
            raise Unsettled(f"{fault}. Give them one unit", *ways)


def long_table_error(grid: Grid, candidates: Sequence[int], *others: Way) -> Unsettled:
    """Suggests a formula, or else asks. `candidates` look like factors, and `others` are ways."""
    head, likely = grid.ends(DEPTH), dict[int, str]()
    first = min(candidates[:WIDTH], key=lambda at: _unlike_a_factor(head, at))
    offers, remark = _suggestions(head, first, candidates, likely)
    columns = []
    for at in range(min(len(head.names), _SHOWN)):
        values = head.cells(at).iloc[np.unique(head.codes(at), return_index=True)[1]]
        held = f"{counted(len(values), 'value')}: {listing(values, 2)}"
        columns.append(f"{shown(head.name(at))} ({held}), {likely.get(at, Role.OUTPUT)}")
    ask = _ASK.format("; ".join([*columns, "..."] if head.names[_SHOWN:] else columns))
    fault = "data looks like a long table, with a row for each replication, whose column"
    fault += f" {shown(grid.names[first])} may say which design was run. It needs a formula{remark}"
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
            aside = names.names_a_setting(name) or names.names_a_step(name) or bool(_KEY(name))
            few = count(head.codes(at)) < min(len(head) / 4, 16) and names.is_whole(column.numbers)
            found[at] = bool(planned), aside, at in candidates or few, not column.numeric.all()
    return sorted(found, key=found.__getitem__)


def _suggestions(
    head: Grid, first: int, candidates: Sequence[int], likely: dict[int, str]
) -> tuple[list[Way], str]:
    """Takes in a column at a time, as a factor or the block, and records the `likely` roles."""
    factors, block = [first], list[int]()
    while len(factors) <= _FACTORS and not _unlike_a_factor(head, first)[0]:
        likely |= dict.fromkeys(factors, "a factor")
        design = joined(*map(head.codes, factors))
        if np.bincount(design).min() < 2:
            return [], f". Not every {' and '.join(map(shown, head.called(factors)))} has two rows"
        if not (responses := [at for at in _responses(head, design, candidates) if [at] != block]):
            break
        roles = Roles(head, design, factors, responses[:1], block)
        likely |= {responses[0]: "the response"} | roles.of
        if not block and roles.having(Role.BLOCK):
            block = roles.having(Role.BLOCK)[:1]
        elif settings := sorted(roles.having(Role.SETTING, Role.BLOCK)):
            factors.append(settings[0])  # settings stand before outputs
        else:
            others = head.called(at for at in responses[1:] if roles.of[at] is Role.OUTPUT)
            possible = f". Other possible responses: {listing(others, 8)}" if others else ""
            return _offers(roles, responses[0], factors, block), possible
    return [], ""


def _offers(roles: Roles, response: int, factors: list[int], block: list[int]) -> list[Way]:
    """The adviser drops any that leaves a column unexplained."""
    head = roles.grid

    def way(when: str, by: list[int], block: list[int], fixed: Sequence[int] = ()) -> Way:
        formula = str(Formula(head.name(response), tuple(head.called(by)), *head.called(block)))
        return Way(when, formula=formula, where=head.first([*fixed, *roles.having(Role.KIND)]))

    for at in factors[:0:-1]:  # one that the others fix tells no further designs apart
        rest = [each for each in factors if each != at]
        factors = rest if count(*map(head.codes, rest)) == roles.sizes.size else factors
    offers = [way(_AS_IN, factors, block)]
    if factors[1:]:
        alone = f"to compare by {shown(head.name(factors[0]))} alone"
        offers.append(way(alone, factors[:1], block, factors[1:]))
    runs = [at for at in roles.having(Role.RUN) if not is_unnamed(head.names[at])]
    for at in [at for at in runs if not block and roles.is_shared(at)][:1]:
        when = f"if rows with the same {shown(head.name(at))} shared their random numbers or inputs"
        offers.append(way(when, factors, [at]))
    return offers
