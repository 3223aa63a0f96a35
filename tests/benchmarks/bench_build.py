"""Building a wheel from clean source, beside the first release. It needs git's history."""

import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from tests.benchmarks.harness import Ratio, durations

FIRST_RELEASE = "5a71ea5"


def build(commit):
    """Seconds on the clock and of CPU. Fetching the build's requirements is part of both."""
    with tempfile.TemporaryDirectory() as folder:
        archive, source = Path(folder, "source.tar"), Path(folder, "source")
        root = Path(__file__).parents[2]
        subprocess.run(["git", "archive", "--output", archive, commit], cwd=root, check=True)
        with tarfile.open(archive) as packed:
            packed.extractall(source, filter="data")
        command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", folder, source]
        start, before = time.perf_counter(), sum(os.times()[2:4])
        subprocess.run(command, capture_output=True, check=True)
        return time.perf_counter() - start, sum(os.times()[2:4]) - before


def run():
    (ours, our_cpu), (first, first_cpu) = build("HEAD"), build(FIRST_RELEASE)
    detail = f"{durations(ours, first)}; of CPU, {durations(our_cpu, first_cpu)}"
    yield Ratio("building from source, over the first release", ours / first, detail)
