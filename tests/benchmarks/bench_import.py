"""The cost of importing the package, in a new process."""

import subprocess
import sys
from functools import partial

from tests.benchmarks.harness import Ratio, best_times, durations

FLOOR = "import pandas, scipy.special"
#: Names load on first use, so the second is what a script pays at most.
OURS = ["import ocbac", "from ocbac import *"]


def run():
    start = partial(partial, subprocess.run, check=True)
    calls = [start([sys.executable, "-c", code]) for code in (FLOOR, *OURS)]
    floor, *times = best_times(*calls, repeats=15)
    for code, ours in zip(OURS, times, strict=True):
        yield Ratio(f"`{code}` over `{FLOOR}`", ours / floor, durations(ours, floor))
