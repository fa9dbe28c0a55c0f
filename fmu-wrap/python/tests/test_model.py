import copy
import gc
import math
import re
import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from fmu_wrap import (
    Fmu,
    InputError,
    Message,
    Model,
    Options,
    Port,
    Sending,
    SimulationError,
    UsageError,
    _options,
    _values,
)


def precise():
    return Options().solver("rk45").tolerance(1e-10)


def started(fmu, options=None):
    model = Model(fmu, options)
    model.start()
    return model


def advance(model, time):
    """Returns each message that is sent up to `time`, with its time."""
    sent = []
    while (now := model.next_time()) <= time:
        sent += [(now, message) for message in model.output()]
        model.internal()
    return sent


def test_constants_are_those_of_the_header():
    header = (Path(__file__).parents[2] / "capi/include/fmuw.h").read_text()
    for prefix, words in {
        "TYPE": _values.TYPES,
        "SEND": _options.WHENS,
        "CROSS": _options.DIRECTIONS,
        "PERTURB": _options.PERTURBATIONS,
    }.items():
        defined = re.findall(rf"#define FMUW_{prefix}_(\w+) (\d+)", header)
        assert defined == [(word.upper(), str(number)) for number, word in enumerate(words)]


def test_ports_are_described(fmu):
    model = started(fmu("inverter"))
    current = Port(name="iL", type="float64", length=None, unit="A", is_continuous=True)
    assert model.outputs == model.recorded == (current,)
    assert [(port.name, port.is_continuous) for port in model.inputs] == [("sw", False)]


def test_every_type_passes_through(fmu):
    values = {"float32": 0.5, "float64": 0.1, "boolean": False, "enumeration": 2}
    values |= {"string": "größe", "binary": b"\0\xff\0"}
    for bits in (8, 16, 32, 64):
        values |= {f"int{bits}": -(2 ** (bits - 1)), f"uint{bits}": 2**bits - 1}
    model = started(fmu("feedthrough"))
    advance(model, 0.0)
    model.external(0.0, [Message(f"{kind}_in", value) for kind, value in values.items()])
    sent = {message.port: (message.value, type(message.value)) for message in model.output()}
    assert sent == {f"{kind}_out": (value, type(value)) for kind, value in values.items()}
    types = {port.name: port.type for port in model.outputs}
    assert all(types[f"{kind}_out"] == kind for kind in values)


def test_arrays(fmu):
    length = Model(fmu("arrays")).outputs[0].length
    model = started(fmu("arrays"), precise().start_value("k", [2] * length).record("x"))
    advance(model, 1.0)
    assert model.observe(1.0) == {"x": pytest.approx([math.exp(-2)] * length)}


def test_negotiation_and_ramps(fmu):
    model = Model(fmu("feedthrough"), Options().record("scaled"))
    assert Message("scaled", 6.5) in model.negotiate([Message("continuous_in", 3)])
    model.start()
    model.confluent([Message("continuous_in", 1, slope=2)])
    advance(model, 0.5)
    assert model.observe(0.5) == {"scaled": pytest.approx(4.5)}


def test_samples_carry_their_slope(fmu):
    model = started(fmu("inverter"), precise().send("iL", Sending.sampled(0.1).with_slope()))
    sent = advance(model, 0.25)
    assert [time for time, _ in sent] == [0.0, 0.1, 0.2]
    for time, message in sent:
        assert message.value == pytest.approx(50 * math.expm1(-6 * time))
        assert message.slope == pytest.approx(-300 * math.exp(-6 * time), rel=1e-5)
    assert model.earliest_output("iL", math.inf) == 0.3


def test_a_threshold_on_a_derivative_and_a_reset(fmu):
    options = precise().default_sending(Sending.never()).values_at_events()
    options.watch("slow", "iL", "rising", -150, derivative=1).perturb("set", "iL", "reset")
    model = started(fmu("inverter"), options)
    assert advance(model, 0.2) == [(pytest.approx(math.log(2) / 6), Message("slow", True))]
    model.external(0.2, [Message("set", -40.0)])
    event = model.last_event()
    assert (event.time, event.causes) == (0.2, ["input set"])
    assert (event.before, event.after) == (
        {"iL": pytest.approx(50 * math.expm1(-1.2))},
        {"iL": -40},
    )


