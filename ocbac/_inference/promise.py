"""The one decision on whether a run carries a claim."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ocbac._inference import dependence
from ocbac._inference.contradiction import against_pairing, shown_better
from ocbac._inference.evidence import Evidence
from ocbac._inference.limits import against_standards, of_output
from ocbac._inference.shape import chosen_tail_doubt, shape_doubt
from ocbac._inference.unseen import BOUNDED_CALL, unseen_doubt
from ocbac._model.claim import Assumption, Claim, Doubt
from ocbac._model.samples import Samples
from ocbac._model.support import Support, implied_support
from ocbac._text import shown

#: A limit's tests share the claim's risk between them, so each has some to spare.
_LIMIT_EXCESS_RISK = 0.7


@dataclass(frozen=True)
class Promise:
    """The guarantee, the summary's sentence, the note and the warning are all read from this."""

    claim: Claim
    #: The run got far enough that only a doubt can cost it the claim.
    completed: bool
    doubt: Doubt | None

    @property
    def holds(self) -> bool:
        return self.completed and self.doubt is None


def decide(claim: Claim, evidence: Evidence, completed: bool) -> Promise:
    """A fault in how the rows were gathered is told at once, before more are run in vain."""
    doubt = _as_gathered(evidence, claim) or dependence.constant_doubt(evidence)
    return Promise(
        claim, completed, doubt or next(filter(None, _doubts(claim, evidence, completed)), None)
    )


def sampling_doubt(objective: Evidence, output: Evidence) -> Doubt | None:
    """Why the rows of any one output are not independent draws, whatever is claimed of them."""
    claim = Claim(event="", level=0, assumes=frozenset(), survives_looks=True)
    doubt = _as_gathered(objective, claim) or dependence.constant_doubt(objective)
    return doubt or (_as_a_sequence(output, claim, completed=True) if output.measured else None)


def _doubts(claim: Claim, evidence: Evidence, completed: bool) -> Iterator[Doubt | None]:
    """Of the objectives, then of each output that has a limit."""
    record, check_shape = evidence.record, completed and not claim.guarded
    if evidence.measured:
        yield _as_a_sequence(evidence, claim, completed)
        yield _contradiction(evidence, claim)
        if (
            check_shape
            and support_used(claim, record.settings.method._support, record.samples) is None
        ):
            yield _as_a_distribution(evidence, claim)
        for each in record.settings.question.objectives[1:]:
            if doubt := _as_a_sequence(evidence.of_objective(each), claim, completed):
                yield Doubt(f"for {shown(each.name)}, {doubt.reason}", doubt.remedy)
    if evidence.record.feasible is None or not claim.about_choice:
        return
    for limit, contest in against_standards(evidence.record):
        # A limit is tested by a bet too, which heavy tails alone do not mislead.
        assumes = claim.assumes | {Assumption.SYMMETRIC}
        own = replace(claim, delta=limit.tolerance, assumes=assumes, excess_risk=_LIMIT_EXCESS_RISK)
        if not contest.measured:
            continue
        doubt = _as_a_sequence(contest, own, completed) or _crossed(contest, own)
        outputs = of_output(evidence.record.samples, limit.output)
        if not doubt and check_shape and support_used(claim, limit.support, outputs) is None:
            doubt = _as_a_distribution(contest, own)
        if doubt:
            remedy = doubt.remedy.replace(BOUNDED_CALL, "the limit's support=(low, high)")
            yield Doubt(f"for the limit on {shown(limit.output)}, {doubt.reason}", remedy)


def support_used(claim: Claim, declared: Support | None, samples: Samples) -> Support | None:
    """An output whose proof rests on its range may have any distribution there."""
    return (
        implied_support(declared, samples.values) if Assumption.BOUNDED in claim.assumes else None
    )


def _crossed(contest: Evidence, claim: Claim) -> Doubt | None:
    design = shown_better(contest, claim.delta)
    if design is None:
        return None
    return Doubt(
        f"the rows that the method did not call for put {contest.name(design)} on the other side",
        f"pass n0={contest.moments.n[:-1].min()} to judge by all of them",
    )


def _as_gathered(evidence: Evidence, claim: Claim) -> Doubt | None:
    samples, settings = evidence.samples, evidence.settings
    if samples.doubts:
        return samples.doubts[0]
    if samples.adaptive and not claim.survives_looks:
        return Doubt(
            "these rows come from a study that chose what to run from its results, and "
            f"{settings.method.name} holds only for counts fixed in advance",
            "quote loss_bound, or repeat the study's own method and delta",
        )
    if Assumption.INDEPENDENT_DESIGNS in claim.assumes and settings.crn:
        return Doubt(
            f"the proof of {settings.method.name} needs independent designs, but these share "
            "their random numbers (crn)",
            "method='race' and method='kn' allow for that",
        )
    return None


def _as_a_sequence(evidence: Evidence, claim: Claim, completed: bool) -> Doubt | None:
    if not evidence.has_rows:
        return None
    if doubt := dependence.repetition_doubt(evidence):
        return doubt
    correlated = dependence.correlation_doubt(evidence, at_stake=completed)
    in_order = Assumption.RUN_ORDER in claim.assumes
    design = dependence.sorted_design(evidence) if in_order or correlated else None
    if design is None:
        return correlated
    # Sorted rows look correlated, but harm only a claim that takes them in order.
    reason = f"the values of {evidence.name(design)} are sorted"
    return Doubt(reason, "give them in the order in which they were run") if in_order else None


def _contradiction(evidence: Evidence, claim: Claim) -> Doubt | None:
    pick, settings = evidence.name(evidence.pick), evidence.settings
    if not claim.about_choice:
        return None
    if (rival := shown_better(evidence, claim.delta)) is not None:
        return Doubt(
            f"the whole table, with the rows that the method did not call for, shows "
            f"{evidence.name(rival)} to be better than {pick}",
            f"pass n0={evidence.moments.n.min()} to judge by all of it",
        )
    # A duel's own guards run on where a design's other rows belie those that it shares.
    if not evidence.paired or settings.method._compares:
        return None
    rival = against_pairing(evidence.samples, evidence.moments, evidence.pick, settings.sign)
    return (
        None
        if rival is None
        else Doubt(
            f"{evidence.name(rival)} has a better mean than {pick}, by more than the replications "
            "that they share can explain",
            "run both equally often, with a larger n0 or batch",
        )
    )


def _as_a_distribution(evidence: Evidence, claim: Claim) -> Doubt | None:
    doubt = unseen_doubt(evidence, claim)
    if doubt or not evidence.has_rows:
        return doubt
    # A stored result keeps the verdict that it had.
    by_first_stage = claim.variance_rows is not None and evidence.settings.guarded
    return shape_doubt(evidence, claim) or (chosen_tail_doubt(evidence) if by_first_stage else None)
