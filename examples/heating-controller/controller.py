"""Shortens a building's peaks of power (Camus et al. 2016, section 9.2).

Half a minute after each reading it lifts the blackout of every room that is too cold. Then, while
the power would be too high, it blacks out the warmest room that heats.
"""

from dataclasses import dataclass

from fmu_qss.outside import SECOND, Simulator

ROOMS = range(1, 12)
PERIOD = 60 * SECOND
HEATER_WATTS = 230.0**2 / 72.0
MOST_WATTS = 735.0
COLDEST_KELVIN = 288.15
# Mirror rooms differ only by rounding, so readings this close tie, and the first room is taken.
TIE_KELVIN = 0.01


@dataclass
class Room:
    blackout: str
    reading: str
    power: str


class Controller(Simulator):
    def __init__(self) -> None:
        self.rooms = [Room(f"blackout{i}", f"R{i}Temp", f"R{i}Pow") for i in ROOMS]
        self.known = {room.reading: 293.15 for room in self.rooms}
        self.known |= {room.power: 0.0 for room in self.rooms}
        self.is_cut = {room.blackout: False for room in self.rooms}
        self.inputs = dict.fromkeys(self.known, float)
        self.outputs = dict.fromkeys(self.is_cut, bool)

    def start(self) -> None:
        self.next_time = self.time + PERIOD // 2

    def receive(self, port: str, value: float) -> None:
        self.known[port] = value

    def step(self) -> None:
        self.next_time = self.time + PERIOD
        before = dict(self.is_cut)
        watts, heating = 0.0, []
        for room in self.rooms:
            is_enabled = self.is_cut[room.blackout] and self.known[room.reading] <= COLDEST_KELVIN
            if is_enabled:
                self.is_cut[room.blackout] = False
            watts += self.known[room.power] + HEATER_WATTS * is_enabled
            if is_enabled or self.known[room.power] > 0:
                heating.append(room)
        while watts >= MOST_WATTS and heating:
            highest = max(self.known[room.reading] for room in heating)
            warmest = next(r for r in heating if self.known[r.reading] >= highest - TIE_KELVIN)
            heating.remove(warmest)
            self.is_cut[warmest.blackout] = True
            watts -= HEATER_WATTS
        for port, is_cut in self.is_cut.items():
            if is_cut != before[port]:
                self.send(port, is_cut)


if __name__ == "__main__":
    Controller().serve()
