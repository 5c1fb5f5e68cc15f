"""The panels in real JupyterLab, and a report in a real browser."""

import re

import nbformat
import pytest
from playwright.sync_api import expect
from pytest import approx

from benchmarks import browser
from popwidgets import panels, reports
from popwidgets.course import marking
from tests.course.support import solved
from tests.panels import journeys
from tests.panels.journeys import answer, as_file, downloaded, open_tab, pick, press, type_in

pytestmark = pytest.mark.skipif(not browser.chromium(), reason="needs Chromium on the PATH")
NAMES = [name for name in panels.__all__ if name != "Panel"]


class Lab:
    def __init__(self, page, address, folder):
        self.page, self.address, self.folder = page, address, folder
        shown = browser.open_panels(page, address, folder, [f"{name}()" for name in NAMES])
        self.panels = dict(zip(NAMES, shown, strict=True))

    def lines(self):
        """The distance panel, on its first example as it opens."""
        panel = self.panels["DistanceAnalysis"]
        pick(panel, "Data", "lines")
        pick(panel, "Key", "half-normal")
        type_in(panel, "Truncation", "")
        return panel


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder, errors = tmp_path_factory.mktemp("lab"), []
    with browser.lab(folder) as address, browser.page() as page:
        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        page.on("pageerror", lambda error: "blob:" in (error.stack or "") and errors.append(error))
        page.goto(f"{address}/?token=test")
        expect(page.get_by_role("heading", name="Start here")).to_be_visible()
        yield Lab(page, address, folder)
        assert page.outside == [] and errors == []


def pixels(panel):
    return panel.locator("canvas").first.evaluate("canvas => canvas.toDataURL()")


def test_analysing_a_survey(lab):
    panel = lab.lines()
    type_in(panel, "Truncation", "80")
    expect(panel.get_by_role("tabpanel")).to_contain_text("24,772")  # R's answer
    good = answer(panel).inner_text()
    type_in(panel, "Truncation", "wide")
    expect(panel.get_by_role("alert")).to_contain_text("Truncation must be")
    assert answer(panel).inner_text() == good
    expect(panel.locator(".pw-result")).to_have_css("opacity", "0.35")


def test_dragging_the_truncation_and_returning_to_a_model(lab):
    panel = lab.lines()
    journeys.drag(panel, (journeys.handles(panel)[0]["x"], 0.5), (60, 0.5))
    width = float(browser.control(panel, "Truncation").input_value())
    assert width == approx(60, abs=0.3)
    expect(panel).to_contain_text(f"detections within {width:g} m")
    pick(panel, "Key", "hazard-rate")
    open_tab(panel, "Models")
    panel.get_by_role("button", name="half-normal", exact=True).click()
    expect(panel).to_contain_text("Model: half-normal.")

    chart = panel.get_by_role("tabpanel").locator("figure")
    browser.settle(panel)
    y = chart.evaluate('node => node.figure.view.scale("y")("hazard-rate")')
    chart.locator("canvas").click(position={"x": 40, "y": y + 20})  # on its label
    expect(panel).to_contain_text("Model: hazard-rate.")
    open_tab(panel, "Estimates")


def test_dragging_a_point_on_the_map(lab):
    panel = lab.panels["KTreeForest"]
    point, before = journeys.handles(panel)[4], panel.get_by_role("tabpanel").inner_text()
    journeys.drag(panel, (point["x"], point["y"]), (150, 150))
    moved = journeys.handles(panel)[4]
    assert (moved["x"], moved["y"]) == approx((150, 150), abs=0.3)
    expect(panel).to_contain_text("The trees of point 5")
    assert panel.get_by_role("tabpanel").inner_text() != before


MAPS = {"DensityMap": ("Family", "Tweedie"), "RegionPlanner": ("Design", "a zigzag")}
WITH_SLIDERS = [name for name in NAMES if not name.endswith("Analysis") and name not in MAPS]


@pytest.mark.parametrize("name", MAPS)
def test_a_choice_redraws_a_map(lab, name):
    panel = lab.panels[name]
    before = pixels(panel)
    journeys.pick(panel, *MAPS[name])
    assert pixels(panel) != before


@pytest.mark.parametrize("name", WITH_SLIDERS)
def test_a_slider_redraws(lab, name):
    panel = lab.panels[name]
    before, slider = pixels(panel), panel.get_by_role("slider", name=re.compile(r"\w")).first
    start, step = float(slider.input_value()), float(slider.get_attribute("step"))
    for _ in range(3):
        slider.press("ArrowRight")
    browser.settle(panel)
    assert pixels(panel) != before and float(slider.input_value()) == approx(start + 3 * step)


