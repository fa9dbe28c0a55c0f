"""An FMU, and an instance of it as an atomic model."""

import os
from collections.abc import Iterable
from ctypes import c_bool, c_char_p, c_double, c_size_t, c_ssize_t, c_uint32, c_uint64
from dataclasses import dataclass
from typing import Self

from ._library import Handle, UsageError, ask, call, text
from ._options import Options
from ._values import TYPES, Bag, Value

_INPUTS, _OUTPUTS, _RECORDED = map(c_uint32, range(3))


@dataclass(frozen=True, kw_only=True)
class Port:
    """`type` is such as "float64" or "boolean". `length` is None unless it is an array."""

    name: str
    type: str
    length: int | None
    unit: str | None
    is_continuous: bool


@dataclass(frozen=True)
class Message:
    """A value on the port of this name. A continuous scalar goes on at `slope` until the next."""

    port: str
    value: Value
    slope: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Event:
    """`before` and `after` are empty without `Options.values_at_events`."""

    time: float
    causes: list[str]
    before: dict[str, Value]
    after: dict[str, Value]


class Fmu:
    """An archive or an unpacked folder, from which any number of models can be made."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._handle = Handle("fmu", "open", text(os.fspath(path)))


class Model:
    """An atomic model. All times are absolute. Use and close it on the thread that made it."""

    def __init__(self, fmu: Fmu, options: Options | None = None) -> None:
        options = options or Options()
        self._owned = Handle("model", "new", fmu._handle, options._handle, needs=options._log)
        self._inputs, self._outputs = self._ports(_INPUTS), self._ports(_OUTPUTS)
        self._recorded: tuple[Port, ...] = ()
        self._input_places = {port.name: place for place, port in enumerate(self._inputs)}
        self._output_types = [port.type for port in self._outputs]
        self._sent, self._received = Bag(), Bag()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Frees the instance now, rather than when it is collected."""
        self._owned.close()

    @property
    def inputs(self) -> tuple[Port, ...]:
        """The inputs and tunable parameters, then the perturbations."""
        return self._inputs

    @property
    def outputs(self) -> tuple[Port, ...]:
        """The outputs, the other variables that are sent, then the thresholds."""
        return self._outputs

    @property
    def recorded(self) -> tuple[Port, ...]:
        """The variables that `observe` gives. Known once the model has started."""
        return self._recorded

    def negotiate(self, inputs: Iterable[Message]) -> list[Message]:
        """Before the start: takes initial inputs, and returns the outputs that would follow."""
        call("model_negotiate", self._handle, self._pack(inputs), self._sent)
        return self._sent_messages()

    def start(self) -> None:
        """Call once, to end initialization."""
        call("model_start", self._handle)
        self._recorded = self._ports(_RECORDED)

    def next_time(self) -> float:
        """The time of the next internal event if no input comes first, or infinity."""
        return float(ask(c_double, "model_next_time", self._handle))

    def output(self) -> list[Message]:
        """Call at the next time, before the transition."""
        call("model_output", self._handle, self._sent)
        return self._sent_messages()

    def internal(self) -> None:
        """Call at the next time if no input arrives then."""
        call("model_internal", self._handle)

    def external(self, time: float, inputs: Iterable[Message]) -> None:
        """Call when inputs arrive between the last transition and the next time."""
        call("model_external", self._handle, c_double(time), self._pack(inputs))

    def confluent(self, inputs: Iterable[Message]) -> None:
        """Call when inputs arrive at the next time, after `output`."""
        call("model_confluent", self._handle, self._pack(inputs))

    def finish(self, time: float) -> None:
        """Call once, when the run ends."""
        call("model_finish", self._handle, c_double(time))

    def earliest_output(self, port: str, quiet_until: float) -> float:
        """If no input arrives before `quiet_until`, the port is silent before the time returned."""
        place = c_size_t(self._find(_OUTPUTS, port))
        bound = c_double(quiet_until)
        return float(ask(c_double, "model_earliest_output", self._handle, place, bound))

    def has_ended(self) -> bool:
        """Whether the model has asked to end the simulation."""
        return bool(ask(c_bool, "model_has_ended", self._handle))

    def observe(self, time: float) -> dict[str, Value]:
        """The recorded variables, up to the next time. No input may then come before `time`."""
        call("model_observe", self._handle, c_double(time), self._sent)
        return self._row(self._sent)

    def last_event(self) -> Event | None:
        """The event in the model that the last transition handled. Most handle none."""
        places = map(c_size_t, range(ask(c_size_t, "event_cause_count", self._handle)))
        causes = [ask(c_char_p, "event_cause", self._handle, place).decode() for place in places]
        if not causes:
            return None
        before, after = Bag(), Bag()
        call("event_values", self._handle, before, after)
        time = ask(c_double, "event_time", self._handle)
        return Event(time=time, causes=causes, before=self._row(before), after=self._row(after))

    def statistic(self, name: str) -> int:
        """A count of the work so far, such as "steps", "evaluations" or "events"."""
        return int(ask(c_uint64, "model_statistic", self._handle, text(name)))

    @property
    def _handle(self) -> Handle:
        if self._owned.is_closed:
            raise UsageError("the model is closed")
        return self._owned

    def _ports(self, which: c_uint32) -> tuple[Port, ...]:
        def port(place: int) -> Port:
            at = self._handle, which, c_size_t(place)
            length = ask(c_ssize_t, "port_length", *at)
            return Port(
                name=ask(c_char_p, "port_name", *at).decode(),
                type=TYPES[ask(c_uint32, "port_type", *at)],
                length=None if length < 0 else length,
                unit=ask(c_char_p, "port_unit", *at).decode() or None,
                is_continuous=ask(c_bool, "port_is_continuous", *at),
            )

        return tuple(map(port, range(ask(c_size_t, "port_count", self._handle, which))))

    def _find(self, which: c_uint32, name: str) -> int:
        return int(ask(c_size_t, "port_find", self._handle, which, text(name)))

    def _pack(self, inputs: Iterable[Message]) -> Bag:
        # Refuses another thread before it can touch the bag that this one is filling.
        self.has_ended()
        call("bag_clear", self._received)
        for message in inputs:
            known = self._input_places.get(message.port)
            place = self._find(_INPUTS, message.port) if known is None else known
            self._received.add(place, message.value, message.slope)
        return self._received

    def _sent_messages(self) -> list[Message]:
        sent = self._sent.read(self._output_types)
        return [Message(self._outputs[port].name, value, slope) for port, value, slope in sent]

    def _row(self, bag: Bag) -> dict[str, Value]:
        values = bag.read([port.type for port in self._recorded])
        return {self._recorded[port].name: value for port, value, _ in values}
