"""Models with reference results, and the verdict on a run of one: right or wrong.

The reference of A.B.C.fmu is REFERENCES/A.B.C.csv, or REFERENCES/A/B/C/C.csv as the Modelica
Standard Library keeps them. docs/benchmarks.md gives the measure.
"""

import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from results import Columns, mean_errors, read_columns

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
    points: int | None = None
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
