"""The procedures whose promise holds at every look."""

from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from ocbac._inference.sequences import loss_risks, support_of
from ocbac._model.claim import Assumption, Claim
from ocbac._model.samples import Samples
from ocbac._model.settings import Settings
from ocbac._model.support import Support, checked_support
from ocbac.methods._indifference import IndifferenceZone


@dataclass(frozen=True)
class _Anytime(IndifferenceZone):
    """Its proof needs normal outputs, or else a range that they lie in."""

    _about_needed = "That is a forecast. You may add any number of rows, and look again."

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "support", checked_support(self._support))

    @property
    def _support(self) -> Support | None:
        support: Support | None = vars(self)["support"]
        return support

    def _claim(self, settings: Settings, samples: Samples) -> Claim:
        claim = super()._claim(settings, samples)
        assert claim is not None
        assumes = claim.assumes
        if support_of(settings, samples) is not None:
            assumes = assumes - {Assumption.NORMAL} | {Assumption.BOUNDED}
        return replace(claim, assumes=assumes, variance_rows=None)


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
    The proof needs independent replications, and outputs that are jointly normal or lie in
    `support`. Variances and correlations may be anything, so common random numbers are allowed,
    and are the default. A range much wider than the outputs' spread costs replications: about
    ``3 * (high - low) / (gap + delta)`` at the least, for a design that is `gap` behind.

    Without a support, nothing is staked on a difference that has been constant, until it has
    been so for 300 rows.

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
    _default_n0 = 10
    _default_crn = True
    _screens = True
    _lockstep = True
    _needs_outputs = True

    @property
    def _picks(self) -> int:
        return self.m

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
        return {"baseline": -1 if settings.baseline is None else settings.baseline}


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
    _choice_rule = "this procedure prefers a design whose mean is better known"
    _default_n0 = 8
    _takes_all_rows = True
    _assumes = frozenset({Assumption.INDEPENDENT_REPLICATIONS, Assumption.NORMAL})

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
        below, above = loss_risks(settings.confidence, k)
        return {"below": below, "above": above}

    def _claim(self, settings: Settings, samples: Samples) -> Claim:
        event = f"picks a design within {settings.delta:.12g} (delta) of the best"
        return replace(super()._claim(settings, samples), event=event, condition="")
