"""`fmu_qss.fmpy` against FMPy itself."""

import inspect
import math

import fmpy
import fmu_qss.fmpy as ours
import numpy as np
import pytest
from fmu_qss import InputError
from numpy.testing import assert_allclose

PULSE = np.array([(0, 3), (2, 3), (2, 0), (9, 0)], [("t", float), ("inflow", float)])


def test_the_parameters_are_fmpys():
    theirs = inspect.signature(fmpy.simulate_fmu).parameters
    own = inspect.signature(ours.simulate_fmu).parameters
    assert list(own) == list(theirs)
    assert [name for name in own if own[name].default != theirs[name].default] == ["start_values"]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("tank", {}),
        ("tank", {"fmi_type": "ModelExchange", "stop_time": "7", "start_values": {"k": "2"}}),
        ("tank", {"stop_time": 3000, "output": ["k", "time", "level"]}),
        ("tank", {"start_time": 1, "stop_time": 2, "output_interval": 0.25}),
        ("tank", {"start_values": {"level": (2, "l")}}),
        ("tank", {"fmi_type": "ModelExchange", "solver": "Euler", "step_size": 0.01}),
        (
            "tank",
            {
                "fmi_type": "ModelExchange",
                "input": PULSE,
                "relative_tolerance": 1e-8,
                "record_events": False,
            },
        ),
        ("delayed_reset", {"fmi_type": "ModelExchange", "relative_tolerance": 1e-8}),
        ("feedthrough", {"output": ["continuous_alias"]}),
        ("feedthrough", {"start_values": {"int32_in": -4, "boolean_in": False}}),
    ],
)
def test_the_results_agree(fmu, version, name, arguments):
    path = str(fmu(name, version))
    theirs, own = fmpy.simulate_fmu(path, **arguments), ours.simulate_fmu(path, **arguments)
    assert own.dtype == theirs.dtype
    if not arguments.get("record_events", True):
        # FMPy keeps the rows of an input's jump.
        theirs = theirs[np.append(np.diff(theirs["time"]) > 0, True)]
    for column in own.dtype.names:
        assert_allclose(own[column], theirs[column], atol=2e-4, err_msg=column)
    assert own[:2].modelDescription.guid == theirs.modelDescription.guid


def test_an_array_keeps_its_shape(fmu):
    assert ours.simulate_fmu(fmu("arrays")).dtype == fmpy.simulate_fmu(str(fmu("arrays"))).dtype


@pytest.mark.parametrize(
    "argument",
    [
        {"apply_default_start_values": True},
        {"visible": True},
        {"logger": print},
        {"step_finished": print},
        {"fmu_instance": object()},
        {"remote_platform": "win32"},
        {"early_return_allowed": True},
        {"initialize": False},
        {"fmu_state": b""},
        {"set_stop_time": False},
    ],
    ids=str,
)
def test_what_cannot_be_honoured_is_refused_by_name(fmu, argument):
    with pytest.raises(InputError, match=f"`{next(iter(argument))}`"):
        ours.simulate_fmu(fmu("tank"), **argument)


def test_an_instance_goes_on_where_it_stopped_until_it_is_reset(fmu):
    folder = ours.extract(fmu("tank"))
    instance = ours.instantiate_fmu(folder, ours.read_model_description(folder))
    kept = {"fmu_instance": instance, "terminate": False}
    ours.simulate_fmu(folder, stop_time=1, start_values={"k": 1}, set_stop_time=False, **kept)
    ours.apply_start_values(instance, None, {"inflow": 0})
    rest = ours.simulate_fmu(folder, start_time=1, stop_time=2, initialize=False, **kept)
    assert rest["level"][-1] == pytest.approx((1 - 1 / math.e) / math.e, abs=1e-5)
    instance.reset()
    again = ours.simulate_fmu(folder, stop_time=2, fmu_instance=instance)
    assert again["level"][-1] == pytest.approx(2 - 2 / math.e, abs=1e-5)
    instance.freeInstance()


def test_calls_are_logged_and_a_timeout_warns(fmu):
    calls = []
    ours.simulate_fmu(fmu("tank"), fmi_call_logger=calls.append)
    assert sum(call.startswith("fmi3DoStep") for call in calls) == 20
    with pytest.warns(UserWarning, match="timed out"):
        result = ours.simulate_fmu(fmu("tank"), stop_time=1e9, timeout=0.1)
    assert result["time"][-1] < 1e9


def test_a_star_import_has_our_function_and_the_rest_of_fmpy():
    names = {name: getattr(ours, name) for name in ours.__all__}
    assert (names["simulate_fmu"], names["dump"]) == (ours.simulate_fmu, fmpy.dump)
