"""Checks the arguments of a run, and brings them into the one form that the native module takes."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ._errors import InputError
from ._inputs import input_text

LOGGER = logging.getLogger("fmu_qss")

Names = str | Sequence[str]
Quantum = float | Mapping[str, float]
Log = Callable[[str], object]

TIMES = ["start_time", "stop_time"]
SIZES = ["output_interval", "tolerance", "step_size", "event_tolerance", "timeout"]
CHOICES = ["solver", "interface_type", "fixed_step", "event_mode"]
FILES = ["input_file", "initial_fmu_state_file"]


def number(name: str, value: Any, is_positive: bool) -> float | None:
    if value is None:
        return None
    try:
        converted = float(value)
    except (TypeError, ValueError):
        converted = math.nan
    if not math.isfinite(converted) or (is_positive and converted <= 0):
        raise InputError(
            f"{name} must be a {'positive' if is_positive else 'finite'} number, not {value!r}"
        )
    return converted


def names(given: Names | None) -> list[str]:
    return [] if given is None else [given] if isinstance(given, str) else list(given)


def quanta(given: Quantum | None) -> list[tuple[str | None, float | None]]:
    if given is None:
        return []
    pairs = given.items() if isinstance(given, Mapping) else [(None, given)]
    return [(state, number("quantum", size, True)) for state, size in pairs]


def native_arguments(given: Mapping[str, Any]) -> dict[str, Any]:
    """`given` has the keywords of `simulate`, `cosim` or `Stepper`. The rest get their defaults."""
    get = given.get
    if get("input") is not None and get("input_file") is not None:
        raise InputError("give either input or input_file")
    threads = get("threads", 1)
    if not 1 <= threads <= 65535:
        raise InputError(f"threads must be from 1 to 65535, not {threads}")
    is_automatic = isinstance(get("step_size"), str) and get("step_size") == "auto"
    sizes = {name: None if name == "step_size" and is_automatic else get(name) for name in SIZES}
    start_values, categories = get("start_value"), get("debug_logging", False)
    if start_values is not None and not hasattr(start_values, "items"):
        raise InputError(f"start_value is a dict of names and values, not {start_values!r}")
    return {
        **{name: number(name, get(name), False) for name in TIMES},
        **{name: number(name, value, True) for name, value in sizes.items()},
        **{name: get(name) for name in CHOICES + FILES},
        "automatic_step": is_automatic,
        "start_value": [] if start_values is None else list(start_values.items()),
        "output_variable": names(get("output_variable")),
        "input": None if get("input") is None else input_text(get("input")),
        "watch": names(get("watch")),
        "quantum": quanta(get("quantum")),
        "single_derivatives": get("single_derivatives", False),
        "record_intermediate_values": get("record_intermediate_values", False),
        "threads": threads,
        "debug_logging": [] if categories is True else names(categories) if categories else None,
        "log_fmi_calls": get("log_fmi_calls", False),
        "log": get("log") or LOGGER.warning,
        "saves_state": get("final_fmu_state_file") is not None,
    }
