"""Long tables: what the columns that the formula leaves out say about the rows."""

from dataclasses import replace

from ocbac._io.formula import find_column, fold
from ocbac._io.options import Options
from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.read.grid import Grid
from ocbac._io.read.numerals import SECONDS, UNIT
from ocbac._io.read.samples import group
from ocbac._io.sniff import names
from ocbac._io.sniff.roles import WIDTH, Role, Roles, ends
from ocbac._text import listing, shown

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
    paired = "" if plan.block is None else f", paired by {shown(grid.name(plan.block))}"
    plan.shape = f"a design for each {' and '.join(map(shown, grid.called(plan.labels)))}"
    plan.shape += f", a replication of {shown(grid.name(used[0]))} in each row{paired}"


def question_long(grid: Grid, plan: Plan) -> None:
    head = ends(grid)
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
            ways = [_as_factors(head, [at], plan) for at in roles.missing_factors()[:2]]
            ways.append(Way("if they are separate runs", drop=head.called(roles.runs)))
            reason = f"row {row} repeats the {run} of an earlier row"
            return plan.doubt(reason, _ONE_ROW_EACH, *ways)
    elif plan.block is None:
        # Whatever its name, a column pairs the rows if every design goes through all its values.
        whole = [at for at in roles.of if roles.levels[at] == roles.sizes.min() > _FEW_RUNS]
        runs = roles.runs or filter(roles.is_shared, whole)
        plan.run = min(runs, key=roles.levels.__getitem__, default=None)
    if roles.odd or roles.having(Role.OUTCOME):
        _doubt_columns(roles, plan)


def _as_factors(head: Grid, columns: list[int], plan: Plan) -> Way:
    assert plan.formula is not None
    formula = replace(plan.formula, factors=(*plan.formula.factors, *head.called(columns)))
    return Way("if the designs differ in that too", formula=str(formula))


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
        ways += [_as_factors(head, odd, plan), Way(kind, where=head.first(odd))]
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
            raise Unsettled(
                f"column {shown(name)} is {shown(kinds[0])} in row {shown(cells.index[0])}, but "
                f"{shown(kinds[1])} in row {shown(cells.index[(cells == kinds[1]).argmax()])}, so "
                "the values cannot be ranked together. Give them one unit",
                *(Way("to compare one kind of row", where={name: kind}) for kind in kinds[:3]),
            )
