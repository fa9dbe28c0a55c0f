"""Judges importers against reference results: right, wrong or fails.

    python benches/judge.py FMUS REFERENCES
    python benches/judge.py FMUS REFERENCES --tools fmu-qss,fmpy,pyfmi,fmusim --table runs.tsv

The reference of A.B.C.fmu is REFERENCES/A.B.C.csv, or REFERENCES/A/B/C/C.csv as the Modelica
Standard Library keeps them. docs/benchmarks.md gives the measure.
"""

import argparse
import csv
import json
import os
import re
import shlex
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import zipfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from results import Columns, mean_errors, read_columns

HERE = Path(__file__).resolve().parent
TOOLS = ["fmu-qss", "fmpy", "pyfmi", "fmusim"]
ROWS = 500
MOST_COLUMNS = 30
LARGEST_ERROR = 2e-3
# The shift that a value is forgiven, in rows.
SHIFT = 0.2
DEFAULT = "default"


@dataclass
class Model:
    name: str
    fmu: Path
    reference: Columns
    variables: list[str]
    start: float
    stop: float

    @property
    def interval(self) -> float:
        return (self.stop - self.start) / ROWS


@dataclass
class Run:
    model: str
    tool: str
    tolerance: str
    verdict: str = "fails"
    error: float | None = None
    seconds: float | None = None
    evaluations: int | None = None
    indicator_evaluations: int | None = None
    events: int | None = None
    check: str = ""
    remark: str = ""


def find_reference(references: Path, name: str) -> Path | None:
    parts = name.split(".")
    places = [references / f"{name}.csv", references.joinpath(*parts, f"{parts[-1]}.csv")]
    return next(filter(Path.is_file, places), None)


def span_of(path: Path, reference: Columns) -> tuple[float, float]:
    """From the creation.txt beside the reference, or else from its first and last row."""
    notes = path.with_name("creation.txt")
    text = notes.read_text(encoding="utf-8", errors="replace") if notes.is_file() else ""
    found = [re.search(rf"^{key}=(\S+)", text, re.MULTILINE) for key in ("StartTime", "StopTime")]
    start, stop = (
        float(match[1]) if match else float(reference["time"][row])
        for match, row in zip(found, (0, -1), strict=True)
    )
    return start, stop


def variables_of(fmu: Path) -> set[str]:
    with zipfile.ZipFile(fmu) as archive:
        description = ElementTree.fromstring(archive.read("modelDescription.xml"))
    return {variable.get("name", "") for variable in description.iterfind("ModelVariables/*")}


def load_model(fmu: Path, references: Path) -> Model | str:
    """The model, or why it cannot be judged."""
    path = find_reference(references, fmu.stem)
    if path is None:
        return f"there is no reference in {references}"
    reference, known = read_columns(path), variables_of(fmu)
    variables = [name for name in reference if name != "time" and name in known][:MOST_COLUMNS]
    if "time" not in reference or not variables:
        return f"{path} needs a time column, and a column that the FMU has"
    start, stop = span_of(path, reference)
    if stop <= start:
        return f"{path} spans no time"
    return Model(fmu.stem, fmu.resolve(), reference, variables, start, stop)


def command_of(run: Run, model: Model, folder: Path, options: argparse.Namespace) -> list[str]:
    tolerance = None if run.tolerance == DEFAULT else float(run.tolerance)
    output = str(folder / "result.csv")
    if run.tool in ("fmpy", "pyfmi"):
        request = {"tool": run.tool, "fmu": str(model.fmu), "output": output, "rows": ROWS}
        span = {"start": model.start, "stop": model.stop, "tolerance": tolerance}
        python = options.pyfmi_python if run.tool == "pyfmi" else sys.executable
        text = json.dumps(request | span | {"variables": model.variables})
        return [python, str(HERE / "python_importer.py"), text]
    flags = ["--start-time", repr(model.start), "--stop-time", repr(model.stop)]
    flags += ["--output-interval", repr(model.interval), "--output-file", output]
    flags += [word for name in model.variables for word in ("--output-variable", name)]
    flags += ["--tolerance", repr(tolerance)] if tolerance else []
    if run.tool == "fmusim":
        # Its default, Euler with one step for each row, would be no fair peer.
        return ["fmusim", "--interface-type", "me", "--solver", "cvode", *flags, str(model.fmu)]
    flags += ["--quiet", *shlex.split(options.flags)]
    return [str(options.program.resolve()), "simulate", str(model.fmu), *flags]


def execute(command: list[str], folder: Path, limit: float) -> tuple[int, float, str]:
    """Gives the exit code, the processor time and the last line printed."""
    with tempfile.TemporaryFile() as log:
        # A tool that is killed leaves its unpacked FMU in the folder.
        environment = os.environ | {"TMPDIR": str(folder), "OMP_NUM_THREADS": "1"}
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=log, stderr=log, start_new_session=True
        )
        timer = threading.Timer(limit, os.killpg, (process.pid, signal.SIGKILL))
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        is_late = timer.finished.is_set() or os.waitstatus_to_exitcode(status) == -signal.SIGKILL
        timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(max(0, log.seek(0, os.SEEK_END) - 2000))
        lines = log.read().decode(errors="replace").strip().splitlines() or [""]
    last = f"not done after {limit:g} s" if is_late else lines[-1]
    return process.returncode, usage.ru_utime + usage.ru_stime, last


