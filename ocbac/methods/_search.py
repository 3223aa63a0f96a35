"""Search a grid, and then confirm the best of the finalists."""

from dataclasses import dataclass
from typing import Any, ClassVar

from ocbac.methods._duel import Duel


@dataclass(frozen=True)
class Search(Duel):
    """Search a `Grid` that is too large to run whole, and then confirm the winner.

    An optimiser gets about three quarters of the `budget` or `time_limit`. Up to eight finalists,
    and any `baseline`, then meet in `Duel`, on replications that the search never used. With
    `within` the study ends once that is proved. It needs the extra ``ocbac[search]``.

    **The result, and every claim in it, covers the finalists alone.** No search can promise the
    best of the whole grid.

    The promise is fixed, but the sampling rule will improve: **a seed's counts may change between
    releases**.

    Parameters
    ----------
    sampler : optuna.samplers.BaseSampler, optional
        It proposes the designs, in place of CMA-ES for three or more ordered factors and TPE
        otherwise. Its parameters are the positions of the levels, from the lowest. To repeat a
        study, make the sampler again with its own seed.

    Notes
    -----
    The search always uses common random numbers. `n0`, `batch` and `crn` apply to the finalists.
    `step`, by default 32, is the least that a batch or a round aims to hand out: raise it for more
    workers than that.

    Examples
    --------
    >>> import ocbac
    >>> def simulate(x, rng):
    ...     return abs(x["a"] - 7) + abs(x["b"] - 12) + abs(x["c"] - 3) + rng.normal()
    >>> grid = ocbac.Grid(a=range(20), b=range(20), c=range(20))
    >>> ocbac.select_best(simulate, "search", designs=grid, budget=1000, rng=1).best
    'a=7, b=12, c=3'
    """

    sampler: Any = None
    support: ClassVar[None] = None  # type: ignore[misc]
    name = "search"
    _title = "Search, then sequential paired comparisons"
    _arguments = Duel._arguments - {"top", "objectives"}
    _searches = True

    def __post_init__(self) -> None:
        is_sampler = hasattr(self.sampler, "sample_relative") and not isinstance(self.sampler, type)
        if self.sampler is not None and not is_sampler:
            raise TypeError(
                "sampler must be an Optuna sampler, such as optuna.samplers.TPESampler(seed=1), "
                f"not {self.sampler!r}"
            )
