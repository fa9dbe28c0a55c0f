"""Runs fmu-qss beside FMPy and fmusim as whole processes, at equal accuracy.

    python benches/peers.py                  the benchmark models
    python benches/peers.py --folder DIR     your own FMUs
    python benches/peers.py --write          also puts the table into docs/benchmarks.md

Needs `pip install fmpy`. fmusim takes part if it is on the PATH.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import fmpy
import numpy as np
from results import Columns, read_columns

ROOT = Path(__file__).resolve().parent.parent
OURS = ROOT / "target" / "release" / "fmu-qss"
GOAL = 1e-3
TOLERANCES = ["1e-2", "1e-3", "1e-4", "1e-5", "1e-6", "1e-7", "1e-8"]
EULER_DIVISIONS = [1, 10, 100]
REFERENCE_TOLERANCE = "1e-9"
MODELS = ["bouncing_ball", "inverter", "barrel", "lotka_volterra", "heat_bar", "robertson"]
MODELS += ["buck", "air_conditioners", "adr", "inverter_chain"]
ON_DEMAND = ["adr_on_demand", "inverter_chain_on_demand"]
# The runs of a row then take turns for this many seconds, if they are shorter than the second number.
TURNS = (12.0, 1.5)
OWN_METHODS = ["liqss2", "liqss3", "rk45", "bdf", "exp"]
# The barrel's last filling ties with the tank running dry, so x and y may rightly end at 0 or 1.
AMBIGUOUS = {"barrel": ["x", "y"]}


@dataclass
class Case:
    name: str
    fmu: Path
    stop: float
    interval: float
    variables: list[str]
    table: Path | None = None
    reference: Columns | None = None


@dataclass
class Result:
    seconds: float
    error: float
    setting: str
    command: list[str]

    def __str__(self) -> str:
        return f"{self.seconds * 1e3:,.1f} ({self.setting})"


Attempt = tuple[str, list[str]]


def error_of(result: Columns, case: Case) -> float:
    """The mean error over the range, in the worst column. Either side of an event will do."""
    reference = case.reference
    if reference is None or not len(result.get("time", [])):
        return np.inf
    times, sliver = reference["time"], 1e-7 * case.interval
    if result["time"][-1] < times[-1] - 1.5 * case.interval:
        return np.inf
    rows = (times - times[0]) / case.interval
    on_grid = np.abs(rows - np.round(rows)) < 1e-6
    worst = 0.0
    for name in filter(reference.__contains__, case.variables):
        exact = reference[name]
        if name not in result:
            return np.inf
        sides = [
            np.interp(times + shift, result["time"], result[name]) for shift in (-sliver, sliver)
        ]
        errors = np.minimum(np.abs(sides[0] - exact), np.abs(sides[1] - exact))[on_grid]
        # A constant has no range to measure against.
        scale = max(np.ptp(exact), 1e-6 * max(np.abs(exact).max(), 1.0))
        worst = max(worst, float(np.nan_to_num(errors.mean() / scale, nan=np.inf)))
    return worst


def shared_flags(case: Case, output: Path, interval: float) -> list[str]:
    flags = ["--stop-time", repr(case.stop), "--output-interval", repr(interval)]
    flags += ["--input-file", str(case.table)] if case.table else []
    return [*flags, "--output-file", str(output)]


def each_variable(case: Case) -> list[str]:
    return [word for name in case.variables for word in ("--output-variable", name)]


def ours(case: Case, output: Path, *flags: str) -> list[str]:
    shared = shared_flags(case, output, case.interval)
    return [str(OURS), "simulate", str(case.fmu), *shared, *each_variable(case), *flags]


def with_fmpy(case: Case, output: Path, *flags: str) -> list[str]:
    command = [sys.executable, "-m", "fmpy.cli", "simulate", str(case.fmu), *flags]
    command += ["--interface-type", "ModelExchange", *shared_flags(case, output, case.interval)]
    return [*command, "--output-variables", *case.variables]


def with_fmusim(case: Case, output: Path, interval: float, *flags: str) -> list[str]:
    shared = shared_flags(case, output, interval)
    return [
        "fmusim",
        "--interface-type",
        "me",
        *shared,
        *each_variable(case),
        *flags,
        str(case.fmu),
    ]


def ladder(command: Callable[[str], list[str]], label: str = "") -> list[Attempt]:
    return [(f"{label}{tolerance}", command(tolerance)) for tolerance in TOLERANCES]


def run(command: list[str], limit: float) -> float | None:
    """The wall time of a process, or None if it fails or outlasts the limit."""
    began = time.perf_counter()
    try:
        # With pipes to wait on, the time limit does not make Python poll for the exit.
        done = subprocess.run(command, capture_output=True, timeout=limit, check=False)
    except subprocess.TimeoutExpired:
        return None
    return time.perf_counter() - began if done.returncode == 0 else None


def first_accurate(
    case: Case, output: Path, attempts: Iterable[Attempt], limit: float, goal: float = GOAL
) -> Result | None:
    """Times the first attempt that is accurate enough: the best of up to 30 runs in a second."""
    for setting, command in attempts:
        output.unlink(missing_ok=True)
        began = time.perf_counter()
        seconds = run(command, limit)
        if seconds is None and time.perf_counter() - began >= limit:
            return None
        if seconds is not None and (error := error_of(read_columns(output), case)) <= goal:
            repeats = [run(command, limit) for _ in range(min(29, int(1.0 / seconds)))]
            return Result(min([seconds, *filter(None, repeats)]), error, setting, command)
    return None


def take_turns(results: Iterable[Result | None], limit: float) -> None:
    """Times them again in turn, so that a slow spell of the machine does not hit just one."""
    quick = [result for result in results if result and result.seconds < TURNS[1]]
    began = time.perf_counter()
    while quick and time.perf_counter() - began < TURNS[0]:
        for result in quick:
            result.seconds = min(result.seconds, run(result.command, limit) or np.inf)


def fastest(results: Iterable[Result | None]) -> Result | None:
    return min(filter(None, results), key=lambda result: result.seconds, default=None)


def run_peers(case: Case, output: Path, limit: float) -> tuple[Result | None, Result | None]:
    attempts = ladder(lambda tolerance: with_fmpy(case, output, "--relative-tolerance", tolerance))
    python = first_accurate(case, output, attempts, limit)
    if not shutil.which("fmusim"):
        return python, None
    cvode = ladder(
        lambda tolerance: with_fmusim(
            case, output, case.interval, "--solver", "cvode", "--tolerance", tolerance
        )
    )
    euler = [
        (
            f"Euler, {parts} per row",
            with_fmusim(case, output, case.interval / parts, "--solver", "euler"),
        )
        for parts in EULER_DIVISIONS
    ]
    return python, fastest(
        first_accurate(case, output, attempts, limit) for attempts in (cvode, euler)
    )


def run_ours(case: Case, output: Path, limit: float, *flags: str, label: str = "") -> Result | None:
    attempts = ladder(lambda tolerance: ours(case, output, "--tolerance", tolerance, *flags), label)
    return first_accurate(case, output, attempts, limit)


def ratio(slow: Result | None, fast: Result | None) -> str:
    return f"{slow.seconds / fast.seconds:,.1f}" if slow and fast else "-"


HEADER = """\
| Model | fmu-qss, ms | FMPy, ms | fmusim, ms | Times faster | With no flags, ms | Our best single method, ms |
|---|--:|--:|--:|--:|--:|--:|"""


def compare(
    case: Case, output: Path, limit: float, peers: tuple[Result | None, Result | None]
) -> str:
    cells: list[object]
    if case.name in ON_DEMAND:
        name = f"{case.name}, `liqss2 --single-derivatives`"
        main = run_ours(case, output, limit, "--solver", "liqss2", "--single-derivatives")
        take_turns([main, *peers], limit)
        cells = ["-", "-"]
    else:
        name, main = case.name, run_ours(case, output, limit)
        plain = first_accurate(case, output, [("", ours(case, output))], limit, goal=np.inf)
        # A method that takes several times as long as auto cannot be the best.
        patience = min(limit, 0.1 + 4 * main.seconds) if main else limit
        singles = [
            run_ours(case, output, patience, "--solver", m, label=f"{m}, ") for m in OWN_METHODS
        ]
        take_turns([main, *peers, plain, *singles], limit)
        cells = [
            f"{plain.seconds * 1e3:,.1f} (error {plain.error:.0e})" if plain else None,
            fastest(singles),
        ]
    absent = "not found" if not shutil.which("fmusim") else None
    cells = [name, main, peers[0], peers[1] or absent, ratio(fastest(peers), main), *cells]
    return "| " + " | ".join(str(cell or "not reached") for cell in cells) + " |"


def describe(fmu: Path, name: str, stop: float | None) -> Case:
    """The FMU's own experiment. States are recorded too, as outputs may not depend on them."""
    model = fmpy.read_model_description(str(fmu), validate=False)
    experiment = model.defaultExperiment
    start = float(getattr(experiment, "startTime", None) or 0.0)
    stop = stop or float(getattr(experiment, "stopTime", None) or start + 1.0)
    variables = [v.name for v in model.modelVariables if v.causality == "output"]
    states = [entry.variable.derivative.name for entry in model.derivatives]
    variables += [state for state in states if state not in variables]
    variables = variables or [v.name for v in model.modelVariables if v.variability == "continuous"]
    return Case(name, fmu, stop, (stop - start) / 500, variables)


