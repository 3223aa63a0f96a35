"""The summary's content, as plain text that each format escapes in its own way."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ocbac._engine.replay import history
from ocbac._inference.analysis import Analysis
from ocbac._model.factors import factor_levels
from ocbac._model.figures import rounded_up
from ocbac._model.labels import heading, label_text, printable
from ocbac._model.samples import Counts
from ocbac._model.thresholds import FEW_ROWS
from ocbac._questions.best import asked
from ocbac._questions.sheet import Cells, Sheet
from ocbac._results.advice import advice, has_target, status
from ocbac._results.call import arguments, brief_arguments
from ocbac._results.notes import for_summary
from ocbac._results.promises import assumptions, guarantee
from ocbac._text import counted, level

#: Factors get a column each while they fit in this many characters.
_FACTOR_ROOM = 48
WIDTH = 80


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    legend: str
    #: The columns that name the design.
    stubs: int = 1

    def panels(self, room: int) -> list["Table"]:
        """Its columns over as many tables as it takes to fit. Each names the designs."""
        columns = list(zip(self.header, *self.rows, strict=True))
        sizes = [max(map(len, each)) + 2 for each in columns]
        room -= min(sum(sizes[: self.stubs]) - 2, room // 2 if self.stubs == 1 else room)
        groups: list[list[int]] = [[]]
        for place in range(self.stubs, len(columns)):
            # A difference stays beside its limits.
            with_limits = 3 if self.header[place + 1 : place + 2] == ["lower"] else 1
            used = sum(sizes[each] for each in groups[-1])
            if groups[-1] and used + sum(sizes[place : place + with_limits]) > room:
                groups.append([])
            groups[-1].append(place)
        kept = [[*range(self.stubs), *group] for group in groups]
        return [
            self._replace(
                header=[self.header[at] for at in each],
                rows=[[row[at] for at in each] for row in self.rows],
            )
            for each in kept
        ]


@dataclass(frozen=True)
class Content:
    """Stored summaries hold it. Those of the first releases have a `verdict` and no `sentence`."""

    title: str
    facts: list[tuple[str, str]]
    verdict: list[tuple[str, str]]
    header: list[str]
    rows: list[list[str]]
    legend: str
    notes: list[str]
    headline: str = ""
    sentence: str = ""
    stubs: int = 1
    #: Headings and their paragraphs, after the table.
    closing: tuple[tuple[str, str], ...] = ()
    details: Table | None = None

    @property
    def sections(self) -> list[list[tuple[str, str]]]:
        """Headings and their paragraphs, before the table."""
        quote = [("Quote", self.headline)] if self.headline else []
        return [each for each in (quote, self.facts, self.verdict) if each]

    @property
    def table(self) -> Table:
        return Table(self.header, self.rows, self.legend, self.stubs)


def compose(analysis: Analysis, notes: list[str], detail: bool) -> Content:
    sheet, question = Sheet(analysis), asked(analysis)
    while True:
        cells, needed = question.table(sheet), analysis.record.needed
        if needed.any() and has_target(analysis):
            cells["needed"] = [str(count) for count in needed[sheet.shown]]
        legend = " ".join([*_legend(sheet, cells), question.legend(sheet, cells)])
        table = _table(sheet, sheet.samples.counts, cells, legend)
        if detail or not sheet.room or len(table.panels(WIDTH)) == 1:
            break
        sheet.room -= 1
    closing = [*(_details(analysis) if detail else ()), ("Next", advice(sheet, detail))]
    return Content(
        title=f"{analysis.settings.method._title}: {question.title(sheet)}",
        facts=_facts(sheet, cells),
        verdict=[],
        sentence=printable(_scoped(question.sentence(sheet), analysis)),
        **table._asdict(),
        closing=tuple(each for each in closing if each[1]),
        details=_table(sheet, analysis.samples.counts, *question.details(analysis, sheet.shown))
        if detail
        else None,
        notes=[printable(note) for note in for_summary(analysis, notes, detail)],
    )


def _scoped(sentence: str, analysis: Analysis) -> str:
    """A search's answer must not be quoted without what it covers."""
    if (log := analysis.record.search) is None:
        return sentence
    if not analysis.samples.counts.any():
        return "There is no choice yet, as the study ended before its finalists were run."
    return f"Among {log.scope(analysis.k)}, {sentence[0].lower()}{sentence[1:]}"


def _search(analysis: Analysis) -> str:
    log = analysis.record.search
    if log is None or log.possible == analysis.k or not log.replications:
        return ""
    return (
        f"{counted(log.replications, 'other replication')} found the finalists. The rest of the "
        "grid may hold a better design"
    )


def _running_estimate(analysis: Analysis) -> Callable[[], float]:
    return lambda: float(history(analysis.record).pcs_bound.iloc[-1])


