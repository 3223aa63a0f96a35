from ocbac._model.goals import AmongTop as AmongTop
from ocbac._model.goals import WithinFraction as WithinFraction
