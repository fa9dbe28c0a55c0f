"""The Mesa example, against the rules of its occupants and SciPy's solution of its building.

Its FMUs must have been exported, as docs/agents.md shows.
"""

import shutil
from itertools import pairwise

import numpy as np
import pytest
from harness import FMU_QSS, ROOT, read_table, run
from scipy.integrate import solve_ivp

ROOMS = range(1, 12)
# Its column, counted from 0.
CORRIDOR = 10
NIGHT, BODY_WATTS, HEATER_WATTS = 289.15, 70, 230**2 / 72
# The building of Camus et al. (2016).
CAPACITY = np.array([112_500] * 10 + [600_000])
TO_OUTSIDE = np.array([2] + [1.25] * 8 + [2, 7.5])
WALLS = np.zeros((11, 11))
WALLS[range(9), range(1, 10)] = 3.75
WALLS[:CORRIDOR, CORRIDOR] = 2.25
WALLS += WALLS.T


def simulate(folder, *flags, seed=1):
    """The files of rows and of events."""
    shutil.copytree(ROOT / "examples" / "occupants", folder, dirs_exist_ok=True)
    system, rows, events = folder / "system.toml", folder / "rows.csv", folder / "events.csv"
    system.write_text(system.read_text().replace("--seed=1", f"--seed={seed}"))
    run(FMU_QSS, "cosim", system, "--output-file", rows, "--events-file", events, *flags)
    return rows, events


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("occupants"))


@pytest.fixture(scope="module")
def day(files):
    """Arrays with a row for each minute and a column for each room."""
    rows = read_table(files[0])
    names = ["building.T", "occupants.people", "occupants.set"]
    return [np.array([[float(row[f"{n}{room}"]) for room in ROOMS] for row in rows]) for n in names]


def temperatures(people, set_points):
    """What a row shows of the occupants has held since half a minute before it."""

    def slope(t, x, watts):
        outside = 278.15 - 5 * np.cos(2 * np.pi * t / 86400)
        return (TO_OUTSIDE * (outside - x) + WALLS @ x - WALLS.sum(1) * x + watts) / CAPACITY

    def margins(x):
        return np.where(on, wanted + 0.5 - x, x - (wanted - 0.5))

    def switch(t, x, watts):
        return margins(x).min()

    switch.terminal = True
    t, x, on, rows = 0, np.full(11, NIGHT), np.zeros(11, bool), []
    for minute, wanted in enumerate(set_points):
        for stop in (60 * minute, 60 * minute + 30):
            while t < stop:
                on ^= margins(x) < 1e-9
                watts = HEATER_WATTS * on + BODY_WATTS * people[minute]
                accuracy = {"rtol": 1e-12, "first_step": stop - t}
                part = solve_ivp(slope, (t, stop), x, args=[watts], events=switch, **accuracy)
                t, x = part.t[-1], part.y[:, -1]
            rows.append(x)
    return np.array(rows[::2])


def test_a_seed_gives_the_same_bytes_on_one_thread_and_on_two(files, tmp_path):
    for one, two in zip(files, simulate(tmp_path, "--threads=2"), strict=True):
        assert one.read_bytes() == two.read_bytes()


def test_another_seed_gives_another_day(files, tmp_path):
    def people(file):
        return [[row[f"occupants.people{room}"] for room in ROOMS] for row in read_table(file)]

    assert people(simulate(tmp_path, seed=2)[0]) != people(files[0])


def test_occupants_come_move_through_the_corridor_and_leave(day):
    _, people, _ = day
    present = people.sum(1)
    assert not present[: 7 * 60].any() and not present[19 * 60 :].any()
    assert (present[10 * 60 : 14 * 60] == 6).all()
    assert people[:, :CORRIDOR].max() >= 2
    for before, after in pairwise(people):
        change = (after - before)[:CORRIDOR]
        assert change[change > 0].sum() <= before[CORRIDOR]
        assert -change[change < 0].sum() <= after[CORRIDOR]


def test_set_points_move_only_where_someone_is_cold_or_warm_or_leaves(day):
    heat, people, set_points = day
    moves = {"up": 0, "down": 0, "night": 0}
    for minute, room in np.argwhere(np.diff(set_points, axis=0)):
        old, new = set_points[minute : minute + 2, room]
        assert people[minute, room] > 0
        # People like 19 to 22 degrees Celsius, and put up with one more or less.
        if new > old:
            moves["up"] += 1
            assert new == pytest.approx(old + 1) and heat[minute, room] < 294.15
        elif new == pytest.approx(old - 1) and heat[minute, room] > 293.15:
            moves["down"] += 1
        else:
            moves["night"] += 1
            assert new == NIGHT
    print(moves)
    assert all(moves.values())
    assert (set_points[-1] == NIGHT).all()


def test_the_rooms_follow_body_heat_and_set_points(day):
    heat, people, set_points = day
    error = abs(heat - temperatures(people, set_points)).max()
    warmth = (heat - temperatures(0 * people, set_points)).max()
    comfort = (heat - temperatures(people, np.full_like(set_points, NIGHT))).max()
    print(f"the warmest room reaches {heat.max():.1f} K")
    print(f"within {error:.1e} K; bodies add up to {warmth:.1f} K, and set points {comfort:.1f} K")
    assert error < 0.01
    assert warmth > 1 and comfort > 1
