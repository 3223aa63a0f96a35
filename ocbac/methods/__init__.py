"""The selection methods, as frozen dataclasses that hold their own settings.

`select_best` takes either a name, such as ``"kn"``, or an instance, such as ``KN(c=2, m=3)``.
"""

from dataclasses import dataclass

from ocbac._constants import values as _constants
from ocbac._model import method as _kinds
from ocbac._model.method import Method

__all__ = [
    "DAPI",
    "KN",
    "NSGS",
    "OCBA",
    "OCBA99",
    "SAPI",
    "SOCBA",
    "Chernoff",
    "DudewiczDalal",
    "Equal",
    "Gradient",
    "Greedy",
    "KNPlusPlus",
    "Method",
    "OCBAm",
    "OCBAt",
    "Rinott",
    "Subset",
]


@dataclass(frozen=True)
class Subset(Method):
    """Rule out the designs that finished data show to be worse than another."""

    name = "subset"
    _title = "Subset selection"
    _arguments = frozenset({"pstar"})


@dataclass(frozen=True)
class Equal(_kinds.AllocationRule):
    """Give every design the same number of replications."""

    name = "equal"
    _title = "Equal allocation"


@dataclass(frozen=True)
class Greedy(_kinds.AllocationRule):
    """Split each round among the `spread` designs that raise the predicted P{CS} most."""

    spread: int = 1
    name = "greedy"
    _title = "Greedy budget allocation"


@dataclass(frozen=True)
class Chernoff(_kinds.AllocationRule):
    """Split each round by `iterations` steps of steepest ascent on the Chernoff bound."""

    iterations: int = 2
    name = "chernoff"
    _title = "Budget allocation by the Chernoff bound's gradient"


@dataclass(frozen=True)
class Gradient(_kinds.AllocationRule):
    """Split each round by `iterations` steps of steepest ascent on the product bound."""

    iterations: int = 2
    name = "gradient"
    _title = "Budget allocation by finite-difference gradient"


@dataclass(frozen=True)
class OCBA99(_kinds.AllocationRule):
    """The asymptotic allocation of Chen, Chen, Lin and Yücesan (1999), as printed."""

    name = "ocba99"
    _title = "Optimal computing budget allocation (1999 rule)"


@dataclass(frozen=True)
class OCBA(_kinds.AllocationRule):
    """Optimal computing budget allocation, in rounds."""

    name = "ocba"
    _title = "Optimal computing budget allocation"


@dataclass(frozen=True)
class SOCBA(_kinds.AllocationRule):
    """One replication at a time, to the design furthest below its OCBA share."""

    name = "socba"
    _title = "Sequential optimal computing budget allocation"
    _arguments = _kinds.AllocationRule._arguments - {"step"}


@dataclass(frozen=True)
class OCBAt(_kinds.AllocationRule):
    """Allocation that allows for uncertain variances and never starves a design."""

    name = "ocba_t"
    _title = "Budget allocation with uncertain variances"


@dataclass(frozen=True)
class OCBAm(_kinds.AllocationRule):
    """Allocation for selecting the `m` best designs."""

    m: int = 1
    name = "ocba_m"
    _title = "Budget allocation for the top m designs"
    _arguments = _kinds.AllocationRule._arguments - {"goal"}


@dataclass(frozen=True)
class SAPI(_kinds.AllocationRule):
    """Benchmark: the best fixed allocation, given the true means and variances."""

    name = "sapi"
    _title = "Static allocation with perfect information"
    _arguments = frozenset({"budget"})
    _default_n0 = 1
    _most_designs = 100  # the search integrates the exact P{CS} thousands of times
    _needs_truth = True


@dataclass(frozen=True)
class DAPI(_kinds.AllocationRule):
    """Benchmark: one-step look-ahead allocation, given the true means and variances."""

    name = "dapi"
    _title = "Dynamic allocation with perfect information"
    _arguments = frozenset({"budget", "n0"})
    _needs_truth = True


@dataclass(frozen=True)
class Rinott(_kinds.IndifferenceZone):
    """Rinott's two-stage procedure."""

    name = "rinott"
    _title = "Rinott's two-stage procedure"

    def _critical_values(self, k: int, n0: int, pstar: float, crn: bool) -> dict[str, float]:
        return {"h": _constants.rinott_h(k, n0, pstar)}


@dataclass(frozen=True)
class DudewiczDalal(_kinds.IndifferenceZone):
    """Dudewicz and Dalal's two-stage procedure, which selects on weighted means."""

    name = "dudewicz_dalal"
    _title = "Dudewicz and Dalal's two-stage procedure"

    def _critical_values(self, k: int, n0: int, pstar: float, crn: bool) -> dict[str, float]:
        return {"h": _constants.dudewicz_dalal_h(k, n0, pstar)}


@dataclass(frozen=True)
class NSGS(_kinds.IndifferenceZone):
    """Screen after the first stage, then run Rinott's second stage on the survivors."""

    name = "nsgs"
    _title = "Two-stage screen-and-select procedure"
    _screens = True

    def _critical_values(self, k: int, n0: int, pstar: float, crn: bool) -> dict[str, float]:
        from scipy.special import stdtrit  # workers load this module, and must start fast

        each_stage = (1 + pstar) / 2  # the two stages share the risk
        t = float(stdtrit(n0 - 1, each_stage ** (1 / (k - 1))))
        return {"t": t, "h": _constants.rinott_h(k, n0, each_stage)}


@dataclass(frozen=True)
class KN(_kinds.IndifferenceZone):
    """Kim and Nelson's fully sequential procedure.

    A larger `c` makes the continuation triangle narrower and longer. The run stops at `m`
    survivors, which then hold the best.
    """

    c: int = 1
    m: int = 1
    name = "kn"
    _title = "Kim and Nelson's fully sequential procedure"
    _default_crn = True
    _needs_independence = False
    _screens = True
    _needs_outputs = True

    def _critical_values(self, k: int, n0: int, pstar: float, crn: bool) -> dict[str, float]:
        return {"eta": _constants.kn_eta(k, n0, pstar, self.c, crn)}


@dataclass(frozen=True)
class KNPlusPlus(_kinds.IndifferenceZone):
    """KN with the variances updated at every stage. It is valid only in the limit."""

    m: int = 1
    name = "kn++"
    _title = "Fully sequential procedure with variance updates"
    _default_crn = True
    _proved = False
    _needs_independence = False
    _screens = True
    _needs_outputs = True
    _most_designs = 10_000  # it keeps 16 bytes a pair

    def _critical_values(self, k: int, n0: int, pstar: float, crn: bool) -> dict[str, float]:
        return {"eta": _constants.kn_eta(k, n0, pstar, 1, crn)}
