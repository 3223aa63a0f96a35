"""What a method promises, and why a run may not get it."""

from dataclasses import dataclass
from enum import Enum, auto

#: A bound on the loss fails only when two designs' bounds are off together, so it has room.
LOSS_EXCESS_RISK = 2


class Assumption(Enum):
    #: Each replication of a design is drawn afresh from one distribution.
    INDEPENDENT_REPLICATIONS = auto()
    #: The designs share no random numbers.
    INDEPENDENT_DESIGNS = auto()
    #: Under common random numbers, jointly so.
    NORMAL = auto()
    #: Differences between designs are symmetric about their means, as for normal output.
    SYMMETRIC = auto()
    #: In place of NORMAL: outputs lie in the declared support, or are all 0 or 1.
    BOUNDED = auto()
    #: The rows come in the order in which they were run.
    RUN_ORDER = auto()


@dataclass(frozen=True, kw_only=True)
class Claim:
    """ "This procedure {event} at least {level} of the time, if {condition} and {assumes}"."""

    event: str
    level: float
    condition: str = ""
    assumes: frozenset[Assumption]
    #: It holds however often the data were looked at, and whatever decided their counts.
    survives_looks: bool
    #: It is about the selection, not about bounds that would hold for any.
    about_choice: bool = True
    #: It is about the subset, and so vouches for the choice only if that is its one member.
    about_subset: bool = False
    #: A rival must be better by this much for the pick to count as wrong.
    delta: float = 0
    #: The risk that the output's shape may add, as a share of 1 - `level`. The audit sets
    #: it, to keep the observed risk under 1.4 times the stated one.
    excess_risk: float = 0.35
    #: The procedure runs on at signs of skew or rare events, so those are not checked afterwards.
    guarded: bool = False
    #: The variances come from this many observations a design, rather than from all.
    variance_rows: int | None = None


@dataclass(frozen=True)
class Doubt:
    """Two clauses, which make the sentence "{reason}; {remedy}"."""

    reason: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.reason}; {self.remedy}."


class AssumptionWarning(UserWarning):
    """The data cost a call the guarantee that it asked for.

    The result still has its choice and its estimates, but its `guarantee` is None. The message says
    why, and what to do. It is issued once a call.

    Examples
    --------
    A pipeline that must not go on without a guarantee can make it an error:

    >>> import warnings, ocbac
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ocbac.AssumptionWarning)
    ...     ocbac.select_best(lambda design, rng: design, designs=[1, 2], delta=0.5)
    ... # doctest: +ELLIPSIS
    Traceback (most recent call last):
    ocbac.AssumptionWarning: There is no guarantee: no design's output ever varied, ...
    """

    __module__ = "ocbac"
