"""A model written for sim-tools, as a simulator."""

import numpy as np

import ocbac


class ThreeMeans:
    """Stands for ``sim_tools.ovs.toy_models.custom_gaussian_model([3, 1, 2], [1, 1, 1])``."""

    def register_observer(self, observer):
        self.observer = observer

    def simulate(self, index):
        self.observer.feedback(self, index, np.random.normal([3, 1, 2][index]))  # noqa: NPY002


class Observer:
    def __init__(self, model):
        self.model = model
        model.register_observer(self)

    def feedback(self, model, index, value):
        self.value = value

    def __call__(self, index, rng):
        np.random.seed(rng.integers(2**32))  # noqa: NPY002
        self.value = None
        self.model.simulate(index)
        return self.value


result = ocbac.select_best(Observer(ThreeMeans()), designs=range(3), budget=200, rng=1)
assert result.best == 1
print(result)
