"""The outside simulator's side of the fmu-qss protocol. Copy it next to your own model."""

import json
import os
import socket
import sys
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Protocol

VERSION = 1
SECOND = 1_000_000_000

Type = Literal["number", "integer", "boolean", "text", "bytes"]
Value = float | int | bool | str | bytes
Values = Sequence[tuple[str, Value]]


class Model(Protocol):
    """A discrete-event model whose times are whole nanoseconds."""

    def start(self, time: int) -> None:
        """Called first."""

    def next_time(self) -> int | None:
        """The time of its next event, if it has one."""

    def step(self) -> Values:
        """Carries out that event, and returns what it sends."""

    def take(self, time: int, port: str, value: Value) -> None:
        """Takes an input. To answer at once, schedule an event at this time."""


def serve(
    model: Model, inputs: Mapping[str, Type], outputs: Mapping[str, Type], lookahead: int = 0
) -> None:
    """Runs the model as fmu-qss asks, until the end of the simulation."""
    if os.environ.pop("FMU_QSS_PROTOCOL", None) is None:
        sys.exit("this is a component: name it in the `command` of a system file")
    with socket.socket(fileno=os.dup(0)) as channel, channel.makefile("rb") as requests:
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        for line in requests:
            request = json.loads(line)
            answer: dict[str, Any]
            match request["type"]:
                case "start":
                    model.start(request["start_time"])
                    answer = {"type": "ready", "protocol": VERSION, "lookahead": lookahead}
                    answer |= {"inputs": _declare(inputs), "outputs": _declare(outputs)}
                case "run":
                    answer = _run(model, request["until"])
                case "input":
                    for port, value in request["values"]:
                        is_bytes = inputs[port] == "bytes"
                        model.take(
                            request["time"], port, bytes.fromhex(value) if is_bytes else value
                        )
                    answer = _run(model, request["time"])
                case "finish":
                    return
                case other:
                    sys.exit(f"version {VERSION} of the protocol has no request `{other}`")
            answer["next_time"] = model.next_time()
            text = json.dumps(answer, allow_nan=False, default=bytes.hex)
            channel.sendall(text.encode() + b"\n")


def _declare(ports: Mapping[str, Type]) -> list[dict[str, str]]:
    return [{"name": name, "type": kind} for name, kind in ports.items()]


def _run(model: Model, until: int) -> dict[str, Any]:
    """Runs up to `until`, or to the end of the first nanosecond in which something is sent."""
    sent: list[tuple[str, Value]] = []
    while (time := model.next_time()) is not None and time <= until:
        sent += model.step()
        if sent:
            until = time
    return {"type": "state", "time": until, "values": sent}
