"""Caveats, each raised only where the data or the method call for it."""

import re
from collections.abc import Iterator

import numpy as np

from ocbac._inference import diagnostics
from ocbac._inference.analysis import Analysis
from ocbac._inference.contradiction import shown_better
from ocbac._inference.diagnostics import FEW_EVENTS, FEWEST_ROWS
from ocbac._inference.series import Series
from ocbac._model.ending import Ending
from ocbac._model.goals import WithinFraction
from ocbac._model.labels import name, names, names_or_all
from ocbac._model.support import implied_support
from ocbac._questions.best import asked
from ocbac._results.promises import loss_withheld, withheld

FEW_OBSERVATIONS = 10
#: The leading designs, whose shape can change the answer, and the most whose rows are read.
_LEADERS, _MOST_DESIGNS, _MOST_ROWS = 10, 200, 1000
#: Notes that only inform. Stored records hold some as plain text, so they are known by their words.
_INFORMS = re.compile(
    r"^(Not used: |(If s|S)ampling was adaptive|The last \d+ of the budget"
    r"|[\d,]+ of the [\d,]+ replications in the data)"
)


def notes(analysis: Analysis) -> list[str]:
    found = [*_scope(analysis), *analysis.samples.notes, *analysis.record.notes]
    found += asked(analysis).notes(analysis)
    checks = [_direction, _goal, _proof, _streams]
    # The others are about the objective's noise, which a known cost has none of.
    if analysis.settings.question.objectives:
        checks += [_ties, _constants, _few, _shape, _pairing, _seldom, _correlation, _adaptive]
    # A duel's bounds allow for these themselves.
    if analysis.settings.method._compares:
        checks = [each for each in checks if each not in (_shape, _seldom, _adaptive)]
    for check in checks:
        found.extend(check(analysis))
    return list(dict.fromkeys(found))


def for_summary(analysis: Analysis, found: list[str], detail: bool) -> list[str]:
    """Without `detail`, those that change what the user should do. A doubt is told elsewhere."""
    told = withheld(analysis), loss_withheld(analysis), *_scope(analysis)
    return [note for note in found if note not in told and (detail or not _INFORMS.search(note))]


def _scope(analysis: Analysis) -> Iterator[str]:
    if log := analysis.record.search:
        yield f"Every figure and claim covers only {log.scope(analysis.k)}."


def _goal(analysis: Analysis) -> Iterator[str]:
    goal = analysis.settings.goal
    if isinstance(goal, WithinFraction) and (warning := goal._warning()):
        yield warning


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
        paired = ", nor give the designs common random numbers" if analysis.settings.crn else ""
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
    constant = analysis.ranked(analysis.moments.constant)
    if constant.size:
        n = analysis.moments.n[constant].min()
        effect = (
            ". If it can vary, as with rare events,"
            if analysis.settings.method._compares  # its limits allow for a jump
            else ", and every figure here treats it as known exactly. If it can vary, as with rare "
            "events, they are too confident:"
        )
        yield (
            f"The output of {names_or_all(analysis.samples, constant)} was constant{effect} "
            f"{n:,} equal values cannot rule out a different one in up to "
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
        whose = "" if few.size == analysis.k else f" of {names(analysis.samples, few)}"
        yield (
            f"There are very few {unit} (under {FEW_OBSERVATIONS}){whose}: too few to check "
            "normality."
        )


def _shape(analysis: Analysis) -> Iterator[str]:
    samples, n = analysis.observations, analysis.moments.n
    varied = analysis.ranked(analysis.measured & ~analysis.moments.constant)[:_MOST_DESIGNS]
    if samples.values is None or not varied.size:
        return
    is_rare = diagnostics.rare_events(Series.of(samples, varied, n[varied]))
    if (rare := varied[is_rare]).size:
        yield (
            f"The output of {names(analysis.samples, rare)} is nearly constant: under {FEW_EVENTS} "
            "values differ from the rest, as with rare events. Its variance is poorly known, so "
            "the estimates may be too confident. Run more replications."
        )
    # The skew of 0/1 output follows from its mean, and only rare events make it matter.
    if not (leading := varied[~is_rare][:_LEADERS]).size or implied_support(
        None, analysis.samples.values
    ):
        return
    shape = diagnostics.shape_of(Series.of(samples, leading, n[leading]))
    if (marked := diagnostics.marked_skew(shape)).any():
        yield (
            f"The output of {names(analysis.samples, leading[marked])} is markedly skewed "
            f"(skewness up to {np.abs(shape.skew[marked]).max():.1f}), but the estimates assume "
            "normal output and may be too confident. Averages of several replications (batch) are "
            "more normal."
        )


def _pairing(analysis: Analysis) -> Iterator[str]:
    if analysis.unpaired_by is not None:
        yield (
            f"The replications that {name(analysis.samples, analysis.unpaired_by)} does not share "
            "with the choice contradict those that it does, so the figures here ignore the pairing."
        )


def _seldom(analysis: Analysis) -> Iterator[str]:
    evidence = analysis.used_evidence
    if not (analysis.paired and evidence.measured):
        return
    series = evidence.series
    seldom = evidence.differenced & diagnostics.rare_events(series) & (series.range > 0)
    if seldom.any():
        rivals = names(analysis.samples, evidence.contenders[seldom])
        yield (
            f"The difference between the choice and {rivals} "
            f"varies in under {FEW_EVENTS} of the paired replications. Such differences are far "
            "from normal, so the estimates may be too confident. Run more replications."
        )


def _correlation(analysis: Analysis) -> Iterator[str]:
    samples, n = analysis.observations, analysis.moments.n
    lined_up = (samples.side_by_side or analysis.record.live) and not samples.holes
    designs = analysis.ranked(~analysis.moments.constant & (n >= FEWEST_ROWS))[:_MOST_DESIGNS]
    if analysis.settings.crn or not lined_up or samples.values is None or designs.size < 2:
        return
    rows = np.full(designs.size, min(n[designs].min(), _MOST_ROWS))
    columns = Series.of(samples, designs, rows).values.reshape(designs.size, -1).T
    if correlation := diagnostics.concordance(columns):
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
