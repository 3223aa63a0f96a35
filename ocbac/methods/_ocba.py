"""Optimal computing budget allocation, and its variants."""

from dataclasses import dataclass
from typing import ClassVar

from ocbac._model.parameters import Parameters
from ocbac.methods._allocation import AllocationRule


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
    _procedures: ClassVar = {"limits": "ocba_co"}

    def _check_question(self, settings: Parameters) -> None:
        if not settings.question.mean_decides and (
            settings.pstar is not None or settings.goal is not None
        ):
            raise ValueError(
                "with constraints, method 'ocba' spends a budget, and takes no pstar, delta or "
                "goal. Pass budget alone, or use method='race' with delta"
            )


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

    def _core_name(self, settings: Parameters) -> str:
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
