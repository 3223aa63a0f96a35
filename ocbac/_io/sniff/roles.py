"""The role of each column that a long table's formula leaves out.

Rows are replications only if all that changes between them is a count, a seed, or something
measured. A column whose values were planned, as a setting's are, is not explained.
"""

import math
from enum import StrEnum

import numpy as np
import pandas as pd
from scipy.special import gammaln

from ocbac._inference.series import positions
from ocbac._io.read.grid import Grid, joined
from ocbac._io.sniff import names
from ocbac._io.sniff.designs import log_chance_of_order
from ocbac._io.sniff.parts import are_unlike, explained_variance
from ocbac._model.samples import Counts, Floats

#: So many rows at each end of a table are examined, and so many columns.
DEPTH, WIDTH = 25_000, 200
#: The logs of the chances below which an arrangement looks planned, or surely is.
_PLANNED, _NEAT = math.log(0.005), math.log(1e-4)
#: Settings have few values, and a count of runs or a list of instances more.
_FEW, _MANY = 4, 8
#: Identifiers that are drawn at random repeat now and then, but more than this share differ.
_DISTINCT = 0.75


class Role(StrEnum):
    FIXED = "constant, or fixed by another"
    RUN = "a replication's number, name or seed"
    OUTPUT = "an output or remark"
    SETTING = "a setting"
    BLOCK = "a block"
    STEP = "a step within a run"
    KIND = "the name of an output"
    OUTCOME = "an outcome that marks unlike rows"


def count(*columns: Counts) -> int:
    return int(joined(*columns).max()) + 1


