"""Designs, and a way to simulate them."""

import copy
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Literal

from ocbac._checks import between, flag
from ocbac._core._sources import PythonSource, Source
from ocbac._core._streams import Streams
from ocbac._engine import signature
from ocbac._engine.designs import (
    Designs,
    Row,
    design_labels,
    grid_designs,
    has_labels,
    read_designs,
)
from ocbac._engine.errors import Trouble
from ocbac._engine.grid import Grid, Point
from ocbac._model.factors import Levels
from ocbac._model.parameters import Parameters
from ocbac._model.samples import Floats

#: The longest wait that Windows takes.
LONGEST_TIMEOUT = 4e6


class Model:
    """What `select_best` can run: a user's function, or a problem. It pickles, for workers."""

    designs: tuple[Hashable, ...]
    #: What the simulator is called with for each design, if that is not its label.
    _passed: tuple[Any, ...] | None = None
    #: The names of its outputs, if they are known before it runs. Empty for one without a name.
    _outputs: tuple[str, ...] | None = None
    #: A call makes several outputs from one stream, so they depend on where calls are cut.
    _vectorized = False
    #: The names behind the parts of a label.
    _factors: tuple[str, ...] = ()
    #: The seconds that a call may take, unless the model sees to that itself.
    _timeout: float | None = None
    #: The replications that this process may run before it writes them to a journal.
    _unrecorded = 1
    #: If the designs are a grid's, they are listed only when `designs` is first read.
    _grid: Grid | None = None

    def _levels(self) -> Levels | None:
        return Levels.of(self._passed)

    def _at(self, points: Sequence[Point]) -> "Model":
        """The same simulator, with only these of its grid's combinations as its designs."""
        raise NotImplementedError

    def _locate(self, kind: str, wanted: Any) -> Point:
        """The combination of its grid that a caller names."""
        assert self._grid is not None
        return self._grid._locate(kind, wanted)

    def _source(self, streams: Streams, first_stage: int, batch: int) -> Source:
        """`first_stage` is in raw outputs a design."""
        raise NotImplementedError

    def _heeded_rng(self, source: Source) -> bool:
        """False if what `source` has run is known to owe nothing to the study's seed."""
        return True

    def _explained(self, cause: BaseException, source: Source) -> BaseException:
        """What the simulator raised, or a Trouble that says more."""
        return cause

    def _truth(self) -> tuple[Floats, Floats] | None:
        """The true means and deviations, where both are known."""
        return None

    def _larger_is_better(self) -> bool:
        """Whether the model itself says so."""
        return False

    def _identity(self) -> str | None:
        """What a journal can record of the simulator. A user's code may be mended between runs."""
        return None


class Unrun(Model):
    """Designs that someone else simulates."""

    def __init__(self, designs: object) -> None:
        self.designs, self._passed, _ = read_designs(designs)


def _seed_by_keyword(simulate: Callable[..., Any], keyword: str, *arguments: Any) -> Any:
    return simulate(*arguments[:-1], **{keyword: arguments[-1]})


class PythonModel(Model):
    _whole_seeds = _ignores_seed = False

    def __init__(self, simulate: Callable[..., Any], designs: object, vectorized: bool) -> None:
        if not callable(simulate):
            raise TypeError(f"simulate must be a function, not {type(simulate).__name__}")
        if isinstance(designs, Grid):
            self._grid = designs
        else:
            read = designs if type(designs) is Designs else read_designs(designs)
            self.designs, self._passed = read.labels, read.passed
        self._vectorized = flag("vectorized", vectorized)
        keyword = signature.seed_keyword(simulate, self._vectorized, self._whole_seeds)
        signature.check_signature(simulate, self._vectorized, self._whole_seeds, keyword)
        self._ignores_seed = self._whole_seeds and signature.ignores_seed(
            simulate, self._vectorized, keyword
        )
        self._simulate = partial(_seed_by_keyword, simulate, keyword) if keyword else simulate

    @cached_property
    def _listed(self) -> Designs:
        return read_designs(self._grid)

    @cached_property
    def designs(self) -> tuple[Hashable, ...]:  # type: ignore[override]
        return self._listed.labels

    @cached_property
    def _passed(self) -> tuple[Any, ...] | None:  # type: ignore[override]
        return self._listed.passed

    def _at(self, points: Sequence[Point]) -> Model:
        assert self._grid is not None
        part, read = copy.copy(self), grid_designs(self._grid, points)
        part._grid, part.designs, part._passed = None, read.labels, read.passed
        return part

    def _source(self, streams: Streams, first_stage: int, batch: int) -> Source:
        passed, calls = self._passed or self.designs, (self._vectorized, first_stage, batch)
        # Models often write to their dict of parameters, which must not reach the next call.
        copies = bool(self._passed) and all(type(each) in (dict, Row) for each in passed)
        return PythonSource(self._simulate, passed, streams, *calls, self._whole_seeds, copies)

    def _heeded_rng(self, source: Source) -> bool:
        return not self._ignores_seed if self._whole_seeds else source.streams.were_used()

    def _explained(self, cause: BaseException, source: Source) -> BaseException:
        if self._whole_seeds and signature.overflows_seed(cause):
            advice = (
                "Seeds go up to 2**31 - 1, so one that the model computes from them may be too "
                "large. Take that modulo 2**31, or make several with "
                "np.random.SeedSequence(seed).generate_state(n)"
            )
        elif not (self._whole_seeds or self._heeded_rng(source)) and signature.refuses_generator(
            cause
        ):
            how = signature.whole_seed_advice(self._simulate, self._vectorized)
            advice = f"It was passed a NumPy Generator. {how}"
        else:
            return cause
        trouble = Trouble(
            f"the simulator raised {type(cause).__name__}: {str(cause).rstrip('.')}. {advice}"
        )
        trouble.__cause__ = cause
        return trouble


