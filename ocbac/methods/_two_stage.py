"""Procedures whose first stage sets the size of the second."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ocbac._constants.values import dudewicz_dalal_h, rinott_h
from ocbac._model.claim import Assumption
from ocbac._model.settings import Settings
from ocbac.methods._indifference import IndifferenceZone


@dataclass(frozen=True)
class _TwoStage(IndifferenceZone):
    _assumes = IndifferenceZone._assumes | {Assumption.INDEPENDENT_DESIGNS}


@dataclass(frozen=True)
class Rinott(_TwoStage):
    """Rinott's two-stage procedure."""

    name = "rinott"
    _title = "Rinott's two-stage procedure"

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
        return {"h": rinott_h(k, settings.n0, settings.confidence)}


@dataclass(frozen=True)
class DudewiczDalal(_TwoStage):
    """Dudewicz and Dalal's two-stage procedure, which selects on weighted means."""

    name = "dudewicz_dalal"
    _title = "Dudewicz and Dalal's two-stage procedure"
    _choice_rule = "this procedure chooses by a weighted mean"

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
        return {"h": dudewicz_dalal_h(k, settings.n0, settings.confidence)}


@dataclass(frozen=True)
class NSGS(_TwoStage):
    """Screen after the first stage, then run Rinott's second stage on the survivors."""

    name = "nsgs"
    _title = "Two-stage screen-and-select procedure"
    _screens = True

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
        from scipy.special import stdtrit  # workers load this module, and must start fast

        each_stage = (1 + settings.confidence) / 2  # the two stages share the risk
        t = float(stdtrit(settings.n0 - 1, each_stage ** (1 / (k - 1))))
        return {"t": t, "h": rinott_h(k, settings.n0, each_stage)}
