from ocbac._engine.errors import BadOutputError as BadOutputError
from ocbac._engine.errors import SimulationError as SimulationError
