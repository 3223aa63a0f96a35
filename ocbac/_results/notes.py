"""Caveats, each raised only where the data or the method call for it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from ocbac._inference.analysis import Analysis
from ocbac._inference.contradiction import shown_better
from ocbac._inference.series import FEW_EVENTS
from ocbac._model.ending import Ending
from ocbac._model.labels import name, names, names_or_all
from ocbac._model.samples import Counts, Floats
from ocbac._results.promises import loss_withheld, withheld

FEW_OBSERVATIONS = 10
#: Skew is judged on the leading designs, where it can change the answer.
SKEW_DESIGNS = 10
#: Sample skewness has a long tail, so it takes this many standard errors to be rare by chance.
SKEW_Z = 4.5
CORRELATION_DESIGNS, CORRELATION_ROWS, CORRELATION_LEVEL = 200, 1000, 1e-4


def notes(analysis: Analysis) -> list[str]:
    found = [*analysis.samples.notes, *analysis.record.notes]
    checks = [_direction, _proof, _streams]
    # The others are about the objective's noise, which a known cost has none of.
    if analysis.settings.question.objectives:
        checks += [_ties, _constants, _few, _shape, _pairing, _correlation, _adaptive]
    for check in checks:
        found.extend(check(analysis))
    return list(dict.fromkeys(found))


def _direction(analysis: Analysis) -> Iterator[str]:
    if analysis.samples.larger_is_better and not analysis.settings.maximize:
        yield (
            "Larger is better in this study, but the smallest mean was sought. To find its best "
            "design, pass best='max'."
        )


def _proof(analysis: Analysis) -> Iterator[str]:
    if sentence := withheld(analysis):
        yield sentence
    elif (
        rival := shown_better(analysis.evidence) if analysis.record.offered else None
    ) is not None:
        yield (
            f"The whole table shows {name(analysis.samples, rival)} to be better than the choice. "
            f"Pass n0={analysis.evidence.moments.n.min()} to judge by all of it."
        )
    if sentence := loss_withheld(analysis):
        yield sentence
    yield from analysis.settings.method._caveats(analysis.settings, analysis.samples)


def _streams(analysis: Analysis) -> Iterator[str]:
    if analysis.samples.ignored_rng:
        paired = ", nor give the designs common random numbers" * analysis.settings.crn
        yield (
            "The simulator never drew from rng, or was given no seed. So the study's seed does not "
            f"repeat this run{paired}."
        )


def _ties(analysis: Analysis) -> Iterator[str]:
    tied = analysis.ranked(analysis.tied)
    if tied.size == 1:
        return
    text = f"There is a tie: {names(analysis.samples, tied)} have the same mean"
    if analysis.tied_by_chance:
        yield (
            f"{text}, and the same output in every replication. With outputs such as counts that "
            "can be chance: designs may differ only now and then."
        )
    elif analysis.identical:
        yield (
            f"{text}, and the same output in every replication. They seem to be one design in "
            "effect, which more replications will not separate."
        )
    else:
        yield f"{text}, so the means give no reason to prefer one of them."


def _constants(analysis: Analysis) -> Iterator[str]:
    constant = analysis.ranked(analysis.constant)
    if constant.size:
        n = analysis.moments.n[constant].min()
        yield (
            f"The output of {names_or_all(analysis.samples, constant)} was constant, and every "
            "figure here treats it as known exactly. If it can vary, as with rare events, they are "
            f"too confident: {n:,} equal values cannot rule out a different one in up to "
            f"{100 * (1 - 0.05 ** (1 / n)):.2g}% of runs."
        )


def _few(analysis: Analysis) -> Iterator[str]:
    unit = "replications" if analysis.settings.batch == 1 else "batches"
    unmeasured = analysis.ranked(~analysis.measured)
    if unmeasured.size:
        yield (
            f"There are under two {unit} of {names_or_all(analysis.samples, unmeasured)}, too few "
            "to judge by. Such a design is never ruled out, and figures that need it are missing."
        )
    few = analysis.ranked(analysis.measured & (analysis.moments.n < FEW_OBSERVATIONS))
    if few.size:
        yield (
            f"There are very few {unit} (under {FEW_OBSERVATIONS}) of "
            f"{names_or_all(analysis.samples, few)}. The figures then lean heavily on the output "
            "being normally distributed, which so few values cannot show."
        )


def _shape(analysis: Analysis) -> Iterator[str]:
    if analysis.observations.values is None or not analysis.measured.any():
        return
    rare = _nearly_constant(analysis)
    if rare.size:
        yield (
            f"The output of {names(analysis.samples, rare)} is nearly constant: under {FEW_EVENTS} "
            "values differ from the rest, as with rare events. Its variance is poorly known, so "
            "the estimates may be too confident. Run more replications."
        )
    varied = analysis.ranked(analysis.measured & ~analysis.constant)
    leading = varied[~np.isin(varied, rare)][:SKEW_DESIGNS]
    if not leading.size:
        return
    n = analysis.moments.n[leading]
    skew = np.array([np.mean(_standardized(analysis, design) ** 3) for design in leading])
    skew *= n**2.0 / ((n - 1.0) * np.maximum(n - 2, 1))
    # Its standard error under normality, which is 0/0 at n = 2.
    z = skew / np.sqrt(6.0 * n * (n - 1) / (np.maximum(n - 2.0, 1) * (n + 1) * (n + 3)))
    evident = (np.abs(z) > SKEW_Z) | (abs(z.sum()) > SKEW_Z * np.sqrt(z.size))
    # Averaging wears skew down: Cochran's rule asks for 25 skew^2 values, and tails for more.
    marked = evident & (np.abs(skew) > 1) & (n < 50 * skew**2)
    if marked.any():
        yield (
            f"The output of {names(analysis.samples, leading[marked])} is markedly skewed "
            f"(skewness up to {np.abs(skew[marked]).max():.1f}), but the estimates assume normal "
            "output and may be too confident. Longer runs, or averages of several (batch), are "
            "more normal."
        )


def _column(analysis: Analysis, design: int) -> Floats:
    samples = analysis.observations
    assert samples.values is not None
    start = samples.counts[:design].sum()
    return samples.values[start : start + samples.counts[design]]


def _standardized(analysis: Analysis, design: int) -> Floats:
    centred: Floats = _column(analysis, design) - analysis.moments.mean[design]
    return centred / float(analysis.moments.sd[design])


def _nearly_constant(analysis: Analysis) -> Counts:
    """Designs whose values, but for a few, all sit at their smallest or their largest."""
    samples = analysis.observations
    assert samples.values is not None
    present = samples.counts > 0
    starts, n = samples.starts[present], samples.counts[present]
    repeats = np.zeros(analysis.k, dtype=np.int64)
    for extreme in (np.minimum, np.maximum):
        at_extreme = samples.values == np.repeat(extreme.reduceat(samples.values, starts), n)
        repeats[present] = np.maximum(repeats[present], np.add.reduceat(at_extreme, starts))
    others = samples.counts - repeats
    return analysis.ranked((others < FEW_EVENTS) & (repeats > others + 1) & ~analysis.constant)


def _pairing(analysis: Analysis) -> Iterator[str]:
    if analysis.unpaired_by is not None:
        yield (
            f"The replications that {name(analysis.samples, analysis.unpaired_by)} does not share "
            "with the choice contradict those that it does, so the figures here ignore the pairing."
        )
    if not analysis.paired or not analysis.measured.all():
        return
    own, seldom = _column(analysis, analysis.chosen), []
    for rival in analysis.ranking[1:SKEW_DESIGNS]:
        other = _column(analysis, rival)
        differing = np.count_nonzero(own[: other.size] != other[: own.size])
        if 0 < differing < min(FEW_EVENTS, other.size / 2):
            seldom.append(rival)
    if seldom:
        yield (
            f"The output of {names(analysis.samples, np.array(seldom))} differs from the choice's "
            f"in under {FEW_EVENTS} of the paired replications. Such differences are far from "
            "normal, so the estimates may be too confident. Run more, with a larger n0 or batch."
        )


def _correlation(analysis: Analysis) -> Iterator[str]:
    """Kendall's concordance of the rows: one test however many designs, and blind to skew."""
    lined_up = analysis.samples.side_by_side or analysis.record.live
    if (
        analysis.settings.crn
        or not lined_up
        or analysis.samples.holes
        or analysis.samples.values is None
    ):
        return
    # With under 8 rows, two designs agree perfectly by chance too often.
    designs = analysis.ranked(~analysis.constant & (analysis.moments.n >= 8))[:CORRELATION_DESIGNS]
    if designs.size < 2:
        return
    rows = min(analysis.moments.n[designs].min(), CORRELATION_ROWS)
    frame = pd.DataFrame(np.column_stack([_column(analysis, each)[:rows] for each in designs]))
    # So do rare events.
    most_equal = (frame.rank(method="max") - frame.rank(method="min")).to_numpy().max(axis=0) + 1
    ranks = frame.rank().to_numpy()[:, rows - most_equal >= FEW_EVENTS]
    k = ranks.shape[1]
    if k < 2:
        return
    concordance = min(((ranks - ranks.mean(axis=0)) / ranks.std(axis=0)).mean(axis=1).var(), 1)
    correlation = (k * concordance - 1) / (k - 1)
    shape = (rows - 1 - 2 / k) / 2
    p_value = special.betainc((k - 1) * shape, shape, 1 - concordance)
    if p_value < CORRELATION_LEVEL and correlation > 0.1:
        yield (
            "The designs rise and fall together from one replication to the next (rank correlation "
            f"{correlation:.2f}), but were treated as independent. If they share random numbers, "
            "pass crn=True: paired comparisons are then the valid ones, and are usually sharper."
        )


def _adaptive(analysis: Analysis) -> Iterator[str]:
    settings, record, n = analysis.settings, analysis.record, analysis.moments.n
    known = record.live or settings.method._in_order
    # The tables for these questions have no intervals, or ones that allow for it.
    own_table = not settings.question.mean_decides
    if own_table or not analysis.measured.all() or not settings.method._in_rounds:
        return
    if not settings.method._adapts_shares:
        adaptive = known and record.ending is Ending.CONFIDENT and n.max() > settings.n0
    else:
        adaptive = n.max() > (settings.n0 if known else n.min())
    if not adaptive:
        return
    sound = record.survivors is not None or settings.method._bounds_loss
    affected = "intervals" if sound else "intervals and the subset"
    if known:
        kept = " The guarantee allows for this." if analysis.guarantee is not None else ""
        yield (
            "Sampling was adaptive: the results decided how many replications each design got, so "
            f"the {affected} are approximate.{kept}"
        )
    else:
        yield (
            "If sampling was adaptive, with earlier results deciding how many replications each "
            f"design got, the {affected} are approximate."
        )
