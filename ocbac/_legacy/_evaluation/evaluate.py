from ocbac._api.evaluate import Evaluation as Evaluation
