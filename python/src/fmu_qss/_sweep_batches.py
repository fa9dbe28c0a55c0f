"""Has the runs of a sweep made by an executor, whose workers need share no file with this process."""

import json
import math
import os
import tempfile
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from itertools import islice
from pathlib import Path, PurePath
from typing import Any

from ._errors import InputError
from ._sweep_command import Invocation, Progress, running

# Enough batches to share out evenly, though each carries and unpacks the FMU.
BATCHES = 64
# What an interruption loses, and a task holds in memory.
LARGEST_DEFAULT_BATCH = 100
# The numbers of its runs must fit the 32,767 characters of a command line on Windows.
LARGEST_BATCH = 2000
# An executor may hold a copy of the files for each batch that waits.
MOST_SUBMITTED = 256

# By relative path. A folder has None.
Files = dict[str, bytes | None]


def mirrored(path: str | Path) -> str:
    """The absolute path without its root, so that a system still finds `../parts/a.fmu`."""
    return "/".join(["files", *PurePath(os.path.abspath(path)).parts[1:]])


def packed(paths: list[Path]) -> Files:
    files: Files = {}
    for top in paths:
        for path in [top, *top.rglob("*")] if top.is_dir() else [top]:
            if not path.is_dir():
                files[mirrored(path)] = path.read_bytes()
            elif path == top or not path.is_symlink():
                files[mirrored(path)] = None
    return files


def run_batch(
    model: str,
    flags: list[str],
    named: list[tuple[str, str]],
    files: Files,
    settings: dict[str, Any],
    runs: list[int],
) -> dict[str, bytes]:
    """The task. The FMU runs in other processes, so its crash or hang does not reach the executor."""
    with tempfile.TemporaryDirectory(prefix="fmu-batch-") as name:
        root = Path(name)
        for relative, contents in files.items():
            path = root / relative
            (path if contents is None else path.parent).mkdir(parents=True, exist_ok=True)
            if contents is not None:
                path.write_bytes(contents)
                # An unpacked FMU may start a program among its resources.
                path.chmod(0o700)
        invocation = Invocation(Path(model), flags, [(flag, Path(it)) for flag, it in named])
        more = ["--caller=watches", f"--only={','.join(map(str, runs))}"]
        with running(invocation, root / "results", more, where=root) as lines:
            for _ in lines:
                pass
        own = json.loads((root / "results" / "sweep.json").read_bytes())
        if differing := [key for key in settings if own.get(key) != settings[key]]:
            key = differing[0]
            cause = f"`{key}` is {own.get(key)} there, and {settings[key]} here"
            raise InputError(
                f"a worker of the executor has another release or other files: {cause}"
            )
        return {file.name: file.read_bytes() for file in (root / "results" / "runs").iterdir()}


def forget(folder: Path, runs: list[int]) -> None:
    for run in runs:
        for extension in ["json", "csv", "events.csv", "log"]:
            (folder / "runs" / f"{run:06}.{extension}").unlink(missing_ok=True)


def store(folder: Path, runs: list[int], files: dict[str, bytes]) -> None:
    """The records come last, since they mark the runs as finished."""
    forget(folder, runs)
    for name in sorted(files, key=lambda name: name.endswith(".json")):
        (folder / "runs" / name).write_bytes(files[name])


def run_on(
    executor: Executor, invocation: Invocation, folder: Path, size: int | None, progress: Progress
) -> None:
    """The command checks and locks the folder meanwhile, and writes the summary in the end."""
    with running(invocation, folder, ["--caller=runs"]) as lines:
        plan = json.loads(lines.readline() or "{}")
        if plan.get("pending"):
            run_pending(executor, invocation, folder, size, progress, plan)


def run_pending(
    executor: Executor,
    invocation: Invocation,
    folder: Path,
    size: int | None,
    progress: Progress,
    plan: dict[str, Any],
) -> None:
    pending, settings = plan["pending"], plan["settings"]
    size = min(size or min(math.ceil(len(pending) / BATCHES), LARGEST_DEFAULT_BATCH), LARGEST_BATCH)
    batches = (pending[start : start + size] for start in range(0, len(pending), size))
    has_workers = any(flag.startswith("--workers=") for flag in invocation.flags)
    task = (
        mirrored(invocation.model),
        invocation.flags + ([] if has_workers else ["--workers=1"]),
        [(flag, mirrored(path)) for flag, path in invocation.files],
        packed([*map(Path, plan["files"]), *(path for _, path in invocation.files)]),
        settings,
    )
    submitted: dict[Future[dict[str, bytes]], list[int]] = {}
    done = settings["runs"] - len(pending)
    try:
        while True:
            for runs in islice(batches, MOST_SUBMITTED - len(submitted)):
                submitted[executor.submit(run_batch, *task, runs)] = runs
            if not submitted:
                return
            ready = wait(submitted, timeout=1, return_when=FIRST_COMPLETED).done
            # What has succeeded is kept before a failure is raised.
            for future in sorted(ready, key=lambda it: it.cancelled() or bool(it.exception())):
                runs = submitted.pop(future)
                store(folder, runs, future.result())
                done += len(runs)
            progress.show(done, settings["runs"])
    except InputError as error:
        # As the command does, so that the folder is free for the corrected call.
        if str(error).startswith("run 1: ") and len(pending) == settings["runs"]:
            forget(folder, pending)
        raise
    finally:
        for future in submitted:
            future.cancel()