class Simulator(PythonModel):
    """A model and its designs, to pass to `select_best` as `data`.

    Parameters
    ----------
    simulate : callable
        ``simulate(design, rng)`` runs one replication. It returns a number, or named outputs
        as a dict, Series, one-row DataFrame, named tuple or dataclass.
    designs : mapping, sequence, DataFrame or Grid
        A mapping's keys label the designs, and its values go to the model. Anything else is
        as for `select_best`.
    seed : {"rng", "int"}
        ``"int"`` passes the replication's seed, from 1 to 2**31 - 1, in place of a Generator.
        It goes by keyword to a later parameter with a name such as `seed`, `main_seed`,
        `random_state` or `rng`, and never to one with a default and another kind of name.
    vectorized : bool
        The model is ``simulate(design, n, rng)``, and returns n values of each output.
    timeout : float, optional
        A call that takes more seconds than this fails the study with a `SimulationError`.
    version : str or int, optional
        Change it whenever the model's outputs change: a checkpoint of another is refused.

    Attributes
    ----------
    designs : tuple
        The labels.
    settings : dict
        By label, what the model is passed.

    Notes
    -----
    The index of a DataFrame or Series labels the designs if it has a name or does not hold
    integers. The model gets a row as a dict whose keys are also attributes. Where the designs are
    dicts, each call gets a shallow copy.

    Every numeric named output is kept, whichever is optimised, and True counts as 1. If there is
    only one, it is optimised without ``output``. These rules hold for a plain function too:

    - Several outputs with no ``output`` or ``cost``, or none of the name asked for, raise
      ValueError after the first replication, which a checkpoint keeps.
    - None, NaN, infinity or text is a gap in an output that the question does not use, and a
      `SimulationError` in one that it does.
    - Other names than in another replication are a `SimulationError`.

    Examples
    --------
    >>> import random, ocbac
    >>> def clinic(staff, seed):
    ...     wait = random.Random(seed).gauss(60 / staff["nurses"], 2)
    ...     return {"wait": wait, "late": wait > 20}
    >>> plans = {"today": {"nurses": 3}, "one more": {"nurses": 4}}
    >>> simulator = ocbac.Simulator(clinic, plans, seed="int")
    >>> result = ocbac.select_best(simulator, output="wait", budget=40, rng=1)
    >>> result.best, simulator.settings[result.best]
    ('one more', {'nurses': 4})
    """

    def __init__(
        self,
        simulate: Callable[..., Any],
        designs: Mapping[Any, Any] | Iterable[Any],
        *,
        seed: Literal["rng", "int"] = "rng",
        vectorized: bool = False,
        timeout: float | None = None,
        version: str | int | None = None,
    ) -> None:
        if not isinstance(seed, str) or seed not in ("rng", "int"):
            raise ValueError(
                f"seed says what the model is passed, so it must be 'rng' or 'int', not {seed!r}. "
                "The study's seed is select_best's rng"
            )
        if not isinstance(version, str | int | float | None):
            raise TypeError(f"version must be text or a number, not {version!r}")
        self._whole_seeds, self._version = seed == "int", version
        if timeout is not None:
            self._timeout = between("timeout", timeout, 0, LONGEST_TIMEOUT)
        series: Any = designs
        if isinstance(designs, Mapping):
            designs = Designs(design_labels(designs), tuple(designs.values()))
        elif hasattr(series, "to_frame") and hasattr(series, "index") and has_labels(series):
            designs = Designs(design_labels(series.index.tolist()), tuple(series.tolist()))
        super().__init__(simulate, designs, vectorized)

    @property
    def settings(self) -> dict[Hashable, Any]:
        return dict(zip(self.designs, self._passed or self.designs, strict=True))

    def _identity(self) -> str | None:
        parts = ['seed="int"'] * self._whole_seeds
        parts += [f"version={str(self._version)!r}"] * (self._version is not None)
        return f"your own code with {' and '.join(parts)}" if parts else None

    def __repr__(self) -> str:
        if self._grid is not None:
            return f"<ocbac.Simulator on {self._grid!r}>"
        return f"<ocbac.Simulator with {len(self.designs):,} designs>"


def open_source(model: Model, settings: Parameters, streams: Streams) -> Source:
    """The source takes `streams` for its own, so no other thread may draw from them."""
    source = model._source(streams, settings.n0 * settings.batch, settings.batch)
    source.reader.asked = settings.question.named
    return source
