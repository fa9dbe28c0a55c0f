"""Runs an FMU from an exporter that is not ours: CasADi. FMU_QSS names the binary under test."""

import csv
import math
import os
import subprocess
from pathlib import Path

import casadi
import fmpy
import pytest

GRAVITY, RESTITUTION, HEIGHT = 9.81, 0.8, 5.0


@pytest.fixture(scope="module")
def ball(tmp_path_factory):
    folder = tmp_path_factory.mktemp("casadi")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        dae = casadi.DaeBuilder("ball")
        dae.add("t", "independent")
        h = dae.add("h", "output", {"start": HEIGHT, "initial": "exact"})
        v = dae.add("v", "output", {"start": 0.0, "initial": "exact"})
        dae.eq(dae.der(h), v)
        dae.eq(dae.der(v), -GRAVITY)
        dae.when(h < 0, [dae.reinit("v", -RESTITUTION * dae.pre(v))])
        headers = str(Path(fmpy.__file__).parent / "c-code")
        files = dae.compile_fmu(dae.export_fmu({"no_warning": True}), {"include_dirs": [headers]})
        return folder / dae.pack_fmu(files, {})


def height_at(t):
    speed = math.sqrt(2 * GRAVITY * HEIGHT)
    t += speed / GRAVITY
    while t > 2 * speed / GRAVITY:
        t -= 2 * speed / GRAVITY
        speed *= RESTITUTION
    return speed * t - GRAVITY * t * t / 2


@pytest.mark.parametrize(
    "solver", ["auto", "qss2", "qss3", "liqss2", "liqss3", "rk45", "bdf", "exp"]
)
@pytest.mark.parametrize("tolerance", ["1e-6", "1e-7", "1e-8"])
def test_the_ball_bounces_as_the_closed_form_says(ball, solver, tolerance):
    command = [os.environ["FMU_QSS"], "simulate", ball, "--stop-time", "6", "--solver", solver]
    done = subprocess.run(
        [*command, "--tolerance", tolerance], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert float(rows[-1]["time"]) == 6
    assert max(abs(float(row["h"]) - height_at(float(row["time"]))) for row in rows) < 1e-3
