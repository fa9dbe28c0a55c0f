"""Runs programs that were written for FMPy: import from here, and not from `fmpy`.

`simulate_fmu`, `instantiate_fmu` and `apply_start_values` are ours. Any other name, such as `dump`
or `plot_result`, is FMPy's own, and needs FMPy to be installed.
"""

import importlib
import importlib.util
from typing import Any

from ._instance import apply_start_values as apply_start_values
from ._instance import instantiate_fmu as instantiate_fmu
from ._simulate import SimulationResult as SimulationResult
from ._simulate import simulate_fmu as simulate_fmu

_OWN: list[Any] = [SimulationResult, apply_start_values, instantiate_fmu, simulate_fmu]


def __getattr__(name: str) -> Any:
    is_offered = name == "__all__" or not name.startswith("_")
    has_fmpy = is_offered and importlib.util.find_spec("fmpy") is not None
    if name == "__all__":
        theirs = dir(importlib.import_module("fmpy")) if has_fmpy else []
        return [item.__name__ for item in _OWN] + [it for it in theirs if not it.startswith("_")]
    if not has_fmpy:
        raise AttributeError(f"fmu_qss.fmpy takes {name!r} from FMPy, which is not installed")
    return getattr(importlib.import_module("fmpy"), name)
