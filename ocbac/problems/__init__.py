"""Problems whose best design is known, for `evaluate`, `compare` and `select_best`.

All but `inventory` and `from_simulator` are compiled, so a study of one runs wholly in C.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ocbac import _checks
from ocbac._engine import arguments as _arguments
from ocbac._engine.grid import Grid as _Grid
from ocbac._engine.model import PythonModel as _PythonModel
from ocbac._engine.problem import Compiled as _Compiled
from ocbac._engine.problem import Problem
from ocbac._model import samples as _samples
from ocbac.problems import _flow_line, _inventory
from ocbac.problems._network import Network as _Network
from ocbac.problems._resampled import Resampled as _Resampled

__all__ = [
    "Problem",
    "flow_line",
    "from_simulator",
    "inventory",
    "network",
    "normal",
    "queue",
    "resample",
    "uniform",
]

_Named = ArrayLike | Mapping[str, ArrayLike]


def _per_design(name: str, values: ArrayLike, k: int | None = None) -> _samples.Floats:
    """One finite number for each of k designs. Given k, a single number serves them all."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be numbers, not {values!r}") from None
    if k is not None and array.ndim == 0:
        array = np.full(k, array)
    if (
        array.ndim != 1
        or not 2 <= array.size <= _samples.MAX_DESIGNS
        or array.size != (k or array.size)
    ):
        count = k or f"two to {_samples.MAX_DESIGNS:,}"
        raise ValueError(f"{name} must list a number for each of {count} designs")
    if not (np.abs(array) <= _samples.MAX_MAGNITUDE / 100).all():
        raise ValueError(f"{name} must be finite, and at most 1e198 in magnitude")
    return array


def _deviations(sds: ArrayLike, k: int) -> _samples.Floats:
    array = _per_design("sds", sds, k)
    if (array < 0).any():
        raise ValueError(f"sds must not be negative, but one is {array.min()}")
    return array


def _by_output(means: Mapping[str, ArrayLike], k: int | None = None) -> dict[str, _samples.Floats]:
    if not means or not all(isinstance(name, str) for name in means):
        raise TypeError(f"the keys of means must be the names of outputs, not {list(means)!r}")
    k = k or _per_design("means", next(iter(means.values()))).size
    return {name: _per_design(f"means[{name!r}]", values, k) for name, values in means.items()}


def normal(means: _Named, sds: _Named, rho: float = 0) -> Problem:
    """Normal outputs, with designs labelled from 0.

    Parameters
    ----------
    means, sds : array_like, or a dict of them
        A value for each design. One deviation may serve all. A dict's keys name several
        outputs, which are independent of each other.
    rho : float
        The correlation, from 0 to 1, between replication j of any two designs. It stands for
        the effect of common random numbers, and holds whatever `crn` is.

    Examples
    --------
    >>> import ocbac
    >>> ocbac.problems.normal([1, 2, 3], 6).designs
    (0, 1, 2)
    >>> ocbac.problems.normal({"cost": [1, 2], "wait": [9, 5]}, {"cost": 1, "wait": 3}).means.shape
    (2, 2)
    """
    if not 0 <= _checks.between("rho", rho, -np.inf, np.inf) <= 1:
        raise ValueError(f"rho must be from 0 to 1, not {rho}")
    if isinstance(sds, Mapping) and not (isinstance(means, Mapping) and set(means) == set(sds)):
        raise ValueError(f"sds names the outputs {list(sds)!r}, so means must name just those")
    if isinstance(means, Mapping):
        named, columns = _by_output(means), []
        for name, mean in named.items():
            columns += [
                mean,
                _deviations(sds[name] if isinstance(sds, Mapping) else sds, mean.size),
            ]
        pairs = np.column_stack(columns).reshape(-1, 2)
        return _Compiled("normal", range(mean.size), pairs, coupling=rho, named=named)
    assert not isinstance(sds, Mapping)
    mean = _per_design("means", means)
    sd = _deviations(sds, mean.size)
    parameters = np.column_stack([mean, sd])
    return _Compiled("normal", range(mean.size), parameters, coupling=rho, truth=(mean, sd))


