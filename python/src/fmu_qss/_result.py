"""The results of one run."""

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class Event(NamedTuple):
    """`component` is empty if one FMU runs alone."""

    time: float
    component: str
    causes: list[str]


class DisplayUnit(NamedTuple):
    """The unit in which the FMU's author shows a variable."""

    name: str
    factor: float
    offset: float
    is_inverse: bool

    def convert(self, values: NDArray[Any]) -> NDArray[Any]:
        """Takes values in the variable's own unit to this one."""
        if self.is_inverse:
            return np.asarray(self.factor / values)
        return np.asarray(self.factor * values + self.offset)


@dataclass(eq=False, repr=False)
class Result(Mapping[str, NDArray[Any]]):
    """The columns by name, with `time` first. An array's column has a row of elements for each time.

    An event of one FMU has two rows at its time, from before and after it. `units` and
    `display_units` leave out the columns that have none. `statistics` has the keys of the stats
    file, among them `outcome` and `end_time`.
    """

    columns: dict[str, NDArray[Any]]
    units: dict[str, str] = field(default_factory=dict)
    display_units: dict[str, DisplayUnit] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    statistics: dict[str, Any] = field(default_factory=dict)

    # A mapping's own comparison cannot handle arrays.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.columns:
            similar = difflib.get_close_matches(str(name), self.columns, n=1)
            hint = f"did you mean {similar[0]!r}?" if similar else "see output_variable"
            raise KeyError(f"{name!r} is not recorded; {hint}")
        return self.columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def __repr__(self) -> str:
        names = list(self.columns)
        shown = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
        return f"<Result: {len(self['time'])} rows of {shown}; {len(self.events)} events>"

    def to_pandas(self) -> "pandas.DataFrame":
        """With the time as its index, and a column such as `k[2]` for each element of an array.

        The units are in `attrs["units"]`.
        """
        import pandas

        scalars = list(self._scalars(name for name in self if name != "time"))
        index = pandas.Index(self["time"], name="time")
        frame = pandas.DataFrame({label: values for label, _, values in scalars}, index=index)
        units = {label: self.units[name] for label, name, _ in scalars if name in self.units}
        frame.attrs["units"] = units
        return frame

    def plot(self, names: str | Sequence[str] | None = None) -> "Figure":
        """Draws these columns or all with Matplotlib, in their display units, a panel for each unit."""
        from ._plot import plot

        chosen = [name for name in self if name != "time"] if names is None else names
        return plot(self, [chosen] if isinstance(chosen, str) else chosen)

    def _scalars(self, names: Iterable[str]) -> Iterator[tuple[str, str, NDArray[Any]]]:
        """A label, the column's name and the values, for each column or each of its elements."""
        for name in names:
            column = self[name]
            if column.ndim == 1:
                yield name, name, column
            else:
                yield from ((f"{name}[{k + 1}]", name, row) for k, row in enumerate(column.T))
