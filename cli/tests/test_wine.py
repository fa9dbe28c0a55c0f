"""The command for Windows under Wine, beside the one for Linux. `.ci/windows` runs this."""

import filecmp
import math
import os
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import pytest
from running import columns

ROOT = Path(__file__).resolve().parents[2]
LINUX = [os.environ["FMU_QSS"]]
WINDOWS = ["wine", os.environ["FMU_QSS_WINDOWS"]]
WINDOWS_PYTHON = "Z:" + os.environ["WINDOWS_PYTHON"].replace("/", "\\")


def start(command, line, folder, **environment):
    folder.mkdir(exist_ok=True)
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [*command, *line.split()],
        cwd=folder,
        env=os.environ | environment,
        stdin=pipe,
        stdout=pipe,
        stderr=pipe,
        text=True,
    )


def finish(process, code=0):
    try:
        output, errors = process.communicate(timeout=200)
    finally:
        process.kill()
    assert process.returncode == code, errors
    return output, errors


def run(command, line, folder, **environment):
    return finish(start(command, line, folder, **environment))[0]


@pytest.mark.parametrize("name", ["bouncing_ball", "building_controlled"])
def test_results_are_the_same_bytes(tmp_path, name):
    folders = [tmp_path / "linux", tmp_path / "windows"]
    for command, folder in zip([LINUX, WINDOWS], folders, strict=True):
        run(command, f"example {name}", folder)
    results = [folder / name / f"{name}.csv" for folder in folders]
    assert results[0].read_text().count("\n") > 100
    assert filecmp.cmp(*results, shallow=False)


def test_ctrl_c_keeps_the_results(tmp_path):
    """Wine turns the signal into the console's event."""
    run(WINDOWS, "example heat_cells --no-run --output-dir .", tmp_path)
    line = "simulate heat_cell.fmu --solver rk4 --step-size 0.01 --output-interval 0.01"
    process = start(WINDOWS, f"{line} --stop-time 1e12 --stats-file s.json", tmp_path)
    first = os.read(process.stdout.fileno(), 1).decode()
    process.send_signal(signal.SIGINT)
    output, errors = finish(process, 130)
    assert "interrupted" in errors and '"interrupted"' in (tmp_path / "s.json").read_text()
    rows = columns(first + output)
    # T' = 100 - 2 T from T = 20.
    exact = [50 - 30 * math.exp(-2 * time) for time in rows["time"]]
    assert list(rows["T"]) == pytest.approx(exact, abs=1e-6)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def test_a_node_on_linux_and_one_with_an_outside_simulator_on_windows(tmp_path):
    example = ROOT / "examples" / "heating-controller"
    system = (example / "system.toml").read_text().replace("stop_time = 86400", "stop_time = 36000")
    placed = f"node = 'b'\nlookahead = 30\ncommand = ['{WINDOWS_PYTHON}'"
    system = system.replace('command = ["python3"', placed)
    system += '[network]\nauthority = "ca.pem"\n'
    certify = ["openssl", "req", "-x509", "-newkey", "ec", "-noenc", "-days", "2"]
    certify += ["-pkeyopt", "ec_paramgen_curve:P-256"]
    run(certify, "-subj /CN=ca -keyout ca.key -out ca.pem", tmp_path)
    folders = {"a": tmp_path / "a", "b": tmp_path / "b"}
    for (name, folder), command in zip(folders.items(), [LINUX, WINDOWS], strict=True):
        run(command, "example building --output-dir parts --no-run", folder)
        line = f"-subj /CN={name} -keyout own.key -out own.pem -CA ../ca.pem -CAkey ../ca.key"
        line += " -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
        run(certify, line, folder)
        system += f'[node.{name}]\naddress = "127.0.0.1:{free_port()}"\n'
        system += 'certificate = "own.pem"\nkey = "own.key"\n'
    for folder in folders.values():
        (folder / "system.toml").write_text(system)
        (folder / "fmu_qss").mkdir()
        shutil.copy(ROOT / "python" / "src" / "fmu_qss" / "outside.py", folder / "fmu_qss")
        for file in [tmp_path / "ca.pem", example / "controller.py"]:
            shutil.copy(file, folder)

    linux = start(LINUX, "cosim system.toml --node a --output-file part.csv", folders["a"])
    try:
        run(WINDOWS, "cosim system.toml --node b --output-file part.csv", folders["b"])
    finally:
        finish(linux)
    parts = [columns((folder / "part.csv").read_text()) for folder in folders.values()]

    (folders["a"] / "system.toml").write_text(system.replace(WINDOWS_PYTHON, "python3"))
    whole = columns(run(LINUX, "cosim system.toml", folders["a"]))
    assert any(values.any() for name, values in parts[1].items() if "blackout" in name)
    assert parts[0].keys() | parts[1].keys() == whole.keys()
    for name, values in [*parts[0].items(), *parts[1].items()]:
        assert list(values) == list(whole[name]), name


GAIN = """
from pythonfmu import Fmi2Causality, Fmi2Slave, Real

class Gain(Fmi2Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.y = 0.0
        self.register_variable(Real("y", causality=Fmi2Causality.output))

    def do_step(self, time, step):
        self.y = 2 * (time + step)
        return True
"""


def test_fmus_with_python_inside_run_on_two_threads(tmp_path):
    (tmp_path / "gain.py").write_text(GAIN)
    run(["wine", WINDOWS_PYTHON], "-m pythonfmu build -f gain.py", tmp_path)
    system = 'stop_time = 1\noutput_interval = 0.5\ncomponent."g{1..2}".fmu = "Gain.fmu"'
    (tmp_path / "s.toml").write_text(system)
    output = run(WINDOWS, "cosim s.toml --threads 2", tmp_path, FMU_QSS_PYTHON=WINDOWS_PYTHON)
    assert output == "time,g1.y,g2.y\n0,0,0\n0.5,1,1\n1,2,2\n"
