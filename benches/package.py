"""Times the Python package against FMPy and PyFMI: many runs of one FMU, and many steps.

    python fixtures/modelica/export.py FOLDER
    cargo run -p fmu-qss-fixtures --example export -- FOLDER tank
    python benches/package.py FOLDER [--pyfmi-python PYTHON]

Each tool loads its FMU once, in a process of its own. docs/benchmarks.md gives the method.
"""

import argparse
import json
import math
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

RUNS, STOP_TIME, ROWS = 200, 5.0, 500
TOLERANCES = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8]
LARGEST_ERROR = 1e-3
STEPS, STEP = 100_000, 0.01
TURNS = 3

Column = NDArray[np.float64]
# From the shaft's stiffness and damping, and a tolerance, to the load's speed in each row.
Run = Callable[[float, float, float], Column]
# From the inflow to the level, one step later.
Step = Callable[[float], float]


def runs_of_fmu_qss(path: str) -> Run:
    import fmu_qss

    fmu = fmu_qss.Fmu(path)
    return lambda c, d, tolerance: fmu_qss.simulate(
        fmu,
        stop_time=STOP_TIME,
        output_interval=STOP_TIME / ROWS,
        tolerance=tolerance,
        start_value={"load.c": c, "load.d": d},
        output_variable="load.w",
    )["load.w"]


def runs_of_fmpy(path: str) -> Run:
    import fmpy

    folder = fmpy.extract(path)
    description = fmpy.read_model_description(folder)
    instance = fmpy.instantiate_fmu(folder, description, "ModelExchange")

    def run(c: float, d: float, tolerance: float) -> Column:
        instance.reset()
        result = fmpy.simulate_fmu(
            folder,
            stop_time=STOP_TIME,
            output_interval=STOP_TIME / ROWS,
            relative_tolerance=tolerance,
            start_values={"load.c": c, "load.d": d},
            output=["load.w"],
            model_description=description,
            fmu_instance=instance,
        )
        return np.asarray(result["load.w"])

    return run


def runs_of_pyfmi(path: str) -> Run:
    import pyfmi

    model = pyfmi.load_fmu(path, log_level=0, log_file_name=f"{path}.log")
    options = model.simulate_options()
    options.update(ncp=ROWS, result_handling="memory", filter="load.w")
    options["CVode_options"]["verbosity"] = 50

    def run(c: float, d: float, tolerance: float) -> Column:
        model.reset()
        model.set(["load.c", "load.d"], [c, d])
        options["CVode_options"]["rtol"] = tolerance
        return np.asarray(model.simulate(final_time=STOP_TIME, options=options)["load.w"])

    return run


def steps_of_fmu_qss(path: str) -> Step:
    import fmu_qss

    tank = fmu_qss.Stepper(path, interface_type="cs")

    def step(inflow: float) -> float:
        tank.set("inflow", inflow)
        tank.step(STEP)
        level: float = tank.get("level")
        return level

    return step


def steps_of_fmpy(path: str) -> Step:
    import fmpy

    folder = fmpy.extract(path)
    description = fmpy.read_model_description(folder)
    references = {it.name: [it.valueReference] for it in description.modelVariables}
    inflows, levels = references["inflow"], references["level"]
    tank = fmpy.instantiate_fmu(folder, description, "CoSimulation")
    tank.setupExperiment(startTime=0.0)
    tank.enterInitializationMode()
    tank.exitInitializationMode()
    counts = iter(range(STEPS))

    def step(inflow: float) -> float:
        tank.setReal(inflows, [inflow])
        tank.doStep(next(counts) * STEP, STEP)
        level: float = tank.getReal(levels)[0]
        return level

    return step


RUNNERS = {"fmu_qss": runs_of_fmu_qss, "FMPy": runs_of_fmpy, "PyFMI": runs_of_pyfmi}
STEPPERS = {"fmu_qss": steps_of_fmu_qss, "FMPy": steps_of_fmpy}


def exact_speeds(c: float, d: float) -> Column:
    """Drive is linear, so with its sine and its constant as states it has an exponential."""
    from scipy.linalg import expm

    torque = np.array([c, d, -c, -d, 0, 0, 0])
    rates = np.zeros((7, 7))
    rates[0, 1], rates[2, 3], rates[4, 5], rates[5, 4] = 1, 1, 3, -3
    rates[1] = (np.array([0, -0.1, 0, 0, 1, 0, 1]) - torque) / 0.01
    rates[3] = (np.array([0, 0, 0, -0.2, 0, 0, 0]) + torque) / 0.05
    states, step = [np.array([0.0, 0, 0, 0, 0, 1, 1])], expm(rates * STOP_TIME / ROWS)
    for _ in range(ROWS):
        states.append(step @ states[-1])
    return np.array(states)[:, 3]


def time_runs(tool: str, folder: Path) -> list[float]:
    """The seconds, tolerance and error of the quickest tolerance that is accurate enough."""
    shafts = list(zip(np.geomspace(1e5, 1e7, RUNS), np.linspace(500, 2000, RUNS), strict=True))
    exact = np.array([exact_speeds(c, d) for c, d in shafts])
    run, found = RUNNERS[tool](str(folder / "Drive.fmu")), list[list[float]]()
    for tolerance in TOLERANCES:
        began = time.process_time()
        speeds = [run(c, d, tolerance) for c, d in shafts]
        seconds = time.process_time() - began
        error = float((np.abs(speeds - exact).mean(axis=1) / np.ptp(exact, axis=1)).max())
        if error < LARGEST_ERROR:
            found.append([seconds, tolerance, error])
        if len(found) == 2:
            break
    return min(found)


def time_steps(tool: str, folder: Path) -> list[float]:
    """The seconds and the error, for a controller whose set point never rests."""
    step = STEPPERS[tool](str(folder / "tank.fmi2.fmu"))
    set_points = [2 + math.sin(count * STEP) for count in range(STEPS)]
    level, began = 0.0, time.process_time()
    for set_point in set_points:
        level = step(3 * (set_point - level))
    seconds, exact, decay = time.process_time() - began, 0.0, math.exp(-STEP / 2)
    for set_point in set_points:
        exact = decay * exact + 6 * (1 - decay) * (set_point - exact)
    return [seconds, abs(level - exact)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds Drive.fmu and tank.fmi2.fmu")
    parser.add_argument("--pyfmi-python", default=sys.executable)
    parser.add_argument("--only", nargs=2, metavar=("runs|steps", "TOOL"))
    options = parser.parse_args()
    if options.only:
        task, tool = options.only
        print(json.dumps((time_runs if task == "runs" else time_steps)(tool, options.folder)))
        return
    for task, tools in [("runs", list(RUNNERS)), ("steps", list(STEPPERS))]:
        best: dict[str, list[float]] = {}
        for tool in tools * TURNS:
            python = options.pyfmi_python if tool == "PyFMI" else sys.executable
            command = [python, __file__, str(options.folder), "--only", task, tool]
            figures = json.loads(subprocess.check_output(command).splitlines()[-1])
            best[tool] = min(best.get(tool, figures), figures)
        for tool, (seconds, *accuracy) in best.items():
            ratio = seconds / best["fmu_qss"][0]
            rest = " | ".join(f"{figure:.0e}" for figure in accuracy)
            print(f"| {task} | {tool} | {seconds:.3f} s | {ratio:.1f} | {rest} |", flush=True)


if __name__ == "__main__":
    main()
