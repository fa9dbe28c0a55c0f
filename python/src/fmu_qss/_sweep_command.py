"""Starts `fmu-qss sweep`, and follows it. cli/src/sweep/caller.rs is the other side."""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Self

from ._arguments import LOGGER
from ._command import command
from ._errors import InputError, SimulationError

# As for the command's own bar.
DELAY = 0.5
# A notebook sends each drawing to its browser.
REDRAW = 0.2
BAR_WIDTH = 30


@dataclass(frozen=True)
class Invocation:
    """`files` are the flags that name one. `own_folder` holds those that the user never saw."""

    model: Path
    flags: list[str]
    files: list[tuple[str, Path]]
    own_folder: str = ""

    def words(self, folder: Path, more: list[str]) -> list[str]:
        files = [f"--{flag}={path}" for flag, path in self.files]
        flags = [*self.flags, *files, *more, f"--output-dir={folder}", "--quiet"]
        return [str(command()), "sweep", *flags, "--", str(self.model)]

    def in_own_terms(self, message: str) -> str:
        if not self.own_folder:
            return message
        return re.sub(re.escape(self.own_folder) + r"(\D+?)\d*: line \d+", r"\1", message)


class Progress:
    """A bar on a terminal or in a notebook."""

    def __init__(self, quiet: bool) -> None:
        is_seen = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self.is_shown = is_seen and not quiet
        self.next_drawing = time.monotonic() + DELAY
        self.line = ""

    def show(self, done: int, runs: int) -> None:
        if self.is_shown and time.monotonic() >= self.next_drawing:
            self.next_drawing = time.monotonic() + REDRAW
            self.line = f"[{'#' * (BAR_WIDTH * done // runs):{BAR_WIDTH}}] {done} of {runs} runs"
            print(f"\r{self.line}", end="", file=sys.stderr, flush=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self.line:
            print(f"\r{' ' * len(self.line)}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def running(
    invocation: Invocation, folder: Path, more: list[str], where: Path | None = None
) -> Iterator[IO[bytes]]:
    """Gives the command's output. Afterwards it has ended, and its failure is raised."""
    with tempfile.TemporaryFile() as errors:
        words, pipe = invocation.words(folder, more), subprocess.PIPE
        try:
            process = subprocess.Popen(words, cwd=where, stdin=pipe, stdout=pipe, stderr=errors)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot give fmu-qss these arguments: {error}") from error
        assert process.stdin and process.stdout
        with process.stdout:
            try:
                yield process.stdout
            except BaseException:
                process.terminate()
                raise
            finally:
                # A forked pool holds the pipe too, so closing it would not be enough.
                with suppress(OSError), process.stdin:
                    process.stdin.write(b"\n")
                process.wait()
        errors.seek(0)
        text = invocation.in_own_terms(errors.read().decode(errors="replace"))
    warnings, _, cause = f"\n{text}".partition("\nerror: ")
    for line in warnings.strip().splitlines():
        LOGGER.warning("%s", line.removeprefix("warning: "))
    if process.returncode != 0:
        # What follows an empty line is advice on the command line.
        message = cause.split("\n\n")[0].strip() or f"fmu-qss ended with {process.returncode}"
        raise (InputError if process.returncode == 2 else SimulationError)(message)


def run_here(invocation: Invocation, folder: Path, progress: Progress) -> None:
    with running(invocation, folder, ["--caller=watches"]) as lines:
        for line in lines:
            progress.show(**json.loads(line))
