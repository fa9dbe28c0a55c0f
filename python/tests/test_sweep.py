"""Sweeps. The tank has level = inflow / k (1 - exp(-k t)), and the fixture `faulty` has x = t."""

import gc
import multiprocessing
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import fmu_qss
import numpy as np
import pandas as pd
import pytest
from fmu_qss._command import command
from numpy.testing import assert_allclose, assert_array_equal

EXACT = {"tolerance": 1e-9, "stop_time": 2}
# Nothing, a crash, nothing, an abort, a hang and nothing.
FAULTS = {"vary": {"fault": [0, 1, 0, 2, 5, 0]}, "timeout": 3}
OUTCOMES = ["completed", "crashed", "completed", "crashed", "timed out", "completed"]


def check_level(run, prefix="", **others):
    values, result = {"k": 0.5, "inflow": 1} | others, run.result()
    values |= {name.removeprefix(prefix): value for name, value in run.values.items()}
    exact = values["inflow"] / values["k"] * (1 - np.exp(-values["k"] * result["time"]))
    assert len(exact) > 1
    assert_allclose(result[f"{prefix}level"], exact, atol=1e-6)


def contents(folder):
    files = [file for file in folder.rglob("*") if file.is_file()]
    return {str(file.relative_to(folder)): file.read_bytes() for file in files}


@pytest.fixture
def system(fmu, tmp_path):
    """Its FMU lies outside its own folder."""
    for name in ["parts", "plant"]:
        (tmp_path / "mine" / name).mkdir(parents=True)
    shutil.copy(fmu("tank"), tmp_path / "mine/parts/tank.fmu")
    (tmp_path / "mine/plant/in.csv").write_text("time,inflow\n0,3\n")
    path = tmp_path / "mine/plant/system.toml"
    path.write_text("[component.a]\nfmu = '../parts/tank.fmu'\ninput_file = 'in.csv'")
    return path


class Counting(ThreadPoolExecutor):
    """Notes the runs that it is given, and fails the task that has the run `fails_at`."""

    def __init__(self, fails_at=None):
        super().__init__(1)
        self.runs, self.fails_at = [], fails_at

    def submit(self, task, *arguments):
        self.runs += arguments[-1]
        if self.fails_at and arguments[-1][-1] >= self.fails_at:
            return super().submit(os.stat, "")
        return super().submit(task, *arguments)


def test_a_grid_comes_in_order(fmu):
    runs = fmu_qss.sweep(
        fmu("tank"), vary={"k": np.array([2, 0.1 + 0.2]), "inflow": range(3)}, **EXACT
    )
    assert [tuple(run.values.values()) for run in runs] == [
        (k, inflow) for k in [2, 0.1 + 0.2] for inflow in range(3)
    ]
    for run in runs:
        check_level(run)
    frame = runs.to_pandas()
    summary = pd.read_csv(runs.folder / "summary.csv")
    assert list(frame) == list(summary)[1:]
    assert_array_equal(frame["final level"], summary["final level"])
    assert runs[-1].values == runs[4:][1].values == {"k": 0.1 + 0.2, "inflow": 2}
    assert runs.failures == []


def test_every_form_of_a_table_is_the_same_sweep(fmu, tmp_path):
    rows = [{"k": 1.234, "inflow": -2}, {"inflow": 1e-3, "k": 3}]
    frame = pd.DataFrame(rows, index=[7, 2])
    frame.to_csv(tmp_path / "t.csv", sep=";", decimal=",", index=False)
    options = EXACT | {"output_dir": tmp_path / "out"}
    for run in fmu_qss.sweep(fmu("tank"), table=rows, **options):
        check_level(run)
    forms = [frame, frame.to_dict("list"), frame.to_records(index=False), tmp_path / "t.csv"]
    for table in forms:
        assert len(fmu_qss.sweep(fmu_qss.Fmu(fmu("tank")), table=table, **options)) == 2
    with pytest.raises(fmu_qss.InputError, match="over other values"):
        fmu_qss.sweep(fmu("tank"), table=rows[::-1], **options)


