"""The procedures whose promise holds at every look."""

from dataclasses import dataclass
from typing import ClassVar

from numpy.typing import ArrayLike

from ocbac._inference.sequences import loss_risks, support_of
from ocbac._model.claim import LOSS_LEEWAY, Assumption, Claim
from ocbac._model.samples import Samples
from ocbac._model.settings import Settings
from ocbac._model.support import Support, checked_support, implied_support
from ocbac.methods._indifference import IndifferenceZone
from ocbac.methods._limits import feasibility_risks, limit_settings


@dataclass(frozen=True)
class _Anytime(IndifferenceZone):
    """Its proof needs normal outputs, or else a range that they lie in."""

    #: What it assumes of an objective that has no support.
    _unbounded: ClassVar[Assumption] = Assumption.NORMAL
    _leeway: ClassVar[float] = LOSS_LEEWAY
    _about_needed = "That is a forecast. You may add any number of rows, and look again."

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "support", checked_support(self._support))

    @property
    def _support(self) -> Support | None:
        support: Support | None = vars(self)["support"]
        return support

    def _assumptions(self, settings: Settings, samples: Samples) -> frozenset[Assumption]:
        """With one for the shape of each output that the question uses."""
        outputs, shapes = dict(samples.outputs), set()
        if settings.cost is None:
            shapes.add(Assumption.BOUNDED if support_of(settings, samples) else self._unbounded)
        for each in settings.constraints:
            bounded = implied_support(each.support, outputs[each.output])
            shapes.add(Assumption.BOUNDED if bounded else Assumption.NORMAL)
        return self._assumes - {Assumption.NORMAL} | shapes

    def _promise(self, settings: Settings) -> tuple[str, str]:
        """The event and the condition of its Claim."""
        raise NotImplementedError

    def _claim(self, settings: Settings, samples: Samples) -> Claim:
        event, condition = self._promise(settings)
        return Claim(
            event=event,
            level=settings.confidence,
            condition=condition,
            assumes=self._assumptions(settings, samples),
            survives_looks=True,
            delta=settings.delta or 0,
            leeway=self._leeway,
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

    Without a support, nothing is staked on a difference that has been constant, until it has
    been so for 300 rows.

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
    _unbounded = Assumption.SYMMETRIC
    _leeway = 0.05  # it spends nearly all of its risk, and can stop before much of a tail shows
    _default_n0 = 10
    _default_crn = True
    _screens = True
    _lockstep = True
    _needs_outputs = True

    @property
    def _picks(self) -> int:
        return self.m

    def _check_question(self, settings: Settings) -> None:
        limited, based = bool(settings.constraints), settings.baseline is not None
        if settings.cost is None:
            super()._check_question(settings)
        elif not limited:
            raise ValueError("cost needs constraints: without any, the cheapest design is best")
        elif settings.delta is not None:
            raise ValueError("delta cannot be used with cost, which is known exactly. Leave it out")
        elif self.support is not None:
            raise ValueError("with cost no output is optimised, so give support to the constraints")
        if limited and based:
            raise ValueError(
                "baseline cannot be used with constraints or cost. Select first, and then compare "
                "with the baseline through the result's conf_int(against=...)"
            )
        if self.m > 1 and (limited or based):
            raise ValueError(f"m must be 1 with constraints or a baseline, not {self.m}")

    def _core_name(self, settings: Settings) -> str:
        if settings.cost is not None:
            return "cheapest"
        return "constrained" if settings.constraints else self.name

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
        if not settings.constraints:
            return {"baseline": -1 if settings.baseline is None else settings.baseline}
        own = limit_settings(settings) | feasibility_risks(settings, k)
        if settings.cost is not None:
            own["cost"] = [settings.sign * cost for cost in settings.cost]
        return own

    def _promise(self, settings: Settings) -> tuple[str, str]:
        safe = "picks no design that is beyond a limit by its tolerance"
        inside = "within every limit by its tolerance"
        if settings.cost is not None:
            better = "dearer" if settings.maximize else "cheaper"
            return f"{safe}, and passes over no {better} one that is {inside},", ""
        by = f"by {settings.delta:.12g} (delta) or more"
        if settings.constraints:
            return f"{safe}, and picks any that is {inside} and leads the rest {by},", ""
        if settings.baseline is not None:
            kept = "keeps the baseline when no design is better"
            return f"{kept}, and picks any design that leads all others {by},", ""
        event = "selects a set that holds" if self.m > 1 else "picks"
        return f"{event} the best design", f"the best leads the others {by}"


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
    a design whose outputs have all been equal is run 300 times.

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
    _title = "Sampling until the loss is bounded"
    _paths = "bounds"
    _choice_rule = "this procedure prefers a design whose mean is better known"
    _default_n0 = 8
    _takes_all_rows = True
    _bounds_loss = True
    _assumes = frozenset({Assumption.INDEPENDENT_REPLICATIONS, Assumption.NORMAL})

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
        below, above = loss_risks(settings.confidence, k)
        return {"below": below, "above": above}

    def _promise(self, settings: Settings) -> tuple[str, str]:
        return f"picks a design within {settings.delta:.12g} (delta) of the best", ""
