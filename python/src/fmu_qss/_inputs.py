"""Turns arrays and data frames into the CSV text of an input table."""

import csv
import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._errors import InputError


def columns_of(table: Any) -> dict[str, Any]:
    if isinstance(table, np.ndarray) and table.dtype.names:
        return {name: np.atleast_1d(table[name]) for name in table.dtype.names}
    if isinstance(table, Mapping):
        return {str(name): column for name, column in table.items()}
    if not hasattr(table, "columns"):
        raise InputError(
            "input is a dict of arrays, a structured array or a data frame, not "
            f"{type(table).__name__}; a file is given as input_file"
        )
    columns = {str(name): table[name] for name in table.columns}
    # An index without a name is as likely to count the rows.
    levels = [
        name for name in getattr(getattr(table, "index", None), "names", []) if name is not None
    ]
    return {str(name): table.index.get_level_values(name) for name in levels} | columns


def cell(value: object) -> object:
    match value:
        case bool():
            return int(value)
        case bytes():
            return value.hex()
        case str() if value.lstrip("'").startswith(("=", "+", "-", "@", "\t", "\r")):
            # The reader takes this mark off again.
            return f"'{value}"
        case np.ndarray() | np.generic():
            return cell(value.tolist())
        case list() | tuple():
            return " ".join(str(cell(element)) for element in value)
    return value


def cells(name: str, column: Any) -> list[object]:
    if np.ma.is_masked(column):
        raise InputError(f"input: column `{name}` has masked entries", variable=name)
    try:
        array = np.asarray(column)
    except ValueError as error:
        raise InputError(f"input: column `{name}`: {error}", variable=name) from None
    if array.dtype.kind == "m":
        array = array / np.timedelta64(1, "s")
    if array.dtype.kind in "Mc" or array.ndim == 0:
        given = "a single value" if array.ndim == 0 else f"of the type {array.dtype}"
        raise InputError(f"input: column `{name}` is {given}", variable=name)
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        row = np.nonzero(~np.isfinite(array))[0][0]
        raise InputError(f"input: `{name}` is {array[row]} at index {row}", variable=name)
    is_plain = array.dtype.kind in "fiu" and array.ndim == 1
    if isinstance(column, list | tuple) and array.dtype.kind != "m":
        # One type for all would round large integers, and cut zeros off the end of bytes.
        return list(map(cell, column))
    return list(array.tolist() if is_plain else map(cell, array.tolist()))


def input_text(table: Any) -> str:
    """Floats are written with all their digits."""
    columns = {name: cells(name, column) for name, column in columns_of(table).items()}
    if "time" not in map(str.lower, columns):
        raise InputError(f"input has no column or index called `time`, only {list(columns)}")
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"`{name}` has {len(column)}" for name, column in columns.items())
        raise InputError(f"input: the columns differ in length: {lengths}")
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue()
