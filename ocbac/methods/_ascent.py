"""Rules that climb an estimate of P{CS}, a round at a time."""

from dataclasses import dataclass

from ocbac.methods._allocation import AllocationRule


@dataclass(frozen=True)
class Greedy(AllocationRule):
    """Split each round among the designs that raise the predicted P{CS} most.

    It gives no guarantee. Use it to compare with its paper; `OCBAt` is the rule for real studies.

    Parameters
    ----------
    spread : int
        The number of designs that share a round.

    Notes
    -----
    It is the first approach of [1]_. It is derived for independent normal outputs, and takes the
    sample means and variances as true.

    References
    ----------
    .. [1] C.-H. Chen, H.-C. Chen and L. Dai, "A gradient approach for smartly allocating computing
       budget for discrete event simulation", Winter Simulation Conference, 398-405, 1996.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "greedy", budget=200, rng=1)
    >>> result.best, result.nobs.tolist()
    (0, [90, 90, 10, 10])
    """

    spread: int = 1
    name = "greedy"
    _title = "Greedy budget allocation"

    def _check(self, k: int, pstar: float | None, delta: float | None, budget: int | None) -> None:
        super()._check(k, pstar, delta, budget)
        if self.spread > k:
            raise ValueError(f"spread must be at most {k} with {k} designs, not {self}")


@dataclass(frozen=True)
class Chernoff(AllocationRule):
    """Split each round by steepest ascent on the Chernoff bound on P{CS}.

    It gives no guarantee. Use it to compare with its paper; `OCBAt` is the rule for real studies.

    Parameters
    ----------
    iterations : int
        The steps of ascent in a round.

    Notes
    -----
    It is the second approach of [1]_. It is derived for independent normal outputs, and takes the
    sample means and variances as true.

    References
    ----------
    .. [1] C.-H. Chen, H.-C. Chen and L. Dai, "A gradient approach for smartly allocating computing
       budget for discrete event simulation", Winter Simulation Conference, 398-405, 1996.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "chernoff", budget=200, rng=1)
    >>> result.best, result.nobs.tolist()
    (0, [83, 94, 13, 10])
    """

    iterations: int = 2
    name = "chernoff"
    _title = "Budget allocation by the Chernoff bound's gradient"


@dataclass(frozen=True)
class Gradient(AllocationRule):
    """Split each round by steepest ascent on the product bound on P{CS}.

    It gives no guarantee. Use it to compare with its paper; `OCBAt` is the rule for real studies.

    Parameters
    ----------
    iterations : int
        The steps of ascent in a round.

    Notes
    -----
    The gradient is taken by finite differences [1]_. It is derived for independent normal outputs,
    and takes the sample means and variances as true.

    References
    ----------
    .. [1] H.-C. Chen, C.-H. Chen, L. Dai and E. Yücesan, "New development of optimal computing
       budget allocation for discrete event simulation", Winter Simulation Conference, 334-341,
       1997.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "gradient", budget=200, rng=1)
    >>> result.best, result.nobs.tolist()
    (0, [83, 94, 13, 10])
    """

    iterations: int = 2
    name = "gradient"
    _title = "Budget allocation by finite-difference gradient"
