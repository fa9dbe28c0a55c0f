"""Runs one FMU or a system to its end."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import Log, Names, Quantum, native_arguments
from ._errors import Error, InputError, SimulationError, TimedOut
from ._fmu import FilePath, Fmu, opened
from ._result import DisplayUnit, Event, Result


def simulate(
    fmu: Fmu | FilePath,
    *,
    start_time: float | None = None,
    stop_time: float | None = None,
    output_interval: float | None = None,
    start_value: Mapping[str, object] | None = None,
    output_variable: Names | None = None,
    input: Any = None,
    input_file: FilePath | None = None,
    watch: Names | None = None,
    solver: str | None = None,
    interface_type: Literal["me", "cs"] | None = None,
    tolerance: float | None = None,
    quantum: Quantum | None = None,
    step_size: float | None = None,
    fixed_step: bool | None = None,
    event_tolerance: float | None = None,
    event_mode: bool | None = None,
    single_derivatives: bool = False,
    record_intermediate_values: bool = False,
    initial_fmu_state_file: FilePath | None = None,
    final_fmu_state_file: FilePath | None = None,
    timeout: float | None = None,
    debug_logging: bool | Names = False,
    log_fmi_calls: bool = False,
    log: Log | None = None,
) -> Result:
    """Runs an FMU, as `fmu-qss simulate` does with the flags of the same names.

    `input` is a dict of arrays, a structured array or a data frame, with a column `time`. `log`
    is called with each message; by default they are warnings of the logger `fmu_qss`.

    Raises `InputError` or `SimulationError`. If the run has started, the exception's `result`
    holds the rows so far, and so does that of a `KeyboardInterrupt`.
    """
    arguments = native_arguments(locals())
    state_file = None if final_fmu_state_file is None else Path(final_fmu_state_file).absolute()
    if state_file and (state_file.is_dir() or not state_file.parent.is_dir()):
        raise InputError(f"{state_file}: cannot write a file there")
    with opened(fmu) as loaded:
        outcome = _native.run(loaded, arguments)
    result = result_of(outcome)
    if state_file:
        write_state(state_file, outcome["state"], result)
    return result


def cosim(
    system: FilePath,
    *,
    threads: int = 1,
    start_time: float | None = None,
    stop_time: float | None = None,
    output_interval: float | None = None,
    start_value: Mapping[str, object] | None = None,
    output_variable: Names | None = None,
    solver: str | None = None,
    interface_type: Literal["me", "cs"] | None = None,
    tolerance: float | None = None,
    quantum: Quantum | None = None,
    step_size: float | Literal["auto"] | None = None,
    fixed_step: bool | None = None,
    event_tolerance: float | None = None,
    event_mode: bool | None = None,
    timeout: float | None = None,
    debug_logging: bool | Names = False,
    log_fmi_calls: bool = False,
    log: Log | None = None,
) -> Result:
    """Runs a system file or an SSP package, as `fmu-qss cosim` does. See `simulate` for the rest.

    Variables are named `COMPONENT.NAME`.
    """
    arguments = native_arguments(locals())
    if Path(system).suffix.lower() == ".fmu":
        raise InputError(f"{os.fspath(system)}: one FMU is run by fmu_qss.simulate")
    return result_of(_native.run(system, arguments))


def array_of(column: Mapping[str, Any], rows: int) -> NDArray[Any]:
    make = np.array if column["dtype"] == "object" else np.frombuffer
    array: NDArray[Any] = make(column["elements"], dtype=column["dtype"])
    return array if column["length"] is None else array.reshape(rows, column["length"])


def result_of(outcome: dict[str, Any]) -> Result:
    """Raises the run's exception, if it has one."""
    times, error = np.frombuffer(outcome["times"]), outcome.pop("error")
    columns = {column["name"]: column for column in outcome["columns"]}
    # A variable may be called `time` too, but the rows' own times come first.
    columns.pop("time", None)
    match error:
        case None:
            ending = "terminated" if outcome["has_ended_itself"] else "completed"
        case TimedOut():
            ending = "timed out"
        case _:
            ending = "failed" if isinstance(error, Error) else "interrupted"
    result = Result(
        columns={"time": times} | {name: array_of(it, len(times)) for name, it in columns.items()},
        units={name: it["unit"] for name, it in columns.items() if it["unit"]},
        display_units={
            name: DisplayUnit(*it["display_unit"])
            for name, it in columns.items()
            if it["display_unit"]
        },
        events=list(map(Event._make, outcome["events"])),
        statistics={"outcome": ending} | json.loads(outcome["statistics"]),
    )
    if error is not None:
        error.result = result
        raise error
    return result


def write_state(path: Path, state: bytes | None, result: Result) -> None:
    """An older file stays whole until the new one is."""
    cause = "the model has ended the run itself, so it has no state to go on from"
    if state is not None:
        draft = path.with_name(f"{path.name}.{os.getpid()}.part")
        try:
            draft.write_bytes(state)
            draft.replace(path)
            return
        except OSError as failure:
            draft.unlink(missing_ok=True)
            cause = f"cannot write: {failure.strerror}"
    error = SimulationError(f"{path}: {cause}")
    error.result = result
    raise error
