"""Rules that spend replications where they help most."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ocbac._model.ending import Ending
from ocbac._model.method import Method
from ocbac._model.question import AmongTop, WithinFraction
from ocbac._model.record import Record
from ocbac._model.settings import Settings
from ocbac._text import level
from ocbac.methods._limits import limit_settings


@dataclass(frozen=True)
class AllocationRule(Method):
    """It proves nothing."""

    _arguments = frozenset({"pstar", "delta", "budget", "n0", "step", "goal"})
    _default_cap = (100_000, 100)
    _allocates = True

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
        return dict(vars(self))

    def _why_no_claim(self, record: Record) -> str:
        text = "None: this method only decides where replications help most."
        if record.ending is Ending.CONFIDENT:
            text += (
                " It stops the moment that its estimate looks good, so among close designs its "
                f"choice can be right well under {level(record.settings.confidence)} of the time."
            )
        if record.settings.delta and record.settings.budget and record.settings.goal is None:
            text += " For a guarantee too, with the budget as a cap, pass method='race' or 'kn'."
        return text

    def _caveats(self, record: Record) -> list[str]:
        settings, samples = record.settings, record.samples
        n = samples.counts // settings.batch
        paired = settings.crn and samples.values is not None
        if self._ranks_by_pairs or not paired or n.min() < 2 or np.ptp(n) < 2:
            return []
        return [
            f"{self.name} compares plain means, here over different numbers of replications, so "
            "it ignores the pairing and can choose a design that paired comparisons rule out. "
            "method='ocba_t' and method='kn' use the pairing."
        ]

    def _aim(self, settings: Settings) -> str:
        goal, delta = settings.goal, settings.delta
        if isinstance(goal, AmongTop):
            who = "it" if goal.observed == 1 else f"one of the {goal.observed:,} selected"
            event = f"{who} is " + (
                "the best" if goal.true == 1 else f"among the {goal.true:,} best"
            )
        elif isinstance(goal, WithinFraction):
            event = f"its true mean is within a factor {goal.fraction:.12g} of the best"
        elif self._picks > 1:
            event = f"the selected designs are the {self._picks:,} best"
        else:
            return f"it is within {delta:.12g} (delta) of the best" if delta else ""
        return f"{event}, give or take {delta:.12g} (delta)" if delta else event


@dataclass(frozen=True)
class Equal(AllocationRule):
    """Give every design the same number of replications.

    It gives no guarantee. Use it as the yardstick for other rules, or when every design's mean is
    wanted.

    Notes
    -----
    The counts assume nothing about the outputs.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "equal", budget=200, rng=1)
    >>> result.best, result.nobs.tolist()
    (0, [50, 50, 50, 50])
    """

    name = "equal"
    _title = "Equal allocation"
    _adapts_shares = False

    def _certain_count(self, settings: Settings, k: int) -> int | None:
        if settings.budget is None or settings.pstar is not None:
            return None
        return settings.budget // settings.batch // k * settings.batch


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


@dataclass(frozen=True)
class OCBA99(AllocationRule):
    """The asymptotic allocation of 1999, as printed.

    It gives no guarantee. Use it to compare with its paper. `OCBA` is the later form.

    Notes
    -----
    It is Theorem 1 of [1]_, and differs from `OCBA` only in the leader's share. It is derived for
    independent normal outputs, and takes the sample means and variances as true.

    References
    ----------
    .. [1] H.-C. Chen, C.-H. Chen, J. Lin and E. Yücesan, "An asymptotic allocation for simultaneous
       simulation experiments", 1999.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "ocba99", budget=200, rng=1)
    >>> result.best, result.nobs.tolist()
    (0, [87, 82, 18, 13])
    """

    name = "ocba99"
    _title = "Optimal computing budget allocation (1999 rule)"


@dataclass(frozen=True)
class OCBA(AllocationRule):
    r"""Optimal computing budget allocation, in rounds.

    It gives no guarantee. Use it to spend a fixed budget by the standard rule, or under
    `constraints`. `OCBAt` is wrong less often.

    Notes
    -----
    A rival with variance :math:`v_i`, which is :math:`d_i` behind the leader b, gets
    :math:`n_i\propto{v_i/d_i^2}`, and :math:`n_b=\sqrt{v_b\sum{n_i^2/v_i}}` [1]_. It is derived for
    independent normal outputs, and takes the sample means and variances as true.

    With `constraints` it spends a budget on ruling each rival out, by its objective or by its worst
    constraint, and on showing that the leader is feasible. That part is not from [1]_.

    References
    ----------
    .. [1] C.-H. Chen, D. He and M. Fu, "Efficient dynamic simulation allocation in ordinal
       optimization", IEEE Transactions on Automatic Control 51, 2005-2009, 2006.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "ocba", budget=200, rng=1)
    >>> result.best, result.nobs.tolist()
    (0, [82, 88, 15, 15])
    """

    name = "ocba"
    _title = "Optimal computing budget allocation"
    _arguments = AllocationRule._arguments | {"constraints"}

    def _check_question(self, settings: Settings) -> None:
        if settings.constraints and (settings.pstar is not None or settings.goal is not None):
            raise ValueError(
                "with constraints, method 'ocba' spends a budget, and takes no pstar, delta or "
                "goal. Pass budget alone, or use method='race' with delta"
            )

    def _core_name(self, settings: Settings) -> str:
        return "ocba_co" if settings.constraints else self.name

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
        return limit_settings(settings) if settings.constraints else {}


@dataclass(frozen=True)
class SOCBA(AllocationRule):
    """One replication at a time, to the design furthest below its OCBA share.

    It gives no guarantee. Use it to compare with its paper. A round of one replication leaves
    parallel workers little to do.

    Notes
    -----
    It is the sequential rule of [1]_. It is derived for independent normal outputs, and takes the
    sample means and variances as true.

    References
    ----------
    .. [1] C.-H. Chen, D. He and M. Fu, "Efficient dynamic simulation allocation in ordinal
       optimization", IEEE Transactions on Automatic Control 51, 2005-2009, 2006.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "socba", budget=200, rng=1)
    >>> result.best, result.nobs.tolist()
    (0, [82, 88, 17, 13])
    """

    name = "socba"
    _title = "Sequential optimal computing budget allocation"
    _arguments = AllocationRule._arguments - {"step"}


@dataclass(frozen=True)
class OCBAt(AllocationRule):
    """Allocation that allows for uncertain variances and never starves a design.

    It gives no guarantee. Use it to get the most from a fixed budget, for which it is the default.

    Notes
    -----
    This rule is this project's own, and its evidence is the audit in the manual. It keeps the
    balance of `OCBA` [1]_ between the leader and the rest, but samples the rival with the least
    evidence against it, by Student's t.

    It assumes independent replications. Under `crn` it works on paired differences. It does not
    look at the budget, so a larger budget continues the same study.

    References
    ----------
    .. [1] C.-H. Chen, D. He and M. Fu, "Efficient dynamic simulation allocation in ordinal
       optimization", IEEE Transactions on Automatic Control 51, 2005-2009, 2006.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "ocba_t", budget=200, rng=1)
    >>> result.best, result.nobs.tolist()
    (0, [79, 85, 20, 16])
    """

    name = "ocba_t"
    _title = "Budget allocation with uncertain variances"
    _ranks_by_pairs = True

    def _core_name(self, settings: Settings) -> str:
        return "ocba_t paired" if settings.crn else "ocba_t"


@dataclass(frozen=True)
class OCBAm(AllocationRule):
    r"""Allocation for selecting the `m` best designs.

    It gives no guarantee. Use it to spend a fixed budget on a shortlist whose order does not
    matter.

    Parameters
    ----------
    m : int
        The number of designs to select.

    Notes
    -----
    Design i gets :math:`n_i\propto{v_i/(m_i-c)^2}`, where c lies between the m-th sample mean and
    the next [1]_. It is derived for independent normal outputs, and takes the sample means and
    variances as true.

    References
    ----------
    .. [1] C.-H. Chen, D. He, M. Fu and L. H. Lee, "Efficient simulation budget allocation for
       selecting an optimal subset", INFORMS Journal on Computing 20, 579-595, 2008.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, ocbac.methods.OCBAm(m=2), budget=200, rng=1)
    >>> result.selected
    [0, 1]
    """

    m: int = 1
    name = "ocba_m"
    _title = "Budget allocation for the top m designs"
    _arguments = AllocationRule._arguments - {"goal"}
    _every_pick_counts = True

    @property
    def _picks(self) -> int:
        return self.m


@dataclass(frozen=True)
class _Benchmark(AllocationRule):
    _needs_truth = True

    def _check(self, k: int, pstar: float | None, delta: float | None, budget: int | None) -> None:
        if budget is None:
            raise ValueError(f"method {self.name!r} needs a budget")
        super()._check(k, pstar, delta, budget)

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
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
