"""Runs FMUs under FMPy or PyFMI for tools.py, with the importer's default solver.

Each line of standard input is a run as JSON, and each line of output its exit code and the last line
that it printed. After a good run that is the processor time of loading and simulating. Every run
gets a fork of this process, so it pays for no import, and a crash ends only the fork.
"""

import csv
import importlib
import json
import os
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Sequence
from typing import Any

Run = dict[str, Any]


def with_fmpy(fmpy: Any, run: Run) -> list[Sequence[float]]:
    result = fmpy.simulate_fmu(
        run["fmu"],
        validate=False,
        fmi_type="ModelExchange",
        start_time=run["start"],
        stop_time=run["stop"],
        output_interval=(run["stop"] - run["start"]) / run["rows"],
        relative_tolerance=run["tolerance"],
        output=run["variables"],
    )
    return [result[name] for name in ["time", *run["variables"]]]


def with_pyfmi(pyfmi: Any, run: Run) -> list[Sequence[float]]:
    model = pyfmi.load_fmu(run["fmu"], kind="ME")
    options = model.simulate_options()
    options["ncp"] = run["rows"]
    # The filter takes patterns, in which a bracket stands for itself only inside brackets.
    options["filter"] = [
        "".join(f"[{c}]" if c in "[]" else c for c in name) for name in run["variables"]
    ]
    options["CVode_options"]["verbosity"] = 50
    if run["tolerance"]:
        options["CVode_options"]["rtol"] = run["tolerance"]
    result = model.simulate(run["start"], run["stop"], options=options)
    return [result[name] for name in ["time", *run["variables"]]]


def simulate(importer: Any, run: Run) -> None:
    began = time.process_time()
    columns = {"fmpy": with_fmpy, "pyfmi": with_pyfmi}[importer.__name__](importer, run)
    seconds = time.process_time() - began
    # PyFMI gives a constant as its first and last value alone.
    rows = len(columns[0])
    columns = [column if len(column) == rows else [column[0]] * rows for column in columns]
    with open(run["output"], "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *run["variables"]])
        writer.writerows([float(value) for value in row] for row in zip(*columns, strict=True))
    print(f"\n{seconds}", flush=True)


def in_fork(importer: Any, run: Run) -> tuple[int, str]:
    with tempfile.TemporaryFile() as log:
        if not (child := os.fork()):
            try:
                os.dup2(log.fileno(), 1)
                os.dup2(log.fileno(), 2)
                # A run that is stopped leaves its unpacked FMU beside the result.
                tempfile.tempdir = os.environ["TMPDIR"] = os.path.dirname(run["output"])
                os.chdir(tempfile.tempdir)
                signal.setitimer(signal.ITIMER_REAL, run["limit"])
                simulate(importer, run)
                os._exit(0)
            finally:
                traceback.print_exc()
                os._exit(1)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        log.seek(max(0, log.seek(0, os.SEEK_END) - 2000))
        lines = log.read().decode(errors="replace").strip().splitlines() or [""]
    return code, lines[-1]


def main() -> None:
    importer = importlib.import_module(sys.argv[1])
    for line in sys.stdin:
        print(json.dumps(in_fork(importer, json.loads(line))), flush=True)


if __name__ == "__main__":
    main()
