"""What `simulate_fmu` keeps from one call to the next."""

import tempfile
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from .._errors import InputError
from .._fmu import FilePath, Fmu


def refuse(argument: str, reason: str) -> NoReturn:
    raise InputError(f"fmu_qss cannot honour the argument `{argument}`: {reason}")


class Instance:
    """A loaded FMU, with the start values and the state that its next run begins with."""

    def __init__(self, path: FilePath, fmi_type: str | None, options: dict[str, Any]) -> None:
        self.fmu = Fmu(path)
        self.fmi_type = fmi_type
        self.options = options
        self.start_values: dict[str, Any] = {}
        self.has_state = False

    @cached_property
    def _folder(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory()

    @property
    def state_file(self) -> Path:
        return Path(self._folder.name, "state")

    def reset(self) -> None:
        self.start_values, self.has_state = {}, False

    terminate = reset

    def freeInstance(self) -> None:
        self.fmu.close()
        if folder := vars(self).pop("_folder", None):
            folder.cleanup()

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"this instance has no {name!r}; to step an FMU, use fmu_qss.Stepper")


def instantiate_fmu(
    unzipdir: FilePath,
    model_description: Any = None,
    fmi_type: str | None = None,
    **options: Any,
) -> Instance:
    """Loads an FMU once, for the argument `fmu_instance`.

    `options` may be `debug_logging`, `fmi_call_logger`, `early_return_allowed` and
    `event_mode_used`. The description is read from the FMU itself.
    """
    allowed = {"debug_logging", "fmi_call_logger", "early_return_allowed", "event_mode_used"}
    for name, value in options.items():
        if value and name not in allowed:
            refuse(name, "it has no counterpart")
    return Instance(unzipdir, fmi_type, options)


def apply_start_values(
    fmu: Instance, model_description: Any, start_values: Mapping[str, Any]
) -> None:
    """Gives these values to the instance's next run."""
    fmu.start_values.update(start_values)
