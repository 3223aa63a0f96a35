"""What idle workers may run before the method asks for it.

An output depends on its design and replication alone, so running it early changes no result. It
is wasted if the method never asks, and a budget is never put at risk for it.
"""

import math
from collections.abc import Iterator

import numpy as np

from ocbac._engine.ledger import Stretch
from ocbac._engine.study import Study

#: An allocation rule's next requests are only a guess. Guessing stops while more than this share
#: of the study, on top of one horizon, lies unused.
_WASTE_SHARE = 0.05


class RunAhead:
    def __init__(self, study: Study) -> None:
        self._study, self._ledger = study, study.ledger
        settings, k = study.settings, len(study.labels)
        method = settings.method
        self._one_by_one = method._lockstep
        self._guessing = method._allocates and settings.budget is None
        # A vectorized call can be made early only if it is known where the method would cut it.
        self._possible = self._one_by_one or (
            method._allocates and (settings.crn or not study.model._vectorized)
        )
        #: By design, how far it is safe to run. None until that is known.
        self._ceiling: list[int] | None = None
        self._bounded_at = 0
        if settings.budget is None:
            self._ceiling = [settings.limit] * k
        elif (certain := method._certain_count(settings, k)) is not None:
            self._ceiling = [certain] * k
        self._round = 0
        self._targets: Iterator[tuple[int, int]] = iter(())
        self._target: tuple[int, int] | None = None
        self._stopped: set[int] = set()

    def stop(self, design: int) -> None:
        self._stopped.add(design)

    def _bound(self) -> None:
        """Once the most that the method can take fits the budget, all of it is safe."""
        procedure, settings = self._study.procedure, self._study.settings
        # The bound costs a pass over the pairs, and falls only as designs are dropped.
        if self._bounded_at and procedure.survivors > 0.9 * self._bounded_at:
            return
        self._bounded_at = procedure.survivors
        counts = procedure.counts
        # Tied designs go on together.
        longest = (counts + procedure.needed()).max()
        most = np.where(procedure.alive, longest, counts)
        if np.maximum(most, self._ledger.reach).sum() <= settings.limit:
            self._ceiling = most.tolist()

    def _plan(self, horizon: int, group: int) -> Iterator[tuple[int, int]]:
        """(design, end), nearest first, on the guess that rounds to come repeat this one."""
        ledger, batch = self._ledger, self._study.settings.batch
        if self._ceiling is None and self._study.settings.method._bounds_needed:
            self._bound()
        if self._ceiling is None:
            return
        requests = sorted(ledger.requests.items(), key=lambda request: -request[1])
        round_size = sum(ledger.requests.values())
        # Each pass over the designs is about one task long.
        passes = math.ceil(horizon / max(group, len(requests) * batch))
        for done in range(1, passes + 1):
            for design, size in requests:
                ahead = math.ceil(horizon * done / passes * size / round_size / batch) * batch
                yield design, min(ledger.wanted[design] + ahead, self._ceiling[design])

    def next(self, workers: int, group: int) -> Stretch | None:
        """Free replications worth running now, for tasks of `group` replications."""
        ledger, procedure, settings = self._ledger, self._study.procedure, self._study.settings
        if not self._possible or not procedure.stages:
            return None
        unit = settings.batch if self._study.model._vectorized else 1
        horizon = max(workers * unit, min(2 * workers * group, procedure.total // 4))
        if self._guessing and ledger.held_count > horizon + _WASTE_SHARE * procedure.total:
            return None
        if self._round != procedure.stages:
            self._round, self._targets = procedure.stages, self._plan(horizon, group)
            self._target = None
        while target := self._target or next(self._targets, None):
            self._target = target
            if target[0] not in self._stopped and (stretch := ledger.free(*target)):
                if self._study.model._vectorized:
                    return stretch._replace(n=min(stretch.n, unit - stretch.first % unit))
                return stretch
            self._target = None
        return None
