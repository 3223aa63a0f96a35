"""Threads, Ctrl-C, scarce memory and the import."""

import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import ocbac
from ocbac import problems

PACKAGE = Path(ocbac.__file__).parent
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses signals or resource limits")


def python(script, **options):
    command = [sys.executable, "-c", script]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def test_calls_from_several_threads_match_calls_from_one():
    problem = problems.normal(range(300), 40)

    def work(seed):
        method = ["ocba_t", "kn", "nsgs", "gradient"][seed % 4]
        compiled = ocbac.select_best(problem, method, delta=20, budget=9000, rng=seed)
        plain = ocbac.select_best(
            lambda d, rng: rng.normal(d), designs=[0, 1], budget=900, rng=seed
        )
        found = ocbac.evaluate(problem, "ocba", budget=3300, macroreps=4, rng=seed)
        constant = ocbac.rinott_h(5 + seed, 7, 0.9)
        return compiled.nobs.tolist(), plain.means.tolist(), plain.pcs, found.pcs, constant

    with ThreadPoolExecutor(6) as threads:
        together = list(threads.map(work, range(12)))
    assert together == list(map(work, range(12)))


# Each would run for minutes or days, so ending at all shows that Ctrl-C was heard.
ENDLESS = [
    "ocbac.evaluate(normal(range(10), 6), 'ocba', budget=1100, macroreps=10**12, workers=2)",
    "ocbac.evaluate(normal([0, 1], 1), 'equal', budget=10**14, step=10**14, macroreps=1)",
    "ocbac.evaluate(normal([0] * 10**5, 1), 'socba', budget=10**9, macroreps=1)",
    "ocbac.select_best(normal([0] * 300_000, 1), 'kn', delta=0.1, n0=5)",
    "ocbac.select_best(normal([0] * 10**4, 1), methods.Gradient(10**6), budget=10**7)",
    "ocbac.select_best(normal([0] * 10**4, 1), 'socba', budget=10**9)",
]


@linux_only
def test_long_calls_answer_ctrl_c():
    script = "import ocbac; from ocbac import *; from ocbac.problems import normal\n" + "".join(
        f"try:\n print('started', flush=True); {call}\nexcept KeyboardInterrupt:\n pass\n"
        for call in ENDLESS
    )
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n" + script
    watchdog = "import faulthandler; faulthandler.dump_traceback_later(90, exit=True)\n"
    command = [sys.executable, "-c", watchdog + script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=PACKAGE.parent) as child:
        for call in ENDLESS:
            assert child.stdout.readline() == "started\n", f"stuck before {call}"
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
        assert child.wait() == 0


@linux_only
def test_a_failed_allocation_is_a_memory_error():
    script = """
import resource, ocbac
from ocbac import *
problem = ocbac.problems.normal(range(10_000), 1)
pages = int(open("/proc/self/statm").read().split()[0])
resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + 400_000_000, -1))
for method, n0 in [("kn++", 10), ("rinott", 50_000)]:
    try:
        ocbac.select_best(problem, method, delta=1, n0=n0)
    except MemoryError:
        print("refused")
print(ocbac.select_best({"a": [1, 2], "b": [3, 4]}).best)
"""
    assert python(script, cwd=PACKAGE.parent).stdout.split() == ["refused", "refused", "a"]


def test_heavy_libraries_are_imported_only_when_used():
    script = "import sys; from ocbac import *; print(*sys.modules)"
    loaded = python(script, cwd=PACKAGE.parent).stdout.split()
    assert "ocbac._api.select" in loaded
    heavy = {"scipy.stats", "statsmodels", "matplotlib", "dask", "distributed", "loky", "tqdm"}
    assert not heavy & set(loaded)


def test_a_worker_starts_without_pandas():
    def has_pandas(design, rng):
        return "pandas" in sys.modules

    result = ocbac.select_best(has_pandas, "equal", designs=[0, 1], budget=20, workers=2)
    assert result.means.tolist() == [0, 0]


def test_importing_the_unbuilt_source_explains_itself(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "ocbac", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    assert "pip install -e ." in python("import ocbac", cwd=tmp_path).stderr
