"""`simulate_fmu`, with the arguments that FMPy documents."""

import importlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import LOGGER, Log, number
from .._errors import InputError, TimedOut
from .._fmu import FilePath
from .._inputs import columns_of
from .._simulate import simulate
from ._instance import Instance, refuse
from ._rows import default_interval, default_step, recorded_names, regular_rows, structured

Number = float | str | None
INTERFACES: dict[str, Any] = {"ModelExchange": "me", "CoSimulation": "cs"}


class SimulationResult(np.ndarray[Any, Any]):
    """A structured array with the field `time` and one for each variable."""

    _description: Any = None
    _path: Path | None = None

    def __array_finalize__(self, source: object) -> None:
        vars(self).update(getattr(source, "__dict__", {}))

    @property
    def modelDescription(self) -> Any:
        """FMPy's description of the FMU, from which its plots take their units, or None."""
        if self._description is None and self._path and self._path.exists():
            try:
                read = importlib.import_module("fmpy").read_model_description
            except ImportError:
                return None
            self._description = read(self._path, validate=False)
        return self._description


def simulate_fmu(
    filename: FilePath,
    validate: bool = True,
    start_time: Number = None,
    stop_time: Number = None,
    solver: str = "CVode",
    step_size: Number = None,
    relative_tolerance: Number = None,
    output_interval: Number = None,
    record_events: bool = True,
    fmi_type: str | None = None,
    start_values: Mapping[str, Any] | None = None,
    apply_default_start_values: bool = False,
    input: NDArray[Any] | None = None,
    output: Sequence[str] | None = None,
    timeout: Number = None,
    debug_logging: bool = False,
    visible: bool = False,
    logger: Any = None,
    fmi_call_logger: Callable[[str], object] | None = None,
    step_finished: Any = None,
    model_description: Any = None,
    fmu_instance: Instance | None = None,
    set_input_derivatives: bool = False,
    remote_platform: str | None = "auto",
    early_return_allowed: bool = False,
    use_event_mode: bool = False,
    initialize: bool = True,
    terminate: bool = True,
    fmu_state: Any = None,
    set_stop_time: bool = True,
) -> SimulationResult:
    """Simulates an FMU as FMPy's function of this name does, with the solvers of fmu-qss.

    An argument that cannot be honoured raises `fmu_qss.InputError`. The manual lists them.
    """
    if fmu_instance is not None and not isinstance(fmu_instance, Instance):
        refuse("fmu_instance", "it must come from fmu_qss.fmpy.instantiate_fmu")
    options = fmu_instance.options if fmu_instance else {}
    use_event_mode = use_event_mode or options.get("event_mode_used", False)
    returns_early = early_return_allowed or options.get("early_return_allowed", False)
    is_kept = fmu_instance is not None and not terminate
    for name, is_asked, reason in [
        ("apply_default_start_values", apply_default_start_values, "give them as start_values"),
        ("visible", visible, "an FMU always runs without windows"),
        ("logger", logger is not None, "the FMU's messages go to the logger `fmu_qss`"),
        ("step_finished", step_finished is not None, "to act between steps, use fmu_qss.Stepper"),
        ("remote_platform", remote_platform not in ("auto", None), "the FMU runs in this process"),
        ("early_return_allowed", returns_early and not use_event_mode, "it needs use_event_mode"),
        ("fmu_state", fmu_state is not None, "use initial_fmu_state_file of fmu_qss.simulate"),
        (
            "set_stop_time",
            not (set_stop_time or is_kept),
            "it needs fmu_instance and terminate=False",
        ),
        (
            "initialize",
            not (initialize or (fmu_instance and fmu_instance.has_state)),
            "it needs an fmu_instance whose last run had terminate=False",
        ),
    ]:
        if is_asked:
            refuse(name, reason)

    with ExitStack() as stack:
        instance = fmu_instance or Instance(filename, None, {})
        if fmu_instance is None:
            stack.callback(instance.freeInstance)
        fmu = instance.fmu
        usual = "CoSimulation" if "cs" in fmu.interface_types else "ModelExchange"
        interface = INTERFACES.get(fmi_type or instance.fmi_type or usual)
        if interface is None:
            raise InputError(f"fmi_type is one of {list(INTERFACES)}, not {fmi_type!r}")

        proposed = getattr(model_description, "defaultExperiment", None)
        start = (
            first("start_time", start_time, getattr(proposed, "startTime", fmu.start_time)) or 0.0
        )
        stop = first("stop_time", stop_time, getattr(proposed, "stopTime", fmu.stop_time))
        stop = start + 1.0 if stop is None else stop
        length = stop - start if stop > start else 1.0
        step = number("step_size", step_size, True) or default_step(length)
        declared = (
            first("step_size", fmu._internal_step, getattr(proposed, "stepSize", fmu.step_size))
            or None
        )
        interval = number("output_interval", output_interval, True)
        interval = interval or default_interval(length, step if interface == "me" else declared)
        method = {"CVode": "auto", "Euler": "euler"}.get(solver, solver)
        values = instance.start_values | dict(start_values or {})
        call_logger = fmi_call_logger or options.get("fmi_call_logger")
        state_file = instance.state_file if is_kept or not initialize else None
        instance.reset()
        try:
            result = simulate(
                fmu,
                start_time=start,
                stop_time=stop,
                output_interval=interval,
                start_value={name: with_unit(value) for name, value in values.items()},
                output_variable=recorded_names(fmu, output),
                input=None if input is None else with_time_first(input),
                interface_type=interface,
                solver=method if interface == "me" else None,
                step_size=step if interface == "me" and method in ("euler", "rk4") else None,
                tolerance=number("relative_tolerance", relative_tolerance, True),
                event_mode=bool(use_event_mode),
                initial_fmu_state_file=None if initialize else state_file,
                final_fmu_state_file=state_file if is_kept else None,
                timeout=number("timeout", timeout, True),
                debug_logging=bool(debug_logging or options.get("debug_logging")),
                log_fmi_calls=call_logger is not None,
                log=call_logger and with_calls_to(call_logger),
            )
            instance.has_state = is_kept
        except TimedOut as error:
            if error.result is None:
                raise
            warnings.warn(f"{filename}: {error}; the result ends there", stacklevel=2)
            result = error.result
        except InputError as error:
            if is_kept and "state cannot be saved" in str(error):
                refuse("terminate", str(error))
            raise
        array = structured(result, fmu)

    if len(array) and not (record_events and (interface == "me" or use_event_mode)):
        array = array[regular_rows(array["time"], interval)]
    view = array.view(SimulationResult)
    view._description, view._path = model_description, fmu.path
    return view


def first(name: str, *candidates: Any) -> float | None:
    return number(name, next((it for it in candidates if it is not None), None), False)


def with_unit(value: Any) -> Any:
    """FMPy takes a pair of a number and its unit."""
    is_pair = isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], str)
    return f"{value[0]} {value[1]}" if is_pair else value


def with_time_first(table: NDArray[Any]) -> dict[str, Any]:
    """The first field is the time, whatever its name."""
    (_, times), *others = columns_of(table).items()
    return {"time": times} | dict(others)


def with_calls_to(call_logger: Callable[[str], object]) -> Log:
    def log(message: str) -> None:
        function, arrow, _ = message.partition(" -> ")
        is_call = bool(arrow) and function.startswith("fmi") and function.isalnum()
        (call_logger if is_call else LOGGER.warning)(message)

    return log