def _facts(sheet: Sheet, cells: Cells) -> list[tuple[str, str]]:
    analysis = sheet.analysis
    claimed = bool(asked(analysis).claim(sheet)) or _has_intervals(cells)
    facts = [
        ("Method", printable(brief_arguments(analysis))),
        ("Data", _data(sheet)),
        ("Search", _search(analysis)),
        ("Source", printable(sheet.samples.origin or "")),
        # The posterior rests on the same assumptions as the claim.
        (
            "PCS",
            asked(analysis).pcs(sheet, _running_estimate(analysis)) if not sheet.doubt() else "",
        ),
        ("Assumes", assumptions(sheet) if claimed else ""),
    ]
    return [each for each in facts if each[1]]


def _data(sheet: Sheet) -> str:
    samples, analysis, counts = sheet.samples, sheet.analysis, sheet.samples.counts
    each = f"{counts.min():,}" + (f" to {counts.max():,}" if counts.max() > counts.min() else "")
    designs = counted(analysis.k, "finalist" if analysis.record.search else "design")
    data = f"{designs}, {counted(int(counts.sum()), 'replication')}"
    if counts.any():
        data += f" ({each} each)"
    if samples.values is None:
        data += ", given as summary statistics"
    if analysis.paired and not samples.ignored_rng:
        data += ", paired"
    if analysis.settings.batch > 1:
        data += f", in batches of {analysis.settings.batch:,}"
    if analysis.record.offered is not None:
        data += f"; the choice and PCS are from the first {int(analysis.samples.counts.sum()):,}"
    return data


def _details(analysis: Analysis) -> list[tuple[str, str]]:
    question, loss = asked(analysis), analysis.loss_bound
    seed = None if analysis.samples.ignored_rng else analysis.record.seed
    bound = (
        f"loss_bound is {rounded_up(loss)}. With {level(question.confidence)} confidence the "
        f"{'choice' if len(analysis.record.selected) == 1 else 'first'} is that close to "
        f"{question.loss_reference(analysis)}, however often the data were looked at."
        if loss < np.inf and question.has_best
        else ""
    )
    return [
        ("Settings", printable(arguments(analysis))),
        ("Seed", "" if seed is None else str(seed)),
        ("Status", status(analysis)),
        ("Guarantee", guarantee(analysis)),
        ("Loss", bound),
        ("Estimate", question.estimate(analysis, _running_estimate(analysis))),
        ("Subset", question.subset(analysis)),
    ]


def _stubs(sheet: Sheet) -> Cells:
    """The factors in which the designs differ, if their labels only spell those out."""
    samples, shown = sheet.samples, sheet.shown.tolist()
    labels = [label_text(samples.labels[design]) for design in shown]
    levels = factor_levels(samples, shown)
    columns = {label_text(name): [*map(label_text, each)] for name, each in levels.items()}
    if not (samples.factors or hasattr(samples.labels[0], "_fields")):
        columns = {name: each for name, each in columns.items() if f"{name}=" in "".join(labels)}
        named = all("=" in label for label in labels)
        if not named or len(set(zip(*columns.values(), strict=True))) < len(shown):
            columns = {}
    size = sum(max(map(len, [name, *each])) + 2 for name, each in columns.items())
    return columns if 0 < size <= _FACTOR_ROOM else {heading(samples): labels}


def _table(sheet: Sheet, counts: Counts, cells: Cells, legend: str) -> Table:
    stubs = _stubs(sheet)
    columns = [*stubs.values(), [str(count) for count in counts[sheet.shown]], *cells.values()]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return Table([*stubs, "n", *cells], rows, legend, len(stubs))


def _has_intervals(cells: Cells) -> bool:
    return any("±" in cell for column in cells.values() for cell in column)


def _legend(sheet: Sheet, cells: Cells) -> list[str]:
    parts, k = [], sheet.analysis.k
    if sheet.shown.size < k:
        parts.append(f"Shown are {sheet.shown.size} of {k:,} designs; estimates() has all.")
    if _has_intervals(cells):
        parts.append(f"± is a mean's own {level(sheet.settings.confidence)} interval.")
    if sheet.question.objectives and not np.allclose(
        sheet.means().mean, sheet.whole.moments.mean[sheet.shown], 1e-12, 0, True
    ):
        parts.append("Means are adjusted for unequal counts.")
    if "lower" in cells and sheet.awaits_rows:
        parts.append("Signs of skew widen the limits until there are more rows.")
    elif sheet.has_few_rows:
        parts.append(f"Until a design has {FEW_ROWS} observations, a precaution widens its limits.")
    if len(sheet.others) > sheet.room:
        parts.append("estimates(name) has the other outputs.")
    return parts
