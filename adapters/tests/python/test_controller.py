"""Smart heating with a controller in Python."""

import shutil

from harness import FMU_QSS, ROOT, cosim, run
from heating import ROBUST_ORDERS, ROBUST_UNTIL, largest_error, orders_of, reference_orders


def test_the_python_controller_gives_the_reference_orders(tmp_path):
    folder = tmp_path / "example"
    ignore = shutil.ignore_patterns("parts")
    shutil.copytree(ROOT / "examples" / "heating-controller", folder, ignore=ignore)
    run(FMU_QSS, "example", "building", "--output-dir", folder / "parts", "--no-run")
    result = cosim(folder / "system.toml")
    for number in (1, 2):
        assert orders_of(result, f"controller{number}")[:ROBUST_ORDERS] == reference_orders()
        assert largest_error(result, f"building{number}", ROBUST_UNTIL) < 0.1
    assert cosim(folder / "system.toml", "--threads=2") == result
