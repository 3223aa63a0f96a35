"""The summary's content, as plain text that each format escapes in its own way."""

from dataclasses import dataclass

import numpy as np

from ocbac._model.labels import heading, label_text, printable
from ocbac._model.samples import Counts
from ocbac._results import baseline_words, limit_words
from ocbac._results.analysis import Analysis
from ocbac._results.call import arguments
from ocbac._results.figures import chance, column
from ocbac._results.limited import Limited
from ocbac._results.promises import headline, withheld
from ocbac._results.verdict import verdict
from ocbac._text import counted, level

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
        return [[("Quote", self.headline)]] * bool(self.headline) + [self.facts, self.verdict]


def compose(analysis: Analysis, notes: list[str]) -> Content:
    shown = analysis.ranking[: analysis.k if analysis.k <= MOST_ROWS else SHORTENED_ROWS]
    columns = _columns(analysis, shown)
    direction = "max: largest" if analysis.settings.maximize else "min: smallest"
    objective = "mean" if analysis.settings.cost is None else "cost"
    return Content(
        title=f"{analysis.settings.method._title} ({direction} {objective} is best)",
        facts=_facts(analysis),
        verdict=verdict(analysis, columns),
        header=[heading(analysis.samples), *columns],
        rows=[
            [label_text(analysis.samples.labels[design]), *cells]
            for design, *cells in zip(shown, *columns.values(), strict=True)
        ],
        legend=_legend(analysis, shown.size),
        notes=[printable(note) for note in notes if note != withheld(analysis)],
        headline=_headline(analysis),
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
    facts.append(("Settings", printable(arguments(analysis.settings, samples))))
    if record.seed is not None and not samples.ignored_rng:
        facts.append(("Seed", str(record.seed)))
    return facts


def _headline(analysis: Analysis) -> str:
    if isinstance(analysis, Limited):
        return limit_words.headline(analysis)
    if analysis.settings.baseline is not None and analysis.guarantee is not None:
        return baseline_words.headline(analysis)
    return headline(analysis)


def _columns(analysis: Analysis, shown: Counts) -> dict[str, list[str]]:
    moments, needed = analysis.moments, analysis.record.needed
    error = moments.sd[shown] / np.sqrt(np.maximum(moments.n[shown], 1))
    noise = error[~analysis.constant[shown] & (error > 0)].min(initial=np.inf)
    columns = {"n": [str(count) for count in analysis.samples.counts[shown]]}
    if isinstance(analysis, Limited):
        first, *rest = limit_words.columns(analysis, shown).items()
        columns |= dict([first]) | _paired_gaps(analysis, shown, noise) | dict(rest)
    else:
        columns |= _plain_columns(analysis, shown, noise)
    if needed.any():
        columns["needed"] = [str(count) for count in needed[shown]]
    return columns


def _plain_columns(analysis: Analysis, shown: Counts, noise: float) -> dict[str, list[str]]:
    # Means get the digits that show their noise, and the gap to the runner-up.
    gaps = np.abs(analysis.losses[shown] - analysis.losses[analysis.chosen])
    detail = min(noise, 10 * gaps[gaps > 0].min(initial=np.inf))
    columns = {
        "mean": column(analysis.moments.mean[shown], 4, 13, detail),
        "std": column(analysis.std[shown], 3, 6, noise),
    }
    chances = {"P(best)": [chance(each) for each in analysis.probabilities[shown]]}
    if analysis.settings.baseline is not None:
        return columns | baseline_words.columns(analysis, shown, noise) | chances
    limits = column(analysis.intervals(shown).ravel(), 3, 6, noise)
    return (
        columns
        | _paired_gaps(analysis, shown, noise)
        | chances
        | {
            "lower": limits[: shown.size],
            "upper": limits[shown.size :],
            "subset": ["yes" if kept else "no" for kept in analysis.subset[shown]],
        }
    )


def _paired_gaps(analysis: Analysis, shown: Counts, noise: float) -> dict[str, list[str]]:
    if not analysis.ragged_pairs:
        return {}
    gaps = analysis.standing[shown] - analysis.standing[analysis.chosen]
    return {"gap": column(analysis.settings.sign * gaps, 3, 6, noise)}


def _legend(analysis: Analysis, shown: int) -> str:
    text = ""
    if shown < analysis.k:
        text = f"The first {shown} of {analysis.k:,} designs; summary_frame() has all. "
    if analysis.settings.baseline is not None:
        return text + baseline_words.legend(analysis)
    if analysis.ragged_pairs:
        text += (
            "Gap is the mean difference from the choice in the replications that both have: go by "
            "it, not by the means. "
        )
    if isinstance(analysis, Limited):
        return text + limit_words.legend(analysis)
    return (
        f"{text}P(best) is an estimate, given these data. Lower and upper are joint "
        f"{level(analysis.settings.confidence)} limits on a design's true mean minus the best of "
        f"the others; {'above' if analysis.settings.maximize else 'below'} 0 is better."
    )
