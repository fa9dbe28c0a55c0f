"""Counts the points (t, x) at which a tool makes an FMU compute, with count_points.c in between."""

import subprocess
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from library import Model, Run
from tools import HERE, Tool


@contextmanager
def counting(model: Model) -> Iterator[Model | None]:
    """The model with an FMU that counts, or None unless it has FMI 2 Model Exchange for Linux."""
    with tempfile.TemporaryDirectory() as name, zipfile.ZipFile(model.fmu) as source:
        folder = Path(name)
        kind = ElementTree.fromstring(source.read("modelDescription.xml")).find("ModelExchange")
        entry = "" if kind is None else f"binaries/linux64/{kind.get('modelIdentifier')}.so"
        if entry not in source.namelist():
            yield None
            return
        # The library is needed under the name that it gives itself, so only a stand-in is linked.
        real, counter, fmu = folder / "counted.so", folder / "counter.so", folder / model.fmu.name
        build = ["cc", "-shared", "-fPIC", "-O2", "-Wl,--no-as-needed,-rpath,$ORIGIN", "-o"]
        subprocess.run([*build, real, "-x", "c", "/dev/null"], check=True)
        links = [f"-L{folder}", f"-l:{real.name}", "-ldl"]
        subprocess.run([*build, counter, HERE / "count_points.c", *links], check=True)
        with zipfile.ZipFile(fmu, "w") as target:
            for other in source.namelist():
                if other != entry and not other.startswith("sources/"):
                    target.writestr(other, source.read(other))
            target.write(counter, entry)
            target.writestr(f"binaries/linux64/{real.name}", source.read(entry))
        yield replace(model, fmu=fmu)


def add_counts(run: Run, tool: Tool, counting_model: Model, limit: float) -> None:
    with tempfile.TemporaryDirectory() as name:
        tool.simulate(counting_model, run.tolerance, Path(name), limit)
        counts = Path(name) / "counts.txt"
        if counts.is_file():
            numbers = map(int, counts.read_text(encoding="utf-8").split())
            run.points, run.evaluations, run.indicator_evaluations = numbers