def test_a_result_is_that_of_simulate(fmu):
    texts = ["", "=1+1", "'@a", ' a,"b"\n# c\r', "--workers=0", "größe"]
    options = {
        "start_value": {"binary_in": b"\x00\xff", "uint64_in": 2**64 - 1, "boolean_in": False},
        "input": {"time": [0, 1], "continuous_in": [0, 1 / 3]},
        "watch": "scaled > 0.75",
    }
    runs = fmu_qss.sweep(fmu("feedthrough"), vary={"string_in": texts}, **options)
    for run, text in zip(runs, texts, strict=True):
        ours = run.result()
        options["start_value"]["string_in"] = text
        alone = fmu_qss.simulate(fmu("feedthrough"), **options)
        assert run.values == {"string_in": text} and set(ours["string_out"]) == {text}
        assert list(ours) == list(alone) and ours.units == alone.units
        for name in alone:
            assert_array_equal(ours[name], alone[name], strict=True)
        assert ours.events == alone.events and ours.events[0].time == pytest.approx(0.375)
        assert ours.statistics.items() <= alone.statistics.items()
    assert list(runs.to_pandas()["final string_out"]) == texts


def test_arrays(fmu):
    rates = np.array([[1, 2, 3], [-1, 0.5, 4]])
    start = {"n": 3, "x": [1, 1, 1]}
    runs = fmu_qss.sweep(fmu("arrays"), vary={"k": rates}, start_value=start, **EXACT)
    for run, k in zip(runs, rates, strict=True):
        result = run.result()
        assert_allclose(result["x"], np.exp(-np.outer(result["time"], k)), atol=1e-5)


def test_solver_arguments_reach_the_run(fmu):
    runs = fmu_qss.sweep(fmu("tank"), vary={"k": [1]}, solver="euler", step_size=0.5, stop_time=1)
    assert_array_equal(runs[0].result()["level"], [0, 0.5, 0.75])
    options = {"interface_type": "cs", "event_mode": False, "fixed_step": True, "start_time": -1}
    result = fmu_qss.sweep(fmu("tank"), vary={"k": [1]}, **options)[0].result()
    assert result.statistics["interface_type"] == "cs" and result["time"][0] == -1


def test_a_run_that_goes_wrong_raises_when_it_is_read(fmu, caplog):
    runs = fmu_qss.sweep(fmu("faulty"), **FAULTS)
    assert [run.outcome for run in runs] == OUTCOMES and runs.failures == [1, 3, 4]
    assert "3 of 6 runs did not complete" in caplog.text
    for place, kind in [(1, fmu_qss.SimulationError), (4, fmu_qss.TimedOut)]:
        with pytest.raises(kind, match="at time 1") as caught:
            runs[place].result()
        assert_allclose(caught.value.result["x"], np.arange(100) / 100, atol=1e-9)
    assert "SIGSEGV" in runs[1].log()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "needs vary or table"),
        ({"vary": {"k": 1}}, "needs a list"),
        ({"vary": {"k": "12"}}, "needs a list"),
        ({"vary": {"k": {1, 2}}}, "needs a list"),
        ({"vary": {"k": []}}, "has no values"),
        ({"vary": {"k": [1, None]}}, "None is not a value"),
        ({"vary": {"k": [np.nan]}}, "nan is not a value"),
        ({"vary": {"k": [1, "two"]}}, "^vary: `two` is not a value for `k`"),
        ({"vary": {"inflo": [1]}}, "^vary: .*inflow"),
        ({"table": []}, "table is empty"),
        ({"table": [1]}, "a list of dicts"),
        ({"table": [{"k": 1}, {"inflow": 1}]}, "row 1 sets"),
        ({"table": {"k": [1], "inflow": [1, 2]}}, "differ in length"),
        ({"table": "absent.csv"}, "absent.csv"),
        ({"vary": {"k": [1]}, "solver": "best"}, "best"),
        ({"vary": {"k": [1]}, "workers": 0}, "--workers"),
        ({"vary": {"k": [1]}, "output_variable": "levl"}, "levl"),
        ({"vary": {"k": [1]}, "executor": 2}, "Executor"),
        ({"vary": {"k": [1]}, "batch_size": 2}, "needs an executor"),
    ],
)
def test_refusals(fmu, arguments, words):
    with pytest.raises(fmu_qss.InputError, match=words):
        fmu_qss.sweep(fmu("tank"), **arguments)


