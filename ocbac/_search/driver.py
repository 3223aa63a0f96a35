"""One search, from its arguments to the record of its finalists."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from time import monotonic
from typing import Any

import numpy as np

from ocbac import methods
from ocbac._core._streams import Streams
from ocbac._engine.arguments import Arguments, checked, find_method, for_search
from ocbac._engine.deadline import Deadline
from ocbac._engine.designs import Designs
from ocbac._engine.errors import naming_violations
from ocbac._engine.grid import Point
from ocbac._engine.model import Model
from ocbac._engine.study import Study, resume
from ocbac._journal.checkpoint import Checkpoint
from ocbac._model.record import Record
from ocbac._model.seeds import Seed, root_seed
from ocbac._model.settings import Settings
from ocbac._model.thresholds import FEW_ROWS
from ocbac._questions import asking
from ocbac._search import rule
from ocbac._search.logbook import Logbook
from ocbac._search.monitor import SearchMonitor
from ocbac._search.optimisers import library_versions
from ocbac._search.space import Space
from ocbac._search.trials import OutOfTime, TrialRunner
from ocbac._text import counted
from ocbac._workers.running import Runner

#: The search's share of the budget or the time. Limits take more to confirm.
_SHARE, _SHARE_WITH_LIMITS = 0.75, 0.65
#: The least that a search can do with: in all, and for each factor that varies.
_LEAST_ALLOWANCE, _LEAST_A_FACTOR = 64, 16
#: Close finalists need few rows' guard to lapse, and a round or so more, to prove any tolerance.
_ROWS_TO_PROVE = FEW_ROWS * 6 // 5
#: With only a time limit. It keeps a fast model from filling the memory.
_MOST_TIMED = 10**7
#: A search that has had this share of its allowance lacks only some local steps.
_NEARLY_ALL = 0.9
#: The allowed combinations that a survey must find, for the optimisers to find their way.
_LEAST_FOUND = 20


class SearchStudy:
    """Making one checks every argument. `run` may be called once."""

    def __init__(self, model: Model, arguments: Arguments, rng: Seed, number: int = 0) -> None:
        """`number` tells apart the studies of one seed."""
        assert model._grid is not None
        self._model, self._grid, self._number = model, model._grid, number
        self._seed, self._seed_given = root_seed(rng), rng is not None
        method = find_method("search" if arguments.method == "auto" else arguments.method)
        assert isinstance(method, methods.Search)
        # A result must open where Optuna is not installed, so it does not keep the sampler.
        self._sampler, self._versions = method.sampler, library_versions()
        self._arguments = arguments = checked(arguments)
        if arguments.budget is None and arguments.time_limit is None:
            raise ValueError(
                "method 'search' needs a budget or a time_limit, such as budget=2000: it cannot "
                "know when it has found the best"
            )
        self._grid._check_survey(_LEAST_FOUND)
        baseline = arguments.baseline
        self._baseline = [] if baseline is None else [model._locate("baseline", baseline)]
        self._settings = self._settled(self._finalists([], 2))
        self._share = _SHARE_WITH_LIMITS if arguments.constraints else _SHARE
        self._first_stage = self._settings.n0 * self._settings.batch
        # A finalist's first stage is to take at most half of its share.
        self._per_finalist = 2 * self._first_stage
        if self._arguments.within is not None:
            self._per_finalist = max(self._per_finalist, _ROWS_TO_PROVE * self._settings.batch)
        varied = sum(size > 1 for size in self._grid._shape)
        self._least = max(_LEAST_ALLOWANCE, _LEAST_A_FACTOR * varied)
        self._is_small = self._grid._survey.allowed <= rule.MOST_FINALISTS
        self._check_budget(varied)
        self.final: Study | None = None
        self._trials: TrialRunner | None = None
        self._cut_short = False

    def _allowance(self, budget: int) -> int:
        """Enough is kept back for three finalists: to start, and to prove a tolerance."""
        kept = 3 * self._first_stage
        if self._arguments.within is not None:
            kept = max(kept, min(3 * self._per_finalist, budget // 2, budget - self._least))
        return min(int(self._share * budget), budget - kept)

    def _check_budget(self, varied: int) -> None:
        budget = self._arguments.budget
        least = max(math.ceil(self._least / self._share), self._least + 3 * self._first_stage)
        if self._is_small:
            least = self._grid._survey.allowed * self._first_stage
        if budget is not None and budget < least:
            raise ValueError(
                f"budget={budget:,} is too small to search {counted(varied, 'factor')} and confirm "
                f"the winner. The least is {least:,}, and some thousands do far better. Raise "
                "budget, or list a few designs yourself"
            )

    def _finalists(self, leaders: list[Point], count: int) -> list[Point]:
        """If the search has found too few, other designs make up the number."""
        others = self._grid._survey.points[: rule.MOST_FINALISTS]
        points = list(dict.fromkeys([*self._baseline, *leaders, *others]))
        return points[:count]

    def _settled(self, points: list[Point]) -> Settings:
        model = self._model._at(points)
        baseline = model.designs[0] if self._baseline else None
        return for_search(replace(self._arguments, baseline=baseline), model)

    def _known_cost(self) -> Callable[[Point], float] | None:
        @cache
        def cost(point: Point) -> float:
            part = self._model._at([point])
            designs = Designs(part.designs, part._passed, part._factors)
            return self._settings.sign * asking.costs(self._arguments.cost, designs)[0]

        return None if self._arguments.cost is None else cost

    def _subject(self, cost: Callable[[Point], float] | None) -> list[Any]:
        """What the proposals depend on. `where` and `cost` are known by their values."""
        question, sample = self._settings.question, self._grid._survey.points
        return [
            rule.VERSION,
            [
                (each.name, each.ordered, each.texts or repr(each.levels))
                for each in self._grid._factors
            ],
            sample if self._grid._where else None,
            cost and [*map(cost, sample[:: len(sample) // 20 + 1])],
            [question.output, question.maximize, repr(question.constraints)],
            [type(self._sampler).__name__, self._settings.step],
        ]

    def _spend(
        self, search: rule.Rule, trials: TrialRunner, logbook: Logbook, end: Deadline
    ) -> None:
        """In passes. Those of an earlier call are replayed, and what is left goes to a new one.

        With only a time limit, a first short pass shows how many replications will fit.
        """
        budget, rate, seconds = self._arguments.budget, None, end.left
        left = _MOST_TIMED if budget is None else self._allowance(budget)
        while left >= self._least:
            if (allowance := logbook.recorded_allowance(left)) is None:
                allowance = left if budget else 2 * self._least
                if rate is not None and not budget:
                    allowance = int(min(0.9 * rate * end.left, left))
                    if allowance < self._least or end.left < 0.15 * seconds:
                        return
            logbook.begin_pass(allowance)
            began, before = monotonic(), trials.spent - trials.replayed
            search.search(allowance)
            if run := trials.spent - trials.replayed - before:
                rate = run / max(monotonic() - began, 1e-6)
            left -= allowance

    def _room(self, trials: TrialRunner, deadline: Deadline, began: float) -> float:
        """The replications that are left for the finalists."""
        budget, run = self._arguments.budget, trials.spent - trials.replayed
        room = math.inf if budget is None else budget - trials.spent
        if deadline.is_set and run:
            room = min(room, run / max(monotonic() - began, 1e-6) * deadline.left)
        return room

    def _final_study(
        self, points: list[Point], checkpoint: Checkpoint | None, deadline: Deadline
    ) -> Study:
        assert self._trials is not None
        settings = replace(self._settled(points), crn=self._settings.crn)
        # Messages speak of the whole budget, and the procedure has what is left of it.
        if settings.budget is not None:
            settings = replace(settings, limit=settings.budget - self._trials.spent)
        study = Study(settings, self._model._at(points), self._seed, checkpoint, True, deadline)
        study.streams = Streams(self._seed, settings.crn, self._number, study.streams.keys)
        study.doubts, study.notes = self._trials.doubts, self._trials.notes
        self.finalists = points
        return study

    def run(self, workers: Any, checkpoint: object, progress: bool | None) -> None:
        """After an error, `record` gives what there is if `final` is set."""
        monitor, journal = SearchMonitor(progress), None
        try:
            if checkpoint is not None:
                journal, crn_given = Checkpoint(checkpoint), self._arguments.crn is not None
                self._settings, self._seed = resume(
                    journal, self._model, self._settings, self._seed, self._seed_given, crn_given
                )
            with (
                monitor.searching(self._arguments.budget),
                Runner(self._model, workers, monitor) as runner,
            ):
                self._run(runner, journal, monitor)
        except BaseException:
            if journal is not None:
                with suppress(OSError):
                    journal.close()
            raise
        assert self.final is not None
        self.final.close()

    def _run(self, runner: Runner, journal: Checkpoint | None, monitor: SearchMonitor) -> None:
        seconds, cost, began = self._arguments.time_limit, self._known_cost(), monotonic()
        deadline, end = Deadline(seconds), Deadline(seconds and self._share * seconds)
        self._logbook = Logbook(journal, self._subject(cost), self._versions)
        streams = Streams(self._seed, True, self._number)
        self._trials = trials = TrialRunner(
            self._model, self._settings, streams, runner, journal, self._logbook, cost, end
        )
        # No replication's own generator has a spawn key this short.
        rng = np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=[self._number]))
        search = rule.Rule(
            Space(self._grid, rng),
            trials,
            rng,
            sampler=self._sampler,
            limited=bool(self._arguments.constraints),
            cost=cost,
            least_batch=self._settings.step,
        )
        try:
            if not self._is_small:
                self._spend(search, trials, self._logbook, end)
        except OutOfTime:
            self._cut_short = True
        except BaseException:
            self.final = self._final_study(self._finalists(search.leaders, 2), None, deadline)
            raise
        count = rule.MOST_FINALISTS + len(self._baseline)
        if not self._is_small:
            fitting = self._room(trials, deadline, began) / self._per_finalist
            count = int(max(min(count, fitting), 3))
        finalists = self._finalists([*search.leaders, *trials.proposed], count)
        self.final, monitor.tried = self._final_study(finalists, journal, deadline), None
        with naming_violations(self.final.labels, self.final.streams):
            runner.run(self.final, finalists)

    @property
    def batches(self) -> int:
        return self._trials.batches if self._trials else 0

    def replications(self) -> dict[Point, int]:
        """By design, in the search and among the finalists."""
        assert self._trials is not None
        assert self.final is not None
        counts = self._trials.counts()
        counts.update(dict(zip(self.finalists, self.final.procedure.counts.tolist(), strict=True)))
        return counts

    def _time_notes(self, spent: int) -> list[str]:
        """A search plans for its allowance, and one that ends early has not yet narrowed."""
        budget = self._arguments.budget
        planned = self._allowance(budget) if budget else 2 * self._least
        if not self._cut_short or spent >= _NEARLY_ALL * planned:
            return []
        other = ", or leave out budget so that it plans for the time" if budget else ""
        return [
            f"The time limit ended the search after {spent:,} of the {planned:,} replications that "
            f"it had planned, so the finalists may be poor. Give it more time{other}. With a "
            "checkpoint, the same call carries on."
        ]

    def record(self) -> Record:
        assert self._trials is not None
        assert self.final is not None
        record = self.final.record()
        notes = (
            *self._time_notes(self._trials.spent),
            *self._trials.journal_notes(),
            *self._logbook.remarks,
            *record.notes,
        )
        tried = sum(count > 0 for count in self.replications().values())
        return replace(record, search=self._trials.log(tried), notes=notes)
