"""Makes a Python class a component of a system: see docs/agents.md.

    class Clock(Simulator):
        outputs = {"tick": int}

        def start(self):
            self.next_time = self.time + SECOND

        def step(self):
            self.send("tick", self.time // SECOND)
            self.next_time = self.time + SECOND

    Clock().serve()

This file needs only the standard library, so a copy of it works where the package is not installed.
"""

import json
import math
import numbers
import os
import sys
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

__all__ = ["SECOND", "Port", "Simulator"]

SECOND = 1_000_000_000
"""Times are integers that count nanoseconds."""

_PROTOCOL = 1
_TYPE_NAMES = {float: "number", int: "integer", bool: "boolean", str: "text", bytes: "bytes"}


@dataclass(frozen=True)
class Port:
    """A port that has more than a type, which is `float`, `int`, `bool`, `str` or `bytes`.

    An output's `start_value` is its initial value. An input that has a `start_value` receives the
    initial value of its link, if there is one, before any step.
    """

    type: type
    _: KW_ONLY
    unit: str | None = None
    start_value: Any = None


class Simulator:
    """A discrete-event model. Name its ports, override the methods that it needs, and `serve`."""

    inputs: Mapping[str, type | Port] = {}
    outputs: Mapping[str, type | Port] = {}
    lookahead: int = 0
    """A promise that no input causes an output sooner than this after it."""
    next_time: int | None = None
    """When `step` is called next. It is cleared before each step."""

    __session: "_Session | None" = None

    def start(self) -> None:
        """Called first, at the system's start time."""

    def step(self) -> None:
        """Called at `next_time`."""

    def receive(self, port: str, value: Any) -> None:
        """Called with each message for an input."""

    def finish(self) -> None:
        """Called last, unless this simulator has failed."""

    @property
    def time(self) -> int:
        """The present time."""
        return self.__running().time

    def send(self, port: str, value: object) -> None:
        """Sends a value on an output, at the present time."""
        self.__running().send(port, value)

    def end(self) -> None:
        """Ends the whole simulation at the present time."""
        self.__running().has_ended = True

    def serve(self) -> None:
        """Runs the model as fmu-qss asks, until the end of the simulation."""
        if os.environ.pop("FMU_QSS_PROTOCOL", None) is None:
            sys.exit("this is a component: name it in the `command` of a system file")
        self.__session = _Session(self)
        self.__session.converse(_take_standard_input())

    def __running(self) -> "_Session":
        if self.__session is None:
            raise RuntimeError("the simulation has not started: do this in `start` or later")
        return self.__session


