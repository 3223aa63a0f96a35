"""Tables with each design's mean, standard deviation and count in place of its replications."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ocbac._io import layout
from ocbac._io.formula import Formula, find_columns
from ocbac._io.long import group
from ocbac._io.report import Report, option
from ocbac._io.stats import check_spread, summary_table
from ocbac._io.values import cell_place, to_floats, to_labels
from ocbac._model.samples import Samples
from ocbac._text import listing

_STATISTIC = re.compile(
    r"(?:sample)?(?:(?P<mean>mean|average|avg|xbar)"
    r"|(?P<sd>sd|std|stdev|stddev|st(?:andar)?d?deviation|stdevs|sigma)"
    r"|(?P<var>var|variance)"
    r"|(?P<se>se|sem|stderr|st(?:andar)?d?error)"
    r"|(?P<n>n|count|nobs|size|n?(?:um(?:ber)?(?:of)?)?(?:reps|replications|runs|observations))"
    r"|(?P<interval>halfwidth|(?:ci)?(?:lower|upper)(?:ci)?\d*|ci(?:low|high)|\d*%?ci\d*)"
    r"|(?P<other>min(?:imum)?|max(?:imum)?|median|sum|total|range|cv|iqr|q[13]|p\d+|\d+%))"
)
_SPREADS = ("sd", "var", "se")
_MOST_COLUMNS = 200


def statistic(name: object) -> str | None:
    """Which statistic a column's name or a footer's label stands for."""
    found = _STATISTIC.fullmatch(re.sub(r"[\s_.:()-]+", "", str(name).casefold()))
    return found.lastgroup if found else None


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


def _kinds(names: Iterable[object]) -> list[str | None]:
    return [_kind_and_output(name)[0] for name in names]


def _statistics_in_rows(frame: pd.DataFrame) -> pd.DataFrame | None:
    """The table turned on its side, if it is laid out as `DataFrame.describe` does it."""
    if len(frame) > 20 or frame.shape[1] < 2:
        return None
    for first, names in enumerate((frame.index.tolist(), frame.iloc[:, 0].tolist())):
        kinds = set(map(statistic, names))
        if None not in kinds and "mean" in kinds and kinds.intersection(_SPREADS):
            return frame.iloc[:, first:].set_axis(names).T.rename_axis("design").reset_index()
    return None


def is_summary(frame: pd.DataFrame) -> bool:
    """Also true of summaries that lack something, which must not be taken for replications."""
    if _statistics_in_rows(frame) is not None:
        return True
    if frame.shape[1] > _MOST_COLUMNS:
        return False
    kinds = _kinds(frame.columns)
    bare = set(map(statistic, frame.columns))
    if "mean" not in kinds or not ({*kinds} & {*_SPREADS} or bare & {"n", "interval"}):
        return False
    # A replication may have a mean and a deviation of its own, over its customers.
    if any(
        kind is None and layout.numbers_replications(name)
        for name, kind in zip(frame.columns, kinds, strict=True)
    ):
        return False
    naming = _naming_columns(frame, kinds)
    return not naming or not frame.iloc[:, naming].dropna().astype(str).duplicated().any()


def _naming_columns(frame: pd.DataFrame, kinds: list[str | None]) -> list[int]:
    """Labels come before the statistics, or else they are the text after them."""
    first = min(at for at, kind in enumerate(kinds) if kind in ("mean", *_SPREADS))
    naming = [at for at in range(first) if kinds[at] is None] or [
        at for at, kind in enumerate(kinds) if kind is None and frame.dtypes.iloc[at].kind == "O"
    ]
    filled = [at for at in naming if frame.iloc[:, at].notna().any()] or naming
    return filled[1:] if filled[1:] and layout.is_unnamed(frame.columns[filled[0]]) else filled


def for_formula(frame: pd.DataFrame, formula: Formula, report: Report) -> Samples | None:
    """One output's statistics, if the response is a column of means with a row a design."""
    response, *factors = find_columns(formula, list(frame.columns))
    kind, output = _kind_and_output(frame.columns[response])
    if kind != "mean" or formula.block is not None:
        return None
    found = [_kind_and_output(name) for name in frame.columns]
    spreads = [found.index((each, output)) for each in _SPREADS if (each, output) in found]
    counts = [at for key in (("n", output), ("n", "")) for at, x in enumerate(found) if x == key]
    if not spreads or not counts or frame.iloc[:, factors].astype(str).duplicated().any():
        return None
    table = _read(frame, factors, [response, spreads[0], counts[0]], report)
    names = [str(frame.columns[at]) for at in (response, *factors)]
    return replace(table, response=names[0], factors=tuple(names[1:]), formula=str(formula))


def from_summary(frame: pd.DataFrame, report: Report) -> Samples:
    """A row for each design, with its label, mean, spread and count."""
    if (turned := _statistics_in_rows(frame)) is not None:
        table = from_summary(turned, report)
        report.layout = report.layout.replace("a row for", "a column for")
        report.rows_used = 3
        return table
    kinds = _kinds(frame.columns)
    spread = next((kind for kind in _SPREADS if kind in kinds), "sd")
    if kinds.count("mean") > 1 and spread in kinds and (naming := _naming_columns(frame, kinds)):
        names = [str(frame.columns[at]) for at in (kinds.index("mean"), *naming)]
        raise ValueError(
            "data is a summary table of several outputs. Choose one, as in "
            + option("formula", str(Formula(names[0], tuple(names[1:]))))
        )
    if any(kinds.count(kind) != 1 for kind in ("mean", spread, "n")):
        half_width = ". A 95% half width is sd / sqrt(n) times Student's t" * ("interval" in kinds)
        raise ValueError(
            "a summary table needs one column each named mean, sd (or var or se) and n, but its "
            f"columns are {listing(frame.columns, 10)}{half_width}. If they are designs, pass "
            + option("layout", "wide")
        )
    positions = [kinds.index(kind) for kind in ("mean", spread, "n")]
    return _read(frame, _naming_columns(frame, kinds), positions, report)


def _read(frame: pd.DataFrame, naming: list[int], positions: list[int], report: Report) -> Samples:
    """`positions` are those of the mean, the spread and the count."""
    if naming:
        codes, levels = group([frame.iloc[:, at] for at in naming])
        labels = to_labels(levels[code] for code in codes)
    elif report.from_file and frame.index.names == [None] and frame.index.dtype.kind == "i":
        labels = to_labels(range(len(frame)))
    else:
        labels = to_labels(frame.index)
    columns = frame.columns[positions]
    mean, sd, n = (
        to_floats(frame.iloc[:, at], cell_place(frame.columns[at], frame.index)) for at in positions
    )
    check_spread(str(columns[1]), labels, np.where(n < 2, 0, sd))
    spread = _kind_and_output(columns[1])[0]
    if spread != "sd":
        sd = np.sqrt(np.abs(sd)) if spread == "var" else sd * np.sqrt(np.abs(n))
    unused = [name for at, name in enumerate(frame.columns) if at not in (*positions, *naming)]
    report.skip_columns(unused, "not needed")
    report.layout = f"summary layout, a row for each design, with {listing(columns)}"
    report.rows_used = len(frame)
    return summary_table(labels, mean, sd, n)
