"""Builds the package: maturin's module, with the command and `fmu_wrap` beside it.

The command is the same program that cargo installs, so it starts without Python. Maturin alone
builds only one of a module and a program. MATURIN_PEP517_ARGS="--profile dev" builds all quickly.
"""

import json
import os
import shutil
import subprocess
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import maturin

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "python" / "data"
C_LIBRARIES = {"libfmuw.so", "libfmuw.dylib", "fmuw.dll"}

Settings = Mapping[str, Any] | None


def cargo_flags(settings: Settings) -> list[str]:
    """The profile and the target that maturin is given."""
    words = [part for word in maturin.get_maturin_pep517_args(settings) for part in word.split("=")]
    given = dict(pairwise(words))
    flags = ["--profile", given.get("--profile", "release")]
    return flags + (["--target", given["--target"]] if "--target" in given else [])


def add_programs(settings: Settings) -> None:
    if not shutil.which("cargo"):
        raise SystemExit("cargo is not on the PATH: building fmu-qss from its sources needs Rust")
    command = ["cargo", "build", "--locked", "--message-format=json-render-diagnostics"]
    command += ["--package", "fmu-qss", "--package", "fmu-wrap-capi", *cargo_flags(settings)]
    lines = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    package, scripts = DATA / "platlib" / "fmu_wrap", DATA / "scripts"
    sources = ROOT / "fmu-wrap" / "python" / "src" / "fmu_wrap"
    shutil.copytree(sources, package, ignore=shutil.ignore_patterns("__pycache__"))
    scripts.mkdir()
    for artifact in map(json.loads, lines.splitlines()):
        if artifact.get("executable"):
            shutil.copy(artifact["executable"], scripts)
        for file in artifact.get("filenames", []):
            if os.path.basename(file) in C_LIBRARIES:
                shutil.copy(file, package)


@contextmanager
def data_folder() -> Iterator[None]:
    shutil.rmtree(DATA, ignore_errors=True)
    DATA.mkdir()
    try:
        yield
    finally:
        shutil.rmtree(DATA)


def with_programs(build: Callable[..., str]) -> Callable[..., str]:
    def hook(folder: str, config_settings: Settings = None, metadata_directory: Any = None) -> str:
        with data_folder():
            add_programs(config_settings)
            return build(folder, config_settings, metadata_directory)

    return hook


build_wheel = with_programs(maturin.build_wheel)
build_editable = with_programs(maturin.build_editable)


def build_sdist(folder: str, config_settings: Settings = None) -> str:
    with data_folder():
        return str(maturin.build_sdist(folder, config_settings))
