"""Designs, and a way to simulate them."""

from collections.abc import Callable, Hashable
from typing import Any

from ocbac._checks import flag
from ocbac._core._sources import PythonSource, Source
from ocbac._core._streams import Streams
from ocbac._engine.designs import design_labels
from ocbac._engine.signature import check_signature
from ocbac._model.samples import Floats
from ocbac._model.settings import Settings


class Model:
    """What `select_best` can run: a user's function, or a problem. It pickles, for workers."""

    designs: tuple[Hashable, ...]
    #: A call makes several outputs from one stream, so they depend on where calls are cut.
    _vectorized = False
    #: The names behind the parts of a label.
    _factors: tuple[str, ...] = ()

    def _source(self, streams: Streams, first_stage: int, batch: int) -> Source:
        """`first_stage` is in raw outputs a design."""
        raise NotImplementedError

    def _heeded_rng(self, source: Source) -> bool:
        """False if what `source` has run is known to owe nothing to the study's seed."""
        return True

    def _truth(self) -> tuple[Floats, Floats] | None:
        """The true means and deviations, where both are known."""
        return None

    def _larger_is_better(self) -> bool:
        """Whether the model itself says so."""
        return False

    def _identity(self) -> str | None:
        """What a journal can record of the simulator. A user's code may be mended between runs."""
        return None


class PythonModel(Model):
    def __init__(self, simulate: Callable[..., Any], designs: object, vectorized: bool) -> None:
        if not callable(simulate):
            raise TypeError(f"simulate must be a function, not {type(simulate).__name__}")
        self._simulate = simulate
        self.designs = design_labels(designs)
        self._vectorized = flag("vectorized", vectorized)
        check_signature(simulate, self._vectorized)

    def _source(self, streams: Streams, first_stage: int, batch: int) -> Source:
        return PythonSource(
            self._simulate, self.designs, streams, self._vectorized, first_stage, batch
        )

    def _heeded_rng(self, source: Source) -> bool:
        return source.streams.were_used()


def open_source(model: Model, settings: Settings, seed: int, study: int = 0) -> Source:
    streams = Streams(seed, settings.crn, study)
    return model._source(streams, settings.n0 * settings.batch, settings.batch)