class Roles:
    """`design` has a code for each row. `outputs` are the response, and any that are named."""

    def __init__(
        self, grid: Grid, design: Counts, factors: list[int], outputs: list[int], block: list[int]
    ) -> None:
        self.grid, self._outputs, self._block = grid, outputs, block
        self._order, self.sizes = np.argsort(design, kind="stable"), np.bincount(design)
        self._design = design[self._order]
        self._within, self._values = np.diff(self._design) == 0, self._numbers(outputs[0])
        free = sorted({*range(min(len(grid.names), WIDTH))} - {*factors, *outputs, *block})
        self._codes = {at: grid.codes(at)[self._order] for at in free}
        self.levels = {at: count(self._codes[at]) for at in free}
        repeating = [at for at in free if self.levels[at] < len(grid)]
        self._cells = self.levels | {at: count(self._design, self._codes[at]) for at in repeating}
        self._varied = [at for at in free if self._cells[at] > self.sizes.size]
        numbering = [at for at in free if names.numbers_replications(grid.name(at))]
        runs = [at for at in numbering if grid.cells(at).nunique() > 1]
        # "Simulation" or "id" may number the designs, but then it does not change within one.
        others = [at for at in self._varied if names.has_bookkeeping_name(grid.name(at))]
        #: The columns that number the runs, and the first row that repeats one in its design.
        self.runs, self.repeat = runs or others, None
        keys = runs or [at for at in others if self._cells[at] < _DISTINCT * len(grid)]
        if keys and not block and not self.tells_apart(*keys):
            again = pd.Index(joined(design, *map(grid.codes, keys))).duplicated()
            again &= np.all([grid[at].filled for at in keys], axis=0)
            self.repeat = grid.rows[int(again.argmax())] if again.any() else None
        # Where every row is run 1, no other column counts the runs.
        ones = grid.called(x for x in free if self.levels[x] == 1 and grid[x].numbers[0] in (0, 1))
        self._run_once = not runs and any(map(names.counts_runs, ones))
        self._numbered = [*filter(self.is_shared, runs + others)]
        self.of = {at: self._role(at) if at in self._varied else Role.FIXED for at in free}
        self._find_grid()
        self.odd = self.having(Role.KIND, Role.BLOCK, Role.STEP, Role.SETTING)

    def having(self, *roles: Role) -> list[int]:
        return [at for role in roles for at in self.of if self.of[at] is role]

    def _numbers(self, at: int) -> Floats:
        return self.grid[at].numbers[self._order]

    def _ranks(self, at: int) -> Counts:
        return pd.factorize(self.grid.cells(at), sort=at not in self.grid.texts)[0][self._order]

    def _signs(self, at: int) -> Floats:
        return np.asarray(np.sign(np.diff(self._numbers(at))[self._within]))

    def tells_apart(self, *columns: int) -> bool:
        """Whether no two rows of a design agree in all these columns."""
        return count(self._design, *(self._codes[at] for at in columns)) == len(self.grid)

    def is_shared(self, at: int) -> bool:
        """Whether the designs go through the same values, each once."""
        return self._cells[at] == len(self.grid) >= self.levels[at] / _DISTINCT

    def _is_fixed_by(self, keys: list[int], at: int) -> bool:
        return any(count(x, self.grid.codes(at)) == count(x) for x in map(self.grid.codes, keys))

    def _has_levels(self, at: int) -> bool:
        return 2 * self.levels[at] <= len(self.grid) > self._cells[at]

    def may_pair(self, at: int) -> bool:
        """Names and counts may, but a series of sizes is no sample of anything."""
        named = self.grid[at].worded.any() or names.names_a_block(name := self.grid.name(at))
        counts = named or (self._counts(at) and not (self._run_once or names.names_a_setting(name)))
        return self.is_shared(at) and bool(counts or self.of.get(at) is Role.RUN)

    def _role(self, at: int) -> Role:
        """Of a column that changes within a design."""
        name, rows = self.grid.name(at), len(self.grid)
        if at in self.runs or names.has_bookkeeping_name(self.grid.names[at]):
            return Role.RUN
        if self._run_once and at < self._outputs[0] and np.ptp(self._signs(at)) == 0:
            return Role.SETTING
        if self.levels[at] > _DISTINCT * rows:
            return Role.OUTPUT
        if self._is_fixed_by(self._block, at):
            return Role.FIXED
        if names.names_outputs(name) and 2 * self.levels[at] <= rows:
            return Role.KIND
        several = not self.runs or self.repeat is not None  # rows may be of one run
        if names.names_a_clock(name) and several and self._counts_steps(at):
            return Role.STEP
        if names.names_a_step(name) and not several:
            return Role.OUTPUT  # the step at which the run ended
        run = [self._design, *(self._codes[each] for each in self.runs)]
        if several and self.runs and count(*run, self._codes[at]) == count(*run):
            return Role.FIXED
        numbered = self._is_fixed_by(self._numbered, at)
        if self.is_shared(at):
            return self._role_of_key(at, numbered)
        return self._role_of_levels(at, numbered) if self._has_levels(at) else Role.OUTPUT

    def _role_of_key(self, at: int, numbered: bool) -> Role:
        """Of a column whose values the designs share, and have once each."""
        name, column, levels = self.grid.name(at), self.grid[at], self.levels[at]
        if names.names_an_occasion(name) or names.is_numbered_runs(column.words):
            return Role.RUN
        counts, in_order = self._counts(at), np.ptp(self._signs(at)) == 0
        swept = in_order and self._follows(at)
        if numbered:
            return Role.SETTING if swept and not counts else Role.FIXED
        named = column.worded.any() or names.names_a_block(name)
        chosen = names.names_a_setting(name)
        if not (named or counts):
            if in_order and (swept or math.log(2) - gammaln(self.sizes + 1).sum() < _NEAT / 3):
                return Role.SETTING
            # Shared random numbers give every design the same inputs, in one order and no series.
            copied = self._chance_of_copy(at) < _PLANNED
            crossed = len(self.grid) == levels * self.sizes.size >= _MANY
            if copied and (levels > _FEW or not in_order) and not chosen:
                return Role.FIXED
            if not (copied or crossed):
                return Role.OUTPUT
        many = levels >= _MANY and names.is_whole(column.numbers)
        if (counts or many) and not (self._run_once or chosen or swept or self._has_effect(at)):
            return Role.RUN
        block = names.names_a_block(name) or (levels > _FEW and not swept and (named or counts))
        return Role.BLOCK if block and not chosen else Role.SETTING

    def _role_of_levels(self, at: int, numbered: bool) -> Role:
        """Of a column with a few values, which repeat within a design."""
        name, codes, worded = self.grid.name(at), self._codes[at], self.grid[at].worded.any()
        cells = joined(self._design, codes)
        counts = np.bincount(cells)
        owner = np.bincount(cells, self._design).astype(int) // counts
        balanced = not np.diff(counts)[np.diff(owner) == 0].any()
        crossed = balanced and counts.size == self.levels[at] * self.sizes.size
        orders = gammaln(self.sizes + 1).sum() - gammaln(counts + 1).sum()
        together = (np.diff(cells) >= 0).all() and gammaln(np.bincount(owner) + 1).sum() - orders
        parts = (own for _, own in self._by_design(self._values, at))
        runs = sum(log_chance_of_order(x, np.bincount(pd.factorize(x)[0])) for x in parts)
        # Outputs drift too, but they stand to the right, or have many values, unequally common.
        shared = together < _NEAT and counts.size >= 1.5 * self.levels[at]
        drifts = (0 < self._outputs[0] < at and not shared) or self.levels[at] > 2 * _MANY
        neat = min(runs, together) < _NEAT and (balanced or not drifts)
        status, shuffled = names.names_a_status(name), np.ptp(self._signs(self._outputs[0])) > 1
        if (worded or status or self.levels[at] == 2) and not (crossed or (neat and shuffled)):
            others = [] if status else {*self._varied[:20]} - {at, *self.grid.texts}
            if any(self._is_cut(at, each, status) for each in (*self._outputs, *others)):
                return Role.FIXED
        unlike = (balanced or worded or status) and self.are_unlike(at)
        dated = names.names_remarks(name) or names.is_numbered_runs(self.grid[at].words)
        leads = worded and at < self._outputs[0]  # outcomes are written after the response
        if status or dated or self._block:  # a setting is the design's or the block's
            planned = False
        elif numbered or name in ("file", "sheet"):
            planned = bool(neat or crossed) and self._has_effect(at)
        elif neat:
            planned = bool(crossed or leads or together < _NEAT) or self._has_effect(at)
        else:
            chance = np.log(np.bincount(codes)[codes] / codes.size).sum() + orders
            planned = bool(crossed and min(chance, self._chance_of_copy(at)) < _PLANNED)
        if planned or (unlike and (neat or balanced or leads) and not status):
            return Role.SETTING
        return Role.OUTCOME if unlike else Role.FIXED if numbered else Role.OUTPUT

    def _find_grid(self) -> None:
        """The columns of an uneven grid show their plan only together, by never repeating."""
        few = [x for x in self.having(Role.OUTPUT) if self._has_levels(x) or self.levels[x] <= _FEW]
        numbered = any(map(self.is_shared, self.having(Role.RUN)))
        if 0 < len(few) <= _MANY and not numbered and self.tells_apart(*few):
            shares = (np.bincount(self._codes[at]) / len(self.grid) for at in few)
            tie = math.prod(each @ each for each in shares)  # the chance that two rows agree
            swept = (
                self.sizes.min() > _FEW and np.diff(self._ranks(few[0]))[self._within].min() >= 0
            )
            if swept or np.log((1 - tie * positions(0, self.sizes)).clip(0.1)).sum() < _PLANNED:
                self.of |= dict.fromkeys(few, Role.SETTING)

    def _counts(self, at: int) -> bool:
        """Whether it counts from 0 or 1, or for long. A few numbers may be missing."""
        numbers = np.unique(self.grid[at].numbers)
        long_enough = numbers.size > (_FEW if numbers[0] in (0, 1) else _MANY)
        return bool(long_enough and np.mean(np.diff(numbers) == 1) > _DISTINCT)

    def _counts_steps(self, at: int) -> bool:
        """Whether it rises within a design, and starts again or is named as a step is."""
        steps = np.diff(codes := self._ranks(at))[self._within]
        again = codes[1:][self._within][steps < 0]
        named = not again.size and names.names_a_step(self.grid.name(at))
        return bool((named or (again == 0).mean() > 0.9) and (steps == 1).mean() >= 0.5)

    def _chance_of_copy(self, at: int) -> float:
        """The log of the chance that every design would list the values as the longest does."""
        codes, longest = self._codes[at], self._design == self.sizes.argmax()
        same = (codes == codes[longest][positions(0, self.sizes)]).all()
        return float(np.log(np.bincount(codes)[codes[~longest]] / codes.size).sum()) if same else 0

    def _by_design(self, values: Floats, at: int) -> list[tuple[Floats, Counts]]:
        """With the column's codes, for the first ten designs in which it changes."""
        mixed = pd.unique(self._design[1:][self._within & (np.diff(self._codes[at]) != 0)])[:10]
        spans = map(slice, *(np.searchsorted(self._design, mixed + step) for step in (0, 1)))
        return [(values[rows], self._codes[at][rows]) for rows in spans]

    def are_unlike(self, at: int) -> bool:
        return are_unlike(self._by_design(self._values, at))

    def _has_effect(self, at: int) -> bool:
        """Whether it explains a third of the variance within designs, each on its own scale."""
        by_design = pd.Series(self._values).groupby(self._design)
        scores = (self._values - by_design.transform("mean")) / by_design.transform("std")
        share, chance = explained_variance(scores.to_numpy(), self._codes[at])
        return chance < 1e-3 and share > (1 + 2 * self.levels[at] / len(self.grid)) / 3

    def _follows(self, at: int) -> bool:
        """Whether the response rises or falls down the rows of every design (Spearman's rho)."""
        ranks = (np.argsort(values) for values, _ in self._by_design(self._values, at))
        return all(abs(np.corrcoef(each, np.arange(each.size))[0, 1]) > 0.8 for each in ranks)

    def _is_cut(self, at: int, output: int, is_status: bool) -> bool:
        """Whether each label stands for a range of an output. Failures stand apart instead."""
        gaps = []
        for values, labels in self._by_design(self._numbers(output), at):
            order = np.argsort(values)
            changes, rises = np.diff(labels[order]) != 0, np.diff(values[order])
            if changes.sum() >= np.unique(labels).size or not (rises[changes] > 0).all():
                return False
            if rises[~changes].any():  # or else the labels only rename the values
                stuck = is_status and (pd.Series(values).groupby(labels).std() == 0).any()
                gaps.append(1 if stuck else rises[changes].sum() / rises.sum())
        return bool(np.median(gaps or [0]) < 0.5)
