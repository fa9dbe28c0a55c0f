"""Runs one FMU under FMPy or PyFMI for judge.py, with the importer's default solver.

Takes the run as JSON, writes the result as CSV, and prints the processor time of loading and
simulating, which leaves out Python's start and its imports.
"""

import csv
import importlib
import json
import sys
import time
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


def main() -> None:
    run = json.loads(sys.argv[1])
    importer = importlib.import_module(run["tool"])
    began = time.process_time()
    columns = {"fmpy": with_fmpy, "pyfmi": with_pyfmi}[run["tool"]](importer, run)
    seconds = time.process_time() - began
    # PyFMI gives a constant as its first and last value alone.
    rows = len(columns[0])
    columns = [column if len(column) == rows else [column[0]] * rows for column in columns]
    with open(run["output"], "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *run["variables"]])
        writer.writerows([float(value) for value in row] for row in zip(*columns, strict=True))
    print(f"\n{seconds}", flush=True)


if __name__ == "__main__":
    main()
