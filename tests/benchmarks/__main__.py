"""Print the ratios as a Markdown table: python -m tests.benchmarks [TOPIC ...]"""

import importlib
import sys
from pathlib import Path


def three_figures(value):
    return f"{float(f'{value:.3g}'):,g}"


if __name__ == "__main__":
    modules = sorted(path.stem for path in Path(__file__).parent.glob("bench_*.py"))
    print("| work | ratio | measured |\n| --- | --- | --- |")
    for name in [f"bench_{topic}" for topic in sys.argv[1:]] or modules:
        for ratio in importlib.import_module(f"tests.benchmarks.{name}").run():
            cells = ratio.work, three_figures(ratio.measured), ratio.detail
            print("|", " | ".join(cells), "|", flush=True)
