"""Judges importers against reference results: right, wrong or fails.

    python benches/judge.py FMUS REFERENCES
    python benches/judge.py FMUS REFERENCES --tools fmu-qss,fmpy,pyfmi,fmusim --table runs.tsv

library.py says where the references lie, and docs/benchmarks.md gives the measure.
"""

import argparse
import csv
import json
import os
import shlex
import statistics
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, fields
from pathlib import Path

from library import DEFAULT, Model, Run, load_model
from tools import HERE, PEERS, ours, peer

TOOLS = ["fmu-qss", *PEERS]


def add_own_counts(run: Run, model: Model, options: argparse.Namespace) -> None:
    """In a run of its own, since a stats file makes fmu-qss time every call."""
    with tempfile.TemporaryDirectory() as name:
        stats = Path(name) / "stats.json"
        flags = [*shlex.split(options.flags), "--stats-file", str(stats)]
        tool = ours(run.tool, options.program, flags + ["--check"] * options.check)
        code, _, _ = tool.simulate(model, run.tolerance, stats.parent, 4 * options.limit)
        counts = json.loads(stats.read_text(encoding="utf-8")) if stats.is_file() else {}
    for key in ("evaluations", "indicator_evaluations", "events"):
        setattr(run, key, counts.get(key))
    if options.check:
        run.check = "passes" if code == 0 else "objects"


def models_of(options: argparse.Namespace) -> Iterator[Model]:
    for fmu in sorted(options.fmus.glob(f"{options.only}.fmu")):
        model = load_model(fmu, options.references)
        if isinstance(model, str):
            print(f"{fmu} is left out: {model}", file=sys.stderr)
        else:
            yield model


def judge_all(options: argparse.Namespace) -> Iterator[Run]:
    own = ours(TOOLS[0], options.program, shlex.split(options.flags))
    tools = [peer(name, options.pyfmi_python) if name in PEERS else own for name in options.tools]

    def judge_model(model: Model) -> list[Run]:
        runs = [tool.judge(model, it, options.limit) for tool in tools for it in options.tolerances]
        for run in runs:
            if run.tool == own.name and run.seconds is not None:
                add_own_counts(run, model, options)
        return runs

    with ThreadPoolExecutor(options.jobs) as pool:
        for runs in pool.map(judge_model, models_of(options)):
            yield from runs


def summary(runs: list[Run]) -> str:
    """Counts the verdicts, on all models and on those that some run gets right."""
    solved = {run.model for run in runs if run.verdict == "right"}
    models = {run.model for run in runs}
    title = f"Of {len(models)} models (of the {len(solved)} that some run gets right)"
    header = f"| {title} | Right | Wrong | Fails | Median time when right, ms |"
    lines = [header, "|---|--:|--:|--:|--:|"]
    for tool, tolerance in dict.fromkeys((run.tool, run.tolerance) for run in runs):
        own = [run for run in runs if (run.tool, run.tolerance) == (tool, tolerance)]
        every = Counter(run.verdict for run in own)
        some = Counter(run.verdict for run in own if run.model in solved)
        cells = [f"{every[verdict]} ({some[verdict]})" for verdict in ("wrong", "fails")]
        times = [run.seconds for run in own if run.verdict == "right" and run.seconds is not None]
        median = f"{1e3 * statistics.median(times):,.0f}" if times else "-"
        name = tool if tolerance == DEFAULT else f"{tool} at {tolerance}"
        lines.append(f"| {' | '.join([name, str(every['right']), *cells, median])} |")
    checks = Counter((run.verdict, run.check) for run in runs if run.check)
    lines += [
        f"--check {says} on {n} that are {verdict}" for (verdict, says), n in sorted(checks.items())
    ]
    return "\n".join(lines)


def words(text: str) -> list[str]:
    return text.split(",")


def parser_of(description: str | None) -> argparse.ArgumentParser:
    """With the arguments that speed.py takes too."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("fmus", type=Path, help="a folder of FMUs")
    add("references", type=Path, help="a folder of reference results")
    add("--only", default="*", metavar="PATTERN", help="the models to run, such as '*Rectifier*'")
    add("--program", type=Path, default=HERE.parent / "target" / "release" / "fmu-qss")
    add("--pyfmi-python", default=sys.executable, help="a Python that has PyFMI")
    add("--limit", type=float, default=60.0, help="seconds for any one run")
    add("--table", type=Path, help="write every run to this tab-separated file")
    return parser


def check(parser: argparse.ArgumentParser, options: argparse.Namespace) -> None:
    if unknown := set(options.tools) - set(TOOLS):
        parser.error(f"unknown tool: {', '.join(sorted(unknown))}")
    if not any(options.fmus.glob(f"{options.only}.fmu")):
        parser.error(f"there is no {options.only}.fmu in {options.fmus}")
    if "fmu-qss" in options.tools and not options.program.is_file():
        parser.error(f"{options.program} is missing: run `cargo build --release`")


def parse_arguments() -> argparse.Namespace:
    parser = parser_of(__doc__)
    add = parser.add_argument
    add("--tools", type=words, default=TOOLS[:1], help=f"any of {','.join(TOOLS)}")
    add("--tolerances", type=words, default=[DEFAULT], help=f"such as {DEFAULT},1e-4,1e-8")
    add("--flags", default="", help="more flags for fmu-qss, as in --flags='--solver bdf'")
    add("--check", action="store_true", help="also note what fmu-qss's --check says")
    add("--jobs", type=int, default=1, help="models at a time; the times need 1")
    options = parser.parse_args()
    check(parser, options)
    return options


def collect(coming: Iterable[Run], path: Path | None) -> list[Run]:
    """Prints each run as it comes, and writes it to the table at `path`."""
    runs = []
    with open(path or os.devnull, "w", newline="", encoding="utf-8", buffering=1) as file:
        table = csv.DictWriter(file, [field.name for field in fields(Run)], delimiter="\t")
        table.writeheader()
        for run in coming:
            runs.append(run)
            table.writerow(asdict(run))
            cells = (
                f"{x:.3g}" if isinstance(x, float) else str(x or "-") for x in asdict(run).values()
            )
            print(*cells, flush=True)
    return runs


def main() -> None:
    options = parse_arguments()
    print(summary(collect(judge_all(options), options.table)))


if __name__ == "__main__":
    main()
