"""Rows that are not fresh draws: repeated, sorted, or serially correlated."""

from dataclasses import replace

import numpy as np

from ocbac._inference import diagnostics
from ocbac._inference.evidence import MOST_RIVALS, Evidence
from ocbac._inference.series import Series
from ocbac._model.claim import Doubt
from ocbac._model.moments import moments
from ocbac._model.samples import Floats
from ocbac._model.thresholds import RULE_OF_THREE_ROWS

#: By batch length, the size of the test of serial correlation. Batch means show slow drifts.
_SIZES = {1: 5e-4, 16: 3e-4}


def _fresh_numbers(evidence: Evidence) -> str:
    if evidence.record.live:
        return "draw every random number from the rng or seed that the simulator is given"
    return "give every replication its own seed"


def _look_drawn(constants: Floats) -> bool:
    """A fixed seed gives each design a draw of its own. Until a rare event comes, the outputs are
    all alike, or are round numbers such as prices."""
    differ = bool(np.ptp(constants) > 0)
    return differ and any(float(f"{x:.6g}") != x for x in constants[:MOST_RIVALS])


def constant_doubt(evidence: Evidence) -> Doubt | None:
    samples, measured = evidence.samples, evidence.moments.n >= 2
    if not (measured.any() and evidence.moments.constant[measured].all()):
        return None
    others = [moments(replace(samples, values=values)) for _, values in samples.outputs]
    if any((each.sd > 0)[~each.constant].any() for each in others):
        return None
    if any(_look_drawn(each.mean[measured]) for each in (evidence.moments, *others)):
        reason = "no design's output ever varied, most likely because of a fixed seed"
        return Doubt(reason, _fresh_numbers(evidence))
    rows = evidence.moments.n[measured].min() * evidence.settings.batch
    more = max(RULE_OF_THREE_ROWS, 10 * rows) // evidence.settings.batch
    return Doubt(
        f"no design's output ever varied in {rows:,} replications, which can miss an event that "
        f"comes once in {max(rows // 3, 2):,}",
        f"if the output counts rare events, use n0={more} or more, and otherwise "
        f"{_fresh_numbers(evidence)}",
    )


def repetition_doubt(evidence: Evidence) -> Doubt | None:
    designs = np.append(evidence.pick, evidence.closest)
    columns = evidence.columns(designs, evidence.moments.n[designs])
    returns = columns.sums(columns.values == columns.each(columns.values[columns.starts])) > 1
    for place in np.flatnonzero(returns).tolist():
        if period := diagnostics.period(columns[place]):
            design = designs[place]
            return Doubt(
                f"the output of {evidence.name(design)} starts over after {period:,} values, most "
                "likely because seeds or rows are repeated",
                _fresh_numbers(evidence),
            )
    return None


def sorted_design(evidence: Evidence) -> int | None:
    """Sorting by the response makes the first rows look far steadier than they are."""
    samples = evidence.record.offered or evidence.record.samples
    if samples.values is None or evidence.record.live:
        return None
    in_order = diagnostics.monotone(Series(samples.values, samples.counts[samples.counts > 0]))
    return int(np.flatnonzero(samples.counts)[in_order.argmax()]) if in_order.any() else None


def correlation_doubt(evidence: Evidence, at_stake: bool) -> Doubt | None:
    """With no claim `at_stake` the doubt is only a note, and the test is 20 times stricter."""
    series, batch = evidence.series, evidence.settings.batch
    for length, size in _SIZES.items():
        # Two rare events side by side would pass for a strong correlation.
        usable = (series.n >= diagnostics.FEWEST_ROWS * length) & ~diagnostics.rare_events(series)
        if not usable.any():
            return None
        whole = series.first(series.n // length * length * usable)
        means = Series(whole.values.reshape(-1, length).sum(axis=1), whole.n // length)
        if correlation := diagnostics.serial_correlation(means, size / (1 if at_stake else 20)):
            # Ten times the span over which the rows stay alike.
            span = 10 * round(length * batch / max(1 - correlation, 0.02))
            which = "replications" if length * batch == 1 else f"means of {length * batch:,} rows"
            remedy = "give one value for each independent run"
            rows = evidence.moments.n.min() * batch
            if evidence.record.live or rows >= diagnostics.FEWEST_ROWS * span:
                remedy += f", or try batch={span}"
            return Doubt(
                f"successive {which} are correlated ({correlation:.2f}), as rows from one long "
                "run are",
                remedy,
            )
    return None
