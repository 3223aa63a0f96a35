"""What idle workers may run before the method asks for it.

An output depends on its design and replication alone, so running it early changes no result. It
is wasted if the method never asks, and a budget is never put at risk for it.
"""

import math

import numpy as np

from ocbac._engine.study import Study
from ocbac._model.samples import Counts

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
            (method._allocates or method._compares)
            and (settings.crn or not study.model._vectorized)
        )
        #: By design, how far it is safe to run. None until that is known.
        self._ceiling: Counts | None = None
        self._bounded_at = 0
        if settings.budget is None:
            self._ceiling = np.broadcast_to(settings.limit, k)
        elif (certain := method._certain_count(settings, k)) is not None:
            self._ceiling = np.broadcast_to(certain, k)
        self._round = 0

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
        if np.maximum(most, self._ledger.store.reach()).sum() <= settings.limit:
            self._ceiling = most

    def _plan(self, horizon: int, group: int) -> Counts:
        """Rows (design, end), nearest first, on the guess that rounds to come repeat this one."""
        batch = self._study.settings.batch
        if self._ceiling is None and self._study.settings.method._bounds_needed:
            self._bound()
        requests = self._ledger.requests()
        if self._ceiling is None or not requests.size:
            return np.empty((0, 2), dtype=np.int64)
        designs, wanted, sizes = requests[:, np.argsort(-requests[2], kind="stable")]
        # Each pass over the designs is about one task long.
        passes = math.ceil(horizon / max(group, designs.size * batch))
        shares = np.arange(1, passes + 1)[:, None] * horizon / passes * sizes / sizes.sum()
        ahead = np.ceil(shares / batch).astype(np.int64) * batch
        ends = np.minimum(wanted + ahead, self._ceiling[designs])
        return np.column_stack([np.tile(designs, passes), ends.ravel()])

    def _one_batch(self, first: int, n: int) -> int:
        batch = self._study.settings.batch
        return min(n, batch - first % batch)

    def claim(self, workers: int, group: int) -> Counts:
        """A block of about `group` free replications that are worth running now."""
        ledger, procedure, settings = self._ledger, self._study.procedure, self._study.settings
        vectorized = self._study.model._vectorized
        unit = settings.batch if vectorized else 1
        horizon = max(workers * unit, min(2 * workers * group, procedure.total // 4))
        unused = ledger.store.size - ledger.used
        wasteful = self._guessing and unused > horizon + _WASTE_SHARE * procedure.total
        if wasteful or not self._possible or not procedure.stages:
            return ledger.claim(0)
        if self._round != procedure.stages:
            self._round = procedure.stages
            ledger.aim(self._plan(horizon, group))
        return ledger.claim(group, self._one_batch if vectorized else None, ahead=True)
