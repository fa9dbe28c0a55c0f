import os
import signal
import subprocess
from pathlib import Path

import pytest

NAMES = ["arrays", "blow_up", "delayed_reset", "faulty", "feedthrough", "integrator", "lag", "tank"]
NAMES += ["terminates", "inverter"]

# A shell starts a job in the background with Ctrl-C ignored, and the tests of that would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def fmu_folder(tmp_path_factory):
    """FMU_FOLDER names it if the fixtures are exported already."""
    folder = os.environ.get("FMU_FOLDER")
    if not folder:
        folder = tmp_path_factory.mktemp("fmus")
        export = ["cargo", "run", "-p", "fmu-qss-fixtures", "--example", "export", "--"]
        subprocess.run([*export, folder, *NAMES], check=True, cwd=Path(__file__).parent)
    return Path(folder)


@pytest.fixture
def fmu(fmu_folder):
    """The path of a fixture."""
    return lambda name, version=3: fmu_folder / f"{name}.fmi{version}.fmu"