def test_an_input_rounded_onto_the_next_time_loses_no_output(fmu):
    model = started(fmu("inverter"), precise().default_sending(Sending.sampled(0.001)))
    times = []
    while (now := model.next_time()) <= 0.003:
        model.external(now, [Message("sw", -1.0)])
        times += [time for time, _ in advance(model, now)]
    assert times == [0.0, 0.001, 0.002, 0.003]


def test_co_simulation_rolls_back_to_a_crossing(fmu):
    options = Options().interface_type("cs").step_size(0.5).default_sending(Sending.never())
    model = started(fmu("inverter"), options.watch("half", "iL", "falling", -25))
    assert advance(model, 0.5) == [(pytest.approx(math.log(2) / 6), Message("half", True))]
    assert model.statistic("steps") > model.statistic("rollbacks") > 0


def test_the_example_in_the_docs(fmu_folder, tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[3] / "docs/embedding.md").read_text()
    monkeypatch.chdir(fmu_folder)
    script = tmp_path / "example.py"
    script.write_text(page.split("<!-- run by pytest -->\n```python")[1].split("```")[0])
    runpy.run_path(script)
    assert capsys.readouterr().out == f"{math.log(2) / 6:.5f} half\n"


def test_every_option_reaches_the_model(fmu, tmp_path):
    table = tmp_path / "switch.csv"
    table.write_text("time,sw\n1,1\n")
    options = Options().name("load").interface_type("me").solver("euler").step_size(0.125)
    options.start_time(1).stop_time(2).output_interval(0.5).event_tolerance(1e-6)
    options.quantum(1).state_quantum("iL", 1).single_derivatives(False).shared_grid()
    options.event_mode(False).share_library()
    model = started(fmu("inverter"), options.input_file(table).timed())
    advance(model, 2.0)
    assert model.observe(2.0) == {"iL": pytest.approx(50 * (1 - 0.25**8))}
    assert model.statistic("steps") == 8
    assert model.statistic("nanoseconds_inside_fmu") > 0
    model.finish(2.0)


def test_a_model_may_end_itself_or_fail(fmu):
    model = started(fmu("terminates"), precise())
    advance(model, 0.69)
    assert not model.has_ended()
    advance(model, 0.7)
    assert model.has_ended()
    with pytest.raises(SimulationError, match="blow_up"):
        advance(started(fmu("blow_up"), precise()), 2.0)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (Message("int8_inn", 1), "did you mean `int8_in`"),
        (Message("int8_in", 128), "range"),
        (Message("uint64_in", 2**64), "64 bits"),
        (Message("int64_in", -(2**63) - 1), "64 bits"),
        (Message("string_in", "a\0b"), "zero"),
        (Message("float64_in", None), "not a number"),
    ],
)
def test_a_bad_input_is_refused_and_harms_nothing(fmu, message, words):
    model = started(fmu("feedthrough"))
    with pytest.raises(InputError, match=words):
        model.confluent([message])
    assert Message("int8_out", 1) in model.output()
    model.internal()


def test_bad_files_and_options_are_refused(fmu):
    with pytest.raises(InputError, match="missing.fmu"):
        Fmu("missing.fmu")
    with pytest.raises(InputError, match="rising"):
        Options().watch("port", "iL", "up", 0)
    with pytest.raises(InputError, match="Vim"):
        Model(fmu("inverter"), Options().start_value("Vim", 1))


def test_a_model_keeps_to_its_thread_and_stays_closed(fmu):
    with Model(fmu("inverter")) as model, ThreadPoolExecutor() as pool:
        for method in (model.start, model.close):
            with pytest.raises(UsageError, match="thread"):
                pool.submit(method).result()
        model.start()
        with pytest.raises(TypeError, match="copied"):
            copy.deepcopy(model)
    model.close()
    with pytest.raises(UsageError, match="closed"):
        model.internal()


def test_the_log_outlives_its_options(fmu):
    lines = []
    model = Model(fmu("inverter"), Options().log(lines.append).log_fmi_calls())
    gc.collect()
    model.start()
    assert any("ExitInitializationMode" in line for line in lines)


def test_a_collected_model_removes_its_files(fmu, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    model = started(fmu("inverter"))
    assert list(tmp_path.iterdir())
    del model
    assert not list(tmp_path.iterdir())
