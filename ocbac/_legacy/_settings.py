from ocbac._model.settings import Settings as Settings