def give_verdict(run: Run, model: Model, result: Columns) -> None:
    times = np.linspace(model.start, model.stop, ROWS + 1)
    # A model may end its own run, and then so does its reference.
    times = times[times <= model.reference["time"][-1] + SHIFT * model.interval]
    run.verdict = "wrong"
    if not len(result.get("time", [])) or result["time"][-1] < times[-1] - 1.5 * model.interval:
        run.remark = "the result ends early"
        return
    errors = mean_errors(result, model.reference, model.variables, times, SHIFT * model.interval)
    run.remark = max(errors, key=errors.__getitem__)
    run.error = errors[run.remark]
    if run.error < LARGEST_ERROR:
        run.verdict = "right"


def judge(run: Run, model: Model, options: argparse.Namespace) -> Run:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = command_of(run, model, folder, options)
        code, seconds, last = execute(command, folder, options.limit)
        if code != 0 or not (folder / "result.csv").is_file():
            run.remark = " ".join(last.replace(str(model.fmu), model.fmu.name).split())
            return run
        run.seconds = float(last) if run.tool in ("fmpy", "pyfmi") else seconds
        give_verdict(run, model, read_columns(folder / "result.csv"))
        if run.tool == "fmu-qss":
            # In a run of its own, since a stats file makes it time every call.
            stats = folder / "stats.json"
            flags = ["--stats-file", str(stats), *(["--check"] if options.check else [])]
            code, _, _ = execute(command + flags, folder, 4 * options.limit)
            counts = json.loads(stats.read_text(encoding="utf-8")) if stats.is_file() else {}
            for key in ("evaluations", "indicator_evaluations", "events"):
                setattr(run, key, counts.get(key))
            if options.check:
                run.check = "passes" if code == 0 else "objects"
    return run


def judge_all(options: argparse.Namespace) -> Iterator[Run]:
    def judge_fmu(fmu: Path) -> list[Run]:
        model = load_model(fmu, options.references)
        if isinstance(model, str):
            print(f"{fmu} is left out: {model}", file=sys.stderr)
            return []
        settings = [(tool, tolerance) for tool in options.tools for tolerance in options.tolerances]
        return [judge(Run(model.name, *setting), model, options) for setting in settings]

    with ThreadPoolExecutor(options.jobs) as pool:
        for runs in pool.map(judge_fmu, sorted(options.fmus.glob(f"{options.only}.fmu"))):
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


def parse_arguments() -> argparse.Namespace:
    def words(text: str) -> list[str]:
        return text.split(",")

    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("fmus", type=Path, help="a folder of FMUs")
    add("references", type=Path, help="a folder of reference results")
    add("--only", default="*", metavar="PATTERN", help="the models to run, such as '*Rectifier*'")
    add("--tools", type=words, default=TOOLS[:1], help=f"any of {','.join(TOOLS)}")
    add("--tolerances", type=words, default=[DEFAULT], help=f"such as {DEFAULT},1e-4,1e-8")
    add("--program", type=Path, default=HERE.parent / "target" / "release" / "fmu-qss")
    add("--flags", default="", help="more flags for fmu-qss, as in --flags='--solver bdf'")
    add("--pyfmi-python", default=sys.executable, help="a Python that has PyFMI")
    add("--check", action="store_true", help="also note what fmu-qss's --check says")
    add("--limit", type=float, default=60.0, help="seconds for any one run")
    add("--jobs", type=int, default=1, help="models at a time; the times need 1")
    add("--table", type=Path, help="write every run to this tab-separated file")
    options = parser.parse_args()
    if unknown := set(options.tools) - set(TOOLS):
        parser.error(f"unknown tool: {', '.join(sorted(unknown))}")
    if not any(options.fmus.glob(f"{options.only}.fmu")):
        parser.error(f"there is no {options.only}.fmu in {options.fmus}")
    if "fmu-qss" in options.tools and not options.program.is_file():
        parser.error(f"{options.program} is missing: run `cargo build --release`")
    return options


def main() -> None:
    options = parse_arguments()
    runs = []
    with open(options.table or os.devnull, "w", newline="", encoding="utf-8", buffering=1) as file:
        table = csv.DictWriter(file, [field.name for field in fields(Run)], delimiter="\t")
        table.writeheader()
        for run in judge_all(options):
            runs.append(run)
            table.writerow(asdict(run))
            cells = (
                f"{x:.3g}" if isinstance(x, float) else str(x or "-") for x in asdict(run).values()
            )
            print(*cells, flush=True)
    print(summary(runs))


if __name__ == "__main__":
    main()
