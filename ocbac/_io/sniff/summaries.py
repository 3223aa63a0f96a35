"""Tables with each design's mean, spread and count in place of its replications."""

import re

from ocbac._io.formula import Formula, is_unnamed
from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.read.grid import Grid
from ocbac._io.sniff.designs import question_rows
from ocbac._io.sniff.names import like, names_a_replication, numbers_replications, statistic
from ocbac._text import listing, shown

_SPREADS = ("sd", "var", "se", "half")
#: A table with more columns holds designs, whatever they are called.
_MOST_COLUMNS = 200
#: Sizes of a problem often span this factor, and numbers of replications seldom.
_SETTING_RANGE = 5
_names_a_count = like(
    r"(?:(?:n|nb|no|num|number|total)[\W_]*(?:of[\W_]*)?)?(?:total|obs|sample.?size|count|(?:run"
    r"|rep|sample|trial|seed|episode|game|item|example|question|case|test|sim|eval|instance|task"
    r"|prompt|iteration|round|observation|replicate)s?)(?:[\W_]?count)?"
)


def _kind_and_output(name: object) -> tuple[str | None, str]:
    """Also knows the likes of `wait_mean`, `mean wait` and ("wait", "mean")."""
    if kind := statistic(name):
        return kind, ""
    words = re.findall(r"[^\W_]+", str(name).casefold()) or [""]
    if (kind := statistic(words[-1])) in ("mean", "n", *_SPREADS):
        return kind, " ".join(words[:-1])
    if (kind := statistic(words[0])) in ("mean", *_SPREADS):
        return kind, " ".join(words[1:])
    return None, ""


def _kinds(grid: Grid) -> list[str | None]:
    """A count must be of an output that has a mean, which "pop_size" is not."""
    found = [_kind_and_output(name) for name in grid.names]
    counted = {"", *(of for kind, of in found if kind == "mean" or statistic(f"n{of}"))}
    return [None if kind == "n" and of not in counted else kind for kind, of in found]


def _has_a_row_each(grid: Grid, naming: list[int]) -> bool:
    cells = grid.frame.iloc[:, naming].astype("string")
    return not naming or not cells[cells.fillna("").ne("").all(axis=1)].duplicated().any()


def is_summary(grid: Grid) -> bool:
    """Also true of summaries that lack something, which must not be taken for replications."""
    if len(grid.names) > _MOST_COLUMNS:
        return False
    kinds, bare = _kinds(grid), {*map(statistic, grid.names)}
    if "mean" not in kinds or not ({*kinds} & {*_SPREADS} or bare & {"n", "interval"}):
        return False
    # A replication may have a mean and a deviation of its own, over its customers.
    plain = [name for name, kind in zip(grid.names, kinds, strict=True) if kind is None]
    across = "n" not in kinds and sum(map(names_a_replication, plain)) > 1
    if across or any(map(numbers_replications, plain)):
        return False  # the replications themselves are there
    naming = _naming_columns(grid, kinds)
    return (len(naming) < 5 or bool({*kinds} & {*_SPREADS})) and _has_a_row_each(grid, naming)


def _naming_columns(grid: Grid, kinds: list[str | None]) -> list[int]:
    """Labels come before the statistics, or else they are the text after them."""
    first = min(at for at, kind in enumerate(kinds) if kind in ("mean", *_SPREADS))
    worded = (at for at in grid.texts if kinds[at] is None and grid[at].worded.any())
    naming = [at for at in range(first) if kinds[at] is None] or [*worded]
    filled = [at for at in naming if grid[at].filled.any()] or naming
    return filled[1:] if filled[1:] and is_unnamed(grid.names[filled[0]]) else filled


