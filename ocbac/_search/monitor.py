"""One progress bar over all of a search's batches and its finalists' rounds."""

from collections.abc import Iterator
from contextlib import contextmanager

from ocbac._engine.study import Study
from ocbac._workers.monitor import Monitor


class SearchMonitor(Monitor):
    #: The designs tried so far. None once the finalists are running.
    tried: set[object] | None

    @contextmanager
    def searching(self, budget: int | None) -> Iterator[None]:
        self.tried = set()
        with self._showing(budget):
            yield

    @contextmanager
    def watching(self, study: Study) -> Iterator[None]:
        self._study = study
        if self.tried is not None:
            self.tried.update(study.labels)
        yield
        self._earlier += self._done()

    def _done(self) -> int:
        return self._study.ledger.used

    def _standing(self) -> str:
        if self.tried is None:
            return f"{len(self._study.labels)} finalists, {super()._standing()}"
        return f"searching, {len(self.tried):,} designs tried"
