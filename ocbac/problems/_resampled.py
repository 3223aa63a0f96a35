"""Draws from a pilot's replications."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ocbac._checks import flag
from ocbac._engine.arguments import Arguments
from ocbac._engine.problem import Compiled, Problem
from ocbac._io import load
from ocbac._model.moments import moments
from ocbac._model.samples import Samples
from ocbac._questions.asking import costs_in_table


class Resampled(Compiled):
    """Of a long table it draws the response alone, until a question names other columns."""

    def __init__(self, data: Any, formula: str | None, crn: bool | None) -> None:
        pilot = load(data, formula)
        if pilot.values is None:
            raise ValueError("resample needs the replications themselves; for summaries use normal")
        paired = pilot.paired if crn is None else flag("crn", crn)
        if paired and (pilot.holes or np.ptp(pilot.counts)):
            raise ValueError(
                "paired rows need a value for every design; pass crn=False to unpair them"
            )
        found = moments(pilot)
        truth = found.mean, found.sd * np.sqrt(1 - 1 / found.n)
        values = np.split(pilot.values, pilot.starts[1:])
        super().__init__("resample", pilot.labels, values, coupling=paired, truth=truth)
        self._table = (data, formula, pilot.response) if pilot.response else None

    @cached_property
    def _pilots(self) -> dict[tuple[str, ...], Samples]:
        """The table as it was read, by the columns that were asked for."""
        return {}

    def _answering(self, arguments: Arguments) -> tuple[Problem, Arguments]:
        if self._table is None or not (arguments.columns or arguments.output):
            return self, arguments
        data, formula, response = self._table
        if arguments.cost is None and arguments.objectives is None:
            arguments = replace(arguments, output=arguments.output or response)
        asked = [arguments.output, *arguments.named]
        names = [name for name in dict.fromkeys(asked) if name is not None]
        wanted = tuple(dict.fromkeys([*names, *arguments.columns]))
        if wanted not in self._pilots:
            self._pilots[wanted] = load(data, formula, list(wanted))
        pilot = self._pilots[wanted]
        arguments = replace(arguments, cost=costs_in_table(arguments.cost, pilot))
        columns = {response: pilot.values, **dict(pilot.outputs)}
        rows = {}
        for name in names:
            values = columns[name]
            if values is None or np.isnan(values).any():
                raise ValueError(f"output {name!r} has gaps, so its rows cannot be drawn from")
            rows[name] = np.split(values, pilot.starts[1:])
        means = {name: np.array([each.mean() for each in rows[name]]) for name in names}
        parameters = [each for design in zip(*rows.values(), strict=True) for each in design]
        named = Compiled("resample", pilot.labels, parameters, coupling=self._coupling, named=means)
        return named, arguments
