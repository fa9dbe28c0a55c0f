"""Checks the links of the README and the manual, and runs each `sh` block, page by page.

Usage: python .ci/manual.py [--update] [PAGE ...]

A command that CI cannot run, such as a benchmark or one for a second machine, is fenced as
`console`. A comment on the line before a block or a picture says what else to do:

    <!-- save as NAME -->           writes the block to a file, for the commands that follow
    <!-- output -->                 the `sh` block before must print this block
    <!-- output, exit code N -->    the same, for a command that fails
    <!-- made as NAME -->           the commands so far must have drawn this picture

`--update` puts the real output and pictures into the manual, in the place of comparing them.
"""

import argparse
import difflib
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# `.ci/run` has a stage of its own for it.
TEST_COMMAND = re.compile(r"^cargo test --workspace\b.*$", re.MULTILINE)
FENCED = re.compile(r"^```.*?^```", re.DOTALL | re.MULTILINE)
MARK = re.compile(r"<!--\s*(?:save as|output|made as)")
PART = re.compile(
    r"^```sh\n(?P<commands>.*?)^```\n"
    r"(?:\n<!-- output(?:, exit code (?P<code>\d+))? -->\n```text\n(?P<output>.*?)^```)?"
    r"|^<!-- save as (?P<file>\S+) -->\n```\w+\n(?P<contents>.*?)^```"
    r"|^<!-- made as (?P<made>\S+) -->\n!\[[^]]*\]\((?P<picture>[^)]+)\)",
    re.DOTALL | re.MULTILINE,
)
NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:e-?\d+)?)")
# Another processor or maths library may round the last digits differently.
NUMBER_TOLERANCE = 1e-6


@dataclass
class Shown:
    """An output or a picture on a page, and the file that gets the real one."""

    part: re.Match[str]
    real: Path


def anchors(page: Path) -> set[str]:
    """The names that GitHub gives to the headings of a page."""
    prose = FENCED.sub("", page.read_text(encoding="utf-8"))
    names: set[str] = set()
    for heading in re.findall(r"^#+ (.*)$", prose, re.MULTILINE):
        name = first = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
        repeats = 0
        while name in names:
            repeats += 1
            name = f"{first}-{repeats}"
        names.add(name)
    return names


def broken_links(page: Path) -> list[str]:
    prose = re.sub(r"`[^`\n]*`", "", FENCED.sub("", page.read_text(encoding="utf-8")))
    failures = []
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose):
        target = page.parent / file if file else page
        if not target.exists():
            failures.append(f"no file {file}")
        elif anchor and target.suffix == ".md" and anchor not in anchors(target):
            failures.append(f"no heading for {file}#{anchor}")
    return failures


def script_of(text: str, folder: Path) -> tuple[str, list[Shown]]:
    """The page as a bash script, which keeps the real outputs and pictures in `folder`."""
    # The trace gets a descriptor of its own, to stay out of the outputs.
    lines = ["exec 9>&2; BASH_XTRACEFD=9; set -euxo pipefail"]
    shown = []
    for number, part in enumerate(PART.finditer(text)):
        kept = folder / str(number)
        quoted = shlex.quote(str(kept))
        if part["file"]:
            kept.write_text(part["contents"], encoding="utf-8")
            lines.append(f"cp {quoted} {shlex.quote(part['file'])}")
        elif part["made"]:
            lines.append(f"cp {shlex.quote(part['made'])} {quoted}")
            shown.append(Shown(part, kept))
        elif part["output"] is None:
            lines.append(TEST_COMMAND.sub("", part["commands"]))
        else:
            # Before `||`, bash would ignore `set -e`.
            lines.append(f"set +e; (set -e\n{part['commands']}) >{quoted} 2>&1; code=$?; set -e")
            lines.append(f"((code == {part['code'] or 0})) || {{ cat {quoted} >&2; exit 1; }}")
            shown.append(Shown(part, kept))
    return "\n".join(lines), shown


def commands_pass(script: str, tools: Path) -> bool:
    """Runs a page's commands, and removes what they leave in the checkout."""
    path = (
        f"{tools / 'bin'}{os.pathsep}{ROOT / 'target' / 'release'}{os.pathsep}{os.environ['PATH']}"
    )
    environment = os.environ | {"PATH": path, "CARGO_INSTALL_ROOT": str(tools), "MPLBACKEND": "agg"}
    before = set(ROOT.iterdir()) | {ROOT / "target"}
    shell = ["bash", "-c", script]
    done = subprocess.run(shell, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL, check=False)
    for made in set(ROOT.iterdir()) - before:
        if made.is_dir():
            shutil.rmtree(made)
        else:
            made.unlink()
    return done.returncode == 0


def agree(shown: str, real: str) -> bool:
    # The words are at the even places, and the numbers at the odd ones.
    ours, theirs = NUMBER.split(shown), NUMBER.split(real)
    return ours[::2] == theirs[::2] and all(
        math.isclose(float(a), float(b), rel_tol=NUMBER_TOLERANCE)
        for a, b in zip(ours[1::2], theirs[1::2], strict=True)
    )


def differences(page: Path, shown: list[Shown]) -> list[str]:
    failures = []
    for item in shown:
        output, picture = item.part["output"], item.part["picture"]
        if picture is None:
            real = item.real.read_text(encoding="utf-8")
            if not agree(output, real):
                lines = difflib.ndiff(output.splitlines(), real.splitlines())
                failures.append("the page (-) differs from the output (+):\n" + "\n".join(lines))
        # The bytes of a PNG depend on the library that compresses it, so it only has to be made.
        elif picture.endswith(".svg") and (page.parent / picture).exists():
            files = page.parent / picture, item.real
            if not agree(*(file.read_text(encoding="utf-8") for file in files)):
                failures.append(f"{picture} is not what the commands draw")
    return failures


def update(page: Path, text: str, shown: list[Shown]) -> None:
    for item in reversed(shown):
        if item.part["picture"]:
            shutil.copyfile(item.real, page.parent / item.part["picture"])
        else:
            start, end = item.part.span("output")
            text = text[:start] + item.real.read_text(encoding="utf-8") + text[end:]
    page.write_text(text, encoding="utf-8")


def run_page(page: Path, tools: Path, updating: bool) -> list[str]:
    text = page.read_text(encoding="utf-8")
    if MARK.search(PART.sub("", text)):
        return ["a comment for this script is misspelt or out of place"]
    with tempfile.TemporaryDirectory() as folder:
        script, shown = script_of(text, Path(folder))
        if not commands_pass(script, tools):
            return ["a command failed"]
        if updating:
            update(page, text, shown)
            return []
        return differences(page, shown)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES)
    parser.add_argument("--update", action="store_true")
    arguments = parser.parse_args()
    failures = []
    with tempfile.TemporaryDirectory() as tools:
        for page in arguments.pages:
            print(f"== {page.name}", flush=True)
            found = run_page(page, Path(tools), arguments.update) + broken_links(page)
            failures += [f"{page.name}: {failure}" for failure in found]
    sys.exit("\n".join(failures) or None)


if __name__ == "__main__":
    main()