def test_a_temporary_folder_lasts_as_long_as_a_run_of_it(fmu):
    runs = fmu_qss.sweep(fmu("tank"), vary={"k": [1]}, **EXACT)
    run, folder = runs[0], runs.folder
    del runs
    gc.collect()
    check_level(run)
    del run
    gc.collect()
    assert not folder.exists()


def test_a_file_that_was_cut_short_is_not_read(fmu, tmp_path):
    runs = fmu_qss.sweep(fmu("tank"), vary={"k": [1]}, output_dir=tmp_path)
    (tmp_path / "runs/000001.csv").write_text("time,level,outflow\n0,0,0\n")
    with pytest.raises(fmu_qss.Error, match="has been changed"):
        runs[0].result()


def test_ctrl_c_and_then_the_same_call(fmu, tmp_path):
    def interrupt():
        while not (tmp_path / "runs/000001.json").exists():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    options = {"vary": {"fault": [0, 5]}, "workers": 1, "output_dir": tmp_path}
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        fmu_qss.sweep(fmu("faulty"), **options)
    assert list(pd.read_csv(tmp_path / "summary.csv")["outcome"]) == ["completed", "not run"]
    with Counting() as executor:
        runs = fmu_qss.sweep(fmu("faulty"), timeout=0.5, executor=executor, **options)
    assert executor.runs == [2] and runs[1].outcome == "timed out"


