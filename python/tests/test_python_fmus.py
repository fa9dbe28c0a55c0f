"""FMUs from pythonfmu and pythonfmu3, in this interpreter and in the installed command."""

import csv
import os
import subprocess
import sys
import venv

import fmu_qss
import pytest
from fmu_qss._command import command

MODEL = """
import decimal, sys
from {package} import Fmi{version}Causality as Causality, Fmi{version}Slave, {real} as Real

STEPS = []

class Model(Fmi{version}Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.y = 0.0
        self.register_variable(Real("y", causality=Causality.output))

    def do_step(self, time, step):
        import helper
        STEPS.append(step)
        {statement}
        return True
"""
# By way of a global and a late import, so any sharing between instances shows.
RAMP = "self.y = helper.SLOPE * sum(STEPS)"
TIMES = {"stop_time": 1, "output_interval": 0.25, "step_size": 0.25}
FLAGS = ["--stop-time", "1", "--output-interval", "0.25", "--step-size", "0.25"]


def export(folder, version, statement=RAMP, slope=2):
    package, real = ("pythonfmu", "Real") if version == 2 else ("pythonfmu3", "Float64")
    folder.mkdir(exist_ok=True)
    source = MODEL.format(package=package, version=version, real=real, statement=statement)
    (folder / "model.py").write_text(source)
    (folder / "helper.py").write_text(f"SLOPE = {slope}")
    build = [sys.executable, "-m", package, "build", "-f", "model.py", "helper.py"]
    subprocess.run(build, cwd=folder, check=True)
    return folder / "Model.fmu"


@pytest.fixture(scope="module", params=[2, 3])
def version(request):
    return request.param


@pytest.fixture(scope="module")
def ramps(tmp_path_factory, version):
    """Two FMUs whose modules have the same names, with the slopes 2 and 3."""
    return [export(tmp_path_factory.mktemp("ramp"), version, slope=slope) for slope in (2, 3)]


def system_of(folder, fmus):
    tables = (f"[component.c{i}]\nfmu = '{fmu}'\n" for i, fmu in enumerate(fmus))
    (folder / "system.toml").write_text("".join(tables))
    return folder / "system.toml"


def run(*words, **variables):
    chosen = {"VIRTUAL_ENV", "FMU_QSS_PYTHON"}
    environment = {name: value for name, value in os.environ.items() if name not in chosen}
    environment.update({name: str(value) for name, value in variables.items()})
    words = [command(), *words, *FLAGS]
    return subprocess.run(
        words, env=environment, capture_output=True, text=True, timeout=120, check=False
    )


def last_row(done):
    assert done.returncode == 0, done.stderr
    return [float(cell) for cell in list(csv.reader(done.stdout.splitlines()))[-1][1:]]


@pytest.mark.parametrize("threads", [1, 3])
def test_each_instance_of_a_system_has_its_own_modules(ramps, tmp_path, threads):
    system = system_of(tmp_path, ramps * 3)
    assert last_row(run("cosim", system, "--threads", str(threads))) == [2, 3] * 3
    result = fmu_qss.cosim(system, threads=threads, **TIMES)
    assert [result[f"c{i}.y"][-1] for i in range(6)] == [2, 3] * 3


def test_what_a_model_keeps_per_thread_lasts_on_every_thread(tmp_path, version):
    statement = "decimal.getcontext().prec += 1; self.y = decimal.getcontext().prec"
    system = system_of(tmp_path, [export(tmp_path, version, statement)] * 2)
    assert last_row(run("cosim", system, "--threads", "2")) == [28 + 4] * 2


def test_repeated_runs_start_afresh_and_leave_nothing_behind(ramps):
    path = list(sys.path)
    with fmu_qss.Fmu(ramps[0]) as fmu:
        for _ in range(10):
            assert list(fmu_qss.simulate(fmu, **TIMES)["y"]) == [0, 0.5, 1, 1.5, 2]
            assert fmu_qss.simulate(ramps[1], **TIMES)["y"][-1] == 3
    assert sys.path == path
    assert not {"model", "helper", "pythonfmu", "pythonfmu3"} & set(sys.modules)


def test_steppers_take_turns_and_leave_the_programs_modules_alone(ramps, monkeypatch):
    monkeypatch.setitem(sys.modules, "helper", csv)
    with fmu_qss.Stepper(ramps[0]) as first, fmu_qss.Stepper(ramps[1]) as second:
        for time in (1, 2):
            first.step(1)
            second.step(1)
            assert [first.get("y"), second.get("y")] == pytest.approx([2 * time, 3 * time])
        first.reset()
        first.step(1)
        assert first.get("y") == pytest.approx(2)
        assert sys.modules["helper"] is csv


def test_the_running_interpreter_is_used(tmp_path, version, monkeypatch):
    monkeypatch.setenv("FMU_QSS_PYTHON", "none")
    monkeypatch.setattr(sys, "answer", 42, raising=False)
    fmu = export(tmp_path, version, "self.y = sys.answer")
    assert fmu_qss.simulate(fmu, **TIMES)["y"][-1] == 42


def test_a_stepper_may_be_open_when_python_ends(ramps):
    program = "import sys, fmu_qss; stepper = fmu_qss.Stepper(sys.argv[1]); stepper.step(1)"
    assert subprocess.run([sys.executable, "-c", program, ramps[0]], check=False).returncode == 0


def test_the_command_finds_the_packages_of_the_active_environment(tmp_path, version):
    fmu = export(tmp_path, version, "import mine; self.y = mine.VALUE; print('stepped')")
    environment = tmp_path / "mon environnement é"
    venv.create(environment, symlinks=True)
    (next(environment.glob("lib/*/site-packages")) / "mine.py").write_text("VALUE = 7")
    for choice in [{"VIRTUAL_ENV": environment}, {"FMU_QSS_PYTHON": environment / "bin/python"}]:
        done = run("simulate", fmu, **choice)
        assert last_row(done) == [7]
        assert done.stderr.count("stepped") == 4
    done = run("simulate", fmu)
    assert done.returncode == 1
    assert "No module named 'mine'" in done.stderr


def test_the_temporary_folder_may_have_spaces_and_accents(ramps, tmp_path):
    folder = tmp_path / "mes modèles"
    folder.mkdir()
    assert last_row(run("simulate", ramps[0], TMPDIR=folder, LC_ALL="C")) == [2]
    assert not list(folder.iterdir())


def test_an_exception_is_reported_and_later_runs_work(ramps, tmp_path, version):
    fmu = export(tmp_path, version, "raise ValueError('too hot')")
    with pytest.raises(fmu_qss.SimulationError, match="too hot"):
        fmu_qss.simulate(fmu, **TIMES)
    assert fmu_qss.simulate(ramps[0], **TIMES)["y"][-1] == 2


@pytest.mark.parametrize(
    ("program", "cause"),
    [("/no/python", "cannot be started"), ("true", "does not answer"), ("false", "does not fit")],
)
def test_without_a_fitting_python_the_message_says_what_to_do(ramps, program, cause):
    done = run("simulate", ramps[0], FMU_QSS_PYTHON=program)
    assert done.returncode == 2
    for words in ["Model.fmu", f"`{program}` {cause}", "Install Python", "FMU_QSS_PYTHON"]:
        assert words in done.stderr
