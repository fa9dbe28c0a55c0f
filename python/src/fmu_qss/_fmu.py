"""An FMU that is loaded once."""

import atexit
import os
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from . import _native
from ._errors import InputError

FilePath = str | os.PathLike[str]
FilePaths = FilePath | Sequence[FilePath]

# Python need not free these at its exit, which would leave their unpacked files behind.
open_objects: weakref.WeakSet[_native.Fmu | _native.Stepper] = weakref.WeakSet()


@atexit.register
def _close_all() -> None:
    for item in list(open_objects):
        try:
            item.close()
        except InputError:
            # It is a stepper that belongs to another thread.
            continue


def _absolute(paths: FilePaths) -> list[Path]:
    several = [paths] if isinstance(paths, str | os.PathLike) else paths
    return [Path(path).absolute() for path in several]


@dataclass(frozen=True)
class Variable:
    """What the FMU says of one variable, in the words of `fmu-qss info --json`."""

    name: str
    type: str
    causality: str
    variability: str
    unit: str | None
    start: Any
    description: str | None


class Fmu(_native.Fmu):
    """An `.fmu` archive or an unpacked folder, read and unpacked once for any number of runs.

    Give it to `simulate` or `Stepper` in the place of a path. Each run starts afresh, and runs on
    several threads may share it. `start_time`, `stop_time`, `tolerance` and `step_size` are what
    the FMU proposes, or None.

    The path may also be Modelica source, which OpenModelica exports. `model` and `library` are then
    as the flags of `fmu-qss simulate`.
    """

    name: str
    fmi_version: str
    interface_types: list[str]
    start_time: float | None
    stop_time: float | None
    tolerance: float | None
    step_size: float | None
    _internal_step: float | None

    def __new__(cls, path: FilePath, model: str | None = None, library: FilePaths = ()) -> Self:
        return super().__new__(cls, path, model, _absolute(library))

    def __init__(self, path: FilePath, model: str | None = None, library: FilePaths = ()) -> None:
        self.path = Path(path).absolute()
        self._source = (self.path, model, _absolute(library))
        vars(self).update(self._description())
        open_objects.add(self)

    @cached_property
    def variables(self) -> Mapping[str, Variable]:
        """By name, in the FMU's order. The aliases of FMI 3 follow."""
        return {facts["name"]: Variable(**facts) for facts in self._variables()}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[type[Self], tuple[Path, str | None, list[Path]]]:
        return type(self), self._source

    def __repr__(self) -> str:
        return f"Fmu({str(self.path)!r})"


@contextmanager
def opened(fmu: Fmu | FilePath) -> Iterator[_native.Fmu]:
    """Closes only what it has opened itself."""
    if isinstance(fmu, Fmu):
        yield fmu
        return
    if Path(fmu).suffix.lower() in {".toml", ".ssp", ".ssd"}:
        raise InputError(f"{os.fspath(fmu)}: not an FMU; a system is run by fmu_qss.cosim")
    own = _native.Fmu(fmu)
    try:
        yield own
    finally:
        own.close()