def benchmark_cases(scratch: Path, names: list[str]) -> Iterable[Case]:
    export = ["cargo", "run", "-q", "-p", "fmu-qss-fixtures", "--example", "export", "--"]
    subprocess.run([*export, str(scratch), *names], cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
    for name in names:
        case = describe(scratch / f"{name}.fmi2.fmu", name, None)
        model = name.removesuffix("_on_demand")
        case.reference = read_columns(ROOT / "fixtures" / "reference" / f"{model}.csv")
        case.interval = float(case.reference["time"][1])
        case.variables = [v for v in case.reference if v not in ["time", *AMBIGUOUS.get(name, [])]]
        table = scratch / f"{name}.input.csv"
        case.table = table if table.exists() else None
        yield case


def folder_cases(folder: Path, output: Path, stop: float | None, limit: float) -> Iterable[Case]:
    """With no known solution, the reference is FMPy at a tight tolerance."""
    for fmu in sorted(folder.glob("*.fmu")):
        try:
            case = describe(fmu, fmu.stem, stop)
        except Exception as error:  # noqa: BLE001 (FMPy raises plain exceptions)
            print(f"{fmu}: FMPy cannot read it: {error}", file=sys.stderr)
            continue
        if run(with_fmpy(case, output, "--relative-tolerance", REFERENCE_TOLERANCE), limit) is None:
            print(f"{fmu}: FMPy gives no Model Exchange result to compare with", file=sys.stderr)
            continue
        case.reference = read_columns(output)
        yield case


def write_docs(table: str) -> None:
    page = ROOT / "docs" / "benchmarks.md"
    opening, closing = "<!-- peers -->\n", "<!-- /peers -->"
    before, rest = page.read_text(encoding="utf-8").split(opening)
    page.write_text(f"{before}{opening}{table}\n{rest[rest.index(closing) :]}", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("models", nargs="*", help="benchmark models to run (default: all)")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--folder", type=Path, help="compare on the FMUs in this folder")
    source.add_argument("--write", action="store_true", help="update docs/benchmarks.md")
    parser.add_argument("--stop-time", type=float, help="for the FMUs of --folder")
    parser.add_argument("--limit", type=float, default=300.0, help="seconds for any one run")
    arguments = parser.parse_args()
    if arguments.folder and not any(arguments.folder.glob("*.fmu")):
        parser.error(f"there is no .fmu file in {arguments.folder}")
    subprocess.run(["cargo", "build", "-q", "--release", "-p", "fmu-qss"], cwd=ROOT, check=True)

    lines = [HEADER]
    print(HEADER, flush=True)
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "result.csv"
        if arguments.folder:
            cases = folder_cases(arguments.folder, output, arguments.stop_time, arguments.limit)
        else:
            cases = benchmark_cases(Path(folder), arguments.models or MODELS + ON_DEMAND)
        for case in cases:
            lines.append(
                compare(case, output, arguments.limit, run_peers(case, output, arguments.limit))
            )
            print(lines[-1], flush=True)
    if arguments.write:
        write_docs("\n".join(lines))


if __name__ == "__main__":
    main()
