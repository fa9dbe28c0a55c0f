"""Runs cargo-semver-checks on the libraries, against the released source in the given folder.

That tool takes an item for removed once it is re-exported from another crate. So each released item
is checked in the crate that defines it today, at whose root it must have the same name.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

PROMISED = ["qss", "fmu-wrap", "cosim-core"]
FEATURES = ["--features", "cosim-core/distributed"]
CHECKOUT = Path(__file__).resolve().parent.parent
DOCS = Path(os.environ["CARGO_TARGET_DIR"], "doc")

# Rustdoc's JSON for one crate.
Crate = dict[str, Any]


def selecting(packages: list[str]) -> list[str]:
    return ["--locked", *FEATURES, *(f"--package={package}" for package in packages)]


def document(workspace: Path) -> dict[str, Crate]:
    """The promised crates, and those of the workspace that they depend on."""
    tree = ["cargo", "tree", "--edges=normal", "--depth=workspace", "--prefix=none"]
    lines = subprocess.check_output([*tree, *selecting(PROMISED)], cwd=workspace, text=True)
    packages = sorted({line.split()[0] for line in lines.splitlines() if line})
    files = [DOCS / f"{package.replace('-', '_')}.json" for package in packages]
    # Both workspaces write the same files. Cargo would take a crate's pages for a finished job.
    for file in files:
        file.unlink(missing_ok=True)
        shutil.rmtree(file.with_suffix(""), ignore_errors=True)
    subprocess.run(
        ["cargo", "doc", "--quiet", "--lib", "--no-deps", *selecting(packages)],
        cwd=workspace,
        env={**os.environ, "RUSTDOC": str(CHECKOUT / ".ci/rustdoc")},
        check=True,
    )
    return {file.stem: json.loads(file.read_text()) for file in files}


def root_of(crate: Crate) -> Any:
    return crate["index"][str(crate["root"])]


def items_at_root(crate: Crate) -> list[Any]:
    return [crate["index"][str(key)] for key in root_of(crate)["inner"]["module"]["items"]]


def name_of(item: Any) -> Any:
    return item["inner"].get("use", item)["name"]


def re_exports(crate: Crate) -> dict[str, str]:
    """The defining crate of each name that is re-exported from another."""
    homes = {}
    for item in items_at_root(crate):
        target = crate["paths"].get(str(item["inner"].get("use", {}).get("id")))
        if target and target["crate_id"] != 0 and item["visibility"] == "public":
            homes[name_of(item)] = target["path"][0]
    return homes


def part_of(crate: Crate, items: list[Any], name: str) -> Crate:
    """The crate under another name, with only these items at its root."""
    module = {**root_of(crate)["inner"]["module"], "items": [item["id"] for item in items]}
    root = {**root_of(crate), "name": name, "inner": {"module": module}}
    return {**crate, "index": {**crate["index"], str(crate["root"]): root}}


def is_compatible(released: Crate, today: Crate) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        command = ["cargo", "semver-checks", "--release-type=minor"]
        for side, crate in ("baseline", released), ("current", today):
            file = Path(folder, f"{side}.json")
            file.write_text(json.dumps(crate))
            command.append(f"--{side}-rustdoc={file}")
        return subprocess.run(command, check=False).returncode == 0


def main() -> int:
    released, today = document(Path(sys.argv[1])), document(CHECKOUT)
    verdicts = []
    for name, crate in released.items():
        homes = re_exports(today[name])
        by_home: dict[str, list[Any]] = {}
        for item in items_at_root(crate):
            by_home.setdefault(homes.get(name_of(item), name), []).append(item)
        # The tool does not see these either, so it would not miss them.
        known = {name_of(it) for it in items_at_root(today[name]) if it["visibility"] == "public"}
        for lost in re_exports(crate).keys() - known:
            print(f"{name} no longer re-exports {lost}", file=sys.stderr)
            verdicts.append(False)
        for home, items in by_home.items():
            if any(name_of(item) not in re_exports(crate) for item in items):
                print(f"-- The released {name}, as far as {home} defines it", flush=True)
                verdicts.append(is_compatible(part_of(crate, items, home), today[home]))
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