def test_a_terminal_gets_a_progress_bar(fmu, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    fmu_qss.sweep(fmu("faulty"), vary={"fault": [5]}, timeout=0.1)
    assert "0 of 1 runs" in capsys.readouterr().err
    fmu_qss.sweep(fmu("faulty"), vary={"fault": [5]}, timeout=0.1, quiet=True)
    assert "0 of 1 runs" not in capsys.readouterr().err


@pytest.mark.parametrize("kind", ["thread", "fork", "spawn"])
def test_a_pool_outlives_crashes_and_gives_the_same_bytes(fmu, tmp_path, kind):
    fmu_qss.sweep(fmu("faulty"), output_dir=tmp_path / "here", **FAULTS)
    context = multiprocessing.get_context(kind) if kind != "thread" else None
    with ProcessPoolExecutor(2, context) if context else ThreadPoolExecutor(2) as executor:
        options = {"executor": executor, "batch_size": 4, "output_dir": tmp_path / "there"}
        runs = fmu_qss.sweep(fmu("faulty"), **options, **FAULTS)
    assert [run.outcome for run in runs] == OUTCOMES
    assert contents(tmp_path / "here") == contents(tmp_path / "there")


def test_a_sweep_resumes_after_its_executor_has_failed(fmu, tmp_path):
    options = EXACT | {"vary": {"k": range(1, 8)}, "batch_size": 2, "output_dir": tmp_path}
    with Counting(fails_at=5) as executor, pytest.raises(FileNotFoundError):
        fmu_qss.sweep(fmu("tank"), executor=executor, **options)
    with Counting() as executor:
        runs = fmu_qss.sweep(fmu("tank"), executor=executor, **options)
        with pytest.raises(fmu_qss.InputError, match="of another FMU"):
            fmu_qss.sweep(fmu("tank", 2), executor=executor, **options)
    assert executor.runs == [5, 6, 7] and len(runs) == 7
    for run in runs:
        check_level(run)


def test_a_mistake_on_an_executor_leaves_the_folder_free(fmu, tmp_path):
    with ThreadPoolExecutor(2) as executor:
        options = {"vary": {"k": range(1, 9)}, "executor": executor, "output_dir": tmp_path}
        with pytest.raises(fmu_qss.InputError, match="levl"):
            fmu_qss.sweep(fmu("tank"), output_variable="levl", **options)
        assert fmu_qss.sweep(fmu("tank"), output_variable="level", **options).failures == []


def test_an_unpacked_fmu_travels_too(fmu, tmp_path):
    zipfile.ZipFile(fmu("tank")).extractall(tmp_path)
    (tmp_path / "resources").mkdir(exist_ok=True)
    with ThreadPoolExecutor(1) as executor:
        check_level(fmu_qss.sweep(tmp_path, vary={"k": [2]}, executor=executor, **EXACT)[0])


def test_units_and_display_units(fmu, tmp_path):
    zipfile.ZipFile(fmu("tank")).extractall(tmp_path)
    file = tmp_path / "modelDescription.xml"
    text = re.sub(
        r'(<Unit name="l">.*?)(</Unit>)',
        r'\1<DisplayUnit name="ml" factor="1000"/>\2',
        file.read_text(),
        count=1,
        flags=re.DOTALL,
    )
    file.write_text(text.replace('name="level"', 'name="level" displayUnit="ml"'))
    result = fmu_qss.sweep(tmp_path, vary={"k": [2]})[0].result()
    assert result.units == {"level": "l", "outflow": "l/s"}
    assert result.display_units == {"level": ("ml", 1000, 0, False)}


def test_the_events_of_a_system_name_their_component(system):
    system.write_text(system.read_text() + "\nwatch = ['level > 1']")
    (event,) = fmu_qss.sweep(system, vary={"a.k": [1]}, **EXACT)[0].result().events
    assert event == (pytest.approx(np.log(1.5)), "a", ["watch level > 1"])


def test_a_dask_cluster_that_does_not_have_the_files(fmu, system, tmp_path):
    from distributed import Client, LocalCluster

    mine = system.parent.parent
    shutil.copy(fmu("faulty"), mine / "faulty.fmu")

    def sweep(client, model, **options):
        """The user's files are gone before the first task is sent."""
        executor = client.get_executor()
        submit = executor.submit

        def hide_and_submit(*arguments):
            if mine.exists():
                mine.rename(tmp_path / "hidden")
            return submit(*arguments)

        executor.submit = hide_and_submit
        runs = fmu_qss.sweep(model, executor=executor, **options)
        (tmp_path / "hidden").rename(mine)
        return runs

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path / "dask"),
        ) as cluster,
        Client(cluster) as client,
    ):
        client.wait_for_workers(2)
        processes = client.run(os.getpid)
        sweep(client, mine / "faulty.fmu", output_dir=tmp_path / "there", **FAULTS)
        coupled = sweep(client, system, vary={"a.k": [1, 2, 3]}, **EXACT)
        inflow = {"time": [0], "inflow": [4]}
        alone = sweep(client, mine / "parts/tank.fmu", table=[{"k": 2}], input=inflow, **EXACT)
        assert client.run(os.getpid) == processes
    for run in coupled:
        check_level(run, "a.", inflow=3)
    check_level(alone[0], inflow=4)
    fmu_qss.sweep(mine / "faulty.fmu", output_dir=tmp_path / "here", **FAULTS)
    assert contents(tmp_path / "here") == contents(tmp_path / "there")


def test_the_programs_of_the_manual_run(tmp_path):
    page = (Path(__file__).resolve().parents[2] / "docs" / "sweeps.md").read_text()
    example = [command(), "example", "bouncing_ball", "--no-run", "--output-dir", tmp_path]
    subprocess.run(example, check=True)
    program = "".join(re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    program += "assert len(runs) == 40 and not runs.failures"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
