"""What a method promises, and why a run may not get it."""

from dataclasses import dataclass
from enum import Enum, auto


class Assumption(Enum):
    #: Each replication of a design is drawn afresh from one distribution.
    INDEPENDENT_REPLICATIONS = auto()
    #: The designs share no random numbers.
    INDEPENDENT_DESIGNS = auto()
    #: Under common random numbers, jointly so.
    NORMAL = auto()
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
    #: A rival must be better by this much for the pick to count as wrong.
    delta: float = 0
    #: The variances come from this many observations a design, rather than from all.
    variance_rows: int | None = None


@dataclass(frozen=True)
class Doubt:
    """Two clauses, which make the sentence "{reason}; {remedy}"."""

    reason: str
    remedy: str
