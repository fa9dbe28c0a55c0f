"""Finds the `fmu-qss` command that was installed with this package."""

import sys
from functools import cache
from importlib.metadata import files
from pathlib import Path

from ._errors import Error

NAME = "fmu-qss.exe" if sys.platform == "win32" else "fmu-qss"


@cache
def command() -> Path:
    """Not by the PATH, which may lack this environment or lead to another release."""
    recorded = [Path(str(file.locate())) for file in files("fmu-qss") or [] if file.name == NAME]
    # `pip install --target` moves the command after it has recorded its place.
    for path in [*recorded, Path(__file__).parent.parent / "bin" / NAME]:
        if path.is_file():
            return path.resolve()
    raise Error("the command fmu-qss is missing from this installation; install it again")