def uniform(low: ArrayLike, high: ArrayLike) -> Problem:
    """Independent uniform outputs, with designs labelled from 0.

    Examples
    --------
    >>> import ocbac
    >>> ocbac.problems.uniform([0, 1], [4, 5]).means.tolist()
    [2.0, 3.0]
    """
    k = max(np.size(low), np.size(high), 2)
    lows, highs = _per_design("low", low, k), _per_design("high", high, k)
    if (highs < lows).any():
        raise ValueError(f"high is below low for design {int((highs < lows).argmax())}")
    truth = (lows + highs) / 2, (highs - lows) / np.sqrt(12)
    return _Compiled("uniform", range(k), np.column_stack([lows, highs]), truth=truth)


@cache
def queue() -> Problem:
    """The single-server queue of Chen, Chen and Dai (1996), with designs 1 to 10.

    The first customer arrives at time 0 and the gaps are U(0.1, 1.9). Service in design i takes
    U(0.1, 1.3 + 0.05 i). The output is the mean time in system of those who leave by time 10,
    so design 1 is best. `means` is estimated from 200,000 replications a design on first use.
    """
    designs = range(1, 11)
    longest_service = np.array([[1.3 + 0.05 * design] for design in designs])
    return _Compiled("queue", designs, longest_service, reference_runs=200_000)


@cache
def network() -> Problem:
    """The ten-node network of Chen, Chen and Dai (1996), reconstructed: 1,001 designs.

    A design is the tuple of the ten buffer sizes, and the output is the throughput. **Larger is
    better**: `evaluate` and `compare` know that, but `select_best` needs ``best="max"``.

    Notes
    -----
    From the paper: there are 22 buffer places, with B0 = B1 = B2 = B3, B4 = B6, B5 = B7, and B8
    and B9 at least 1. Class 1 arrives with gaps U(2, 18) and class 2 at the Poisson rate 0.12.
    Service takes U(1, 7). There is priority, interruption, blocking and a shared server.

    The paper's diagram was not available, so the rest is assumed:

    - Each of nodes 0 to 3 has its own arrivals of both classes, which loads it to 88%. An
      arrival that finds the node full is lost.
    - From nodes 0 and 1, class 1 goes to node 4 and class 2 to node 5; from nodes 2 and 3, to
      nodes 6 and 7. Class 1 then goes to node 8 and class 2 to node 9, and both leave.
    - Nodes 0 to 7 each have a server besides their buffer, and serve in order of arrival.
    - Nodes 8 and 9 share a server, and their customers stay in the buffer while served. It takes
      the flow of four nodes, so it works four times as fast. Class 1 interrupts class 2, which
      later resumes where it stopped.
    - A served customer whose next node is full blocks its server. The longest blocked moves first.
    - A replication starts empty, lets 25 customers leave, and gives the rate at which the next
      100 do.

    Under common random numbers every design meets the same customers, each with its own three
    service times.

    `means` run from 0.45 to 0.77. They ship with the package, estimated from a long seeded run:
    the standard error is under 0.00012 within 1.5% of the best, and under 0.0009 elsewhere. The
    best design leads by 0.0042.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.network()
    >>> len(problem.designs), problem.means.idxmax()
    (1001, (3, 3, 3, 3, 1, 2, 1, 2, 1, 3))
    """
    return _Network()


def flow_line(size: int = 20) -> Problem:
    """The three-station flow line: 3,249 designs at size 20, and 1,016,127 at size 128.

    A design is the positive integers ``(r1, r2, r3, b2, b3)``: three service rates that add up to
    `size`, and the places at stations 2 and 3, which do too. The output is the throughput.
    **Larger is better**: `evaluate` and `compare` know that, but `select_best` needs
    ``best="max"``. To ``"search"`` it is a grid of `r1`, `r2` and `b2`.

    Parameters
    ----------
    size : int
        From 3 to 160.

    Notes
    -----
    Station 1 always has work, and service times are exponential. A job in service takes one of
    its station's places, and a job that finds the next station full blocks its own. A replication
    starts empty, lets 2,000 jobs leave, and gives the rate at which the next 50 do. Under common
    random numbers every design meets the same jobs, each with the same three amounts of work.

    `evaluate` judges a pick by its long-run throughput, from the line's Markov chain, and `means`
    holds those. They are **not the output's means**, which are up to 2% higher, since the output
    is a reciprocal. A design ties with its mirror image, ``(r3, r2, r1, b3, b2)``. Chains are dear,
    so beyond 4,000 designs (size 21) `means` is NaN for all but those whose slowest station is
    among the fastest. No line is faster than that station, so the best are never left out.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.flow_line(20)
    >>> len(problem.designs), problem.means.idxmax(), round(float(problem.means.max()), 6)
    (3249, (6, 7, 7, 12, 8), 5.776122)
    """
    return _flow_line.FlowLine(_checks.whole_number("size", size, 3, _flow_line.LARGEST_SIZE))


