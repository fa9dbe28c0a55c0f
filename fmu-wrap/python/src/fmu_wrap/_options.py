"""What the user chooses for a model."""

import os
from collections.abc import Callable
from ctypes import CFUNCTYPE, c_bool, c_char_p, c_double, c_uint32, c_void_p
from dataclasses import dataclass, replace
from typing import Literal, Self

from ._library import Handle, InputError, call, constant, text
from ._values import Bag, Value

# In the order of the header's constants.
WHENS = ("never", "on_change", "at_events", "sampled", "quantum")
DIRECTIONS = ("either_way", "rising", "falling")
PERTURBATIONS = ("add", "reset")

_Log = CFUNCTYPE(None, c_void_p, c_char_p)


@dataclass(frozen=True)
class Sending:
    """When an output port sends. Unless that is never, it also sends at the start."""

    _when: str
    _amount: float = 0.0
    _slope: bool = False

    @classmethod
    def never(cls) -> Self:
        """The port is silent, and costs nothing."""
        return cls("never")

    @classmethod
    def on_change(cls) -> Self:
        """After each event and each step that has changed the value. This is the default."""
        return cls("on_change")

    @classmethod
    def at_events(cls) -> Self:
        """After each of the model's events."""
        return cls("at_events")

    @classmethod
    def sampled(cls, period: float) -> Self:
        """At each multiple of `period` after the start."""
        return cls("sampled", period)

    @classmethod
    def quantum(cls, quantum: float) -> Self:
        """When the value is `quantum` away from what the last message implies."""
        return cls("quantum", quantum)

    def with_slope(self) -> Self:
        """Also sends the slope of a continuous scalar."""
        return replace(self, _slope=True)


class Options:
    """How a model is to run. Each method changes these options and returns them."""

    def __init__(self) -> None:
        self._handle = Handle("options", "new")
        self._log: object = None

    def name(self, name: str) -> Self:
        """The instance's name in the FMU's messages."""
        return self._with("set_text", b"name", text(name))

    def interface_type(self, interface: Literal["me", "cs"]) -> Self:
        """Default: Model Exchange if the FMU has it."""
        return self._with("set_text", b"interface_type", text(interface))

    def solver(self, method: str) -> Self:
        """The method for Model Exchange, such as "qss2" or "rk45". Default: "auto"."""
        return self._with("set_text", b"solver", text(method))

    def input_file(self, path: str | os.PathLike[str]) -> Self:
        """Drives inputs from a CSV file, which is read now."""
        return self._with("set_text", b"input_file", text(os.fspath(path)))

    def start_time(self, time: float) -> Self:
        """Default: the FMU's own start time, or 0."""
        return self._with("set_number", b"start_time", c_double(time))

    def stop_time(self, time: float) -> Self:
        """The model is never evaluated beyond this time. Default: none."""
        return self._with("set_number", b"stop_time", c_double(time))

    def tolerance(self, tolerance: float) -> Self:
        """The relative tolerance."""
        return self._with("set_number", b"tolerance", c_double(tolerance))

    def quantum(self, quantum: float) -> Self:
        """Every state's absolute quantum."""
        return self._with("set_number", b"quantum", c_double(quantum))

    def step_size(self, step: float) -> Self:
        """The fixed or longest step, or the communication step of Co-Simulation."""
        return self._with("set_number", b"step_size", c_double(step))

    def fixed_step(self, wanted: bool = True) -> Self:
        """Treats a Co-Simulation FMU as one that cannot vary its step."""
        return self._with("set_flag", b"fixed_step", c_bool(wanted))

    def output_interval(self, interval: float) -> Self:
        """How often the model will be observed."""
        return self._with("set_number", b"output_interval", c_double(interval))

    def event_tolerance(self, time: float) -> Self:
        """How closely a crossing inside a Co-Simulation step is located."""
        return self._with("set_number", b"event_tolerance", c_double(time))

    def single_derivatives(self, wanted: bool = True) -> Self:
        """Lets QSS write single states and read single derivatives."""
        return self._with("set_flag", b"single_derivatives", c_bool(wanted))

    def shared_grid(self, wanted: bool = True) -> Self:
        """Whether QSS updates states together on a shared grid of times."""
        return self._with("set_flag", b"shared_grid", c_bool(wanted))

    def event_mode(self, wanted: bool = True) -> Self:
        """Whether an FMI 3 Co-Simulation FMU hands its events over."""
        return self._with("set_flag", b"event_mode", c_bool(wanted))

    def share_library(self, wanted: bool = True) -> Self:
        """Lets models of one FMU run the same loaded library, if it has no global variables."""
        return self._with("set_flag", b"share_library", c_bool(wanted))

    def values_at_events(self, wanted: bool = True) -> Self:
        """Whether each Event holds the recorded variables before and after it."""
        return self._with("set_flag", b"values_at_events", c_bool(wanted))

    def log_fmi_calls(self, wanted: bool = True) -> Self:
        """Whether each FMI call and its status go to the log."""
        return self._with("set_flag", b"log_fmi_calls", c_bool(wanted))

    def debug_logging(self, *categories: str) -> Self:
        """Sends the FMU's own logging to the log: these categories, or all if none is named."""
        return self._with("set_text", b"debug_logging", text(",".join(categories)))

    def timed(self, wanted: bool = True) -> Self:
        """Whether to measure the time spent inside the FMU."""
        return self._with("set_flag", b"timed", c_bool(wanted))

    def state_quantum(self, state: str, quantum: float) -> Self:
        """The absolute quantum of one state, or of an array of them."""
        return self._with("state_quantum", text(state), c_double(quantum))

    def start_value(self, variable: str, value: Value) -> Self:
        """Sets a parameter, or the first value of a state or an input."""
        bag = Bag()
        bag.add(0, value)
        return self._with("start_value", text(variable), bag)

    def record(self, variable: str) -> Self:
        """Adds a variable to those observed. Default: the outputs, or else the states."""
        return self._with("record", text(variable))

    def default_sending(self, sending: Sending) -> Self:
        """When the outputs send that `send` does not name."""
        return self._send(None, sending)

    def send(self, variable: str, sending: Sending) -> Self:
        """When a variable is sent. One that is not an output gets a port by this call."""
        return self._send(text(variable), sending)

    def watch(
        self,
        port: str,
        variable: str,
        direction: Literal["either_way", "rising", "falling"],
        level: float,
        *,
        derivative: Literal[0, 1, 2] = 0,
    ) -> Self:
        """Adds an output port that sends True at each crossing; either way, False downwards."""
        if derivative not in (0, 1, 2):
            raise InputError(f"derivative {derivative} cannot be watched")
        crossing = c_uint32(derivative), constant(direction, DIRECTIONS), c_double(level)
        return self._with("watch", text(port), text(variable), *crossing)

    def perturb(self, port: str, state: str, how: Literal["add", "reset"]) -> Self:
        """Adds an input port whose messages change a continuous state, under Model Exchange."""
        return self._with("perturb", text(port), text(state), constant(how, PERTURBATIONS))

    def log(self, receive: Callable[[str], object]) -> Self:
        """Receives warnings. An exception from `receive` is printed and ignored."""

        def forward(_context: object, message: bytes) -> None:
            receive(message.decode())

        callback = _Log(forward)
        self._with("log", callback, None)
        self._log = callback
        return self

    def _send(self, variable: bytes | None, sending: Sending) -> Self:
        when = constant(sending._when, WHENS)
        return self._with("send", variable, when, c_double(sending._amount), c_bool(sending._slope))

    def _with(self, function: str, *arguments: object) -> Self:
        call(f"options_{function}", self._handle, *arguments)
        return self
