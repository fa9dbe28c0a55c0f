"""The exceptions."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class Error(Exception):
    """Any failure. The message names the file and the cause.

    `time`, `variable` and `component` are None where they are not known. `result` holds the rows
    so far, and is None if the run had not started.
    """

    def __init__(
        self,
        message: str,
        time: float | None = None,
        variable: str | None = None,
        component: str | None = None,
    ) -> None:
        super().__init__(message)
        self.time = time
        self.variable = variable
        self.component = component
        self.result: Result | None = None


class InputError(Error, ValueError):
    """A file, a name or a value is wrong, or asks for something that cannot be done."""


class SimulationError(Error, RuntimeError):
    """The model or its solver has failed."""


class TimedOut(SimulationError):
    """The run has taken longer than its `timeout`."""
