"""`ocbac reproduce` and `ocbac audit`: run named experiments, and print their figures."""

import argparse
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ocbac._checks import unknown_name, whole_number
from ocbac._cli.output import Exit
from ocbac._validation import page, text
from ocbac._validation.audit import PARTS
from ocbac._validation.reproduce import EXPERIMENTS
from ocbac._validation.runner import Part, Runner

EPILOG = """\
{noun}s:
{listing}
examples:
  ocbac {command} --quick
  ocbac {command} {first} --workers 4
  ocbac {command} {first} {second} --page report.md

The exit code is 1 if a figure misses its tolerance.
"""


@dataclass(frozen=True)
class Suite:
    command: str
    purpose: str
    noun: str
    experiments: dict[str, Part]

    def add_parser(self, subparsers: Any) -> argparse.ArgumentParser:
        listing = "".join(f"  {name:<12}{each.title}\n" for name, each in self.experiments.items())
        first, second, *_ = self.experiments
        parser: argparse.ArgumentParser = subparsers.add_parser(
            self.command,
            help=self.purpose,
            description=f"{self.purpose.capitalize()}.\n"
            "All of it at full size takes about half an hour of processor time.",
            epilog=EPILOG.format(**vars(self), listing=listing, first=first, second=second),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.add_argument("names", metavar=self.noun.upper(), nargs="*", help="default: all")
        parser.add_argument("--quick", action="store_true", help="few repetitions: under a minute")
        parser.add_argument(
            "--workers",
            type=int,
            metavar="N",
            default=min(os.cpu_count() or 1, 64),
            help="threads, which do not change the figures (default: one a processor)",
        )
        parser.add_argument(
            "--format", choices=["text", "json", "csv"], default="text", help="default: text"
        )
        parser.add_argument(
            "--page",
            metavar="FILE",
            help="also write the tables to this Markdown file, and pictures to images/ beside it; "
            "only the parts that this command marked are replaced",
        )
        return parser

    def run(self, arguments: argparse.Namespace) -> int:
        names = list(dict.fromkeys(arguments.names or self.experiments))
        for name in names:
            if name not in self.experiments:
                raise unknown_name(self.noun, name, self.experiments)
        runner = Runner(arguments.quick, whole_number("--workers", arguments.workers, 1, 1024))
        path = None if arguments.page is None else Path(arguments.page).expanduser()
        if path is not None:
            page.check_page(path, self.command, names)

        def say(paragraph: str, end: str = "\n\n") -> None:
            if arguments.format == "text":
                print(paragraph, end=end, flush=True)

        if runner.quick:
            say(text.QUICK_NOTE)
        records: list[dict[str, Any]] = []
        for name in names:
            title, findings = self.experiments[name].title, []
            say(f"{title}\n{'=' * len(title)}")
            for finding in self.experiments[name].run(runner):
                findings.append(finding)
                found = text.as_records(finding, runner.quick)
                records += [{self.noun: name} | each for each in found]
                say(text.as_text(finding, runner.quick))
            if path is not None:
                page.update_page(path, self.command, name, title, findings, runner.quick)

        verdicts = [record["met"] for record in records if record["met"] is not None]
        if verdicts:
            say(f"{sum(verdicts)} of {len(verdicts)} figures meet their tolerance.", end="\n")
        if arguments.format == "json":
            print(json.dumps({"quick": runner.quick, "figures": records}, allow_nan=False))
        elif arguments.format == "csv":
            print(pd.DataFrame(records).to_csv(index=False, lineterminator="\n"), end="")
        return Exit.OK if all(verdicts) else Exit.FAILED


REPRODUCE = Suite(
    "reproduce",
    "rerun the papers' experiments, with our figures beside theirs",
    "paper",
    EXPERIMENTS,
)
AUDIT = Suite("audit", "measure how often each method is right, and at what cost", "part", PARTS)
