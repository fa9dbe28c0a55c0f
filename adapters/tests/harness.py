"""Runs systems with the `fmu-qss` that FMU_QSS names, or else the one on the PATH."""

import csv
import os
import re
import subprocess
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[2]
NS3 = ROOT / "adapters" / "ns3" / "studies"
OMNETPP = ROOT / "adapters" / "omnetpp" / "studies"
FMU_QSS = os.environ.get("FMU_QSS", "fmu-qss")

# A table holds no bytes, so this program sends some on `out`, and prints what comes to `in`.
BYTES_SOURCE = """
from fmu_qss.outside import Simulator

class Source(Simulator):
    inputs, outputs = {"in": bytes}, {"out": bytes}
    def receive(self, port, value): print("got", list(value))
    def start(self):
        for value in bytes(range(256)), b"", bytes(1): self.send("out", value)

Source().serve()
"""
BYTES_PRINTED = f"got {list(range(256))}\ngot []\ngot [0]\n"


@dataclass
class Result:
    rows: list[dict[str, str]]
    # For each `component.port` of an outside simulator, when it got a new value.
    changes: dict[str, list[float]]
    events: list[tuple[float, str]] = field(compare=False)
    printed: str = field(compare=False)

    def column(self, name: str) -> list[float]:
        return [float(row[name]) for row in self.rows]

    def values(self, name: str) -> list[str]:
        """The column with its repeats and its first, blank value left out."""
        cells = [row[name] for row in self.rows]
        return [new for old, new in pairwise(cells) if new != old]


def read_table(path: Path) -> list[dict[str, str]]:
    csv.field_size_limit(1 << 24)
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def run(*command: str | Path) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
    if done.returncode != 0:
        raise RuntimeError(f"exit code {done.returncode}: {done.stderr}")
    return done


def cosim(system: Path, *flags: str) -> Result:
    with TemporaryDirectory() as folder:
        rows, events = Path(folder, "rows.csv"), Path(folder, "events.csv")
        done = run(FMU_QSS, "cosim", system, "--output-file", rows, "--events-file", events, *flags)
        changes: dict[str, list[float]] = {}
        listed = [(float(event["time"]), event["what"]) for event in read_table(events)]
        for time, what in listed:
            for component, port in re.findall(r"(\w+): output ([\w.]+)", what):
                changes.setdefault(f"{component}.{port}", []).append(time)
        return Result(read_table(rows), changes, listed, done.stderr)


def driven_system(folder: Path, table: str, stop: float, command: list[str]) -> Path:
    """A system in which each column of the table drives the input of `model` with its name."""
    (folder / "table.csv").write_text(table, encoding="utf-8")
    ports = table.partition("\n")[0].split(",")[1:]
    system = folder / "system.toml"
    system.write_text(
        f"stop_time = {stop}\noutput_interval = 1\n"
        "component.table = { table = 'table.csv', output_variable = [] }\n"
        f"component.model.command = {command}\n"
        + "".join(f"[[link]]\nfrom = 'table.{port}'\nto = 'model.{port}'\n" for port in ports)
    )
    return system


def ns3_busy(*arguments: str) -> list[str]:
    """The command of ns3/tests/busy.cc."""
    return [str(NS3 / "bin" / "busy"), *arguments]


def omnetpp_probe(configuration: str, *options: str) -> list[str]:
    """The command for a configuration of omnetpp/tests/omnetpp.ini."""
    ini = OMNETPP.parent / "tests" / "omnetpp.ini"
    return ["opp_run", "-u", "Cmdenv", "-f", str(ini), "-c", configuration, *options]
