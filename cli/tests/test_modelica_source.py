"""Runs Modelica source, which the command has OpenModelica export.

FMU_QSS names the binary under test, and `omc` must be on the PATH. What the cache's key covers is
tested in `command/modelica.rs`, with no OpenModelica.
"""

import numpy as np
import pytest
from running import columns, output_of, run, simulate

PLANT = """
model Decay
  output Real x(start = 1, fixed = true);
equation
  der(x) = -Rates.k * x;
  annotation(experiment(StopTime = 2, Tolerance = 1e-8));
end Decay;
"""


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    folder = tmp_path / "mes modèles (1)"
    (folder / "lib").mkdir(parents=True)
    (folder / "Decay.mo").write_text(PLANT)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("FMU_QSS_CACHE", str(tmp_path / "cache"))
    return folder


def test_a_model_finds_its_package_and_libraries_alone_and_in_a_system(desk, tmp_path, monkeypatch):
    (desk / "Plant").mkdir()
    (desk / "Plant" / "package.mo").write_text("package Plant end Plant;")
    (desk / "Plant" / "Decay.mo").write_text("within Plant;" + PLANT)
    (desk / "lib" / "named.mo").write_text("package Rates constant Real k = 2 * Base.k; end Rates;")
    (tmp_path / "Base.mo").write_text("package Base constant Real k = 1.5; end Base;")
    monkeypatch.setenv("MODELICAPATH", str(tmp_path))
    result = simulate("Plant/Decay.mo", "--library", "lib/named.mo")
    assert result["time"][-1] == 2
    assert result["x"] == pytest.approx(np.exp(-3 * result["time"]), abs=1e-6)

    component = 'fmu = "Plant"\nmodel = "Plant.Decay"\nlibrary = ["lib/named.mo"]'
    (desk / "s.toml").write_text(f"stop_time = 1\n[component.a]\n{component}")
    result = columns(output_of("cosim", "s.toml"))
    assert result["a.x"] == pytest.approx(np.exp(-3 * result["time"]), abs=1e-4)
    assert len(list((tmp_path / "cache").rglob("*.fmu"))) == 1


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (PLANT, [], ["Decay.mo:5:", "Rates.k not found"]),
        ("model Decay Real x end Decay;", [], ["Decay.mo:1:", "SEMICOLON"]),
        ("package P model A end A; end P;", [], ["P is a package", "P.A"]),
        ("model A end A; model B end B;", [], ["must be named", "B"]),
        ("package P model A end A; end P;", ["--model", "P.B"], ["P.B", "not found"]),
        (
            "package P model 'a\"' Real x; end 'a\"'; end P;",
            ["--model", "P.'a\"'"],
            ["Too few equations"],
        ),
    ],
)
def test_the_compilers_errors_reach_the_user(desk, text, flags, words):
    (desk / "Decay.mo").write_text(text)
    done = run("simulate", "Decay.mo", *flags)
    assert done.returncode == 2
    for word in words:
        assert word in done.stderr
