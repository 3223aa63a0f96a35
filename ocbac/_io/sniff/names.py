"""What the name of a column, or the label of a row, says about it."""

import re
import string
from collections.abc import Callable, Sequence

import numpy as np

from ocbac._io.formula import fold, is_unnamed
from ocbac._io.read.grid import Grid
from ocbac._model.samples import Floats

_GAP = r"[\W_]{0,6}"
_NUMBER = rf"(?:{_GAP}(?:number|num|no|nr|id|index|idx))?"
_REPLICATION = r"(?:macro)?rep(?:l|licat(?:e|ion)|etition)?s?"
_RUN = r"runs?|trials?|iter(?:ation)?|sim(?:ulation)?|obs(?:ervation)?|sample|block|row|fold"
_ROW_NAMES = r"rownames?|id|index|level_0|no|nr|unnamed: \d+(?:\.\d+)?|\.\.\.1|"
_SEED = rf"(?:(?:random|rng|rand|master|base|run|rep|sim){_GAP})?seeds?(?:{_GAP}(?:value|used))?"


def like(pattern: str) -> Callable[[object], bool]:
    match = re.compile(pattern, re.IGNORECASE).fullmatch
    return lambda name: isinstance(name, str) and len(name) < 100 and bool(match(name))


has_bookkeeping_name = like(rf"{_GAP}(?:{_REPLICATION}|{_SEED}|{_RUN}|{_ROW_NAMES}){_NUMBER}{_GAP}")
_is_never_a_design = like(rf"{_GAP}(?:{_REPLICATION}|{_SEED}){_NUMBER}{_GAP}")
counts_runs = like(rf"{_GAP}(?:{_REPLICATION}|{_RUN}){_NUMBER}{_GAP}")
#: As "rep" and "run" do, where "id" may as well number designs.
numbers_replications = like(rf"{_GAP}({_REPLICATION}|run|trial|([a-z]+{_GAP})?seed){_NUMBER}{_GAP}")
#: As "rep 1" does. A design may be called "run 1" too, but hardly "seed 1".
names_a_replication = like(rf"(?:{_REPLICATION}|{_RUN}|seed|split){_GAP}\d+")
names_no_design = like(rf"(?:.*[\W_])?(?:{_REPLICATION}|seed|fold|split|cv){_GAP}\d+(?:[\W_].*)?")
names_a_factor = like(
    r"(?:design|scenario|policy|config(?:uration)?|alternative|system|treatment|group|variant"
    rf"|strategy|option|arm|factor|level|setting|case)(?:{_GAP}(?:name|label))?{_NUMBER}"
)
#: In a long table, such a column is likelier than another to say which design was run.
names_a_rival = like(r".*(?:algo|method|model|classifier|solver|strateg|polic|scenario|rule).*")
names_a_status = like(
    r"(?:.*[\W_])?(?:ok|success\w*|fail\w*|errors?|crashed|timed?.?out|status|exit.?code"
    r"|converged|completed?|finished|solved|valid|feasible)(?:[\W_].*)?"
)
names_remarks = like(r"(?:remark|comment|note)s?|date(?:[ _]?time)?|time(?:[ _]?stamp)?")
_OUTPUT = "metric|measure(ment)?|variable|output|kpi|stat(istic)?|quantity|indicator"
names_outputs = like(rf"({_OUTPUT})s?(.?name)?")
names_units = like(r"(?:.*[\W_])?units?|currency")
#: What counts the rows within one run.
_STEP = "(time.?)?step|tick|epoch|generation"
_CLOCK = rf"{_STEP}|t|(sim\w*)?time(.?point)?|day|week|period|customer|patient|agent"
names_a_clock = like(rf"{_GAP}({_CLOCK})s?{_NUMBER}{_GAP}")
names_a_step = like(rf"{_GAP}({_STEP}){_NUMBER}{_GAP}")
#: Other words for a replication, and the times at which one may be run.
names_an_occasion = like(
    r"(.*[\W_])?(seeds?|state|stream|rep\w*|game|episode|round|attempt|day|week|date|\w*lauf"
    rf"|[ijr]|wiederholung|essai|corrida|rodada|e[jx]ecu\w+){_NUMBER}"
)
#: What every design is tried on.
names_a_block = like(
    r"(.*[\W_])?(instance|item|case|problem|data.?set|task|subject|question|prompt|query|map|graph"
    rf"|image|input|workload|function)(.?name)?{_NUMBER}"
)
names_a_setting = like(r"[nkp]|(n|num|param\w*)[\W_].+|.*(size|threads|workers|servers|dims?|load)")
names_a_comparison = like(
    r"(?:.*[\W_])?(?:diff\w*|delta|gap|savings?|improvement|change|gain|ratio|speed.?up"
    r"|reduction|Δ\w*)(?:[\W_].*)?"
)

