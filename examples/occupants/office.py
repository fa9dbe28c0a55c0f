"""People at work in ten offices along a corridor: a Mesa model that knows nothing of fmu-qss.

One step is a minute. Each occupant comes in the morning, and walks through the corridor to their
office. Now and then they visit another room. Someone who feels cold or warm turns the room's
thermostat. The last to leave a room turns it down, unless it is their office and they will return.
"""

from mesa import Model
from mesa.discrete_space import Cell, CellAgent

OFFICES = range(1, 11)
CORRIDOR = 11
ROOMS = range(1, 12)
MINUTES_PER_DAY = 24 * 60

BODY_WATTS = 70.0
NIGHT_KELVIN = 289.15
HIGHEST_KELVIN = 297.15
# People put up with this much beside the temperature that they like.
TOLERANCE_KELVIN = 1.0
# How long someone waits for a turn of the thermostat to take effect.
PATIENCE_MINUTES = 15
VISITS_PER_MINUTE = 1 / 90


class Occupant(CellAgent):
    model: "Office"

    def __init__(self, model: "Office", desk: Cell) -> None:
        super().__init__(model)
        self.desk = desk
        self.liked = self.random.uniform(292.15, 295.15)
        self.arrival = self.random.randint(7 * 60, 9 * 60 + 30)
        self.departure = self.arrival + self.random.randint(7 * 60, 9 * 60)
        self.goal: Cell | None = None
        self.visit_minutes = 0
        self.patience = 0

    def step(self) -> None:
        self.choose_goal()
        if self.cell is not self.goal:
            self.walk()
        elif self.cell is not None:
            self.turn_thermostat(self.model.number_of(self.cell))

    def choose_goal(self) -> None:
        if not self.arrival <= self.model.minute % MINUTES_PER_DAY < self.departure:
            self.goal, self.visit_minutes = None, 0
        elif self.visit_minutes > 0:
            self.visit_minutes -= 1
        elif self.cell is self.desk and self.random.random() < VISITS_PER_MINUTE:
            self.goal = self.model.rooms[self.random.choice(ROOMS)]
            self.visit_minutes = self.random.randint(5, 40)
        else:
            self.goal = self.desk

    def walk(self) -> None:
        """Goes through one door. Every door, the front door too, is on the corridor."""
        here, corridor = self.cell, self.model.rooms[CORRIDOR]
        self.cell = self.goal if here is corridor else corridor
        will_return = here is self.desk and self.goal is not None
        if here is not None and here.is_empty and not will_return:
            self.model.set_points[self.model.number_of(here)] = NIGHT_KELVIN

    def turn_thermostat(self, room: int) -> None:
        self.patience = max(self.patience - 1, 0)
        too_cold = self.liked - self.model.temperatures[room]
        if self.patience == 0 and abs(too_cold) > TOLERANCE_KELVIN:
            # One mark on the dial is a kelvin.
            turned = self.model.set_points[room] + (1 if too_cold > 0 else -1)
            self.model.set_points[room] = min(max(turned, NIGHT_KELVIN), HIGHEST_KELVIN)
            self.patience = PATIENCE_MINUTES


class Office(Model):
    def __init__(self, occupants: int, seed: int) -> None:
        super().__init__(rng=seed)
        self.rooms = {room: Cell((room,), random=self.random) for room in ROOMS}
        self.temperatures = dict.fromkeys(ROOMS, NIGHT_KELVIN)
        self.set_points = dict.fromkeys(ROOMS, NIGHT_KELVIN)
        self.minute = 0
        for office in self.random.sample(OFFICES, occupants):
            Occupant(self, self.rooms[office])

    def step(self) -> None:
        self.agents.shuffle_do("step")
        self.minute += 1

    def number_of(self, cell: Cell) -> int:
        return int(cell.coordinate[0])

    def people_in(self, room: int) -> int:
        return len(self.rooms[room].agents)
