"""Has other tools read our MAT files and write theirs, and drives the HTML page in a browser.

FMU_QSS names the binary under test, and `omc` and `chromium` must be on the PATH. The model is the
example `barrel`, whose tank holds q = (7 + 1/12) exp(-0.3 t) - 1/12 litres.
"""

import json
import math
import re
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.io
from DyMat import DyMatFile
from export import HERE as MODELS
from export import run_script
from playwright.sync_api import Browser, Page, expect, sync_playwright
from running import output_of, run, simulate

HOSTILE = "</script><!--<script><img src=x onerror=\"document.title='ran'\">&amp;"
# The barrel is full for the first time when the tank has lost a litre.
FIRST_FULL = math.log((7 + 1 / 12) / (6 + 1 / 12)) / 0.3
EXACT = ["--tolerance", "1e-10"]
SHORT = [*EXACT, "--stop-time", "4.95"]


def tank(time: Any) -> Any:
    return (7 + 1 / 12) * np.exp(-0.3 * time) - 1 / 12


def edit(fmu: Path, changes: dict[str, str]) -> None:
    description = fmu / "modelDescription.xml"
    text = description.read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    description.write_text(text)


@pytest.fixture
def barrel(tmp_path: Path) -> Path:
    """The unpacked FMU, in which `q` has a description and is shown in millilitres."""
    output_of("example", "barrel", "--no-run", "--output-dir", tmp_path)
    fmu = tmp_path / "barrel"
    with zipfile.ZipFile(tmp_path / "barrel.fmu") as archive:
        archive.extractall(fmu)
    litre = '<BaseUnit m="3" factor="0.001"/>'
    edit(fmu, {litre: litre + '<DisplayUnit name="ml" factor="1000"/>'})
    edit(fmu, {'name="q"': 'name="q" displayUnit="ml" description="In the tank"'})
    return fmu


def test_dymat_reads_our_result(barrel: Path, tmp_path: Path) -> None:
    output_of("simulate", barrel, *SHORT, "--output-file", tmp_path / "r.mat")
    result, table = DyMatFile(tmp_path / "r.mat"), simulate(barrel, *SHORT)
    times, name, _ = result.abscissa(2)
    assert (name, list(result.names())) == ("time", ["q", "x", "flow", "y"])
    assert result.description("q") == "In the tank [l|ml]"
    assert result["q"] == pytest.approx(tank(times), abs=1e-7)
    assert np.array_equal(times, table["time"])
    assert all(np.array_equal(result[name], table[name]) for name in result.names())


def test_openmodelica_reads_our_results(barrel: Path, tmp_path: Path) -> None:
    output_of("simulate", barrel, *SHORT, "--output-file", tmp_path / "r.mat")
    system = tmp_path / "s.toml"
    system.write_text("component.a = { fmu = 'barrel.fmu' }")
    output_of("cosim", system, *SHORT, "--output-file", tmp_path / "s.mat")
    script = """readSimulationResultVars("r.mat"); readSimulationResultSize("s.mat");
        val(q, 2, "r.mat"); val(a.q, 4.95, "s.mat"); val(x, 0.52, "r.mat"); getErrorString();"""
    names, rows, *values, errors = run_script(script, tmp_path).splitlines()
    assert set(re.findall(r"\w+", names)) == {"time", "q", "x", "flow", "y"}
    # The grid from 0 to 4.94, and the stop time.
    assert (int(rows), errors) == (249, '""')
    expected = [tank(2), tank(4.95), 6 - tank(0.52)]
    assert [float(value) for value in values] == pytest.approx(expected, abs=1e-7)


