"""Joins the Mesa model of office.py to a building: readings come in, heat and set points go out."""

import argparse

from fmu_qss.outside import SECOND, Port, Simulator
from office import BODY_WATTS, NIGHT_KELVIN, OFFICES, ROOMS, Office

MINUTE = 60 * SECOND


class Occupants(Simulator):
    def __init__(self, office: Office) -> None:
        self.office = office
        self.inputs = {f"reading{room}": Port(float, unit="K") for room in ROOMS}
        self.outputs = {
            **{f"people{room}": Port(int) for room in ROOMS},
            **{f"gain{room}": Port(float, unit="W") for room in ROOMS},
            **{f"set{room}": Port(float, unit="K", start_value=NIGHT_KELVIN) for room in ROOMS},
        }
        self.last_sent: dict[str, float] = {}

    def start(self) -> None:
        self.office.minute = self.time // MINUTE
        # Halfway between two readings.
        self.next_time = self.time + MINUTE // 2

    def receive(self, port: str, value: float) -> None:
        self.office.temperatures[int(port.removeprefix("reading"))] = value

    def step(self) -> None:
        self.office.step()
        for room in ROOMS:
            people = self.office.people_in(room)
            self.send_change(f"people{room}", people)
            self.send_change(f"gain{room}", people * BODY_WATTS)
            self.send_change(f"set{room}", self.office.set_points[room])
        self.next_time = self.time + MINUTE

    def send_change(self, port: str, value: float) -> None:
        if self.last_sent.get(port) != value:
            self.last_sent[port] = value
            self.send(port, value)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--occupants", type=int, default=6, choices=range(len(OFFICES) + 1))
    arguments = parser.parse_args()
    Occupants(Office(arguments.occupants, arguments.seed)).serve()