_STATISTIC = re.compile(
    r"(?:sample)?(?:(?P<mean>mean|average|avg|xbar)"
    r"|(?P<sd>sd|std|stdev|stddev|st(?:andar)?d?deviation|stdevs|sigma)"
    r"|(?P<var>var|variance)"
    r"|(?P<se>se|sem|stderr|st(?:andar)?d?error)"
    r"|(?P<n>n|count|nobs|size|n?(um(ber)?(of)?)?(reps|replications|runs|observations|samples))"
    r"|(?P<half>(?:[\d,%]|ci)*(?:halfwidth|hw|marginoferror|±|\+/)(?:[\d,%]|ci)*)"
    r"|(?P<interval>(?:ci)?(?:lower|upper)(?:ci)?\d*|ci(?:low|high)|\d*%?ci\d*)"
    r"|(?P<other>min(?:imum)?|max(?:imum)?|median|sum|total|range|cv|iqr|q[13]|p\d+|\d+%))"
)
names_a_total = like(
    r"(?:(?:grand|overall|sample|column|\d+ ?%) )?(?:(?:geo\w*\W*)?means?|averages?|avg|totals?"
    r"|sum|summary|st(?:an)?d\w*\.? ?(?:dev|err)\w*|variance|half[ -]?width|confidence|conf\."
    r"|mittelwert|durchschnitt|summe|standardabweichung|moyenne|[ée]cart[ -]type|m[ée]dia"
    r"|promedio|gemiddelde)(?:\W.*)?|overall"
)
#: These may name a design, so they count only where no design is expected.
names_a_verdict = like(r"all|best|worst|wins|winner|(?:\w+[\W_])?rank(?:s|ing)?")
#: What is measured, or its unit.
_MEASURE = re.compile(
    r"(?<![^\W_])(acc(?:uracy)?|precision|recall|f1|auc|r2|r?msl?e|map?e|(?:log)?loss|err(?:or)?"
    r"|score|time|latency|throughput|memory|cost|profit|wait|utili[sz]ation|mean|sd|std|revenue"
    r"|length|delay|served|arrivals|occupancy|makespan|tardiness|reward"
    r"|[mnµu]s|(?<=[(\[_])s|sec(?:onds)?|min(?:utes)?|hours|[kmg]b)(?![^\W_])"
)
#: "5 min" and "least cost" are designs, named by a setting or an aim.
_names_an_aim = like(r"(.*[\W_])?(\d+ |(min|max|least|most|(short|long|low|high)est)[\W_]).+")


def measure(name: object) -> str:
    """The words in a column's name that say what it measures."""
    return "" if _names_an_aim(name) else " ".join(_MEASURE.findall(fold(name)[:100]))


def name_several_outputs(names: Sequence[object]) -> bool:
    return len({*map(measure, names[:60])} - {""}) > 1


def statistic(name: object) -> str | None:
    """Which statistic a column's name or a footer's label stands for."""
    found = _STATISTIC.fullmatch(re.sub(r"[\s_.:()-]+", "", str(name)[:100].casefold()))
    return found.lastgroup if found else None


def is_statistic(label: object) -> bool:
    if not isinstance(label, str) or re.fullmatch(r"[pq]?[ _.-]*\d+", name := fold(label)):
        return False  # "p1" is as likely a design as a percentile
    return bool(statistic(name) or names_a_total(name))


def stem(name: object) -> str:
    """What "Run 1" and "run 2" have in common."""
    return re.sub(r"-?[\d.]+|(?<=[ _])[a-z]$", "#", fold(name))


def are_a_family(names: Sequence[object]) -> bool:
    """Names such as a, b, c or "3 servers", "4 servers", which suggest things of one kind."""
    texts = [fold(name) for name in names[:60]]
    lettered = sorted(texts) == list(string.ascii_lowercase[: len(texts)])
    return lettered or len({*map(stem, texts)}) == 1


def is_numbered_runs(words: Sequence[str | None]) -> bool:
    """Labels such as "run 1", "r2" or "batch3", and dates."""
    numbered = like(rf"(.*[\W_])?({_REPLICATION}|{_RUN}|r|seed|batch|part){_GAP}\d+|\d[-\d/.: T]+")
    return bool(words) and all(map(numbered, words[:60]))


def is_whole(values: Floats) -> bool:
    return not (np.floor(values) < values).any()


def is_bookkeeping(grid: Grid, at: int, among_fractions: bool = False) -> bool:
    """A design may be called "run" too, so the cells must suit the name."""
    name, column = grid.names[at], grid[at]
    if not has_bookkeeping_name(name) or _is_never_a_design(name):
        return _is_never_a_design(name)
    rows = np.flatnonzero(column.filled[:10_000])
    if column.worded[rows].any():
        cells = grid.frame.iloc[rows, at].astype(str)
        # Dates and "r1", "r2", ... name occasions, where "design 1", "design 2", ... do not.
        stems = {re.sub(r"[\W\d_]+", "", cell).casefold() for cell in cells}
        occasions = len(stems) == 1 and stems <= {"", "t", "r", "day", "week"}
        apart = cells.is_unique and (occasions or not is_unnamed(name))
        return apart or all(map(names_a_replication, cells))
    numbers = column.numbers[rows]
    if not (rows.size and is_whole(numbers) and np.isfinite(numbers).all()):
        return False
    if among_fractions or is_unnamed(name) or numbers.size < 2:
        return True
    steps = np.diff(numbers)
    in_order = np.mean(steps == 1) >= 0.5 or (steps > 0).all()
    in_turn = np.isin(steps, (0, 1)).all() and steps.sum() > 1
    shuffled = np.unique(numbers).size == numbers.size and np.ptp(numbers) < 2 * numbers.size
    return bool(in_order or in_turn or shuffled)


def is_row_counter(names: Sequence[object], matrix: Floats, from_file: bool) -> bool:
    """Whether the first column just counts the rows, whatever its name."""
    rows = matrix.shape[1]
    if len(names) < 3 - from_file or rows < 3 or matrix[0, 0] not in (0, 1):
        return False
    family = are_a_family(names) and list(names) != list(range(len(names)))
    if family or (np.diff(matrix[0]) != 1).any():
        return False
    others = matrix[1:]
    while len(others) > 1 and np.array_equal(others[0], matrix[0]):  # counted twice
        others = others[1:]
    if np.isfinite(others[0]).all() and np.ptp(np.diff(others[0])) < 1e-9:
        return False  # a made-up table, in which every column counts
    # Data typed into Python is often 1, 2, 3 too, so there it takes more rows to tell.
    unlike = not is_whole(others) or not (others <= 2 * rows).any()
    return rows >= 8 or (from_file and unlike)
