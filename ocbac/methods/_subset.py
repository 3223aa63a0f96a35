"""Subset selection, from one look at finished data."""

from dataclasses import dataclass

from ocbac._model.claim import Assumption, Claim
from ocbac._model.method import Method
from ocbac._model.parameters import Parameters
from ocbac._model.samples import Samples


@dataclass(frozen=True)
class Subset(Method):
    """Rule out the designs that finished data show to be worse than another.

    The result's `subset` holds the best design with probability `pstar` or more. Use it for one
    look at a table, when there is no `delta`. To add rows and look again, use `Envelope`.

    Notes
    -----
    It is the screening of [1]_, with the unequal counts of [2]_. Paired data are screened by their
    differences, with Bonferroni's bound.

    The proof needs independent replications of normal outputs, in numbers that did not depend on
    their values. The promise is about the subset, so `guarantee` is set only when one design is
    left.

    References
    ----------
    .. [1] B. L. Nelson, J. Swann, D. Goldsman and W. Song, "Simple procedures for selecting the
       best simulated system when the number of alternatives is large", Operations Research 49,
       950-963, 2001.
    .. [2] J. Boesel, B. L. Nelson and S.-H. Kim, "Using ranking and selection to 'clean up' after
       simulation optimization", Operations Research 51, 814-825, 2003.

    Examples
    --------
    >>> import ocbac
    >>> runs = {"a": [5, 7, 6, 8], "b": [6, 8, 9, 7], "c": [15, 13, 14, 16]}
    >>> result = ocbac.select_best(runs, "subset")
    >>> result.subset, result.guarantee
    (['a', 'b'], None)
    """

    name = "subset"
    _title = "Subset selection"
    _arguments = frozenset({"pstar"})
    _in_rounds = False
    _ranks_by_pairs = True

    def _claim(self, settings: Parameters, samples: Samples) -> Claim:
        return Claim(
            event="keeps the best design",
            level=settings.confidence,
            assumes=frozenset({Assumption.INDEPENDENT_REPLICATIONS, Assumption.NORMAL}),
            survives_looks=False,
            about_subset=True,
        )