def resample(data: Any, formula: str | None = None, *, crn: bool | None = None) -> Problem:
    """Draw with replacement from finished replications, to plan a study from its pilot.

    The pilot's means play the true ones, so the plan is only as good as the pilot.

    Parameters
    ----------
    data, formula
        As for `select_best`. Other columns of a long table are named outputs, for `output` and
        `constraints`, and are drawn from the same row as the response.
    crn : bool, optional
        The pilot's rows are paired, as a block in the formula also says. A method that uses
        common random numbers then draws whole rows.

    Examples
    --------
    Outputs that are 1 with probability 0.1 and 0.2:

    >>> import ocbac
    >>> pilot = {"a": [1] + [0] * 9, "b": [1] * 2 + [0] * 8}
    >>> ocbac.problems.resample(pilot).means.round(9).tolist()
    [0.1, 0.2]
    """
    return _Resampled(data, formula, crn)


class _Wrapped(_PythonModel, Problem):
    _known_means: _samples.Floats | None = None
    _known_sds: _samples.Floats | None = None
    _true_best: int

    def _means(self) -> _samples.Floats | None:
        return self._known_means

    def _truth(self) -> tuple[_samples.Floats, _samples.Floats] | None:
        if self._known_means is None or self._known_sds is None:
            return None
        return self._known_means, self._known_sds

    def _scores(self, maximize: bool) -> _samples.Floats:
        if self._known_means is not None:
            return super()._scores(maximize)
        return np.where(np.arange(len(self.designs)) == self._true_best, 0.0, 1.0)


def from_simulator(
    simulate: Callable[..., Any],
    designs: Iterable[Any],
    *,
    true_best: Hashable = None,
    means: _Named | None = None,
    sds: ArrayLike | None = None,
    best: Literal["min", "max"] = "min",
    vectorized: bool = False,
) -> Problem:
    """Wrap a Python simulator whose best design is known.

    Parameters
    ----------
    simulate, designs, best, vectorized
        As for `select_best`.
    true_best : optional
        The best design. Give this or `means`.
    means, sds : array_like, optional
        The true values. Goals and `ocba_m` need the means, and `sapi` and `dapi` need both.
        For a simulator with named outputs, `means` is a dict by output.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.from_simulator(
    ...     lambda scale, rng: rng.exponential(scale), [1, 5], true_best=1
    ... )
    >>> ocbac.evaluate(problem, "equal", budget=100, macroreps=20, rng=1).pcs
    1.0
    """
    problem = _Wrapped(simulate, designs, vectorized)
    _arguments.maximizes(best)
    problem.best, k = best, len(problem.designs)
    if (means is None) == (true_best is None):
        raise ValueError("give either true_best or means")
    if isinstance(means, Mapping):
        if sds is not None:
            raise ValueError("sds cannot be used with named outputs")
        problem._named_means = _by_output(means, k)
    elif means is not None:
        problem._known_means = _per_design("means", means, k)
        problem._known_sds = None if sds is None else _deviations(sds, k)
    elif sds is not None:
        raise ValueError("sds cannot be used without means")
    elif true_best in problem.designs:
        problem._true_best = problem.designs.index(true_best)
    else:
        raise _checks.unknown_name("true_best", true_best, problem.designs)
    return problem


def inventory() -> Problem:
    """An (s, S) inventory after Koenig and Law (1985): a `Grid` of 10,000 designs.

    The factors are `s`, and `gap` for S - s, each from 1 to 100. The position starts at S. In each
    of 30 periods, if it is below s, an order for 32 plus 3 a unit raises it to S at once. Then
    Poisson(25) demand comes, and each unit left costs 1, or each unit short 5. The output is the
    mean cost a period, and `means` are exact.

    Examples
    --------
    >>> import ocbac
    >>> means = ocbac.problems.inventory().means
    >>> means.idxmin(), round(float(means.min()), 3)
    ('s=18, gap=35', 106.168)
    """
    grid = _Grid(s=_inventory.LEVELS, gap=_inventory.LEVELS)
    return from_simulator(_inventory.simulate, grid, means=_inventory.exact_means().ravel())
