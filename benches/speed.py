"""Times fmu-qss against its peers on a library of models, at equal accuracy.

    python benches/speed.py FMUS REFERENCES --table times.tsv
    python benches/speed.py FMUS REFERENCES --released OLD --methods rk45,bdf --openmodelica PROGRAMS

library.py says where the references lie, and docs/benchmarks.md gives the method.
"""

import argparse
import hashlib
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path

from judge import TOOLS, check, collect, models_of, parser_of, words
from library import DEFAULT, Model, Run
from points import add_counts, counting
from tools import LATE, PEERS, OpenModelicaProgram, Tool, ours, peer

TOLERANCES = ["1e-4", DEFAULT, "1e-6", "1e-8"]
OURS, RELEASED = TOOLS[0], "released"
# A run is stopped after this many times the best of its group so far, and this many seconds more.
PATIENCE = (1.5, 0.05)
# The other tools get this many times our time and this many seconds more, at first and at last.
LIMITS = [(5.0, 0.3), (10.0, 3.0)]
# Runs of under a second take this many more turns, and the best time counts.
TURNS = 3
# In a run of under this many seconds, loading hides the solver.
SLOW = 0.05

# A model's best run in each group.
Best = dict[str, Run]


def is_set_aside(name: str) -> bool:
    """A third of the models, on which nothing is tuned."""
    return hashlib.sha256(name.encode()).digest()[0] % 3 == 0


def is_switched_circuit(name: str) -> bool:
    """By the Modelica library's names: converters, and circuits of ideal diodes and switches."""
    marks = ("PowerConverters", "Rectifier", "Switch", "Triac", "Thyristor", "CauerLowPassSC")
    return any(mark in name for mark in marks)


def seconds(run: Run) -> float:
    return run.seconds or 0.0


def fastest(tools: list[Tool], model: Model, limits: list[float]) -> tuple[Tool, Run] | None:
    """The fastest run that is right, of any of the tools at any of the tolerances.

    If none is right within a limit, those that it stopped get the next. A tool that the last limit
    has stopped twice is tried at no tighter tolerance.
    """
    waiting = [(tool, tolerance) for tolerance in TOLERANCES for tool in tools]
    for turn, limit in enumerate(limits, start=1):
        best, stopped = None, list[tuple[Tool, str]]()
        for tool, tolerance in waiting:
            if not best and turn == len(limits) and sum(it is tool for it, _ in stopped) > 1:
                continue
            run = tool.judge(model, tolerance, limit)
            if run.remark.startswith(LATE):
                stopped.append((tool, tolerance))
            if run.verdict == "right" and (best is None or seconds(run) < seconds(best[1])):
                best, limit = (tool, run), min(limit, PATIENCE[0] * seconds(run) + PATIENCE[1])
        if best:
            return best
        waiting = stopped
    return None


def measure(groups: dict[str, list[Tool]], model: Model, limit: float) -> Best:
    found: dict[str, tuple[Tool, Run]] = {}
    limits = [min(limit, 1.0), limit]
    for name, tools in groups.items():
        if name == "method" and seconds(found[OURS][1]) < SLOW:
            continue
        if best := fastest(tools, model, limits):
            found[name] = best
            if name == OURS:
                limits = [min(limit, times * seconds(best[1]) + more) for times, more in LIMITS]
        elif name == OURS:
            return {}
    for _ in range(TURNS):
        for tool, run in found.values():
            if seconds(run) < 1.0 and (again := tool.judge(model, run.tolerance, limit).seconds):
                run.seconds = min(seconds(run), again)
    with counting(model) as counted:
        for name, (tool, run) in found.items():
            if counted and name in (OURS, RELEASED, "peer"):
                add_counts(run, tool, counted, 2.0 * limit)
    return {name: run for name, (_, run) in found.items()}


def summary(results: dict[str, Best]) -> str:
    def row(
        title: str,
        other: str,
        counts: Callable[[str, Best], bool] = lambda *_: True,
        figure: Callable[[Run], float | None] = seconds,
    ) -> str:
        chosen = {name: it for name, it in results.items() if other in it and counts(name, it)}
        pairs = {name: (figure(it[other]), figure(it[OURS])) for name, it in chosen.items()}
        ratios = {name: theirs / own for name, (theirs, own) in pairs.items() if theirs and own}
        if not ratios:
            return ""
        cells = [title, str(len(ratios))]
        for are_aside in ((False, True), (True,)):
            some = [ratio for name, ratio in ratios.items() if is_set_aside(name) in are_aside]
            cells.append(f"{statistics.geometric_mean(some):.2f}" if some else "-")
        worst = min(ratios, key=ratios.__getitem__)
        cells.append(str(sum(ratio < 1.0 for ratio in ratios.values())))
        cells.append(f"{ratios[worst]:.2f} ({worst.rpartition('.')[2]})")
        return f"| {' | '.join(cells)} |\n"

    def was_slow(_: str, best: Best) -> bool:
        return seconds(best[RELEASED]) > SLOW

    return "".join(
        [
            "| Their figure over ours | Models | Geometric mean | Set aside | Below 1 | Worst |\n",
            "|---|--:|--:|--:|--:|--:|\n",
            row("Time of the fastest peer that is right", "peer"),
            row("Its points", "peer", figure=lambda run: run.points),
            row("Its derivatives", "peer", figure=lambda run: run.evaluations),
            row("Time of OpenModelica's own program", "openmodelica"),
            row("Time of the release", RELEASED),
            row("The same, where it takes over 50 ms", RELEASED, was_slow),
            row(
                "The same, on the switched circuits among those",
                RELEASED,
                lambda name, best: was_slow(name, best) and is_switched_circuit(name),
            ),
            row("Its points, where it takes over 50 ms", RELEASED, was_slow, lambda it: it.points),
            row(
                "Time of our best single method, where `auto` takes over 50 ms",
                "method",
                lambda _, best: seconds(best[OURS]) > SLOW,
            ),
        ]
    )


def parse_arguments() -> argparse.Namespace:
    parser = parser_of(__doc__)
    add = parser.add_argument
    add("--tools", type=words, default=TOOLS, help=f"any of {','.join(TOOLS)}")
    add("--released", type=Path, help="an earlier fmu-qss")
    add("--methods", type=words, default=[], help="single methods to set against auto")
    add("--openmodelica", type=Path, help="a folder with a folder for each model's own program")
    options = parser.parse_args()
    check(parser, options)
    return options


def main() -> None:
    options = parse_arguments()
    groups: dict[str, list[Tool]] = {
        OURS: [ours(OURS, options.program)],
        "peer": [peer(name, options.pyfmi_python) for name in options.tools if name in PEERS],
        RELEASED: [ours(RELEASED, options.released)] if options.released else [],
        "method": [ours(name, options.program, ["--solver", name]) for name in options.methods],
        "openmodelica": [OpenModelicaProgram(options.openmodelica)] if options.openmodelica else [],
    }
    results = {}

    def measure_all() -> Iterator[Run]:
        for model in models_of(options):
            results[model.name] = measure(groups, model, options.limit)
            yield from results[model.name].values()

    collect(measure_all(), options.table)
    print(summary(results), end="")


if __name__ == "__main__":
    main()
