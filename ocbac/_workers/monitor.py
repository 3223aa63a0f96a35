"""A live study's progress bar."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from ocbac._engine.study import Study
from ocbac._progress import progress_bar, progress_wanted
from ocbac._text import shown

_REFRESH_SECONDS = 0.1
_LONGEST_LABEL = 20
_FORMATS = {
    False: "{n:,} replications [{elapsed}{postfix}]",
    True: "{percentage:3.0f}%|{bar}| {n:,}/{total:,} [{elapsed}<{remaining}{postfix}]",
}


class Monitor:
    """Its methods are cheap to call often, and do nothing if no bar is wanted."""

    def __init__(self, progress: bool | None) -> None:
        self._progress, self.wanted = progress, progress_wanted(progress)
        self._bar: Any = None
        #: The replications of the studies that the same bar has already followed.
        self._earlier = 0
        self._show_after = self._judge_after = math.inf

    @contextmanager
    def _showing(self, total: int | None) -> Iterator[None]:
        if not self.wanted:
            yield
            return
        self._show_after = self._judge_after = 0
        style = {"bar_format": _FORMATS[total is not None], "miniters": 0, "mininterval": 0}
        with progress_bar(self._progress, total, " replications", **style) as self._bar:
            yield

    @contextmanager
    def watching(self, study: Study) -> Iterator[None]:
        self._study, settings = study, study.settings
        # Any other study may end well short of its budget.
        with self._showing(settings.budget if settings.pstar is None else None):
            yield

    def _done(self) -> int:
        return int(self._study.procedure.counts.sum())

    def after_round(self) -> None:
        """The procedure's figures make sense only between rounds."""
        if (start := monotonic()) < self._judge_after:
            return
        self._bar.set_postfix_str(self._standing(), refresh=False)
        self._judge_after = start + max(_REFRESH_SECONDS, 50 * (monotonic() - start))
        self._show_after = 0
        self.show()

    def show(self) -> None:
        if (now := monotonic()) >= self._show_after:
            self._show_after = now + _REFRESH_SECONDS
            self._bar.update(self._earlier + self._done() - self._bar.n)

    def _standing(self) -> str:
        procedure, method = self._study.procedure, self._study.settings.method
        leader = shown(self._study.labels[procedure.leader])
        if len(leader) > _LONGEST_LABEL:
            leader = f"{leader[: _LONGEST_LABEL - 9]}...{leader[-6:]}"
        if (
            method._allocates
            and not method._needs_truth
            and self._study.settings.question.mean_decides
        ):
            # Rounded down, so that an estimate never reads as certainty.
            percent = min(math.floor(1000 * procedure.figure()), 999) / 10
            return f"leader {leader}, est. P{{CS}} {percent:.1f}%"
        if method._screens:
            return f"leader {leader}, survivors {procedure.survivors:,}"
        return f"leader {leader}"
