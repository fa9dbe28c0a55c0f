"""Simulates FMUs that have events.

    result = fmu_qss.simulate("model.fmu", stop_time=10, start_value={"k": 2})
    result["level"]

`simulate` runs one FMU and `cosim` a system, and `sweep` either of them many times. `Stepper` lets
your own code drive an FMU, and `fmu_qss.fmpy` serves programs that were written for FMPy.
`fmu_qss.outside` makes a Python class a component of a system.
"""

from ._errors import Error, InputError, SimulationError, TimedOut
from ._fmu import Fmu, Variable
from ._native import VERSION as __version__
from ._native import SavedState
from ._result import DisplayUnit, Event, Result
from ._simulate import cosim, simulate
from ._stepper import Stepper
from ._sweep import sweep
from ._sweep_folder import Run, Sweep

__all__ = [
    "DisplayUnit",
    "Error",
    "Event",
    "Fmu",
    "InputError",
    "Result",
    "Run",
    "SavedState",
    "SimulationError",
    "Stepper",
    "Sweep",
    "TimedOut",
    "Variable",
    "__version__",
    "cosim",
    "simulate",
    "sweep",
]
