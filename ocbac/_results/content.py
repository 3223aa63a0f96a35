"""The summary's content, as plain text that each format escapes in its own way."""

from dataclasses import dataclass

import numpy as np

from ocbac._inference.analysis import Analysis
from ocbac._model.labels import heading, label_text, printable
from ocbac._model.samples import Counts
from ocbac._questions.best import asked
from ocbac._results.call import arguments
from ocbac._results.promises import withheld
from ocbac._results.verdict import verdict
from ocbac._text import counted

#: A table of more rows than the first is cut to the second.
MOST_ROWS, SHORTENED_ROWS = 25, 10


@dataclass(frozen=True)
class Content:
    title: str
    facts: list[tuple[str, str]]
    verdict: list[tuple[str, str]]
    header: list[str]
    rows: list[list[str]]
    legend: str
    notes: list[str]
    headline: str = ""

    @property
    def sections(self) -> list[list[tuple[str, str]]]:
        """Headings and their paragraphs."""
        return [*([[("Quote", self.headline)]] if self.headline else []), self.facts, self.verdict]


def compose(analysis: Analysis, notes: list[str]) -> Content:
    shown = analysis.ranking[: analysis.k if analysis.k <= MOST_ROWS else SHORTENED_ROWS]
    columns = _columns(analysis, shown)
    direction = "max: largest" if analysis.settings.maximize else "min: smallest"
    criterion = asked(analysis).criterion
    return Content(
        title=f"{analysis.settings.method._title} ({direction} {criterion} is best)",
        facts=_facts(analysis),
        verdict=verdict(analysis, columns),
        header=[heading(analysis.samples), *columns],
        rows=[
            [label_text(analysis.samples.labels[design]), *cells]
            for design, *cells in zip(shown, *columns.values(), strict=True)
        ],
        legend=_legend(analysis, shown.size),
        notes=[printable(note) for note in notes if note != withheld(analysis)],
        headline=asked(analysis).headline(analysis),
    )


def _facts(analysis: Analysis) -> list[tuple[str, str]]:
    samples, record, counts = analysis.samples, analysis.record, analysis.samples.counts
    each = f"{counts.min():,}" + (f" to {counts.max():,}" if counts.max() > counts.min() else "")
    noun = "simulated replication" if record.live else "replication"
    data = f"{counted(analysis.k, 'design')}, {counted(sum(counts.tolist()), noun)}"
    if counts.any():
        data += f" ({each} each)"
    if samples.response is not None:
        grouping = f" by {heading(samples)}" if samples.factors else ""
        data = f"{label_text(samples.response)}{grouping}; {data}"
    if samples.values is None:
        data += ", given as summary statistics"
    if analysis.settings.batch > 1:
        data += f", averaged in batches of {analysis.settings.batch:,}"
    if analysis.paired and not samples.ignored_rng:
        data += ", paired by replication"
    facts = [("Data", data)]
    if samples.origin:
        facts.append(("Source", printable(samples.origin)))
    facts.append(("Settings", printable(arguments(analysis))))
    if record.seed is not None and not samples.ignored_rng:
        facts.append(("Seed", str(record.seed)))
    return facts


def _columns(analysis: Analysis, shown: Counts) -> dict[str, list[str]]:
    moments, needed = analysis.moments, analysis.record.needed
    error = moments.errors[shown]
    noise = error[error > 0].min(initial=np.inf)
    columns = {"n": [str(count) for count in analysis.samples.counts[shown]]}
    columns |= asked(analysis).columns(analysis, shown, noise)
    if needed.any():
        columns["needed"] = [str(count) for count in needed[shown]]
    return columns


def _legend(analysis: Analysis, shown: int) -> str:
    text = ""
    if shown < analysis.k:
        text = f"The first {shown} of {analysis.k:,} designs; summary_frame() has all. "
    return text + asked(analysis).legend(analysis)