def test_a_chart_has_tooltips_follows_the_page_and_is_saved(lab):
    panel, page = lab.lines(), lab.page
    page.mouse.move(*journeys.place_on_chart(panel, 3, 0.3))
    expect(page.locator("#vg-tooltip-element")).to_contain_text(re.compile(r"Detections\s*\d+"))

    canvas = panel.locator("canvas").first
    narrow = canvas.bounding_box()["width"]
    page.set_viewport_size({"width": 1666, "height": 768})
    page.wait_for_function(
        "([c, w]) => c.clientWidth > w", arg=[canvas.element_handle(), narrow + 250]
    )
    page.set_viewport_size({"width": 1366, "height": 768})

    browser.command(page, "apputils:change-theme", theme="JupyterLab Dark")
    expect(panel).to_have_css("background-color", "rgb(17, 17, 17)")
    browser.settle(panel)
    white = canvas.evaluate(
        """canvas => {
          const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
          const pale = data.filter((red, i) => i % 4 == 0 && red > 200 && data[i + 3] > 200);
          return pale.length / (data.length / 4);
        }"""
    )
    assert 0 < white < 0.03
    svg, png = downloaded(panel, "Save as SVG"), downloaded(panel, "Save as PNG")
    assert svg.suggested_filename == "lines-Half-normal.svg"
    assert 'fill="white"' in svg.path().read_text() and "Example: lines" in svg.path().read_text()
    assert png.path().read_bytes().startswith(b"\x89PNG")
    browser.command(page, "apputils:change-theme", theme="JupyterLab Light")
    expect(panel).to_have_css("background-color", "rgb(255, 255, 255)")


def test_everything_is_reached_by_keyboard(lab):
    panel, keyboard = lab.lines(), lab.page.keyboard
    panel.get_by_role("button", name="Open", exact=True).focus()
    reached = []
    for _ in range(30):
        keyboard.press("Tab")
        reached.append(lab.page.evaluate("document.activeElement.outerHTML"))
    for part in (
        "Get the report",
        "Upload a file",
        "<summary>Columns",
        "Save as SVG",
        'role="tab"',
    ):
        assert any(part in html for html in reached), part

    panel.locator("summary", has_text="Two observers").press("Enter")
    expect(browser.control(panel, "Configuration")).to_be_visible()
    panel.get_by_role("application").press("ArrowLeft")
    expect(browser.control(panel, "Truncation")).not_to_have_value("")
    panel.get_by_role("tab", name="Estimates").press("ArrowRight")
    expect(panel.get_by_role("tab", name="Fit")).to_be_focused()
    expect(panel.get_by_role("tabpanel")).to_contain_text("Q-Q plot")
    open_tab(panel, "Estimates")


def test_an_outdated_result_is_dimmed_under_a_progress_bar(lab):
    panel = lab.lines()
    pick(panel, "Key", "best of several")
    panel.locator("summary", has_text="Variance").click()
    browser.control(panel, "Bootstrap").select_option(label="999")
    bar = panel.get_by_role("progressbar")
    expect(bar).to_be_in_viewport()
    assert bar.bounding_box()["height"] >= 8
    expect(panel.locator(".pw-result")).to_have_css("opacity", "0.35")
    pick(panel, "Bootstrap", "none")
    expect(bar).to_be_hidden()
    expect(panel.locator(".pw-result")).to_have_css("opacity", "1")


def test_an_error_opens_the_control_that_mends_it(lab):
    panel = lab.panels["DistanceAnalysis"]
    browser.upload(panel, as_file("odd.csv", b"Afstand2,Line\n1,a\n4,b\n"))
    expect(panel.get_by_role("alert")).to_contain_text("Choose it in “Distance”")
    expect(browser.control(panel, "Distance")).to_be_in_viewport()
    expect(answer(panel)).to_have_count(0)
    panel.get_by_label("Read Afstand2 as").select_option("distance")
    expect(panel).to_contain_text("from lines or from points")


