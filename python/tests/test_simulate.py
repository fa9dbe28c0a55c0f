"""Whole runs. The tank has level' = inflow - k level, with inflow = 1, k = 1/2 and level(0) = 0."""

import io
import logging
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import fmu_qss
import matplotlib
import numpy as np
import pandas as pd
import pytest
from fmu_qss._command import command
from numpy.testing import assert_allclose, assert_array_equal

ENDLESS = {"stop_time": 1e6, "output_interval": 1e-3}


def level(time, k=0.5):
    return (1 - np.exp(-k * time)) / k


@pytest.mark.parametrize("interface_type", ["me", "cs"])
def test_a_result_has_columns_units_and_statistics(fmu, interface_type):
    result = fmu_qss.simulate(
        fmu("tank"), stop_time=4, start_value={"k": np.float32(2)}, interface_type=interface_type
    )
    assert list(result) == ["time", "level", "outflow"]
    assert_array_equal(result["time"], np.arange(9) / 2)
    assert_allclose(result["level"], level(result["time"], 2), atol=1e-4)
    assert result.units == {"level": "l", "outflow": "l/s"}
    assert result.statistics["outcome"] == "completed"
    assert result.statistics["interface_type"] == interface_type
    assert_array_equal(pickle.loads(pickle.dumps(result))["level"], result["level"])
    with pytest.raises(KeyError, match="did you mean 'level'"):
        result["levle"]


def test_the_command_gives_the_same_bits(fmu):
    flags = ["--solver", "liqss2", "--tolerance", "1e-3", "--watch", "x < 0.7"]
    text = subprocess.check_output([command(), "simulate", fmu("delayed_reset"), *flags])
    table = pd.read_csv(io.BytesIO(text), index_col="time")
    result = fmu_qss.simulate(
        fmu("delayed_reset"), solver="liqss2", tolerance=1e-3, watch="x < 0.7"
    )
    pd.testing.assert_frame_equal(result.to_pandas(), table, check_exact=True)


def test_events_have_their_times_and_causes(fmu):
    result = fmu_qss.simulate(fmu("tank"), watch=["level >= 1"], tolerance=1e-9)
    [event] = result.events
    assert event.time == pytest.approx(2 * math.log(2), abs=1e-7)
    assert event.causes == ["watch level >= 1"]
    ended = fmu_qss.simulate(fmu("terminates")).statistics
    assert ended["outcome"] == "terminated"
    assert ended["end_time"] == pytest.approx(math.log(2), abs=1e-4)


def test_each_form_of_input_gives_the_same(fmu, tmp_path):
    ramp = {"time": [0.0, 4.0], "inflow": np.array([0, 4])}
    frame = pd.DataFrame(ramp)
    frame.to_csv(tmp_path / "in.csv")
    spans = pd.to_timedelta(frame["time"], unit="s")
    forms = [ramp, frame, frame.set_index("time"), frame.to_records(index=False)]
    forms += [frame.assign(time=spans)]
    for given in [{"input": form} for form in forms] + [{"input_file": tmp_path / "in.csv"}]:
        result = fmu_qss.simulate(fmu("tank"), stop_time=4, tolerance=1e-8, **given)
        time = result["time"]
        assert_allclose(result["level"], 2 * time - 2 * level(time), atol=1e-6)


def test_every_type_keeps_its_values(fmu):
    values = {
        "int64": -(2**63) + 1,
        "uint64": 2**64 - 1,
        "float64": 0.1 + 0.2,
        "boolean": False,
        "string": '=1, "é"\n',
        "binary": b"\0\xff",
    }
    given = {f"{kind}_in": value for kind, value in values.items()}
    table = {"time": [0]} | {name: np.array([value], object) for name, value in given.items()}
    for arguments in [{"start_value": given}, {"input": table}]:
        result = fmu_qss.simulate(fmu("feedthrough"), **arguments)
        assert {kind: result[f"{kind}_out"].tolist()[-1] for kind in values} == values
        assert result["boolean_out"].dtype == bool


def test_an_array_has_a_row_for_each_time(fmu):
    result = fmu_qss.simulate(fmu("arrays"), start_value={"k": np.array([1, 2, 5])}, tolerance=1e-8)
    assert_allclose(result["x"], np.exp(-np.outer(result["time"], [1, 2, 5])), atol=1e-6)
    assert list(result.to_pandas()) == ["x[1]", "x[2]", "x[3]", "sum"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"start_value": {"kk": 1}}, "tank.fmi3.fmu.*`kk`"),
        ({"start_value": {"k": None}}, "None is not a value for `k`"),
        ({"start_value": "k=1"}, "is a dict"),
        ({"stop_time": math.nan}, "stop_time must be a finite"),
        ({"tolerance": 0}, "tolerance must be a positive"),
        ({"solver": "cvode"}, "cvode"),
        ({"interface_type": "both"}, "me or cs"),
        ({"input": {"inflow": [1]}}, "no column or index called `time`"),
        ({"input": {"time": [0, 1], "inflow": [1]}}, "differ in length"),
        ({"input": {"time": [0, 1], "inflow": [1, math.nan]}}, "`inflow` is nan at index 1"),
        ({"input": {"time": [0], "inflw": [1]}}, "`inflw`"),
        ({"input": "in.csv"}, "input_file"),
        ({"final_fmu_state_file": "no/such/folder"}, "cannot write"),
    ],
)
def test_bad_input_is_named(fmu, arguments, words):
    with pytest.raises(fmu_qss.InputError, match=words) as caught:
        fmu_qss.simulate(fmu("tank"), **arguments)
    assert caught.value.result is None


