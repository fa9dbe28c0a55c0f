"""Runs one FMU or a system many times. The command `fmu-qss sweep` does the work."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, Literal

from ._arguments import LOGGER, SIZES, TIMES, Names, Quantum, native_arguments
from ._errors import InputError
from ._fmu import FilePath, Fmu
from ._sweep_batches import run_on
from ._sweep_command import Invocation, Progress, run_here
from ._sweep_folder import Sweep
from ._sweep_values import text_of, write_tables

PLAIN_FLAGS = [
    *TIMES,
    *SIZES,
    "solver",
    "interface_type",
    "event_mode",
    "workers",
    "runs_per_worker",
]


def sweep(
    model: Fmu | FilePath,
    *,
    vary: Mapping[str, Iterable[object]] | None = None,
    table: Any = None,
    output_dir: FilePath | None = None,
    workers: int | None = None,
    runs_per_worker: int | None = None,
    executor: Executor | None = None,
    batch_size: int | None = None,
    timeout: float | None = None,
    quiet: bool = False,
    start_time: float | None = None,
    stop_time: float | None = None,
    output_interval: float | None = None,
    start_value: Mapping[str, object] | None = None,
    output_variable: Names | None = None,
    input: Any = None,
    input_file: FilePath | None = None,
    watch: Names | None = None,
    solver: str | None = None,
    interface_type: Literal["me", "cs"] | None = None,
    tolerance: float | None = None,
    quantum: Quantum | None = None,
    step_size: float | Literal["auto"] | None = None,
    fixed_step: bool | None = None,
    event_tolerance: float | None = None,
    event_mode: bool | None = None,
    single_derivatives: bool = False,
) -> Sweep:
    """Runs an FMU or a system, as `fmu-qss sweep` does with the flags of the same names.

    `vary` gives the values of each name, and the last name changes fastest. `table` has a row for
    each run: a list of dicts, a dict of columns, a structured array, a data frame or a CSV file.
    With `output_dir` the same call resumes. Without it the files last as long as the `Sweep`.

    `executor` gets the runs in batches of `batch_size`, each with the bytes of the model's files.
    A batch runs on `workers` processes, by default one.

    A run that fails, crashes or hangs raises nothing until its result is asked for.
    """
    checked = native_arguments(locals())
    flags = flags_of(checked | {"workers": workers, "runs_per_worker": runs_per_worker})
    if executor is not None and not isinstance(executor, Executor):
        hint = "; of a Dask client, pass client.get_executor()"
        raise InputError(f"executor must be a concurrent.futures.Executor{hint}")
    if batch_size is not None and (executor is None or batch_size < 1):
        raise InputError("batch_size must be at least 1, and needs an executor")
    path, class_name, libraries = (
        model._source if isinstance(model, Fmu) else (Path(model), None, [])
    )
    flags += [f"--model={class_name}"] if class_name else []
    folder = Path(tempfile.mkdtemp(prefix="fmu-sweep-") if output_dir is None else output_dir)
    folder = folder.absolute()
    try:
        with tempfile.TemporaryDirectory(prefix="fmu-tables-") as name, Progress(quiet) as progress:
            files = [("table", file) for file in write_tables(Path(name), table, vary)]
            files += [("library", Path(library)) for library in libraries]
            if input is not None:
                input_file = Path(name) / "input"
                input_file.write_bytes(checked["input"].encode())
            if input_file is not None:
                files.append(("input-file", Path(input_file)))
            invocation = Invocation(path, flags, files, own_folder=name + os.sep)
            if executor is None:
                run_here(invocation, folder, progress)
            else:
                run_on(executor, invocation, folder, batch_size, progress)
        done = Sweep(folder)
    except BaseException:
        if output_dir is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    if output_dir is None:
        weakref.finalize(done, remove_own, folder, os.getpid())
    if failures := done.failures:
        first = done[failures[0]]
        words = "%d of %d runs did not complete; the first, with %s: %s"
        LOGGER.warning(words, len(failures), len(done), first.values, first.message)
    return done


def remove_own(folder: Path, process: int) -> None:
    """A forked process has a copy of the `Sweep`, but the files are not its own."""
    if os.getpid() == process:
        shutil.rmtree(folder, ignore_errors=True)


def flags_of(checked: Mapping[str, Any]) -> list[str]:
    """Each is one word, so that no text of the user's can pass for a flag."""
    pairs = [(name, checked[name]) for name in PLAIN_FLAGS]
    pairs += [("step_size", "auto")] if checked["automatic_step"] else []
    pairs += [("start_value", f"{k}={text_of(k, value)}") for k, value in checked["start_value"]]
    pairs += [(name, text) for name in ["output_variable", "watch"] for text in checked[name]]
    pairs += [("quantum", f"{k}={size}" if k else size) for k, size in checked["quantum"]]
    flags = [
        f"--{name.replace('_', '-')}={str(value).lower() if name == 'event_mode' else value}"
        for name, value in pairs
        if value is not None
    ]
    switches = [name for name in ["fixed_step", "single_derivatives"] if checked[name]]
    return flags + [f"--{name.replace('_', '-')}" for name in switches]
