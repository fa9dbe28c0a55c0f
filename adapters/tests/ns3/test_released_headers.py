"""The include path of the first release, `ns3/include`, still serves."""

import pytest
from harness import NS3, ROOT, run

COMPILE = ["c++", "-std=c++17", "-Wall", "-Wextra", "-Werror", "-I", ROOT / "ns3" / "include"]


@pytest.mark.parametrize(
    ("header", "declaration"),
    [
        ("fmu-qss.h", " PerfectLink("),
        ("fmu-qss/channel.h", "enum class Type"),
        ("fmu-qss/spatial.h", " CutAtTransitNode("),
        ("fmu-qss/stepping.h", " SleepWhenIdle("),
        ("fmu-qss/structural.h", " SendFrom("),
    ],
)
def test_each_header_declares_what_it_did(tmp_path, header, declaration):
    (tmp_path / "model.cc").write_text(f'#include "{header}"\n')
    assert declaration in run(*COMPILE, "-E", tmp_path / "model.cc").stdout


def test_a_model_compiles_the_released_way(tmp_path):
    model = tmp_path / "model.cc"
    model.write_text(f'#include "fmu-qss/channel.h"\n#include "{NS3 / "ping.cc"}"\n')
    assert run(*COMPILE, "-fsyntax-only", model).stderr == ""
