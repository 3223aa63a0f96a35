"""The core's long statistical calls answer Ctrl-C, and report a lack of memory."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ocbac._core import _statistics

CALLS = ["probabilities_smallest", "screen", "hsu_intervals", "paired_screen", "paired_intervals"]


def arguments(name, k):
    rng = np.random.default_rng(0)
    mean, ones, keep, designs = rng.normal(size=k), np.ones(k), np.ones(k, bool), np.arange(k)
    pairs = rng.normal(size=4 * k), 4 * designs, np.full(k, 4), 1e-15 * ones
    return {
        "probabilities_smallest": (mean, ones, 9 * ones),
        "screen": (mean, ones, 0),
        "hsu_intervals": (mean, ones, keep),
        "paired_differences": (*pairs, 0),
        "paired_screen": (*pairs, 1e4 * ones, designs),
        "paired_intervals": (*pairs, ones, keep, designs),
    }[name]


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
@pytest.mark.parametrize("name", CALLS)
def test_signals_are_answered_during_the_call(name):
    """Signals that wait for the end of a call arrive as one, and would never add up to four."""
    given, seen = arguments(name, 100_000), []

    def interrupt(number, frame):
        # A signal can also land in this handler, or in a finaliser that would swallow the error.
        if frame.f_code is call.__code__:
            seen.append(number)
            if len(seen) >= 4:
                raise KeyboardInterrupt

    def call():
        signal.setitimer(signal.ITIMER_REAL, 0.001, 0.0005)
        getattr(_statistics, name)(*given)

    previous = signal.signal(signal.SIGALRM, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


STARVED = """
import resource
import scipy.special.cython_special  # the core would load it on first use, under the limit
from tests.core.test_statistics_limits import CALLS, _statistics, arguments

K = 300_000
for name in [*CALLS, "paired_differences"]:
    given = arguments(name, K)
    with open("/proc/self/statm") as status:
        used = int(status.read().split()[0]) * resource.getpagesize()
    results = K if name.endswith("screen") else 16 * K
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (used + results + 4 * K, before[1]))
    try:
        getattr(_statistics, name)(*given)
    except MemoryError as error:
        print(error)
    resource.setrlimit(resource.RLIMIT_AS, before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
def test_a_failed_allocation_is_a_memory_error():
    # A fixed threshold stops glibc from keeping freed arrays in reserve.
    environment = {**os.environ, "MALLOC_MMAP_THRESHOLD_": "65536"}
    command, root = [sys.executable, "-c", STARVED], Path(__file__).parents[2]
    done = subprocess.run(
        command, cwd=root, env=environment, capture_output=True, text=True, check=True, timeout=120
    )
    assert done.stdout.count("core could not allocate") == len(CALLS) + 1
