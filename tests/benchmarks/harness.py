"""Timing helpers. A benchmark module is `bench_<topic>.py` with a `run()` that yields ratios."""

import subprocess
import sys
import time
from dataclasses import dataclass

_UNITS = [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")]


@dataclass(frozen=True)
class Ratio:
    work: str
    measured: float
    detail: str


def best_times(*functions, repeats=5):
    """Each function's shortest time in seconds. They take turns, so drift hits all alike."""
    times = [float("inf")] * len(functions)
    for _ in range(repeats):
        for index, function in enumerate(functions):
            start = time.perf_counter()
            function()
            times[index] = min(times[index], time.perf_counter() - start)
    return times


def unit_times(*functions, repeats=5):
    """Like `best_times`, divided by the amount of work that each function returns."""
    amounts = [0] * len(functions)

    def counted(index):
        def call():
            amounts[index] = functions[index]()

        return call

    times = best_times(*map(counted, range(len(functions))), repeats=repeats)
    return [seconds / amount for seconds, amount in zip(times, amounts, strict=True)]


def durations(*times):
    """Times in readable units, for a ratio's detail."""

    def one(seconds):
        unit = next((each for each in _UNITS if seconds >= each[0]), _UNITS[-1])
        return f"{seconds / unit[0]:.3g} {unit[1]}"

    return "; ".join(map(one, times))


def peak_megabytes(statement):
    """What a statement adds to the peak memory of a new process, and that peak. Linux only."""
    script = (
        "import re, numpy as np, ocbac; from ocbac import *\n"
        "peak = lambda: int(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])\n"
        f"before = peak()\n{statement}\nprint(before, peak())"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    before, after = (int(word) / 1000 for word in output.split())
    return after - before, after