@pytest.mark.parametrize(
    ("name", "text", "estimate", "broken", "message"),
    [
        (
            "KTreeAnalysis",
            "r1 (m);r2 (m)\n" + "0,5;1,0\n" * 12,
            "6,366",
            "r1;r2\n1;2\n1;\n",
            "blank in row 3",
        ),
        (
            "HiddenAnalysis",
            "Count;Frequency\n1;20\n2;10\n3;5\n",
            "44 to 155",
            "count\n1\n0\n",
            "fractional in row 3",
        ),
        (
            "EncounterAnalysis",
            "species;position\nA;0,5\nB;2,5\nA;1,5\nB;3,5\nC;4,5\n",
            "v0.50",
            "\x00\x01",
            "not a table",
        ),
    ],
)
def test_uploads(lab, name, text, estimate, broken, message):
    panel = lab.panels[name]
    browser.upload(panel, as_file(f"{name}.csv", text.encode("utf-16")))
    expect(answer(panel)).to_contain_text(estimate)
    results = downloaded(panel, "Download the results")
    assert results.suggested_filename == f"{name}-estimates.csv"
    assert b"estimate,se,cv,lower,upper" in results.path().read_bytes()
    browser.upload(panel, as_file("broken.csv", broken.encode()))
    expect(panel.get_by_role("alert")).to_contain_text(message)
    expect(answer(panel)).to_have_count(0)


def test_an_upload_over_jupyters_usual_limit(lab):
    panel = lab.panels["HiddenAnalysis"]
    rows = "".join(f"{1 + i % 3 // 2},{'x' * 400}\n" for i in range(30_000))
    browser.upload(panel, as_file("large.csv", f"count,note\n{rows}".encode()))
    expect(answer(panel)).to_contain_text("Seen30,000")


def test_a_report_shows_with_no_network(lab, tmp_path):
    (outcome,) = reports.run("distance", "dataset:lines", output=tmp_path)
    page = lab.page.context.browser.new_page()
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((outcome.folder / "report.html").as_uri())
    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 100)") == [True] * 3
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == []
    page.close()


# The tests below leave the notebook of panels, so they come last.


def test_from_a_sheet_to_a_report_and_back_after_a_restart(lab):
    page, panel = lab.page, lab.panels["DistanceAnalysis"]
    journeys.from_a_sheet_to_its_report(panel)
    open_tab(panel, "Code")
    press(panel, "Copy the Python")
    python = page.evaluate("navigator.clipboard.readText()")
    assert "'deer_plain_names.csv'" in python and (lab.folder / "deer_plain_names.csv").exists()

    still = page.locator(".popwidgets-still", has_text="deer_plain_names.csv")
    expect(still).to_be_attached()
    expect(still).to_be_hidden()
    browser.command(page, "docmanager:save")
    text = (lab.folder / "panels.ipynb").read_text(encoding="utf-8")
    outputs = nbformat.reads(text, 4).cells[NAMES.index("DistanceAnalysis")].outputs
    assert "1,324.6" in outputs[-1].data["text/plain"] and len(text) < 2_000_000

    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    browser.open_notebook(page, lab.address, "panels.ipynb")
    expect(still).to_be_visible()
    expect(page.get_by_text("model not found").locator("visible=true")).to_have_count(0)

    (panel,) = browser.open_panels(page, lab.address, lab.folder, ["DistanceAnalysis()"])
    press(panel, "deer_plain_names.csv (")
    expect(answer(panel)).to_contain_text("1,320 individuals")


def test_run_all_in_start_here_ends_at_the_workbench(lab):
    browser.open_notebook(lab.page, lab.address, "start-here.ipynb")
    browser.command(lab.page, "notebook:run-all-cells")
    card = lab.page.get_by_role("button", name="Lines or points")
    expect(card).to_be_in_viewport()
    card.click()
    expect(lab.page.get_by_role("button", name="Choose a file")).to_be_in_viewport()


def test_a_lab_that_is_run_and_saved_in_jupyterlab_can_be_marked(lab):
    (lab.folder / "in").mkdir()
    notebook = solved("encounter", "00417")
    notebook.cells = [cell for cell in notebook.cells if "progress()" not in cell.source]
    for cell in notebook.cells:
        cell.source = cell.source.replace('check("v", v)', 'check("v", v)\nprint(v)')
    nbformat.write(notebook, lab.folder / "in" / "work.ipynb")
    browser.open_notebook(lab.page, lab.address, "in/work.ipynb")
    browser.command(lab.page, "notebook:run-all-cells")
    expect(lab.page.get_by_text("✓ Right.")).to_have_count(18)
    browser.command(lab.page, "docmanager:save")
    (row,) = marking.mark(lab.folder / "in", ["00417"]).table.to_dict("records")
    assert (row["status"], row["right"]) == ("marked", 17) and row["lower"] < row["upper"]