class _Session:
    """The protocol's side of a simulator. It is apart so as to take none of a subclass's names."""

    def __init__(self, model: Simulator) -> None:
        self.model = model
        self.time = 0
        self.inputs: dict[str, Port] = {}
        self.outputs: dict[str, Port] = {}
        self.sent: list[tuple[str, object]] = []
        self.has_ended = False
        self.has_finished = False

    def converse(self, channel: int) -> None:
        for request in _requests(channel):
            if request["type"] == "finish":
                self.time, self.has_finished = max(self.time, request["time"]), True
                os.close(channel)
                self.model.finish()
                return
            try:
                _write(channel, self.answer(request))
            except Exception as error:  # noqa: BLE001
                # fmu-qss ends this process as soon as it has the answer, so print first.
                sys.stdout.flush()
                traceback.print_exc()
                message = f"{type(error).__name__}: {error}"
                _write(channel, {"type": "error", "message": message})
                sys.exit(1)
        sys.exit("fmu-qss has closed the channel")

    def answer(self, request: dict[str, Any]) -> dict[str, object]:
        match request["type"]:
            case "start":
                return self.start(request["start_time"])
            case "run":
                return self.run(request["until"])
            case "input":
                self.time = request["time"]
                for name, value in request["values"]:
                    kind = self.inputs[name].type
                    self.model.receive(name, bytes.fromhex(value) if kind is bytes else kind(value))
                return self.run(self.time)
        raise ValueError(f"version {_PROTOCOL} of the protocol has no request `{request['type']}`")

    def start(self, time: int) -> dict[str, object]:
        self.time = time
        self.inputs, self.outputs = _ports(self.model.inputs), _ports(self.model.outputs)
        self.model.start()
        lookahead = _nanoseconds("lookahead", self.model.lookahead)
        if lookahead < 0:
            raise ValueError("`lookahead` must not be negative")
        return {
            "type": "ready",
            "protocol": _PROTOCOL,
            "inputs": [_declare(*port) for port in self.inputs.items()],
            "outputs": [_declare(*port) for port in self.outputs.items()],
            "lookahead": lookahead,
            # This answer has no place for what `start` did, so ask for a run at once.
            "next_time": time if self.sent or self.has_ended else self.next_time(),
        }

    def run(self, until: int) -> dict[str, object]:
        """Steps up to `until`, or to the end of the first nanosecond in which something is sent."""
        while not self.has_ended and (time := self.next_time()) is not None:
            if time > (self.time if self.sent else until):
                break
            self.time, self.model.next_time = time, None
            self.model.step()
        values, self.sent = self.sent, []
        return {
            "type": "state",
            "time": self.time,
            "values": values,
            "next_time": None if self.has_ended else self.next_time(),
            "end": self.has_ended,
        }

    def next_time(self) -> int | None:
        if self.model.next_time is None:
            return None
        time = _nanoseconds("next_time", self.model.next_time)
        if time < self.time:
            raise ValueError(f"`next_time` is {time} ns, before the present time of {self.time} ns")
        return time

    def send(self, name: str, value: object) -> None:
        if self.has_finished:
            raise RuntimeError(f"the simulation is over, so `{name}` cannot send")
        if name not in self.outputs:
            raise ValueError(f"there is no output `{name}`")
        self.sent.append((name, _encode(name, self.outputs[name].type, value)))


def _nanoseconds(name: str, time: object) -> int:
    if not isinstance(time, numbers.Integral):
        raise TypeError(f"`{name}` must be an int that counts nanoseconds, not {time!r}")
    return int(time)


def _ports(declared: Mapping[str, type | Port]) -> dict[str, Port]:
    ports = {name: it if isinstance(it, Port) else Port(it) for name, it in declared.items()}
    for name, port in ports.items():
        if port.type not in _TYPE_NAMES:
            raise TypeError(f"the type of `{name}` must be float, int, bool, str or bytes")
    return ports


def _declare(name: str, port: Port) -> dict[str, object]:
    start = None if port.start_value is None else _encode(name, port.type, port.start_value)
    return {"name": name, "type": _TYPE_NAMES[port.type], "unit": port.unit, "start_value": start}


def _encode(name: str, kind: type, value: Any) -> object:
    # NumPy's scalars stand for Python's.
    if getattr(value, "shape", None) == ():
        value = value.item()
    if kind is float and isinstance(value, numbers.Real):
        if not math.isfinite(value):
            raise ValueError(f"`{name}` carries finite numbers, not {value}")
        return float(value)
    if kind is int and isinstance(value, int):
        if not -(2**63) <= value < 2**63:
            raise ValueError(f"`{name}` carries integers of 64 bits, not {value}")
        return int(value)
    if kind is bytes and isinstance(value, bytes | bytearray):
        return value.hex()
    if kind in (bool, str) and isinstance(value, kind):
        return value
    raise TypeError(f"`{name}` carries {kind.__name__}, not {value!r}")


def _take_standard_input() -> int:
    """Moves the channel out of the way of whatever reads standard input or starts a program."""
    channel = os.dup(0)
    if sys.platform == "win32":
        import msvcrt

        msvcrt.setmode(channel, os.O_BINARY)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return channel


def _requests(channel: int) -> Iterator[dict[str, Any]]:
    # Each request is answered before the next is sent, so a read never passes a line's end.
    line = bytearray()
    while part := os.read(channel, 1 << 16):
        line += part
        if line.endswith(b"\n"):
            yield json.loads(line)
            line.clear()


def _write(channel: int, answer: dict[str, object]) -> None:
    rest = memoryview(json.dumps(answer).encode() + b"\n")
    while rest:
        rest = rest[os.write(channel, rest) :]
