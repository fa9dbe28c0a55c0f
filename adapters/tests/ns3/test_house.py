"""The two-room house, against an integration of its equations here."""

import math
import shutil

import pytest
from harness import NS3, cosim, read_table

CAPACITY, TO_OUTSIDE, WALL, HEATER = (600e3, 400e3), (40, 30), 20, 1500
ROOMS = (0, 1)


@pytest.fixture(scope="module")
def result():
    return cosim(NS3 / "house.toml")


def schedule(room):
    """The changes of a room's set point."""
    rows = read_table(NS3 / "house.schedule.csv")
    points = [(float(row["time"]), float(row[f"set{room + 1}"])) for row in rows]
    return [new for old, new in zip([(0, 0), *points], points) if new[1] != old[1]]


def runge_kutta(t, x, on, h):
    def slope(part, k):
        outside = 278.15 - 5 * math.cos(2 * math.pi * (t + part * h) / 86400)
        y = [x[i] + part * h * k[i] for i in ROOMS]
        return [
            (TO_OUTSIDE[i] * (outside - y[i]) + WALL * (y[1 - i] - y[i]) + HEATER * on[i])
            / CAPACITY[i]
            for i in ROOMS
        ]

    a = slope(0, [0, 0])
    b = slope(0.5, a)
    c = slope(0.5, b)
    d = slope(1, c)
    return [x[i] + h * (a[i] + 2 * b[i] + 2 * c[i] + d[i]) / 6 for i in ROOMS]


def temperatures(times, orders):
    """`orders` maps a time to a room and its set point. Thermostats switch by bisection."""
    t, x, on, wanted = 0.0, [288.15] * 2, [False] * 2, [288.15] * 2

    def thermostats(y):
        return [y[i] < wanted[i] + (0.5 if on[i] else -0.5) for i in ROOMS]

    for stop in sorted({*times, *orders}):
        while t < stop:
            low, h = 0.0, min(30, stop - t)
            while h - low > 1e-7 and thermostats(runge_kutta(t, x, on, h)) != on:
                middle = (low + h) / 2
                is_before = thermostats(runge_kutta(t, x, on, middle)) == on
                low, h = (middle, h) if is_before else (low, middle)
            t, x = t + h, runge_kutta(t, x, on, h)
            on = thermostats(x)
        if stop in orders:
            wanted[orders[stop][0]] = orders[stop][1]
            on = thermostats(x)
        if stop in times:
            yield x


def test_set_points_cross_lte_and_the_rooms_follow(result):
    orders = {}
    for room in ROOMS:
        # The first set point is the house's own, and is sent before the terminal has attached.
        arrivals = [time for time in result.changes[f"lte.set{room + 1}"] if time > 1]
        for arrival, (time, value) in zip(arrivals, schedule(room)[1:], strict=True):
            print(f"set point {value} of {time} s is {arrival - time:.6f} s late")
            # The wires take 10 ms, and LTE a few subframes.
            assert 0.012 < arrival - time < 0.016
            orders[arrival] = (room, value)
    expected = temperatures(set(result.column("time")), orders)
    error = max(
        abs(float(row[f"house.T{room + 1}"]) - x[room])
        for row, x in zip(result.rows, expected, strict=True)
        for room in ROOMS
    )
    print(f"temperatures within {error:.1e} K")
    assert error < 0.01


def test_the_controller_sees_every_reading(result):
    for room in (1, 2):
        seen, true = result.column(f"internet.reading{room}"), result.column(f"house.T{room}")
        assert seen[1:] == pytest.approx(true[:-1], rel=0, abs=1e-6)
        assert all(
            0.015 < time % 300 < 0.017 for time in result.changes[f"internet.reading{room}"][1:]
        )


def test_sleeping_through_idle_subframes_changes_nothing(tmp_path):
    (tmp_path / "bin").symlink_to(NS3 / "bin")
    system = shutil.copy(NS3 / "house.toml", tmp_path / "house.toml")
    table = "time,set1,set2\n0,288,288\n12.3456,290,288\n13.0001,290,291\n37.7777,292,293\n"
    (tmp_path / "house.schedule.csv").write_text(table)
    asleep = cosim(system, "--stop-time=40")
    system.write_text(system.read_text().replace('"--lte"', '"--lte", "--awake"'))
    awake = cosim(system, "--stop-time=40")
    assert sum(time > 1 for room in (1, 2) for time in awake.changes[f"lte.set{room}"]) == 4
    assert asleep == awake
