"""Rules that are told the true means and variances, as yardsticks."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ocbac._model.parameters import Parameters
from ocbac.methods._allocation import AllocationRule


@dataclass(frozen=True)
class _Benchmark(AllocationRule):
    _needs_truth = True

    def _check(self, k: int, pstar: float | None, delta: float | None, budget: int | None) -> None:
        if budget is None:
            raise ValueError(f"method {self.name!r} needs a budget")
        super()._check(k, pstar, delta, budget)

    def _core_settings(self, settings: Parameters, k: int) -> dict[str, ArrayLike]:
        assert settings.truth is not None
        return {"true_mean": settings.truth[0], "true_sd": settings.truth[1]}


@dataclass(frozen=True)
class SAPI(_Benchmark):
    """Benchmark: the best fixed allocation, given the true means and variances.

    It gives no guarantee. Use it in `ocbac.evaluate`, to see what knowing the truth would be worth.
    It needs a `budget`, and a problem with true means and deviations.

    Notes
    -----
    It is the static allocation with perfect information of [1]_, for independent normal outputs. A
    local search maximises the exact P{CS}, for at most 100 designs.

    References
    ----------
    .. [1] C.-H. Chen, D. He and M. Fu, "Efficient dynamic simulation allocation in ordinal
       optimization", IEEE Transactions on Automatic Control 51, 2005-2009, 2006.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "sapi", budget=200, rng=1)
    >>> result.best, result.nobs.tolist()
    (0, [88, 86, 18, 8])
    """

    name = "sapi"
    _title = "Static allocation with perfect information"
    _arguments = frozenset({"budget"})
    _default_n0 = 1
    _in_rounds = False
    _most_designs = 100  # the search integrates the exact P{CS} thousands of times


@dataclass(frozen=True)
class DAPI(_Benchmark):
    """Benchmark: one-step look-ahead allocation, given the true means and variances.

    It gives no guarantee. Use it in `ocbac.evaluate`, to see what knowing the truth would be worth.
    It needs a `budget`, and a problem with true means and deviations.

    Notes
    -----
    It is the dynamic allocation with perfect information of [1]_, for independent normal outputs.
    Each replication goes to the design most likely to leave the true best in front.

    References
    ----------
    .. [1] C.-H. Chen, D. He and M. Fu, "Efficient dynamic simulation allocation in ordinal
       optimization", IEEE Transactions on Automatic Control 51, 2005-2009, 2006.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "dapi", budget=200, rng=1)
    >>> result.best, result.nobs.tolist()
    (0, [10, 10, 10, 170])
    """

    name = "dapi"
    _title = "Dynamic allocation with perfect information"
    _arguments = frozenset({"budget", "n0"})
