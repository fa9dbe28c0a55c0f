"""Reads result files, and measures one against a reference."""

import csv
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[np.float64]]


def read_columns(path: Path) -> Columns:
    """The numeric scalar columns of a result file."""
    with path.open(newline="", encoding="utf-8", errors="replace") as file:
        header, *rows = csv.reader(file)
    truth = {"True": "1", "False": "0", "true": "1", "false": "0"}
    columns = {}
    for index, name in enumerate(header):
        try:
            columns[name] = np.array([float(truth.get(row[index], row[index])) for row in rows])
        except (ValueError, IndexError):
            continue
    return columns


def range_of(values: NDArray[np.float64]) -> float:
    """At least a thousandth of their size, since a reference is itself good to about a millionth."""
    return max(float(np.ptp(values)), 1e-3 * float(np.abs(values).max()), 1e-6)


def mean_errors(
    result: Columns, reference: Columns, names: list[str], times: NDArray[np.float64], shift: float
) -> dict[str, float]:
    """Each column's mean error at `times`, as a part of its range.

    A value may match the reference up to `shift` earlier or later, so either side of a jump will do.
    """
    known = reference["time"]
    edges = np.column_stack([known.searchsorted(times - shift), known.searchsorted(times + shift)])
    has_rows = edges[:, 0] < edges[:, 1]
    errors = {}
    for name in names:
        if name not in result:
            errors[name] = np.inf
            continue
        exact, found = reference[name], np.interp(times, result["time"], result[name])
        early, late = (np.interp(times + by, known, exact) for by in (-shift, shift))
        # Every other slice is a window. The value appended lets one end at the last row.
        bounds = []
        for pick in (np.minimum, np.maximum):
            inside = pick.reduceat(np.append(exact, 0.0), edges.ravel())[::2]
            bounds.append(pick(np.where(has_rows, inside, early), pick(early, late)))
        misses = np.abs(found - np.clip(found, bounds[0], bounds[1]))
        errors[name] = float(np.nan_to_num(misses.mean() / range_of(exact), nan=np.inf))
    return errors
