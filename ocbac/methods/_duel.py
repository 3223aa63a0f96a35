"""Sampling until a question's comparisons are settled."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ocbac._inference.differences import Layout
from ocbac._inference.estimates import interval_risk
from ocbac._model.claim import Assumption, Claim
from ocbac._model.ending import Ending
from ocbac._model.method import Method
from ocbac._model.parameters import Parameters
from ocbac._model.samples import Samples
from ocbac._model.support import Support, checked_support, implied_support


@dataclass(frozen=True)
class Duel(Method):
    """Sample until the answer is right to within a tolerance, whatever the means.

    The leader is compared with each rival, by an upper confidence sequence for the difference of
    their means. A round adds rows to the comparisons whose bounds are still over `within`. Signs of
    skew or of rare events widen a bound, so the study runs on and keeps its guarantee. With no
    tolerance it spends its `budget` or `time_limit` on the smallest ``result.loss_bound``, and ends
    sooner only if that reaches 0.

    It answers every question: the best, a `baseline`, `constraints`, `cost`, `top`, `objectives`
    and `precision`. Of a table it uses every row, and pairs them only if that is declared.

    The promise is fixed, but the sampling rule will improve: **a seed's counts may change between
    releases**.

    Parameters
    ----------
    support : (low, high), optional
        Every output lies in this range, and one that does not is an error. The promise then holds
        for any distribution.

    See Also
    --------
    Envelope : The same promise, for less with hundreds of close and independent designs.
    Race : A weaker promise, which holds only if the best leads by `delta`, for about 2/3 the cost.

    Notes
    -----
    The proof needs independent replications, and outputs that are jointly normal or lie in
    `support`. Variances and correlations may be anything, so common random numbers are the default
    for a simulator. `step` is the least that a round hands out, to keep many workers busy.

    The procedure is this project's own, and the manual gives its proof. The bound inverts a mixture
    of t likelihood ratios, after [1]_ and [2]_.

    References
    ----------
    .. [1] T. L. Lai, "On confidence sequences", The Annals of Statistics 4, 265-280, 1976.
    .. [2] H. Wang and A. Ramdas, "Anytime-valid t-tests and confidence sequences for Gaussian means
       with unknown variance", arXiv:2310.03722, 2023.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 0.01, 1, 2], 1)
    >>> result = ocbac.select_best(problem, "duel", within=0.5, rng=1)
    >>> result.best in (0, 1), result.guarantee, result.loss_bound <= 0.5
    (True, 0.95, True)
    """

    support: Support | None = None
    name = "duel"
    _title = "Sequential paired comparisons"
    _paths = "differences"
    _about_needed = "That is a forecast. You may add any number of rows, and look again."
    _arguments = frozenset(
        {"pstar", "delta", "within", "precision", "budget", "n0", "step"}
        | {"baseline", "constraints", "cost", "top", "objectives"}
    )
    _default_crn = True
    _in_order = True
    _takes_all_rows = True
    _ranks_by_pairs = True
    _compares = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "support", checked_support(self.support))

    def _core_name(self, settings: Parameters) -> str:
        return settings.question.comparisons

    def _core_settings(self, settings: Parameters, k: int) -> dict[str, ArrayLike]:
        question = settings.question
        tolerances, wanted = question.tolerances, question.precision
        return {
            "direction": [each.sign for each in question.objectives],
            "within": [each.amount if each else 0 for each in tolerances],
            "share": [bool(each and each.is_share) for each in tolerances],
            "layout": Layout.PAIRED,
            "crn": settings.crn,
            "precision": (
                [wanted.amount, wanted.is_share, interval_risk(1 - question.confidence, k)]
                if wanted
                else []
            ),
        }

    def _claim(self, settings: Parameters, samples: Samples) -> Claim | None:
        question = settings.question
        if None in question.tolerances:
            return None
        supports = (
            implied_support(each.support, each.values(samples)) for each in question.outputs
        )
        shapes = {Assumption.BOUNDED if each else Assumption.NORMAL for each in supports}
        return Claim(
            event=question.good_selection(),
            level=settings.confidence,
            assumes=frozenset({Assumption.INDEPENDENT_REPLICATIONS, *shapes}),
            survives_looks=True,
            guarded=True,
        )

    def _why_no_claim(self, settings: Parameters, ending: Ending) -> str:
        return "None was asked for: loss_bound is what the study has proved. For one, pass within."
