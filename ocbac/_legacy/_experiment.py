from ocbac._api.experiment import Run as Run
