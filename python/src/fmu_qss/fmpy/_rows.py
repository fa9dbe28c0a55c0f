"""The rows and columns that FMPy's users expect."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._fmu import Fmu
from .._result import Result

# FMPy's results have no column of text or bytes, and have the others in this order of types.
TYPES = ["Float32", "Float64", "Int8", "UInt8", "Int16", "UInt16", "Int32", "UInt32", "Int64"]
TYPES += ["UInt64", "Boolean"]
# FMPy's default interval gives at most so many rows, and about half as many at least.
MOST_ROWS = 1000
# A time that is off a row's by this part of the interval is that row's.
ROUNDING = 1e-6


def default_step(length: float) -> float:
    """The power of ten that is nearest to a thousandth of the run."""
    return float(10.0 ** round(math.log10(length / MOST_ROWS)))


def default_interval(length: float, step: float | None) -> float:
    """The step, doubled until there are few enough rows, or else a round number."""
    if step is None:
        decade = default_step(length)
        rows = length / decade
        factors = [it for it in (5, 4, 2) if rows / it >= MOST_ROWS / 2]
        return decade * (factors[0] if factors else 1 if rows > MOST_ROWS / 2 else 0.5)
    while length / step > MOST_ROWS:
        step *= 2
    return step


def regular_rows(times: NDArray[Any], interval: float) -> NDArray[np.bool_]:
    """One row at each multiple of the interval, from after any event there, and the last."""
    counts = (times - times[0]) / interval
    is_kept: NDArray[np.bool_] = np.abs(counts - np.round(counts)) < ROUNDING
    is_kept[:-1] &= np.diff(counts) > 2 * ROUNDING
    is_kept[-1] = True
    return is_kept


def recorded_names(fmu: Fmu, output: Sequence[str] | None) -> list[str]:
    """By default FMPy records the aliases of outputs too."""
    if output is not None:
        return [name for name in output if name != "time"]
    outputs = (it for it in fmu.variables.values() if it.causality == "output")
    return [it.name for it in outputs if it.type != "Clock"]


def structured(result: Result, fmu: Fmu) -> NDArray[Any]:
    places = {name: place for place, name in enumerate(fmu.variables)}
    fields = []
    for name in list(result)[1:]:
        variable = fmu.variables.get(name) or fmu.variables[name.rpartition("[")[0]]
        enumeration = "Int64" if fmu.fmi_version == "3.0" else "Int32"
        kind = {"Enumeration": enumeration, "Clock": "Boolean"}.get(variable.type, variable.type)
        if kind in TYPES:
            fields.append((TYPES.index(kind), places[variable.name], name, kind))
    types = {
        name: "bool" if kind == "Boolean" else kind.lower() for *_, name, kind in sorted(fields)
    }
    layout = [(name, kind, result[name].shape[1:]) for name, kind in types.items()]
    array = np.empty(len(result["time"]), [("time", "float64", ()), *layout])
    for name in ["time", *types]:
        array[name] = result[name]
    return array
