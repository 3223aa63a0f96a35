"""Procedures whose first stage sets the size of the second."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ocbac._constants.values import dudewicz_dalal_h, rinott_h
from ocbac._model.claim import Assumption
from ocbac._model.parameters import Parameters
from ocbac.methods._indifference import IndifferenceZone


@dataclass(frozen=True)
class _TwoStage(IndifferenceZone):
    _assumes = IndifferenceZone._assumes | {Assumption.INDEPENDENT_DESIGNS}


@dataclass(frozen=True)
class Rinott(_TwoStage):
    r"""Rinott's two-stage procedure.

    If the best design leads the others by `delta` or more, it is picked with probability `pstar` or
    more. Use it when replications must be ordered in just two batches, or when a report calls for
    the classic procedure. `Race` needs far fewer.

    Notes
    -----
    After `n0` observations with variance :math:`v_i`, design i is brought to
    :math:`\max(n_0,\lceil{h^2v_i/\delta^2}\rceil)`, and the best mean wins [1]_. h is
    `ocbac.rinott_h`.

    The proof needs independent replications of normal outputs, and designs that are run
    independently, so there is no guarantee under `crn`. The variances may be unknown and unequal.

    References
    ----------
    .. [1] Y. Rinott, "On two-stage selection procedures and related probability-inequalities",
       Communications in Statistics A7, 799-811, 1978.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "rinott", delta=1, rng=1)
    >>> result.best, result.guarantee, result.nobs.tolist()
    (0, 0.95, [38, 41, 48, 41])
    """

    name = "rinott"
    _title = "Rinott's two-stage procedure"

    def _core_settings(self, settings: Parameters, k: int) -> dict[str, ArrayLike]:
        return {"h": rinott_h(k, settings.n0, settings.confidence)}


@dataclass(frozen=True)
class DudewiczDalal(_TwoStage):
    r"""Dudewicz and Dalal's two-stage procedure, which selects on weighted means.

    If the best design leads the others by `delta` or more, it is picked with probability `pstar` or
    more. Use it in place of `Rinott` for a slightly smaller constant, if a pick that lacks the best
    plain mean is acceptable.

    Notes
    -----
    Design i is brought to :math:`\max(n_0+1,\lceil{h^2v_i/\delta^2}\rceil)`, with :math:`v_i` the
    first stage's variance and h from `ocbac.dudewicz_dalal_h`. The two stages are weighted so that
    the mean has an exact t distribution [1]_.

    The proof needs independent replications of normal outputs, and designs that are run
    independently, so there is no guarantee under `crn`. The variances may be unknown and unequal.

    References
    ----------
    .. [1] E. J. Dudewicz and S. R. Dalal, "Allocation of observations in ranking and selection with
       unequal variances", Sankhya B37, 28-78, 1975.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "dudewicz_dalal", delta=1, rng=1)
    >>> result.best, result.guarantee, result.nobs.tolist()
    (0, 0.95, [36, 39, 45, 38])
    """

    name = "dudewicz_dalal"
    _title = "Dudewicz and Dalal's two-stage procedure"
    _choice_rule = "this procedure chooses by a weighted mean"

    def _core_settings(self, settings: Parameters, k: int) -> dict[str, ArrayLike]:
        return {"h": dudewicz_dalal_h(k, settings.n0, settings.confidence)}


@dataclass(frozen=True)
class NSGS(_TwoStage):
    """Screen after the first stage, then run Rinott's second stage on the survivors.

    If the best design leads the others by `delta` or more, it is picked with probability `pstar` or
    more. Use it for two batches of replications when many designs are clearly poor. It is the
    default for unpaired finished data with `delta`.

    Notes
    -----
    The screening and the second stage each take half of the risk [1]_.

    The proof needs independent replications of normal outputs, and designs that are run
    independently, so there is no guarantee under `crn`. The variances may be unknown and unequal.

    References
    ----------
    .. [1] B. L. Nelson, J. Swann, D. Goldsman and W. Song, "Simple procedures for selecting the
       best simulated system when the number of alternatives is large", Operations Research 49,
       950-963, 2001.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "nsgs", delta=1, rng=1)
    >>> result.best, result.guarantee, result.nobs.tolist()
    (0, 0.95, [50, 54, 20, 20])
    """

    name = "nsgs"
    _title = "Two-stage screen-and-select procedure"
    _screens = True
    _excess_risk = 0.46  # each of its stages leaves some of its half of the risk unspent

    def _core_settings(self, settings: Parameters, k: int) -> dict[str, ArrayLike]:
        from scipy.special import stdtrit  # workers load this module, and must start fast

        each_stage = (1 + settings.confidence) / 2  # the two stages share the risk
        t = float(stdtrit(settings.n0 - 1, each_stage ** (1 / (k - 1))))
        return {"t": t, "h": rinott_h(k, settings.n0, each_stage)}
