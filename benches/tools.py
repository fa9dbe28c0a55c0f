"""Runs a model under one tool, and takes its processor time."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path

from library import DEFAULT, ROWS, Model, Run, give_verdict
from results import read_columns

HERE = Path(__file__).resolve().parent
PEERS = ["fmpy", "pyfmi", "fmusim"]
RESULT = "result.csv"
LATE = "not done after"
ONE_THREAD = {"OMP_NUM_THREADS": "1"}

# The exit code, the processor time and the last line printed.
Outcome = tuple[int, float, str]


def execute(command: Sequence[str], folder: Path, limit: float) -> Outcome:
    with tempfile.TemporaryFile() as log:
        # A tool that is killed leaves its unpacked FMU in the folder.
        environment = os.environ | ONE_THREAD | {"TMPDIR": str(folder)}
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=log, stderr=log, start_new_session=True
        )
        timer = threading.Timer(limit, os.killpg, (process.pid, signal.SIGKILL))
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        is_late = timer.finished.is_set() or os.waitstatus_to_exitcode(status) == -signal.SIGKILL
        timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(max(0, log.seek(0, os.SEEK_END) - 2000))
        lines = log.read().decode(errors="replace").strip().splitlines() or [""]
    last = f"{LATE} {limit:g} s" if is_late else lines[-1]
    return process.returncode, usage.ru_utime + usage.ru_stime, last


class Tool(ABC):
    def __init__(self, name: str) -> None:
        self.name = name

    @abstractmethod
    def simulate(self, model: Model, tolerance: str, folder: Path, limit: float) -> Outcome:
        """Writes RESULT in the folder, or is stopped after `limit` seconds."""

    def judge(self, model: Model, tolerance: str, limit: float) -> Run:
        run = Run(model.name, self.name, tolerance)
        with tempfile.TemporaryDirectory() as name:
            result = Path(name) / RESULT
            code, seconds, last = self.simulate(model, tolerance, result.parent, limit)
            if code != 0 or not result.is_file():
                run.remark = " ".join(last.replace(str(model.fmu), model.fmu.name).split())
            else:
                run.seconds = seconds
                give_verdict(run, model, read_columns(result))
        return run


class Command(Tool):
    """fmu-qss or fmusim, which take the same flags."""

    def __init__(self, name: str, command: Sequence[str]) -> None:
        super().__init__(name)
        self.command = command

    def simulate(self, model: Model, tolerance: str, folder: Path, limit: float) -> Outcome:
        flags = ["--start-time", repr(model.start), "--stop-time", repr(model.stop)]
        flags += ["--output-interval", repr(model.interval), "--output-file", str(folder / RESULT)]
        flags += [word for name in model.variables for word in ("--output-variable", name)]
        flags += [] if tolerance == DEFAULT else ["--tolerance", tolerance]
        return execute([*self.command, *flags, str(model.fmu)], folder, limit)


class PythonImporter(Tool):
    """FMPy or PyFMI. The time leaves out Python's start and its imports."""

    def __init__(self, name: str, python: str) -> None:
        super().__init__(name)
        self.command = [python, str(HERE / "python_importer.py"), name]
        self.servers = threading.local()

    def simulate(self, model: Model, tolerance: str, folder: Path, limit: float) -> Outcome:
        if not hasattr(self.servers, "own"):
            pipe, environment = subprocess.PIPE, os.environ | ONE_THREAD
            self.servers.own = subprocess.Popen(
                self.command, stdin=pipe, stdout=pipe, env=environment, text=True
            )
        request = {
            "fmu": str(model.fmu),
            "output": str(folder / RESULT),
            "variables": model.variables,
            "start": model.start,
            "stop": model.stop,
            "rows": ROWS,
            "tolerance": None if tolerance == DEFAULT else float(tolerance),
            "limit": limit,
        }
        print(json.dumps(request), file=self.servers.own.stdin, flush=True)
        answer = self.servers.own.stdout.readline()
        if not answer:
            sys.exit(f"{self.command[0]} cannot run {self.name}")
        code, last = json.loads(answer)
        if code == -signal.SIGALRM:
            return code, 0.0, f"{LATE} {limit:g} s"
        return code, float(last) if code == 0 else 0.0, last


class OpenModelicaProgram(Tool):
    """The program that `buildModel` leaves in PROGRAMS/MODEL, with its default solver, DASSL."""

    def __init__(self, programs: Path) -> None:
        super().__init__("openmodelica")
        self.programs = programs.resolve()

    def program(self, model: Model) -> Path | None:
        setups = self.programs.joinpath(model.name).glob("*_init.xml")
        return next((path.with_name(path.name.removesuffix("_init.xml")) for path in setups), None)

    def simulate(self, model: Model, tolerance: str, folder: Path, limit: float) -> Outcome:
        program = self.program(model)
        if program is None:
            return 1, 0.0, f"there is no program in {self.programs}"
        # Its filter is a regular expression in a list that commas separate.
        names = "|".join(re.sub(r"\W", ".", name) for name in model.variables)
        settings = {
            "startTime": repr(model.start),
            "stopTime": repr(model.stop),
            "stepSize": repr(model.interval),
            "outputFormat": "csv",
            "variableFilter": names,
        } | ({} if tolerance == DEFAULT else {"tolerance": tolerance})
        flags = [f"-inputPath={program.parent}", f"-r={folder / RESULT}", "-emit_protected"]
        flags += [f"-{key}={value}" for key, value in settings.items()]
        return execute([str(program), *flags, "-noEventEmit"], folder, limit)


def ours(name: str, program: Path, flags: Sequence[str] = ()) -> Command:
    return Command(name, [str(program.resolve()), "simulate", "--quiet", *flags])


def peer(name: str, pyfmi_python: str) -> Tool:
    if name == "fmusim":
        # Its default, Euler with one step for each row, would be no fair peer.
        return Command(name, [name, "--interface-type", "me", "--solver", "cvode"])
    return PythonImporter(name, pyfmi_python if name == "pyfmi" else sys.executable)
