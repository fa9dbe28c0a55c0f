"""Modelica source. A script that hands over a fixture stands for OpenModelica."""

import os
import pickle

import fmu_qss
import numpy as np
import pytest


@pytest.mark.skipif(os.name != "posix", reason="the stand-in is a shell script")
def test_source_is_exported_with_its_name_and_libraries(fmu, tmp_path, monkeypatch):
    omc, source, library = tmp_path / "omc", tmp_path / "P.mo", tmp_path / "Rates.mo"
    omc.write_text(
        f'#!/bin/sh\n[ "$1" = --version ] && exit\ncat *.mos >> "$0.log"\n'
        f'cp "{fmu("tank").absolute()}" Model.fmu\n'
    )
    omc.chmod(0o700)
    source.touch()
    library.touch()
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("FMU_QSS_CACHE", str(tmp_path / "cache"))

    named = pickle.loads(pickle.dumps(fmu_qss.Fmu(source, model="P.Tank", library=library)))
    scripts = (tmp_path / "omc.log").read_text()
    assert [scripts.count(word) for word in ("buildModelFMU", '"P.Tank"', "Rates.mo")] == [1, 1, 1]
    for subject in (named, source):
        result = fmu_qss.simulate(subject)
        assert result["level"] == pytest.approx(2 * (1 - np.exp(-result["time"] / 2)), abs=1e-3)
    with pytest.raises(fmu_qss.InputError, match="cannot read the library"):
        fmu_qss.Fmu(source, library=[tmp_path / "absent"])
