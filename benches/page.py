"""Measures how quick the HTML page is with a million rows. `chromium` must be on the PATH.

python benches/page.py FMU_QSS    the binary to measure
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

ROOMS = [f"--output-variable=T{room}" for room in range(1, 17)]
CASES = {
    "bouncing_ball": ["--output-interval=1e-5"],
    "buck": ["--output-interval=1e-7"],
    "air_conditioners": ["--output-interval=3e-4", "--stop-time=300", *ROOMS],
}
REPEATS = 5
FRAME = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
# The milliseconds from a zoom to the end of its frame.
ZOOM = f"""async share => {{
    await {FRAME};
    const [[start, end], began] = [view.extent, performance.now()];
    view.zoom([start, start + share * (end - start)]);
    await {FRAME};
    return performance.now() - began;
}}"""


def measure(browser: Browser, html: Path) -> list[float]:
    """The seconds to open it, and the milliseconds to draw a hundredth of the time and all of it."""
    page = browser.new_page(viewport={"width": 1400, "height": 850})
    began = time.perf_counter()
    page.goto(html.as_uri())
    page.evaluate(FRAME)
    times = [time.perf_counter() - began, page.evaluate(ZOOM, 0.01), page.evaluate(ZOOM, 1)]
    page.close()
    return times


def main() -> None:
    chromium = shutil.which("chromium")
    if len(sys.argv) != 2 or not chromium:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        for name, flags in CASES.items():
            fmu, html = Path(folder, f"{name}.fmu"), Path(folder, f"{name}.html")
            for words in [
                ["example", name, "--no-run", "--output-dir", folder],
                ["simulate", str(fmu), *flags, "--quiet", "--plot", str(html)],
            ]:
                subprocess.run([sys.argv[1], *words], check=True, stdout=subprocess.DEVNULL)
            runs = [measure(browser, html) for _ in range(REPEATS)]
            opening, part, whole = map(statistics.median, zip(*runs, strict=True))
            size = html.stat().st_size / 1e6
            print(f"{name}: {size:.0f} MB, opens in {opening:.1f} s, ", end="")
            print(f"draws a hundredth in {part:.0f} ms and all in {whole:.0f} ms")


if __name__ == "__main__":
    main()
