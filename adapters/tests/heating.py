"""Compares a run of smart heating with the reference, which has no network."""

import math

from harness import ROOT, read_table

REFERENCE = ROOT / "fixtures" / "reference"
ROOMS = range(1, 12)
# Beyond the first ten orders, errors of 1e-4 K change the sequence.
ROBUST_ORDERS, ROBUST_UNTIL = 10, 58_800


def reference_orders():
    events = read_table(REFERENCE / "building_controlled.events.csv")
    orders = [(float(e["time"]), e["what"]) for e in events if e["what"].startswith("blackout")]
    return orders[:ROBUST_ORDERS]


def orders_of(result, prefix):
    """Every blackout starts false, and each change flips it."""
    orders = [
        (time, f"blackout{room}={1 - count % 2}")
        for room in ROOMS
        for count, time in enumerate(result.changes.get(f"{prefix}.blackout{room}", []))
    ]
    return sorted(orders, key=lambda order: math.floor(order[0]))


def largest_error(result, building, until):
    reference = read_table(REFERENCE / "building_controlled.csv")
    return max(
        abs(float(row[f"{building}.T{room}"]) - float(expected[f"T{room}"]))
        for row, expected in zip(result.rows, reference, strict=True)
        for room in ROOMS
        if float(row["time"]) <= until
    )
