"""Files of each kind that was once misread, with other names, sizes and values. All invented."""

import itertools
import json
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tests.io.test_file_forms import workbook

DESIGNS = [
    ["north", "south", "west", "east"],
    ["fifo", "spt", "edd", "slack"],
    ["A", "B", "C", "D"],
    ["base", "plan 1", "plan 2", "plan 3"],
]


@dataclass
class Case:
    """`means` is the right answer, if any. A refusal or a doubt that has `word` is right too."""

    content: object
    options: dict = field(default_factory=dict)
    means: list | None = None
    word: str | None = None


class Kinds:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.names = self.pick(*DESIGNS)[: self.pick(2, 3, 3, 4)]
        self.factor = self.pick("site", "policy", "algorithm", "layout", "Variante")
        self.response = self.pick("wait", "cost", "y", "makespan", "Dauer")
        self.formula = {"formula": f"{self.response} ~ {self.factor}"}

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def values(self, *sizes):
        """A row a design."""
        means = self.rng.permutation(len(self.names))[:, None] * self.pick(1, 3) + 11
        noise = self.rng.normal(0, self.pick(0.3, 1), (len(means), self.pick(*sizes)))
        return ((means + noise) * self.pick(1, 1, 0.01, 70)).round(4)

    def long(self, values, after=(), **columns):
        """A column has a cell for each row of one design, or for each row of all."""
        own = {name: np.resize(cells, values.size) for name, cells in columns.items()}
        before = {name: cells for name, cells in own.items() if name not in after}
        table = {self.factor: np.repeat(self.names, values.shape[1]), **before}
        frame = pd.DataFrame(table | {self.response: values.ravel()} | own)
        order = self.pick(frame.index, frame.index, np.argsort(frame.index % values.shape[1]))
        return frame.iloc[order].to_csv(index=False, sep=self.pick(",", ",", ";", "\t"))

    def wide(self, values, names=None, **how):
        return pd.DataFrame(values.T, columns=names or self.names).to_csv(**{"index": False} | how)

    def items(self, n):
        return self.pick(
            np.arange(n) + 1,
            np.arange(n) + 100 * (n > 8),
            [f"q{at:03}" for at in range(n)],
            ["".join(self.rng.choice([*"abcdefgh"], 7)) for _ in range(n)],
        )

    def systems_named_as_runs(self):
        values, word = self.values(8, 12, 30), self.pick("run", "Run ", "sim", "trial_", "sample")
        names = [f"{word}{at + 1}" for at in range(len(values))]
        return Case(self.wide(values, names), {}, values.mean(1), "--layout")

    def uneven_grid(self):
        first, second = self.pick(("rule", "limit"), ("alpha", "depth"), ("buffer", "cutoff"))
        levels = self.pick([1, 2, 3, 4], [0.1, 0.5, 0.9], ["lo", "mid", "hi"], [8, 16, 32, 64])
        grid = [*itertools.product(levels, self.pick([0, 1, 2, 3], [5, 10, 20, 50, 100]))]
        values = self.values(7, 9, 10)
        if self.pick(True, False):
            kept = np.sort(self.rng.permutation(len(grid))[: values.shape[1]])
        else:  # each design has its own part of the grid
            kept = np.hstack([np.sort(self.rng.permutation(len(grid))[: len(x)]) for x in values])
        one, other = zip(*(grid[at] for at in kept), strict=True)
        return Case(self.long(values, **{first: one, second: other}), self.formula, None, first)

    def run_is_always_one(self):
        values, name = self.values(3, 4, 6, 10), self.pick("dims", "nodes", "rate", "horizon")
        at = np.arange(values.shape[1])
        levels = self.pick(10 * 2**at, 5 + 5 * at, (at + 1) / 10, at + 1, at + 2)
        run = {self.pick("run", "rep", "trial", "Replication", "iteration"): self.pick(0, 1)}
        return Case(self.long(values, **{name: levels}, **run), self.formula, None, name)

    def outputs_in_rows(self):
        outputs = self.pick(
            {"avg_wait": 12, "throughput": 30, "utilization": 0.8},
            {"Time in system": 41, "WIP": 7, "Scrap rate": 0.03, "Parts made": 950},
            {"accuracy": 0.9, "recall": 0.8, "f1": 0.85},
            {"arrivals": 200, "triage_wait": 14, "nurse_util": 0.7},
            {"Wartezeit": 9, "Auslastung": 0.7, "Durchsatz": 310},
            {"fill rate": 0.95, "stock": 140, "backorders": 3},
        )
        values = self.rng.normal(1, 0.03, (self.pick(5, 10), len(outputs))) * [*outputs.values()]
        word = self.pick("Replication", "rep ", "Run ", "seed_")
        frame = pd.DataFrame(values.round(4), columns=[*outputs]).rename(lambda x: f"{word}{x + 1}")
        return Case(frame.T.to_csv(index_label=self.pick("", "KPI", "name")), {}, None, "output")

    def transposed_without_labels(self):
        values, form = self.values(5, 8, 20), self.pick("y({})", "V{}", "x{}", "{}", "obs{}", "")
        names = [form.format(at + 1) for at in range(values.shape[1])]
        values = self.pick(values, values, (values / values.min() * 200).round().astype(int))
        text = pd.DataFrame(values, columns=names).to_csv(index=False, header=bool(form))
        return Case(text, {"layout": "transposed"}, values.mean(1), "label")

    def file_per_design_runs_across(self):
        values, key = self.values(5, 8), self.pick("output", "metric", "KPI", "name")
        runs = [self.pick("rep {}", "run{}", "{}", "s{}").format] * values.shape[1]
        runs = [each(at + 1) for at, each in enumerate(runs)]
        files = {
            f"{name}.csv": pd.DataFrame([own, 9 * own], ["wait", "served"], runs)
            for name, own in zip(self.names, values, strict=True)
        }
        files = {name: frame.to_csv(index_label=key) for name, frame in files.items()}
        return Case(files, {"layout": "transposed", "where": {key: "wait"}}, values.mean(1))

    def wide_files_in_batches(self):
        values, index = self.values(12, 24), self.pick(True, False)
        values = values * self.pick(1, np.arange(len(values))[:, None] * 2 + 1)
        stem, parts = self.pick("batch", "results_", "night"), np.hsplit(values, self.pick(2, 3))
        files = {f"{stem}{at}.csv": self.wide(own, index=index) for at, own in enumerate(parts)}
        return Case(files, {}, values.mean(1), "--drop file")

    def file_per_model_items(self):
        values, key = self.values(6, 12, 40), self.pick("prompt", "question", "text", "id", "doc")
        items, files, form = self.items(values.shape[1]), {}, self.pick("csv", "json", "jsonl")
        for name, own in zip(self.names, values, strict=True):
            frame = pd.DataFrame({key: items, "loss": own})
            text = frame.to_json(orient="records", lines=form == "jsonl")
            files[f"{name}.{form}"] = frame.to_csv(index=False) if form == "csv" else text
        return Case(files, {}, values.mean(1), "~ file")

    def hyperfine_same_command(self):
        values, names = self.values(10), [*self.names[:-1], self.names[0]]
        runs = [{"command": x, "times": [*own]} for x, own in zip(names, values, strict=True)]
        return Case(json.dumps({"results": runs}), {}, values.mean(1), names[0])

    def jmh_forks(self):
        values, count, results = self.values(3, 5, 10), self.pick(1, 3, 5), []
        by_parameter = self.pick(True, False)
        for name, own in zip(self.names, values, strict=True):
            raw = own[:, None] * (1 + (np.arange(count) - (count - 1) / 2) / 1000)
            metric = {"score": own.mean(), "scoreUnit": "us/op", "rawData": raw.tolist()}
            which = {"benchmark": "x.run", "params": {"impl": name}} if by_parameter else {}
            shared = {"benchmark": name, "mode": "avgt", "threads": 1, "primaryMetric": metric}
            results.append(shared | which)
        return Case(json.dumps(results), {}, values.mean(1))

    def go_bench(self):
        values, memory = self.values(5, 10), self.pick("", "\t  48 B/op\t  2 allocs/op")
        lines = ["goos: linux", "goarch: arm64", "pkg: x/y", *self.pick([], ["cpu: M2 @ 3.2GHz"])]
        for at, own in enumerate(values):
            name = f"Benchmark{'ABCD'[at]}/n=10-8"
            lines += [f"{name} \t{self.rng.integers(99000):8}\t{x:10} ns/op{memory}" for x in own]
        text = "\n".join([*lines, "PASS", "ok  \tx/y\t9.412s", ""])
        return Case(text, {"formula": "2 ~ 0"}, values.mean(1), "--where rows")

    def pytest_benchmark(self):
        values, rows, data = self.values(9), [], self.pick(True, False)
        for name, own in zip(self.names, values, strict=True):
            stats = {"min": own.min(), "mean": own.mean(), "stddev": own.std(), "rounds": 9}
            stats |= {"data": [*own]} if data else {}
            rows.append({"group": None, "name": name, "params": None, "stats": stats})
        text = json.dumps({"machine_info": {"node": "a"}, "benchmarks": rows, "version": "4"})
        return Case(text, {}, values.mean(1), "pytest-benchmark")

    def pyperf(self):
        values, rows = self.values(6), []
        for name, own in zip(self.names, values, strict=True):
            runs = [{"warmups": [[1, 2.0]], "values": [x, x]} for x in own]
            rows.append({"metadata": {"name": name}, "runs": runs})
        return Case(json.dumps({"benchmarks": rows, "version": "1.0"}), {}, None, "pyperf")

    def score_se_count(self):
        means = self.values(1)[:, 0]
        spread = self.pick("standard_error", "se", "stderr", "sd", "Std. Dev.", "{}_se", "sem")
        count = self.pick("n_total", "num_samples", "trials", "N", "episodes", "n_eval", "total")
        columns = [(spread.format(self.response), means / 50), (count, 200)][:: self.pick(1, -1)]
        frame = pd.DataFrame({self.factor: self.names, self.response: means} | dict(columns))
        return Case(frame.iloc[:, :: self.pick(1, 1, -1)].to_csv(index=False), self.formula, means)

    def sheets_need_more_options(self):
        rows = [["a", "b", "c", "d"], *([x, y, 1.5, 2.5] for x in "pq" for y in "rs")]
        sheets = dict.fromkeys(["first", "second", "third", "fourth"][: self.pick(2, 4)], rows)
        return Case(workbook(**sheets), {}, None, "--sheet")

    def paired_with_item_attribute(self):
        values, key = self.values(12, 30), self.pick("item", "instance", "day", "seed", "patient")
        at = np.arange(n := values.shape[1])
        name = self.pick("subject", "size", "difficulty", "metric", "status", "step", "category")
        level = self.pick(at * 3 // n, at % 2, self.rng.integers(3, size=n), at)
        cells = self.pick(10 * level + 10, [f"kind {'abc'[x % 3] * (1 + x)}" for x in level])
        values = values + values.mean() * level * self.pick(0, 1)
        text = self.long(values, self.pick([], [name]), **{key: self.items(n), name: cells})
        return Case(text, {"formula": f"{self.formula['formula']} | {key}"}, values.mean(1))

    def label_derived_from_output(self):
        values = self.values(10, 20, 50)
        cuts = np.quantile(values, self.pick([0.5], [0.8], [0.3, 0.7]))
        words = self.pick(["yes", "no", "never"], ["fast", "fair", "slow"], [1, 0, 2])
        name = self.pick("meets_target", "grade", "ok", "success", "band", "status")
        columns = self.pick({}, {"rep": np.arange(values.shape[1]) + 1})
        columns[name] = np.array(words)[np.searchsorted(cuts, values.ravel())]
        text = self.long(values, self.pick([], [name], [name]), **columns)
        return Case(text, self.formula, values.mean(1))

    def block_left_out(self):
        values, key = (
            self.values(6, 12, 30),
            self.pick("case", "instance", "field", "store", "ward"),
        )
        effect = self.pick(np.sort, np.array)(self.rng.uniform(0, 2, values.shape[1]))
        values = (values + effect * values.mean()).round(4)
        text = self.long(values, **{key: self.items(values.shape[1])})
        return Case(text, self.formula, None, f"| {key}")

    def vectors_in_quoted_cells(self):
        values, form = self.values(6, 10), self.pick("{}", "[{}]", "({})")
        mark, size = self.pick(" ", ", ", ";", ",", "|"), self.pick(5, 40, 400)
        lists = self.rng.normal(9, 1, (values.size, size)).round(2).astype(str)
        cells = [form.format(mark.join(each)) * self.pick(1, 1, 0) for each in lists]
        frame = pd.DataFrame(values.T, columns=self.names)
        frame = frame.melt(var_name=self.factor, value_name=self.response).assign(trace=cells)
        return Case(frame.to_csv(index=False, quoting=2), self.formula, values.mean(1))

    def _google(self, name, own, raw=True):
        shared = {"run_name": name, "repetitions": own.size, "threads": 1, "time_unit": "ns"}
        rows = [(name, "iteration", 5000, time) for time in own if raw]
        statistics = {"mean": own.mean(), "median": np.median(own), "stddev": own.std(ddof=1)}
        rows += [(f"{name}_{x}", "aggregate", own.size, y) for x, y in statistics.items()]
        keys = "name", "run_type", "iterations", "real_time"
        return [dict(zip(keys, row, strict=True), cpu_time=row[3]) | shared for row in rows]

    def one_left_unrun(self):
        values = self.values(5, 10)
        rows = [*map(self._google, self.names, values)]
        why = self.pick({"skipped": True, "skip_message": "no AVX"}, {"error_occurred": True})
        unrun = self._google("avx", np.zeros(2))[0] | why | {"iterations": 0}
        rows.insert(self.pick(0, 1, len(rows)), [unrun] * self.pick(1, 5))
        text = json.dumps({"context": {}, "benchmarks": [*itertools.chain(*rows)]})
        return Case(text, {}, values.mean(1), "avx" if "error_occurred" in why else None)

    def one_only_summarised(self):
        values, which = self.values(5, 10), self.pick(*self.names)
        rows = map(self._google, self.names, values, [x != which for x in self.names])
        text = json.dumps({"context": {}, "benchmarks": [*itertools.chain(*rows)]})
        return Case(text, {}, values.mean(1), which)

    def currency_code(self):
        values = self.values(6, 10)
        form = self.pick("R$ {}", "A${}", "HK$ {}", "{} zł", "{} kr", "Rs {}", "CHF {}", "{} Kč")
        form = self.pick(form, form, "S/ {}", "RM{}", "JPY {}", "{} PLN", "Rs.{}", "EUR{}")
        frame = pd.DataFrame(values.T, columns=self.names).map(form.format)
        if self.pick(True, False):
            return Case(frame.to_csv(index=False), {}, values.mean(1))
        frame = frame.melt(var_name=self.factor, value_name=self.response)
        return Case(frame.to_csv(index=False), self.formula, values.mean(1))

    def summary_at_side(self):
        values, options = self.values(6, 10, 20), {}
        frame = pd.DataFrame(values.T, columns=self.names)
        if self.pick(True, False, False):
            frame = frame.melt(var_name=self.factor, value_name=self.response)
            options = self.formula
        side = self.pick(
            [["Scenario", "Mean"], *zip(self.names, values.mean(1), strict=True)],
            [["", *self.names], ["Mean", *values.mean(1)], ["SD", *values.std(1)]],
            [["Settings"], ["warm-up", 100], ["length", 5000]],
            [["Average", "SD"], *zip(values.mean(1), values.std(1), strict=True)],
        )
        side, gap = [[]] * self.pick(0, 0, 1, 2) + side, [""] * self.pick(1, 1, 2)
        rows = itertools.zip_longest([frame.columns, *frame.to_numpy()], side, fillvalue=[])
        text = "".join(",".join(map(str, [*left, *gap, *right])) + "\n" for left, right in rows)
        return Case(text, options, values.mean(1))


KINDS = [*vars(Kinds)]
KINDS = [name for name in KINDS[KINDS.index("systems_named_as_runs") :] if name[0] != "_"]
