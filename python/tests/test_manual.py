"""Runs the programs of the manual's page, whose own assertions check them."""

import os
import re
import subprocess
import sys
from pathlib import Path

from fmu_qss._command import command

PAGE = Path(__file__).resolve().parents[2] / "docs" / "python.md"


def test_the_page_runs_from_top_to_bottom(tmp_path):
    def blocks(language):
        return re.findall(rf"^```{language}\n(.*?)^```", PAGE.read_text(), re.DOTALL | re.MULTILINE)

    [(_, *words)] = map(str.split, blocks("sh"))
    subprocess.run([command(), *words], cwd=tmp_path, check=True)
    program = "".join(blocks("python"))
    assert "least_squares" in program
    environment = os.environ | {"MPLBACKEND": "agg"}
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, check=True)
