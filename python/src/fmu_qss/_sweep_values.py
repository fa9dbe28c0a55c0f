"""Writes the values of a sweep as tables. Files hold any text, and more than a command line does."""

import csv
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._errors import InputError
from ._inputs import cell, columns_of


def checked_cell(name: str, value: object) -> int | float | str:
    """What stands for a missing value must not become the text of a string."""
    converted = cell(value)
    is_missing = isinstance(converted, float) and math.isnan(converted)
    if is_missing or not isinstance(converted, int | float | str):
        raise InputError(f"{value!r} is not a value for `{name}`", variable=name)
    return converted


def text_of(name: str, value: object) -> str:
    """As `--start-value` takes it."""
    return value if isinstance(value, str) else str(checked_cell(name, value))


def values_of(name: str, values: Any) -> list[int | float | str]:
    """A set is refused, because its order may differ when the sweep resumes."""
    is_one = isinstance(values, str | bytes | Mapping) or getattr(values, "ndim", 1) == 0
    if is_one or isinstance(values, set | frozenset) or not isinstance(values, Iterable):
        raise InputError(f"`{name}` needs a list of values, not {values!r}", variable=name)
    cells = [checked_cell(name, value) for value in values]
    if not cells:
        raise InputError(f"`{name}` has no values", variable=name)
    return cells


def table_columns(table: Any) -> Mapping[str, Any]:
    is_structured = isinstance(table, np.ndarray) and table.dtype.names
    if is_structured or isinstance(table, Mapping) or hasattr(table, "columns"):
        return columns_of(table)
    rows = list(table) if isinstance(table, Iterable) else [table]
    for place, row in enumerate(rows):
        if not isinstance(row, Mapping):
            kinds = "a list of dicts, a dict of columns, a data frame or a file"
            raise InputError(f"table is {kinds}, but holds {row!r}")
        if row.keys() != rows[0].keys():
            raise InputError(f"table: row {place} sets {list(row)}, but row 0 {list(rows[0])}")
    return {name: [row[name] for row in rows] for name in (rows[0] if rows else [])}


def write_table(path: Path, given: Mapping[str, Any]) -> Path:
    columns = {name: values_of(name, values) for name, values in given.items()}
    lengths = {len(column) for column in columns.values()}
    if len(lengths) != 1:
        sizes = ", ".join(f"`{name}` has {len(column)}" for name, column in columns.items())
        raise InputError(
            f"table: the columns differ in length: {sizes}" if sizes else "table is empty"
        )
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("sep=,\n")
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        # With its number, a row of empty texts is not taken for an empty line.
        writer.writerow(["", *map(cell, columns)])
        writer.writerows(zip(range(*lengths), *columns.values(), strict=True))
    return path


def write_tables(folder: Path, table: Any, vary: Mapping[str, Any] | None) -> list[Path]:
    """The command makes a grid of them, so each name of `vary` gets a table of its own."""
    if vary is not None and not isinstance(vary, Mapping):
        raise InputError(f"vary is a dict of names and lists of values, not {vary!r}")
    if table is None and not vary:
        raise InputError("a sweep needs vary or table")
    files = []
    if isinstance(table, str | os.PathLike):
        files.append(Path(table))
    elif table is not None:
        files.append(write_table(folder / "table", table_columns(table)))
    for place, (name, values) in enumerate((vary or {}).items()):
        files.append(write_table(folder / f"vary{place}", {name: values}))
    return files
