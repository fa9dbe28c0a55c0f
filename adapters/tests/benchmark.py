"""Prints what it costs to step a simulator through its adapter, against a free run of the model."""

import argparse
import resource
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from harness import FMU_QSS, driven_system, ns3_busy, omnetpp_probe, run

SECONDS = 200
REPEATS = 3
# The packets in a second, and the commands of the free and of the stepped model. OMNeT++'s free
# model has OMNeT++'s own scheduler and no ports.
MODELS = {
    "ns3": (1250, ns3_busy(f"--stop={SECONDS}"), ns3_busy(f"--stop={SECONDS}")),
    "omnetpp": (
        12_500,
        omnetpp_probe("BusyAlone", f"--sim-time-limit={SECONDS}s"),
        omnetpp_probe("Busy", f"--sim-time-limit={SECONDS}s"),
    ),
}


def cost(*command: str | Path) -> tuple[float, float, str]:
    """The wall time, the processor time of all processes, and the model's own summary."""

    def processor() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    wall, used = time.perf_counter(), processor()
    done = run(*command)
    summary = next(s for s in (done.stdout + done.stderr).splitlines() if s.startswith("packets"))
    return time.perf_counter() - wall, processor() - used, summary


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("simulator", choices=MODELS)
    packets_per_second, free, stepped = MODELS[parser.parse_args().simulator]
    with TemporaryDirectory() as folder:
        commands: dict[str, list[str | Path]] = {"Free run": [*free]}
        for rate in (1, 10, 100):
            place = Path(folder, str(rate))
            place.mkdir()
            table = "time,poll\n" + "".join(f"{n / rate},{n}\n" for n in range(SECONDS * rate))
            system = driven_system(place, table, SECONDS + 1, stepped)
            label = f"An input and an output in {packets_per_second / rate:g} packets"
            commands[label] = [FMU_QSS, "cosim", system, "--output-file", place / "rows.csv"]
        rounds = [{name: cost(*words) for name, words in commands.items()} for _ in range(REPEATS)]
    if len({summary for costs in rounds for *_, summary in costs.values()}) != 1:
        raise SystemExit("a stepped run differs from the free run")
    best = {
        name: (min(costs[name][0] for costs in rounds), min(costs[name][1] for costs in rounds))
        for name in commands
    }
    print("| Port traffic | Wall time, s | Ratio | Processor time, s | Ratio |")
    print("|---|---|---|---|---|")
    free_wall, free_used = best["Free run"]
    for name, (wall, used) in best.items():
        print(
            f"| {name} | {wall:.2f} | {wall / free_wall:.2f} | {used:.2f} | {used / free_used:.2f} |"
        )


if __name__ == "__main__":
    main()
