from ocbac._engine.problem import Compiled as Compiled
