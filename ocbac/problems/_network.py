"""The ten-node network's designs and true means. The simulation is csrc/problems/network.c."""

from functools import cached_property
from itertools import product
from pathlib import Path

import numpy as np

from ocbac._engine.problem import Compiled
from ocbac._model.samples import Floats

PLACES = 22
#: Written by ``python -m ocbac._validation.reproduce.network_means``.
MEANS_FILE = Path(__file__).with_name("_network_means.csv")


def buffer_sizes() -> list[tuple[int, ...]]:
    sizes = range(PLACES // 2)
    return [
        (*[entry] * 4, *[class_1, class_2] * 2, urgent, left - urgent)
        for entry, class_1, class_2 in product(sizes, repeat=3)
        for left in [PLACES - 4 * entry - 2 * class_1 - 2 * class_2]
        for urgent in range(1, left)
    ]


class Network(Compiled):
    def __init__(self) -> None:
        designs = buffer_sizes()
        super().__init__("network", designs, np.array(designs, dtype=np.float64), best="max")

    @cached_property
    def _estimated(self) -> tuple[Floats, Floats]:
        samples = np.genfromtxt(MEANS_FILE, delimiter=",", names=True, encoding="ascii")
        return samples["mean"].copy(), samples["sd"].copy()
