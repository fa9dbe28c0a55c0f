"""Reads the folder of a sweep, one run at a time. docs/sweeps.md describes it."""

import json
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from ._errors import Error, SimulationError, TimedOut
from ._result import DisplayUnit, Event, Result

if TYPE_CHECKING:
    import pandas

SUCCESSES = ["completed", "terminated"]
TIME: dict[str, Any] = {"name": "time", "type": "Float64", "array_len": None}
DTYPES = {"Float32": "float64", "Float64": "float64", "UInt64": "uint64"}
CELL = re.compile(r'(?:"([^"]*(?:""[^"]*)*)"|([^,\n]*))[,\n]')
MARK = re.compile(r"^'(?='*[=+\-@\t\r])")


def cells_of(text: str) -> list[str]:
    """All of them, row after row. The module `csv` would refuse the long cell of a large array."""
    if '"' not in text:
        return text.replace("\n", ",").split(",")[:-1]
    return [
        plain or MARK.sub("", quoted.replace('""', '"')) for quoted, plain in CELL.findall(text)
    ]


def array_of(column: Mapping[str, Any], cells: list[str]) -> NDArray[Any]:
    """With the types that `simulate` gives."""
    rows, length, kind = len(cells), column["array_len"], column["type"]
    if length is not None and length != 1:
        cells = " ".join(cells).split(" ") if rows and length else []
        if len(cells) != rows * length:
            cause = "its texts hold spaces; record its elements one by one"
            raise Error(f"cannot read the array `{column['name']}`: {cause}")
    array: NDArray[Any]
    if kind in ["String", "Binary"]:
        array = np.array(cells if kind == "String" else [*map(bytes.fromhex, cells)], dtype=object)
    elif kind in ["Boolean", "Clock"]:
        array = np.array(cells, dtype="float64") != 0
    else:
        array = np.array(cells, dtype=DTYPES.get(kind, "int64"))
    return array if length is None else array.reshape(rows, length)


def arrays_of(record: Mapping[str, Any], cells: list[str]) -> dict[str, NDArray[Any]]:
    columns = [TIME, *record.get("columns", [])]
    arrays: dict[str, NDArray[Any]] = {}
    for place, column in enumerate(columns):
        # A variable may be called `time` too, but the rows' own times come first.
        arrays.setdefault(column["name"], array_of(column, cells[place :: len(columns)]))
    return arrays


def events_of(cells: list[str], is_system: bool) -> list[Event]:
    events: list[Event] = []
    for time, what in zip(map(float, cells[2::2]), cells[3::2], strict=True):
        component, cause = what.split(": ", 1) if is_system else ["", what]
        if not events or events[-1][:2] != (time, component):
            events.append(Event(time, component, []))
        events[-1].causes.append(cause)
    return events


class Run:
    """One run of a sweep. `values` are those that were varied, in the variables' own units.

    `outcome` is `completed`, `terminated` (by the model), `failed`, `crashed` or `timed out`, and
    `message` gives the cause of the last three.
    """

    def __init__(self, sweep: "Sweep", number: int) -> None:
        # It keeps a temporary folder in being.
        self._sweep = sweep
        self._stem = sweep.folder / "runs" / f"{number:06}"
        self._record: dict[str, Any] = json.loads(self._read("json"))
        self.values: dict[str, Any] = self._record["values"]
        self.outcome: str = self._record["outcome"]
        self.message: str = self._record["message"]

    def __repr__(self) -> str:
        return f"<Run with {self.values}: {self.outcome}>"

    def result(self) -> Result:
        """Reads its rows. If it did not complete, this raises what `simulate` would have."""
        result = self._rows() if "columns" in self._record else None
        if result is not None and self.outcome in SUCCESSES:
            return result
        error = (TimedOut if self.outcome == "timed out" else SimulationError)(self.message)
        error.result = result
        raise error

    def log(self) -> str:
        """What the FMU has logged and printed."""
        return self._part("log")

    def _rows(self) -> Result:
        columns = self._record["columns"]
        shown = {column["name"]: column["display_unit"] for column in columns}
        return Result(
            columns=arrays_of(self._record, cells_of(self._part("csv"))[len(columns) + 1 :]),
            units={column["name"]: column["unit"] for column in columns if column["unit"]},
            display_units={name: DisplayUnit(**unit) for name, unit in shown.items() if unit},
            events=events_of(cells_of(self._part("events.csv")), self._sweep._is_system),
            statistics={"outcome": self.outcome} | self._record.get("stats", {}),
        )

    def _last_row(self) -> dict[str, Any]:
        if "last_row" not in self._record:
            return {}
        arrays = arrays_of(self._record, cells_of(self._record["last_row"] + "\n"))
        return {name: array[0] for name, array in arrays.items()}

    def _part(self, extension: str) -> str:
        length = self._record["bytes"].get(extension)
        return "" if length is None else self._read(extension, length)

    def _read(self, extension: str, length: int | None = None) -> str:
        path = self._stem.with_suffix(f".{extension}")
        try:
            contents = path.read_bytes()
        except OSError as error:
            raise Error(f"{path}: cannot read: {error.strerror}") from error
        if length not in [None, len(contents)]:
            raise Error(f"{path}: it has been changed; the same sweep makes the run again")
        return contents.decode()


class Sweep(Sequence[Run]):
    """The runs in the order given. They stay in `folder`, and each is read when it is asked for."""

    def __init__(self, folder: Path) -> None:
        settings = json.loads((folder / "sweep.json").read_bytes())
        self.folder = folder
        self._numbers = range(1, settings["runs"] + 1)
        self._is_system: bool = settings["kind"] == "system"

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> Run: ...
    @overload
    def __getitem__(self, index: slice) -> list[Run]: ...
    def __getitem__(self, index: int | slice) -> Run | list[Run]:
        if isinstance(index, slice):
            return [Run(self, number) for number in self._numbers[index]]
        return Run(self, self._numbers[index])

    def __repr__(self) -> str:
        return f"<Sweep: {len(self)} runs, of which {len(self.failures)} did not complete>"

    @cached_property
    def failures(self) -> list[int]:
        """The places of the runs that have failed, crashed or timed out."""
        return [place for place, run in enumerate(self) if run.outcome not in SUCCESSES]

    def to_pandas(self) -> "pandas.DataFrame":
        """The table of `summary.csv`, with the places of the runs as its index."""
        import pandas

        rows = (
            run.values
            | {"outcome": run.outcome, "message": run.message}
            | {f"final {name}": value for name, value in run._last_row().items()}
            for run in self
        )
        return pandas.DataFrame(rows)
