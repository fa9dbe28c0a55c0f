"""Measures how a sweep scales: two workers against one, and memory at 1,000 and 10,000 runs.

    cargo build --release && python benches/sweep.py

It needs Linux and two idle cores, and exits with 1 if a target is missed.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

RELEASE = Path(__file__).resolve().parent.parent / "target" / "release" / "fmu-qss"
# Each example with a parameter, its first value and its step: short runs, and longer ones.
CASES = [("bouncing_ball", "b", 20.0, 0.001), ("buck", "R", 5.0, 0.001)]
LEAST_SPEEDUP = 1.8
# Two equal sweeps differ by a few percent, through the layout of the address space.
MOST_GROWTH = 1.1
POLL = 0.02


class Cost(NamedTuple):
    """The peaks are of resident memory, in KiB."""

    seconds: float
    own_peak: int
    worker_peak: int


def peak(process: str) -> int:
    try:
        lines = Path(f"/proc/{process}/status").read_text().splitlines()
    except OSError:
        return 0
    return next((int(line.split()[1]) for line in lines if line.startswith("VmHWM")), 0)


def children(process: int) -> list[str]:
    try:
        lists = [file.read_text() for file in Path(f"/proc/{process}/task").glob("*/children")]
    except OSError:
        return []
    return " ".join(lists).split()


def measure(words: list[str], runs: int, workers: int, watches_memory: bool) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--workers", str(workers), "--output-dir", folder, "--quiet"]
        began, own, worker = time.perf_counter(), 0, 0
        with subprocess.Popen([*words, *flags]) as process:
            while watches_memory and process.poll() is None:
                own = max(own, peak(str(process.pid)))
                worker = max([worker, *map(peak, children(process.pid))])
                time.sleep(POLL)
        seconds = time.perf_counter() - began
        if process.returncode or Path(folder, "summary.csv").read_text().count("completed") != runs:
            sys.exit("the sweep has failed")
    return Cost(seconds, own, worker)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--command", default=str(RELEASE))
    parser.add_argument("--runs", type=int, default=1000, help="for memory also ten times as many")
    parser.add_argument("--turns", type=int, default=3, help="the best time counts")
    arguments = parser.parse_args()
    is_met = True
    with tempfile.TemporaryDirectory() as folder:

        def sweep(case: int, runs: int, workers: int, watches_memory: bool = False) -> Cost:
            name, parameter, first, step = CASES[case]
            values = f"{parameter}={first}:{step}:{first + (runs - 1) * step:.6f}"
            words = [arguments.command, "sweep", f"{folder}/{name}.fmu", "--vary", values]
            return measure(words, runs, workers, watches_memory)

        print("| Model | Runs | One worker | Two workers | Times faster |\n|---|--:|--:|--:|--:|")
        for case, (name, *_) in enumerate(CASES):
            example = [arguments.command, "example", name, "--no-run", "--output-dir", folder]
            subprocess.run(example, check=True, capture_output=True)
            turns = [
                [sweep(case, arguments.runs, workers).seconds for workers in (1, 2)]
                for _ in range(arguments.turns)
            ]
            one, two = map(min, zip(*turns, strict=True))
            print(f"| {name} | {arguments.runs} | {one:.2f} s | {two:.2f} s | {one / two:.2f} |")
            is_met &= one / two >= LEAST_SPEEDUP

        print("\n| Runs | Peak of the sweep | Peak of a worker |\n|--:|--:|--:|")
        costs = {runs: sweep(0, runs, 2, True) for runs in (arguments.runs, 10 * arguments.runs)}
        for runs, cost in costs.items():
            print(
                f"| {runs} | {cost.own_peak / 1024:.1f} MiB | {cost.worker_peak / 1024:.1f} MiB |"
            )
        few, many = costs.values()
        is_met &= many.own_peak <= MOST_GROWTH * few.own_peak
        is_met &= many.worker_peak <= MOST_GROWTH * few.worker_peak
    sys.exit(None if is_met else "a target is missed")


if __name__ == "__main__":
    main()
