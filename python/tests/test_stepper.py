"""Stepping. The tank has level' = inflow - k level, with inflow = 1, k = 1/2 and level(0) = 0."""

import math
import signal
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from fmu_qss import InputError, SimulationError, Stepper

PERIOD = math.log(2) + 0.25


def edited(source, target, old, new):
    """A copy of an FMU with another description."""
    with zipfile.ZipFile(source) as archive:
        archive.extractall(target)
    description = target / "modelDescription.xml"
    assert old in description.read_text()
    description.write_text(description.read_text().replace(old, new))
    return target


@pytest.fixture(params=["1 me", "2 me", "2 cs", "3 me", "3 cs", "3 cs replayed", "3 me replayed"])
def stepper(request, fmu, tmp_path):
    version, interface_type, *is_replayed = request.param.split()

    def make(name, **arguments):
        path = fmu(name, version)
        if is_replayed:
            path = edited(path, tmp_path / name, 'canSerializeFMUState="true"', "")
        return Stepper(path, interface_type=interface_type, tolerance=1e-8, **arguments)

    return make


def near(value):
    return pytest.approx(value, abs=2e-6)


def test_a_sampled_controller_follows_its_recurrence(stepper):
    tank, exact, decay = stepper("tank"), 0.0, math.exp(-0.05)
    for count in range(1, 31):
        inflow = 3 * (1 - tank.get("level"))
        tank.set("inflow", inflow)
        assert tank.step(0.1) == count / 10
        exact = decay * exact + 2 * (1 - decay) * inflow
        assert tank.get(["level", "inflow", "k"]) == near([exact, inflow, 0.5])


def test_a_restore_brings_back_time_state_parameters_and_inputs(stepper):
    tank = stepper("tank", start_value={"k": 1, "level": 3})
    tank.set({"inflow": 0})
    tank.step(1)
    tank.set("inflow", 2)
    saved, ends = tank.save(), []
    for _ in range(3):
        tank.set("inflow", 9)
        tank.step(0.3)
        tank.restore(saved)
        assert (tank.time, tank.get("level")) == (1, near(3 / math.e))
        # What is saved straight after a restore is as good.
        saved = tank.save()
        tank.step(1)
        ends.append(tank.get("level"))
    assert ends == near([2 + (3 / math.e - 2) / math.e] * 3)


def test_a_pending_event_is_restored_too(stepper):
    model = stepper("delayed_reset")
    model.step(0.8)
    early = model.save()
    model.step(1.2)
    late = model.save()
    model.restore(early)
    assert model.get("resets") == 0
    model.step(0.2)
    assert model.get(["resets", "x"]) == near([1, math.exp(PERIOD - 1)])
    model.restore(late)
    assert (model.time, model.get("resets")) == (2, 2)


def test_a_reset_starts_afresh_with_other_values(stepper):
    tank = stepper("tank", start_value={"level": 1}, start_time=5)
    for k in [{"k": 2}, None]:
        tank.set("inflow", 7)
        tank.step(1)
        tank.reset(k)
        assert tank.get(["level", "inflow", "k"]) == [1, 1, 2 if k else 0.5]
        assert tank.time == 5


def test_a_model_may_end_inside_a_step(stepper):
    model = stepper("terminates")
    assert model.step(2) == near(math.log(2))
    assert model.has_ended and model.get("x") == near(0.5)
    with pytest.raises(InputError, match="has ended"):
        model.step(1)


def test_a_refusal_does_no_harm(stepper):
    tank = stepper("tank", stop_time=2)
    for call, words in [
        (lambda: tank.set("k", 1), "`k` is no input"),
        (lambda: tank.set("inflw", 1), "`inflow`"),
        (lambda: tank.set("inflow", math.nan), "inflow"),
        (lambda: tank.set("inflow", "much"), "inflow"),
        (lambda: tank.get("levle"), "`level`"),
        (lambda: tank.step(0), "step of 0"),
        (lambda: tank.step(-1), "step of -1"),
        (lambda: tank.step(math.nan), "step of NaN"),
        (lambda: tank.step(3), "after the stop time"),
        (lambda: tank.restore(stepper("lag").save()), "another stepper"),
    ]:
        with pytest.raises(InputError, match=words):
            call()
    tank.step(2)
    assert tank.get("level") == near(2 - 2 / math.e)


def test_a_restore_mends_a_model_that_has_failed(fmu):
    model = Stepper(fmu("blow_up"), tolerance=1e-9)
    saved = model.save()
    with pytest.raises(SimulationError):
        model.step(2)
    model.restore(saved)
    model.step(0.5)
    assert model.get("x") == near(2)


def test_a_fixed_step_cannot_be_cut(fmu):
    tank = Stepper(fmu("tank"), interface_type="cs", fixed_step=True)
    with pytest.raises(InputError, match="only steps of 0.5"):
        tank.step(0.7)
    assert tank.step(1.5) == 1.5


def test_a_step_is_one_communication_step_unless_the_fmu_proposes_shorter(fmu, tmp_path):
    free = edited(fmu("tank", 2), tmp_path, 'stepSize="0.5"', "")
    for path, steps in [(free, 3), (fmu("tank", 2), 12)]:
        calls = []
        tank = Stepper(path, interface_type="cs", log_fmi_calls=True, log=calls.append)
        for _ in range(3):
            tank.step(2)
        assert sum("DoStep" in call for call in calls) == steps


def test_it_stays_on_its_thread_until_it_is_closed(fmu):
    with Stepper(fmu("tank")) as tank, ThreadPoolExecutor() as pool:
        assert "thread" in str(pool.submit(tank.step, 1).exception())
    with pytest.raises(InputError, match="closed"):
        tank.step(1)


def test_ctrl_c_ends_a_long_step_and_the_model_can_go_on(fmu):
    tank = Stepper(fmu("tank"), solver="euler", step_size=1e-3)
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        tank.step(1e9)
    time = tank.step(1)
    assert tank.get("level") == pytest.approx(2 - 2 * math.exp(-time / 2), abs=1e-3)


def test_an_input_of_the_table_cannot_be_set_by_any_name(fmu):
    model = Stepper(fmu("feedthrough"), input={"time": [0], "continuous_in": [3]})
    with pytest.raises(InputError, match="the input table sets it"):
        model.set("continuous_alias", 2)
    free = Stepper(fmu("feedthrough"))
    free.set("continuous_alias", 2)
    assert (model.get("continuous_out"), free.get("continuous_out")) == (3, 2)


def test_an_element_over_a_whole_array_survives_a_restore(fmu):
    model = Stepper(fmu("arrays"), start_value={"k": [4, 5, 6], "k[2]": 9}, tolerance=1e-8)
    model.step(0.1)
    model.restore(model.save())
    model.step(0.1)
    assert model.get("x[2]") == near(math.exp(-1.8))