def test_a_failure_keeps_the_rows_so_far(fmu):
    with pytest.raises(fmu_qss.SimulationError, match="blow_up") as caught:
        fmu_qss.simulate(fmu("blow_up"))
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.time == pytest.approx(1, abs=1e-3)
    assert error.result.statistics["outcome"] == "failed"
    assert_allclose(error.result["x"][:90], 1 / (1 - np.arange(90) / 100), rtol=1e-2)


def test_a_timeout_keeps_the_rows_so_far(fmu):
    with pytest.raises(fmu_qss.TimedOut) as caught:
        fmu_qss.simulate(fmu("tank"), timeout=0.2, **ENDLESS)
    result = caught.value.result
    assert_allclose(result["level"], level(result["time"]), atol=1e-4)


@pytest.mark.parametrize("threads", [None, 1, 2])
def test_another_thread_runs_meanwhile_and_its_ctrl_c_ends_the_run(fmu, tmp_path, threads):
    system = tmp_path / "s.toml"
    system.write_text("".join(f"[component.{it}]\nfmu = '{fmu('tank')}'\n" for it in "ab"))
    # It can fire only if the run lets go of Python's lock.
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        if threads:
            fmu_qss.cosim(system, threads=threads, timeout=60, **ENDLESS)
        else:
            fmu_qss.simulate(fmu("tank"), timeout=60, **ENDLESS)
    result = caught.value.result
    assert result.statistics["outcome"] == "interrupted"
    assert_allclose(result["a.level" if threads else "level"], level(result["time"]), atol=1e-4)


def test_a_system_takes_start_values_and_names_its_failing_component(fmu, tmp_path):
    system = tmp_path / "s.toml"
    system.write_text(
        f"[component.a]\nfmu = '{fmu('tank')}'\n[component.b]\nfmu = '{fmu('blow_up')}'"
    )
    result = fmu_qss.cosim(system, stop_time=0.5, start_value={"a.k": 1}, output_variable="a.level")
    assert_allclose(result["a.level"], level(result["time"], 1), atol=1e-4)
    assert [part["name"] for part in result.statistics["components"]] == ["a", "b"]
    with pytest.raises(fmu_qss.SimulationError) as caught:
        fmu_qss.cosim(system)
    assert caught.value.component == "b"


def test_one_loaded_fmu_serves_many_threads(fmu):
    with fmu_qss.Fmu(fmu("tank")) as tank, ThreadPoolExecutor(4) as pool:
        assert tank.variables["k"].causality == "parameter"
        assert (tank.variables["k"].start, tank.stop_time) == (0.5, 10)
        rates = np.linspace(0.1, 2, 20)
        results = pool.map(lambda k: fmu_qss.simulate(tank, start_value={"k": k}), rates)
        assert_allclose([it["level"][-1] for it in results], level(10, rates), rtol=1e-3)
    with pytest.raises(fmu_qss.InputError, match="closed"):
        fmu_qss.simulate(tank)


def test_a_run_goes_on_from_a_saved_state(fmu, tmp_path):
    state = tmp_path / "state"
    fmu_qss.simulate(fmu("tank"), stop_time=2, start_value={"k": 1}, final_fmu_state_file=state)
    rest = fmu_qss.simulate(fmu("tank"), initial_fmu_state_file=state)
    assert rest["time"][0] == 2
    assert_allclose(rest["level"], level(rest["time"], 1), atol=1e-4)


def test_messages_go_to_the_logger_or_to_a_function(fmu, caplog):
    remark = {"time": [0], "level": [1]}
    with caplog.at_level(logging.WARNING, "fmu_qss"):
        fmu_qss.simulate(fmu("tank"), input=remark)
    assert "skipping columns" in caplog.text
    with pytest.raises(ZeroDivisionError):
        fmu_qss.simulate(fmu("tank"), input=remark, log=lambda _: 1 / 0)


def test_a_plot_has_a_panel_for_each_unit_in_its_display_unit():
    matplotlib.use("agg")
    time = np.array([0.0, 1.0])
    result = fmu_qss.Result(
        {"time": time, "_$T^$": np.array([273.15, 373.15]), "n": np.array([0, 1])},
        units={"_$T^$": "K"},
        display_units={"_$T^$": fmu_qss.DisplayUnit("degC", 1, -273.15, False)},
    )
    figure = result.plot()
    figure.savefig(io.BytesIO())
    heat, count = figure.axes
    assert (heat.get_ylabel(), len(heat.get_legend().texts)) == ("degC", 1)
    assert_allclose(heat.lines[0].get_ydata(), [0, 100], atol=1e-12)
    assert count.lines[0].get_drawstyle() == "steps-post"


def test_no_unpacked_file_outlasts_python(fmu, tmp_path):
    program = "import fmu_qss as q, sys; f = q.Fmu(sys.argv[1]); f.cycle = f, q.Stepper(f)"
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", program, fmu("tank")], env=environment, check=True)
    assert list(tmp_path.iterdir()) == []
