"""The procedures whose promise holds at every look."""

from dataclasses import dataclass, replace
from typing import ClassVar

from numpy.typing import ArrayLike

from ocbac._inference.sequences import loss_risks
from ocbac._model.claim import LOSS_EXCESS_RISK, Assumption, Claim
from ocbac._model.parameters import Parameters
from ocbac._model.samples import Samples
from ocbac._model.support import Support, checked_support, implied_support
from ocbac.methods._indifference import IndifferenceZone


@dataclass(frozen=True)
class _Anytime(IndifferenceZone):
    """Its proof needs normal outputs, or else a range that they lie in."""

    #: What it assumes of an objective that has no support.
    _unbounded: ClassVar[Assumption] = Assumption.NORMAL
    _excess_risk: ClassVar[float] = LOSS_EXCESS_RISK
    _about_needed = "That is a forecast. You may add any number of rows, and look again."

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "support", checked_support(self._support))

    def _assumptions(self, settings: Parameters, samples: Samples) -> frozenset[Assumption]:
        """With one for the shape of each output that the question uses."""
        question, shapes = settings.question, set()
        for outputs, shape in (
            (question.objectives, self._unbounded),
            (question.limited, Assumption.NORMAL),
        ):
            for each in outputs:
                bounded = implied_support(each.support, each.values(samples))
                shapes.add(Assumption.BOUNDED if bounded else shape)
        return self._assumes - {Assumption.NORMAL} | shapes

    def _claim(self, settings: Parameters, samples: Samples) -> Claim | None:
        claim, assumes = super()._claim(settings, samples), self._assumptions(settings, samples)
        return claim and replace(
            claim, assumes=assumes, variance_rows=None, guarded=settings.guarded
        )


@dataclass(frozen=True)
class Race(_Anytime):
    """Elimination by betting: the promise of `KN`, usually for about half the replications.

    Each round takes one observation of every survivor, and bets against each that it does not
    lead the others by `delta`. A design is dropped when the bet has multiplied its stake by
    ``1 / (1 - pstar)``. If the best design does lead by `delta`, it is picked with probability
    `pstar` or more.

    Parameters
    ----------
    m : int
        Stop at this many survivors or fewer, which then hold the best.
    support : (low, high), optional
        Every output lies in this range, and one that does not is an error. Outputs that are all
        0 or 1 imply ``(0, 1)``.

    See Also
    --------
    Envelope : A pick within `delta` of the best, even if the best does not lead by that much.

    Notes
    -----
    The proof needs independent replications, and outputs that lie in `support` or are jointly
    symmetric about their means, as normal ones are. Variances and correlations may be anything,
    so common random numbers are allowed, and are the default. A range much wider than the
    outputs' spread costs replications: about ``3 * (high - low) / (gap + delta)`` at the least,
    for a design that is `gap` behind.

    The last survivor is then held, head to head, against each design that was dropped, and runs
    on with any that is not shown to be within `delta` or worse. Without a support, it also runs on
    at signs of skew or rare events, and while a difference has been constant for under 300 rows.

    It also answers `select_best`'s other questions. A `baseline` is kept, even at a tie, unless
    a rival is shown to be better. With `constraints`, two more bets on each limit accept or
    reject a design, and only an accepted design can beat another. With a known `cost`, designs
    are tested one at a time from the cheapest up, and the dearer ones are never run.

    The procedure is this project's own, and the manual gives its proof. For tests of a bounded mean
    by betting, see [1]_.

    References
    ----------
    .. [1] I. Waudby-Smith and A. Ramdas, "Estimating means of bounded random variables by betting",
       Journal of the Royal Statistical Society B 86, 1-27, 2024.

    Examples
    --------
    >>> import ocbac
    >>> late = lambda p, rng: rng.random() < p
    >>> result = ocbac.select_best(late, "race", designs=[0.3, 0.1, 0.2], delta=0.1, rng=1)
    >>> result.best, result.guarantee
    (0.1, 0.95)
    """

    m: int = 1
    support: Support | None = None
    name = "race"
    _title = "Elimination by betting"
    _paths = "bets"
    _arguments = IndifferenceZone._arguments | {"baseline", "constraints", "cost"}
    _procedures: ClassVar = {"limits": "constrained", "cheapest": "cheapest"}
    _unbounded = Assumption.SYMMETRIC
    _excess_risk = (
        0.05  # it spends nearly all of its risk, and can stop before much of a tail shows
    )
    _default_n0 = 10
    _default_crn = True
    _screens = True
    _lockstep = True
    _needs_outputs = True

    def _check_question(self, settings: Parameters) -> None:
        super()._check_question(settings)
        if self.m > 1 and not settings.question.mean_decides:
            raise ValueError(f"m must be 1 with constraints or a baseline, not {self.m}")

    def _core_settings(self, settings: Parameters, k: int) -> dict[str, ArrayLike]:
        """With limits, the risk is split between rejecting the right answer and accepting a rival.

        There are k - 1 rivals, or k if no design is feasible, when there is nothing to reject. With
        known costs many designs are rejected for one that is accepted, so rejection gets more.
        """
        risk, rivals_share = 1 - settings.confidence, 0.8 if settings.question.objectives else 0.4
        accepting = risk * min(rivals_share / (k - 1), 1 / k)
        risks = {"rejecting": risk - (k - 1) * accepting, "accepting": accepting}
        return {"baseline": -1, "guarded": settings.guarded, **risks}


@dataclass(frozen=True)
class Envelope(_Anytime):
    """Sample until the pick is within `delta` of the best, whatever the means.

    Each mean has bounds that hold at all times. A round adds observations where they narrow
    ``result.loss_bound`` most, and the run ends when that is at most `delta`. Rounds are few and
    wide, which suits many workers. Of a table it uses every row, however they were gathered.

    Parameters
    ----------
    support : (low, high), optional
        Every output lies in this range, and one that does not is an error. Outputs that are all
        0 or 1 imply ``(0, 1)``.

    See Also
    --------
    Race : Cheaper with few designs, and gains from common random numbers.

    Notes
    -----
    The proof needs independent replications, and outputs that are normal or lie in `support`.
    The designs may depend on each other in any way, but pairing is not used. Without a support,
    it runs on at signs of skew or rare events, and a design whose outputs have all been equal is
    run 300 times.

    The procedure is this project's own, and the manual gives its proof. Its bounds for outputs in a
    `support` come from bets, as in [1]_.

    References
    ----------
    .. [1] I. Waudby-Smith and A. Ramdas, "Estimating means of bounded random variables by betting",
       Journal of the Royal Statistical Society B 86, 1-27, 2024.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 0.01, 1, 2], 1)
    >>> result = ocbac.select_best(problem, "envelope", delta=0.5, rng=1)
    >>> result.best in (0, 1), result.guarantee
    (True, 0.95)
    """

    support: Support | None = None
    name = "envelope"
    _arguments = IndifferenceZone._arguments | {"within"}
    _title = "Sampling until the loss is bounded"
    _paths = "bounds"
    _choice_rule = "this procedure prefers a design whose mean is better known"
    _default_n0 = 8
    _takes_all_rows = True
    _bounds_loss = True
    _assumes = frozenset({Assumption.INDEPENDENT_REPLICATIONS, Assumption.NORMAL})

    def _core_settings(self, settings: Parameters, k: int) -> dict[str, ArrayLike]:
        below, above = loss_risks(settings.confidence, k)
        return {"below": below, "above": above, "guarded": settings.guarded and not self.support}

    def _promise(self, settings: Parameters) -> tuple[str, str]:
        return settings.question.good_selection(), ""