@pytest.fixture(scope="module")
def theirs(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A folder with OpenModelica's own results, and with those as Dymola's "Save as" lays them out."""
    folder = tmp_path_factory.mktemp("openmodelica")
    # conda's omc names a compiler that only its build machine had.
    script = f"""setCompiler("cc"); loadFile("{MODELS / "Results.mo"}");
        buildModel(Results.Barrel, fileNamePrefix="b"); system("./b -r=double.mat");
        system("./b -single -r=single.mat");
        filterSimulationResults("double.mat", "table.csv", {{"q", "x", "y", "debt"}});
        getErrorString();"""
    log = run_script(script, folder)
    assert (folder / "table.csv").is_file(), log
    matrices = scipy.io.loadmat(folder / "single.mat", chars_as_strings=False)
    assert matrices["data_2"].dtype == np.float32
    normal = {name: matrix.T for name, matrix in matrices.items()}
    for name in ["name", "description"]:
        normal[name] = np.array(["".join(row) for row in normal[name]])
    normal["Aclass"] = np.array(["Atrajectory", "1.1", "", "binNormal"])
    scipy.io.savemat(folder / "normal.mat", normal, format="4")
    return folder


def differences(fmu: Path, reference: Path, *flags: str) -> dict[str, Any]:
    stats = fmu.parent / "stats.json"
    output_of("simulate", fmu, *SHORT, *flags, "--reference-file", reference, "--stats-file", stats)
    columns = json.loads(stats.read_text())["reference"]["columns"]
    return {column["name"]: column for column in columns}


@pytest.mark.parametrize("file", ["double.mat", "single.mat", "normal.mat", "table.csv"])
def test_a_result_of_openmodelica_is_a_reference(barrel: Path, theirs: Path, file: str) -> None:
    info = DyMatFile(theirs / "double.mat")
    assert (info.sharedData("debt"), info.block("gain")) == ([("q", -1)], 1)
    # The indicator z1 is q, so it differs from their -q by 2 q.
    edit(barrel, {'name="z1"': 'name="debt"'})
    names = ["debt", "q", "x", "y", "gain"]
    found = differences(barrel, theirs / file, *(f"--output-variable={name}" for name in names))
    # OpenModelica puts no parameter into a CSV file.
    assert list(found) == (names if file.endswith(".mat") else names[:-1])
    largest = {name: column["max"] for name, column in found.items()}
    assert largest == pytest.approx(dict.fromkeys(found, 0) | {"debt": 14}, abs=1e-5)
    area = (7 - tank(4.95)) / 0.3 - 4.95 / 12
    assert found["debt"]["mean"] == pytest.approx(2 * area / 4.95, rel=1e-4)


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    chromium = shutil.which("chromium")
    assert chromium, "`chromium` is not on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def page(browser: Browser) -> Iterator[Page]:
    """A tab with no network, which must ask for only one file and meet no error."""
    page = browser.new_page(offline=True, viewport={"width": 1400, "height": 900})
    faults: list[str] = []
    requests: list[str] = []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: faults.extend([message.text] * (message.type == "error")))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    page.close()
    assert (faults, len(requests)) == ([], 1)


def show(page: Page, model: Path, *flags: object, command: str = "simulate") -> None:
    html, rows = model.parent / "p.html", model.parent / "rows.mat"
    output_of(command, model, *flags, "--plot", html, "--output-file", rows)
    page.goto(html.as_uri())


def settle(page: Page) -> None:
    """Waits for the frame in which a zoom is drawn."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def point_at(page: Page, share: float) -> float:
    """Moves the pointer to a share of the first chart's width, and reads the cursor's time."""
    box = page.locator(".u-over").first.bounding_box()
    assert box
    page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
    return float(page.locator("#time").inner_text().split()[1])


def drag(page: Page, start: float, end: float) -> None:
    point_at(page, start)
    page.mouse.down()
    point_at(page, end)
    page.mouse.up()
    settle(page)


def legend(page: Page, name: str, cell: str = "value") -> str:
    line = page.locator(".legend li").filter(has=page.get_by_text(name, exact=True))
    return line.locator(f".{cell}").inner_text()


def drawn(page: Page, shares: list[float]) -> list[float]:
    """The value at which the first chart's canvas has a dark blue curve, at each share of its width."""
    script = """shares => {
        const { chart, y } = view.panels[0];
        const { left, top, width, height } = chart.bbox;
        return shares.map(share => {
            const { data } = chart.ctx.getImageData(left + share * width, top, 1, height);
            const isCurve = row => data[4 * row] < 40 && data[4 * row + 3] > 128;
            const rows = [...Array(data.length / 4).keys()].filter(isCurve);
            return y.unit * chart.posToVal(top + (rows[0] + rows.at(-1) + 1) / 2, "y", true);
        });
    }"""
    return list(page.evaluate(script, shares))


def test_the_page_draws_zooms_and_shows_values_in_display_units(page: Page, barrel: Path) -> None:
    show(page, barrel, *EXACT, "--stop-time", 10)
    assert drawn(page, [0.1, 0.5]) == pytest.approx(1000 * tank(np.array([1, 5])), abs=60)
    time = point_at(page, 0.25)
    assert time == pytest.approx(2.5, abs=0.06)
    assert float(legend(page, "q")) == pytest.approx(1000 * tank(time), rel=1e-6)
    assert float(legend(page, "flow")) == pytest.approx(0.3 * tank(time) + 0.025, rel=1e-6)

    drag(page, 0.2, 0.4)
    assert point_at(page, 0.75) == pytest.approx(3.5, abs=0.04)
    assert drawn(page, [0.5]) == pytest.approx([1000 * tank(3)], abs=30)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -300 * math.log(2))
    page.keyboard.up("Control")
    settle(page)
    assert point_at(page, 0.25) == pytest.approx(3, abs=0.04)
    box = page.locator(".u-over").first.bounding_box()
    assert box
    page.keyboard.down("Shift")
    page.mouse.wheel(0, box["width"])
    page.keyboard.up("Shift")
    settle(page)
    assert point_at(page, 0.5) == pytest.approx(4.25, abs=0.04)
    page.locator(".u-over").first.dblclick()
    settle(page)
    assert point_at(page, 0.9) == pytest.approx(9, abs=0.06)


