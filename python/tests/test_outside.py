"""`fmu_qss.outside`, with each simulator run as a component of a system."""

import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import fmu_qss
import pytest
from fmu_qss import outside

PAGE = Path(__file__).resolve().parents[2] / "docs" / "agents.md"


def program(body):
    return (
        "from outside import SECOND, Port, Simulator\n"
        f"class Model(Simulator):\n{textwrap.indent(textwrap.dedent(body), '    ')}\n"
        "Model().serve()\n"
    )


@pytest.fixture
def cosim(tmp_path):
    """Runs a class with each body, on a copy of the module and with no package in reach."""
    shutil.copy(outside.__file__, tmp_path)

    def run(links=(), flags=("-S", "-E"), threads=1, start_time=0, **bodies):
        system = f"start_time = {start_time}\nstop_time = {start_time + 3}\noutput_interval = 1\n"
        for name, body in bodies.items():
            (tmp_path / f"{name}.py").write_text(program(body), encoding="utf-8")
            system += f"component.{name}.command = {[sys.executable, *flags, f'{name}.py']}\n"
        system += "".join(f"[[link]]\nfrom = '{a}'\nto = '{b}'\n" for a, b in links)
        (tmp_path / "system.toml").write_text(system, encoding="utf-8")
        return fmu_qss.cosim(tmp_path / "system.toml", threads=threads)

    return run


CLOCK = """
    outputs = {"tick": int}
    def start(self): self.next_time = self.time + SECOND
    def step(self):
        self.send("tick", self.time // SECOND)
        self.next_time = self.time + SECOND
"""


@pytest.mark.parametrize("start", [0, -10])
def test_steps_come_at_their_times(cosim, start):
    assert list(cosim(a=CLOCK, start_time=start)["a.tick"]) == [0, start + 1, start + 2, start + 3]


def test_values_of_each_type_cross_unchanged_and_in_order(cosim, tmp_path):
    values = [5e-324, 2.0, -(2**63), True, 'a "b" \\ é\n€', bytes(range(256)) * 999, b""]
    ports = "{kind.__name__: kind for kind in (float, int, bool, str, bytes)}"
    sender = f"""
        outputs = {ports}
        def start(self):
            for value in {values!r}: self.send(type(value).__name__, value)
    """
    receiver = f"""
        inputs, got = {ports}, []
        def receive(self, port, value): self.got.append(value)
        def finish(self):
            with open("got", "w") as file: file.write(ascii((self.time, self.got)))
    """
    links = [(f"a.{kind}", f"b.{kind}") for kind in ("float", "int", "bool", "str", "bytes")]
    cosim(links, a=sender, b=receiver)
    assert (tmp_path / "got").read_text() == ascii((3 * outside.SECOND, values))


def test_numpy_scalars_stand_for_those_of_python(cosim):
    body = """
        outputs = {"x": float, "n": int, "on": bool}
        def start(self):
            import numpy as np
            self.send("x", np.float32(0.5)), self.send("n", np.int8(3)), self.send("on", np.True_)
            self.next_time = np.int64(SECOND)
    """
    result = cosim(a=body, flags=())
    assert [result[f"a.{port}"][-1] for port in ("x", "n", "on")] == [0.5, 3, True]


@pytest.mark.parametrize("threads", [1, 2])
def test_its_own_step_comes_before_an_input_of_the_same_time(cosim, threads):
    sampler = """
        inputs, outputs, last = {"tick": int}, {"sampled": int, "echo": int}, 0
        def start(self): self.next_time = 2 * SECOND
        def step(self): self.send("sampled", self.last)
        def receive(self, port, value):
            self.last = value
            self.send("echo", value)
    """
    result = cosim([("a.tick", "b.tick")], threads=threads, a=CLOCK, b=sampler)
    assert list(result["b.sampled"]) == [0, 0, 1, 1]
    assert list(result["b.echo"]) == [0, 1, 2, 3]


def test_an_initial_value_comes_before_the_first_step(cosim):
    source = 'outputs = {"T": Port(float, unit="K", start_value=280)}'
    body = """
        inputs = {"T": Port(float, unit="K", start_value=0)}
        outputs, next_time, known = {"seen": float}, 0, 0
        def receive(self, port, value): self.known = value
        def step(self): self.send("seen", self.known)
    """
    assert list(cosim([("a.T", "b.T")], a=source, b=body)["b.seen"]) == [280] * 4
    with pytest.raises(fmu_qss.Error, match="degC"):
        cosim([("a.T", "b.T")], a=source.replace('"K"', '"degC"'), b=body)


def test_it_can_send_and_end_the_run(cosim):
    result = cosim(a=CLOCK + "        if self.time == 2 * SECOND: self.end()")
    assert list(result["a.tick"]) == [0, 1, 2]


def test_standard_input_and_output_are_the_models_own(cosim):
    body = """
        outputs = {"read": int}
        def start(self):
            import sys
            print("{not the protocol")
            self.send("read", 7 + len(sys.stdin.read()))
    """
    assert cosim(a=body)["a.read"][-1] == 7


def test_a_broken_lookahead_is_found(cosim):
    echo = """
        inputs, outputs, lookahead = {"tick": int}, {"tick": int}, 5
        def receive(self, port, value): self.send(port, value)
    """
    with pytest.raises(fmu_qss.Error, match="breaks its lookahead"):
        cosim([("a.tick", "b.tick")], a=CLOCK, b=echo)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("def step(self): 1 / 0", "ZeroDivisionError: division by zero"),
        ("def step(self): self.send('y', 1)", "there is no output `y`"),
        ("def step(self): self.send('n', 1.5)", "`n` carries int, not 1.5"),
        ("def step(self): self.send('n', 2**63)", "`n` carries integers of 64 bits"),
        ("def step(self): self.send('x', '1')", "`x` carries float, not '1'"),
        ("def step(self): self.send('x', float('nan'))", "`x` carries finite numbers"),
        ("def step(self): self.next_time = 1.5e9", "`next_time` must be an int"),
        ("def step(self): self.next_time = 7", "`next_time` is 7 ns, before the present"),
        ("def finish(self): self.send('n', 1)", "the simulation is over"),
        ("def __init__(self): self.send('n', 1)", "the simulation has not started"),
        ("inputs = {'u': 'number'}", "the type of `u` must be float"),
        ("lookahead = -1", "`lookahead` must not be negative"),
    ],
)
def test_a_mistake_is_named(cosim, line, message):
    with pytest.raises(fmu_qss.Error, match=f"(?s)component `a`.*{re.escape(message)}"):
        cosim(a=f"outputs, next_time = {{'n': int, 'x': float}}, SECOND\n{line}")


def test_started_by_itself_it_says_how_to_start_it(tmp_path):
    shutil.copy(outside.__file__, tmp_path)
    command = [sys.executable, "-c", program(CLOCK)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, "`command` of a system file" in done.stderr) == (1, True)


def test_the_first_example_of_the_manual(tmp_path):
    page = PAGE.read_text(encoding="utf-8")
    for name, text in re.findall(r"`([\w.]+)`:\n\n```\w+\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).write_text(text.replace('"python3"', repr(sys.executable)))
    result = fmu_qss.cosim(tmp_path / "system.toml")
    assert list(result["alarm.ringing"]) == [False] * 5 + [True] * 2 + [False] * 2