def plan_for_formula(grid: Grid, response: int, factors: list[int], plan: Plan) -> bool:
    """One output's statistics, if the response is a column of means with a row a design."""
    found = [_kind_and_output(name) for name in grid.names]
    kind, output = found[response]
    if kind != "mean":  # it may be named after its output, if its spread is too, or comes next
        output = " ".join(re.findall(r"[^\W_]+", grid.name(response).casefold()))
    spreads = [found.index((each, output)) for each in _SPREADS if (each, output) in found]
    counts = [at for key in (("n", output), ("n", "")) for at, x in enumerate(found) if x == key]
    others = [at for at, name in enumerate(grid.names) if _names_a_count(name) and at != response]
    counts += others if len(others) == 1 else []
    rest = sorted({*range(len(found))} - {response, *counts, *factors})
    beside = [at for at in rest if at > response] if rest[1:] else rest
    spreads += [at for at in beside[:1] if found[at][0] in _SPREADS and not found[at][1]]
    if not (kind == "mean" or spreads) or not _has_a_row_each(grid.take(slice(50_000)), factors):
        return False
    if not spreads or not counts:
        raise _lacking(grid, bool(spreads), bool(counts))
    _give_roles(grid, factors, [response, spreads[0], counts[0]], plan)
    return True


def plan_summary(grid: Grid, plan: Plan) -> None:
    kinds = _kinds(grid)
    spread = next((kind for kind in _SPREADS if kind in kinds), "sd")
    several = kinds.count("mean") > 1 and spread in kinds and "n" in kinds
    if several and (by := tuple(grid.called(_naming_columns(grid, kinds)))):
        means = [str(name) for name, kind in zip(grid.names, kinds, strict=True) if kind == "mean"]
        ways = (Way("to choose one", formula=str(Formula(name, by))) for name in means[:3])
        raise Unsettled(f"data is a summary table of several outputs: {listing(means)}", *ways)
    if any(kinds.count(kind) != 1 for kind in ("mean", spread, "n")):
        raise _lacking(grid, spread in kinds, "n" in kinds)
    positions = [kinds.index(kind) for kind in ("mean", spread, "n")]
    _give_roles(grid, _naming_columns(grid, kinds), positions, plan)


def _lacking(grid: Grid, spread: bool, count: bool) -> Unsettled:
    needs = {"a spread": spread, "the number of replications": count}
    lacks = [what for what, there in needs.items() if not there]
    # Statistics beside labels are no designs, though that reading would go through.
    designs = [] if grid.texts else [Way("if they are designs", layout="wide")]
    fault = "a summary table needs one column each named mean, sd (or var, se or half width) and n"
    fault += f", but its columns are {listing(grid.names, 10)}"
    return Unsettled(f"{fault}. Add {' and '.join(lacks)}" if lacks else fault, *designs)


def _give_roles(grid: Grid, naming: list[int], positions: list[int], plan: Plan) -> None:
    names = grid.headings(positions)
    plan.layout, plan.labels, plan.values = "summary", naming, positions
    plan.shape = f"a design in each row, its replications summarised by {listing(names)}"
    question_rows(grid, positions[:1], False, plan)
    plan.spread = str(_kind_and_output(names[1])[0])
    if plan.spread == "half":
        level = re.search(r"(?<![\d.])[5-9]\d(?:[.,]\d+)?(?!\d)", str(names[1]))
        if level is None:
            fault = f"column {shown(names[1])} does not say its confidence level"
            raise ValueError(f"{fault}. Put that in its name, as in {f'{names[1]} 95%'!r}")
        plan.spread = float(level[0].replace(",", ".")) / 100
    counts = grid[positions[2]].numbers
    leads = positions[2] < positions[0] and str(names[2]).lower() in ("n", "size")
    if leads and len(grid) and counts.max() > (_SETTING_RANGE if naming else 1) * counts.min():
        reason = f"column {shown(names[2])} was taken to count replications, but may be a setting"
        plan.doubt(reason, "name it 'replications' if it counts them")
    unused = [name for at, name in enumerate(grid.names) if at not in (*positions, *naming)]
    plan.skip("column", unused, "not needed")
