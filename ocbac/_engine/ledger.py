"""Outputs that come in any order, handed to a procedure in the order that it asks."""

from collections import defaultdict, deque
from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

from ocbac._core._procedure import Procedure
from ocbac._model.samples import Floats


class Stretch(NamedTuple):
    """Consecutive replications of one design."""

    design: int
    first: int
    n: int


class Ledger:
    """Each replication is told, held (finished, but not yet asked for), claimed, or free."""

    def __init__(self, procedure: Procedure, k: int) -> None:
        self.procedure = procedure
        self.told, self.wanted = [0] * k, [0] * k
        #: No replication from here on was ever finished or claimed.
        self.reach = [0] * k
        self.held_count = 0
        #: The size of each of the round's requests, by design.
        self.requests: dict[int, int] = {}
        self._held: defaultdict[int, dict[int, Floats]] = defaultdict(dict)
        self._claimed: defaultdict[int, dict[int, int]] = defaultdict(dict)
        #: No replication before this one is free.
        self._cursor = [0] * k
        #: The designs that may have free replications which the round needs.
        self._short: deque[int] = deque()
        #: How many those are, or somewhat more.
        self.unclaimed = 0
        self._open_round()

    def _open_round(self) -> None:
        self.requests, self.unclaimed = {}, 0
        self._short.clear()
        for design, first, n in self.procedure.pending():
            self.requests[design], self.wanted[design] = n, first + n
            self._tell(design)
            if (free := first + n - max(self.told[design], self._cursor[design])) > 0:
                self._short.append(design)
                self.unclaimed += free

    def _tell(self, design: int) -> None:
        held, told, wanted = self._held[design], self.told[design], self.wanted[design]
        while told < wanted and told in held:
            outputs = held.pop(told)
            if len(outputs) > wanted - told:
                outputs, held[wanted] = outputs[: wanted - told], outputs[wanted - told :]
            self.procedure.tell(design, outputs)
            told = self.told[design] = told + len(outputs)
            self.held_count -= len(outputs)

    def add(self, design: int, first: int, outputs: Floats) -> None:
        self._held[design][first] = outputs
        self.held_count += len(outputs)
        self.reach[design] = max(self.reach[design], first + len(outputs))
        self._tell(design)

    def settle(self, after_round: Callable[[], object] | None = None) -> None:
        """Close every round that the outputs at hand complete."""
        while self.procedure.running and self.procedure.round_complete:
            self.procedure.advance()
            if after_round is not None:
                after_round()
            self._open_round()

    def has(self, design: int, replication: int) -> bool:
        held = self._held[design].items()
        return replication < self.told[design] or any(
            first <= replication < first + len(outputs) for first, outputs in held
        )

    def free(self, design: int, end: int, start: int | None = None) -> Stretch | None:
        """The first free replications before `end`. `start` is where an earlier stretch ended."""
        held, claimed = self._held[design], self._claimed[design]
        first = max(self._cursor[design], self.told[design]) if start is None else start
        while first in held or first in claimed:
            first += len(held[first]) if first in held else claimed[first]
        if start is None:
            self._cursor[design] = first
        if first >= end:
            return None
        if first < self.reach[design]:
            end = min([end, *(other for other in chain(held, claimed) if other > first)])
        return Stretch(design, first, end - first)

    def needed(self) -> Stretch | None:
        """The next free replications that the round needs."""
        while self._short:
            if stretch := self.free(self._short[0], self.wanted[self._short[0]]):
                return stretch
            self._short.popleft()
        return None

    def _within_round(self, stretch: Stretch) -> int:
        return max(0, min(stretch.n, self.wanted[stretch.design] - stretch.first))

    def claim(self, stretch: Stretch) -> None:
        design, first, n = stretch
        self._claimed[design][first] = n
        if self._cursor[design] == first:
            self._cursor[design] += n
        self.reach[design] = max(self.reach[design], first + n)
        self.unclaimed -= self._within_round(stretch)

    def release(self, stretch: Stretch, finished: int) -> None:
        """End a claim. The first `finished` replications are about to be added."""
        design, first, n = stretch
        del self._claimed[design][first]
        if finished < n:
            self._cursor[design] = min(self._cursor[design], first + finished)
            self._short.appendleft(design)
            self.unclaimed += self._within_round(Stretch(design, first + finished, n - finished))
