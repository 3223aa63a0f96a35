from ocbac._model.samples import Samples

Table = Samples
