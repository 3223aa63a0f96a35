"""A known table, dressed as people and programs save one."""

import csv
import io
from dataclasses import dataclass

import numpy as np

NAMES = [
    ["north", "south", "west", "east", "centre"],
    ["a", "b", "c", "d", "e"],
    ["2 nurses", "3 nurses", "4 nurses", "5 nurses", "6 nurses"],
    ["base", "alt1", "alt2", "alt3", "alt4"],
    ["FIFO", "SPT", "EDD", "Größte zuerst", "s,S"],
    ["5 min", "10 min", "15 min", "20 min", "30 min"],
    ["(20,40)", "(20,60)", "(40,60)", "(40,80)", "(60,80)"],
]
TITLES = [["Clinic model"], ["Run on 3 March 2025, 10:15"], ["# seed 42"], [], ["Warm-up", 500]]


@dataclass
class Dressed:
    content: bytes
    options: dict
    #: Each design's values.
    table: dict
    how: list


class _Wardrobe:
    def __init__(self, seed):
        self.rng, self.how = np.random.default_rng(seed), []

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def wears(self, what, chance=0.15):
        worn = self.rng.random() < chance
        self.how += [what] * worn
        return worn

    def table(self):
        k, n = self.rng.integers(2, 6), self.pick(5, 6, 10, 20, 40)
        means, kind = (
            self.rng.uniform(10, 16, k),
            self.pick(*["normal"] * 3, "shared", "skew", "counts"),
        )
        self.how.append(kind)
        values = {
            "normal": self.rng.normal(means, 1, (n, k)),
            "shared": self.rng.normal(means, 0.3, (n, k)) + self.rng.normal(0, 2, (n, 1)),
            "skew": self.rng.gamma(2, means / 2, (n, k)),
            "counts": self.rng.poisson(means * self.pick(1, 10), (n, k)),
        }[kind]
        return self.pick(*NAMES)[:k], values.round(self.pick(1, 2, 4))

    def footers(self, values):
        order = values.mean(axis=0).argsort().argsort() + 1
        rows = [(self.pick("Mean", "Average", "avg"), values.mean(axis=0).round(4))]
        rows += [("SD", values.std(axis=0, ddof=1).round(4))] * self.wears("sd", 0.5)
        rows += [("Best", values.min(axis=0)), ("Worst", values.max(axis=0))] * self.wears("best")
        return rows + [(self.pick("Rank", ""), order)] * self.wears("rank", 0.25)

    def wide(self, names, values):
        n = len(values)
        header, rows, options = list(names), values.tolist(), {}
        numbering = self.pick(None, "", "rep", "Run", "seed", "Lauf", "named")
        self.how.append(f"numbering {numbering}")
        if self.wears("derived"):
            one, other = values[:, 0], values[:, 1]
            name, column = self.pick(
                ("Mean", values.mean(axis=1)),
                ("All", values.mean(axis=1)),
                ("Difference", other - one),
                ("% change", 100 * (other - one) / np.where(one, one, 1)),
                ("Unterschied", one - other),
                ("Total", values.sum(axis=1)),
            )
            header, rows = (
                [*header, name],
                [[*row, x] for row, x in zip(rows, column.round(4).tolist(), strict=True)],
            )
        if self.wears("remarks"):
            header += self.pick(["Notes"], [])
            rows[2].append("check this one")
        elif self.wears("side"):
            rows[0] += ["", "Mean", 12.5]
            rows[1] += ["", "Budget", 3]
        lead = []
        if numbering is not None:
            cells = {
                "seed": self.rng.integers(10**6, size=n).tolist(),
                "named": [f"Run {at + 1}" for at in range(n)],
            }
            lead.append(
                (
                    "Run" if numbering == "named" else numbering,
                    cells.get(numbering, range(1, n + 1)),
                )
            )
        if self.wears("setting"):
            lead.append(
                self.pick(
                    ("epsilon", [0.001] * n),
                    ("size", [50] * n),
                    ("load", [2 + 2 * at // n for at in range(n)]),
                )
            )
        header = [name for name, _ in lead] + header
        rows = [[cells[at] for _, cells in lead] + row for at, row in enumerate(rows)]
        if self.wears("joined"):
            rows.insert(3, header)
        if self.wears("footers", 0.35):
            rows += [[]] * self.wears("gap", 0.5)
            for label, cells in self.footers(values):
                rows.append([label, *[""] * len(lead)][: len(lead)] + cells.tolist())
        elif self.wears("second table", 0.07):
            rows = [["Waiting time"], header, *rows, [], ["Cost"], header]
            rows += [
                [cells[at] for _, cells in lead] + (row * 15).round(2).tolist()
                for at, row in enumerate(values)
            ]
            return rows, options
        return [header, *rows], options

    def long(self, names, values):
        n, k = values.shape
        extras = {
            "rep": lambda at, row: row + 1,
            "seed": lambda at, row: 7919 * (row + 3) % 1009,
            "status": lambda at, row: "ok",
            "servers": lambda at, row: at + 2,
            "cost": lambda at, row: round(100 + self.rng.normal(), 2),
            "finished": lambda at, row: f"2025-03-{at + 1:02} 10:{row:02}:00",
        }
        extras = {name: cell for name, cell in extras.items() if self.wears(name, 0.4)}
        cells = [(at, row) for at in range(k) for row in range(n)]
        if self.wears("interleaved", 0.3):
            cells.sort(key=lambda cell: cell[1])
        rows = [
            [names[at], values[row, at].item(), *(cell(at, row) for cell in extras.values())]
            for at, row in cells
        ]
        if self.wears("total"):
            rows.append(["Average", values.mean().round(3).item(), *[""] * len(extras)])
        header = ["policy", "wait", *extras]
        if self.wears("joined"):
            rows.insert(n, header)
        order = self.rng.permutation(len(header))
        rows = [[row[at] for at in order] for row in [header, *rows]]
        if self.wears("no formula", 0.25):
            return rows, {}
        return rows, {
            "formula": "wait ~ policy" + " | rep" * ("rep" in extras and self.wears("block", 0.5))
        }

    def transposed(self, names, values):
        word = self.pick("Rep ", "run", "fold", "seed_", "r", "")
        header = ["Scenario", *(f"{word}{at + 1}" for at in range(len(values)))]
        rows = [[name, *column] for name, column in zip(names, values.T.tolist(), strict=True)]
        if self.wears("setting", 0.3):
            header.insert(1, "Servers")
            rows = [[row[0], int(self.rng.integers(1, 30)), *row[1:]] for row in rows]
        if self.wears("means", 0.3):
            header, rows = (
                [*header, "Mean"],
                [
                    [*row, x]
                    for row, x in zip(rows, values.mean(axis=0).round(4).tolist(), strict=True)
                ],
            )
        return [header, *rows], {"layout": "transposed"} if self.wears("layout", 0.5) else {}

    def save(self, rows):
        delimiter = self.pick(",", ",", ";", "\t", "|")
        decimal = "," if delimiter == ";" and self.wears("commas", 0.7) else "."
        if self.wears("titles", 0.3):
            rows = [self.pick(*TITLES), self.pick(*TITLES), *rows]
        if self.wears("closing", 0.1):
            rows = [*rows, [], ["End of report"]]
        width = max(map(len, rows)) * self.wears("padded", 0.4)
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, lineterminator=self.pick("\n", "\r\n")).writerows(
            [str(cell).replace(".", decimal) if isinstance(cell, float) else cell for cell in row]
            + [""] * (width - len(row))
            for row in rows
        )
        return text.getvalue().encode(self.pick("utf-8", "utf-8", "utf-8-sig", "utf-16"))


def dressed(seed):
    wardrobe = _Wardrobe(seed)
    names, values = wardrobe.table()
    layout = wardrobe.pick("wide", "wide", "wide", "long", "long", "transposed")
    rows, options = getattr(wardrobe, layout)(names, values)
    table = dict(zip(names, values.T.tolist(), strict=True))
    return Dressed(wardrobe.save(rows), options, table, [layout, *wardrobe.how])