def test_the_list_is_searched_and_chooses_the_curves(page: Page, barrel: Path) -> None:
    show(page, barrel)
    expect(page.locator(".legend .name")).to_have_text(["q", "x", "y", "flow"])
    page.fill("#search", "TANK")
    expect(page.locator("#variables .name")).to_have_text(["q"])
    expect(page.locator("#variables label .faint")).to_have_text(["ml"])
    page.click("#show-found")
    page.fill("#search", "f*w")
    page.locator("#variables input").check()
    expect(page.locator(".legend .name")).to_have_text(["q", "flow"])
    page.click("#hide-all")
    expect(page.locator(".panel")).to_have_count(0)


def test_events_have_names_and_both_sides(page: Page, barrel: Path) -> None:
    show(page, barrel, *SHORT, "--watch", "q <= 3.5")
    names = ["indicator 0 rises", "time event", "watch q <= 3.5"]
    expect(page.locator("#events .name")).to_have_text(names)
    expect(page.locator("#events .faint")).to_have_text(["5", "49", "1"])
    page.locator("#events").get_by_title("Next").first.click()
    assert float(page.inner_text("#time").split()[1]) == pytest.approx(FIRST_FULL, abs=1e-7)
    assert (page.inner_text("#causes"), legend(page, "x")) == (names[0], "1 → 0")
    page.get_by_label("time event").uncheck()
    crossing = math.log((7 + 1 / 12) / (3.5 + 1 / 12)) / 0.3
    assert point_at(page, crossing / 4.95) == pytest.approx(crossing, abs=1e-7)
    assert page.inner_text("#causes") == names[2]


def test_a_system_has_its_reference_on_the_page(page: Page, barrel: Path, tmp_path: Path) -> None:
    system, reference = tmp_path / "s.toml", tmp_path / "line.csv"
    system.write_text("component.a = { fmu = 'barrel' }")
    reference.write_text("time,a.q\n-1,8\n7,0\n")
    # As in an older browser.
    page.add_init_script("delete Uint8Array.fromBase64")
    show(page, system, *SHORT, "--reference-file", reference, command="cosim")
    time = point_at(page, 0.5)
    assert float(legend(page, "a.q")) == pytest.approx(1000 * tank(time), rel=1e-6)
    assert float(legend(page, "a.q", "reference").split()[1]) == pytest.approx(7000 - 1000 * time)
    expect(page.locator("#events .name")).to_have_text(["a: indicator 0 rises", "a: time event"])
    expect(page.locator("#notes")).to_contain_text("line.csv")


def test_text_from_a_model_stays_text(page: Page, barrel: Path) -> None:
    text = HOSTILE.replace("&", "&amp;").replace("<", "&lt;").replace('"', "&quot;")
    for place in ['modelName="barrel"', 'name="q"', 'description="In the tank"', '"ml"']:
        edit(barrel, {place: re.sub('".*"', f'"{text}"', place)})
    edit(barrel, {'name="valve"': f'name="{text}2"'})
    table = barrel.parent / "in.csv"
    table.write_text('time,"{}2"\n0,1\n1,0\n'.format(HOSTILE.replace('"', '""')))
    show(page, barrel, "--input-file", table)
    for place in ["h1", "#variables .name", "#variables .faint", ".legend .name"]:
        assert page.locator(place).first.text_content() == HOSTILE
    assert f"input {HOSTILE}2" in page.locator("#events .name").all_text_contents()
    assert page.locator("#variables label").first.get_attribute("title") == HOSTILE
    assert (page.title(), page.locator("img").count()) == (HOSTILE, 0)


@pytest.mark.parametrize("factor", [1e-30, 1e30])
def test_values_of_any_size_are_drawn(page: Page, barrel: Path, factor: float) -> None:
    edit(barrel, {'factor="1000"': f'factor="{factor}"'})
    show(page, barrel, "--stop-time", 10)
    assert drawn(page, [0.5])[0] / factor == pytest.approx(tank(5), abs=0.06)
    assert page.evaluate("view.panels[0].chart.axes[1]._values").count(f"{2 * factor:g}") == 1


def test_a_million_rows_are_all_there_and_few_are_drawn(page: Page, barrel: Path) -> None:
    show(page, barrel, *EXACT, "--stop-time=1", "--output-interval=1e-6", "--output-variable=x")
    assert page.evaluate("view.panels[0].chart.data[1][0].length") < 5000
    assert page.evaluate("Math.max(...view.panels[0].chart.data[1][1])") == pytest.approx(1)
    for _ in range(5):
        drag(page, 0.25, 0.35)
    first, second = point_at(page, 0.3), point_at(page, 0.4)
    assert second - first == pytest.approx(1e-6, rel=1e-6)
    assert float(legend(page, "x")) == pytest.approx(7 - tank(second), abs=1e-7)


def test_a_run_that_was_stopped_has_its_page_and_its_rows(page: Page, barrel: Path) -> None:
    html, rows = barrel.parent / "p.html", barrel.parent / "r.mat"
    flags = ["--stop-time=1e6", "--output-interval=0.02", "--timeout=2"]
    assert run("simulate", barrel, *flags, "--plot", html, "--output-file", rows).returncode == 1
    page.goto(html.as_uri())
    expect(page.locator("h1")).to_have_text("barrel (timed out)")
    assert page.inner_text("#notes").startswith(f"{DyMatFile(rows).size(2)} rows")
