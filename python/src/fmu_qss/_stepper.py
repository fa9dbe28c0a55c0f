"""An FMU that the caller's own code drives."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from . import _native
from ._arguments import Log, Names, Quantum, native_arguments
from ._fmu import FilePath, Fmu, open_objects, opened


class Stepper(_native.Stepper):
    """Initializes an FMU, which you then `set`, `step` and `get`, `save`, `restore` and `reset`.

    The arguments are those of `simulate`. Without `stop_time` the run has no end. A stepper stays
    on the thread that made it.
    """

    # With no dict of its own, Python finds its methods sooner.
    __slots__ = ()

    def __init__(
        self,
        fmu: Fmu | FilePath,
        *,
        start_time: float | None = None,
        stop_time: float | None = None,
        start_value: Mapping[str, object] | None = None,
        input: Any = None,
        input_file: FilePath | None = None,
        solver: str | None = None,
        interface_type: Literal["me", "cs"] | None = None,
        tolerance: float | None = None,
        quantum: Quantum | None = None,
        step_size: float | None = None,
        fixed_step: bool | None = None,
        event_mode: bool | None = None,
        initial_fmu_state_file: FilePath | None = None,
        debug_logging: bool | Names = False,
        log_fmi_calls: bool = False,
        log: Log | None = None,
    ) -> None:
        arguments = native_arguments(dict(locals(), self=None))
        open_objects.add(self)
        with opened(fmu) as loaded:
            self._open(loaded, arguments)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
