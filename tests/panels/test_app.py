"""`popwidgets app`, in a real browser."""

import urllib.error
import urllib.request

import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

from benchmarks import browser
from popwidgets import datasets
from popwidgets.tables.projects.files import open_project
from tests.distance.surface.voyage import POPULATION, voyage
from tests.panels import journeys
from tests.panels.journeys import answer, downloaded, press
from tests.projects import support as projects
from tests.sheets.support import CASES

pytestmark = pytest.mark.skipif(not browser.chromium(), reason="needs Chromium on the PATH")


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    folder = tmp_path_factory.mktemp("app")
    with browser.app(folder) as address, browser.page() as page:
        yield page, address, folder
        assert page.outside == []


def choose(app, method):
    page, address, _ = app
    page.goto(f"{address}/?token=test")
    page.get_by_role("button", name=method).click()
    panel = page.locator("section.popwidgets")
    expect(panel).to_contain_text("Drop your file here")
    return panel


def test_from_a_sheet_to_a_report_with_no_code_in_sight(app):
    page, _, folder = app
    panel = choose(app, "Lines or points")
    journeys.from_a_sheet_to_its_report(panel)
    assert (folder / "reports" / "deer_plain_names" / "report.html").exists()
    assert "import " not in page.locator("body").inner_text()
    expect(panel.get_by_role("tab", name="Code")).to_have_count(0)

    page.get_by_role("button", name="Dark theme").click()
    expect(panel).to_have_css("background-color", "rgb(17, 17, 17)")
    expect(page.locator("body")).to_have_css("background-color", "rgb(17, 17, 17)")

    saved = downloaded(panel, "Save").path()
    panel = choose(app, "Times seen")  # a new page, and so a new kernel
    with page.expect_file_chooser() as chooser:
        panel.get_by_role("button", name="Open", exact=True).click()
    chooser.value.set_files(saved)
    expect(answer(panel)).to_contain_text("1,320 individuals")

    panel = choose(app, "Lines or points")
    press(panel, "deer_plain_names.csv (")
    expect(answer(panel)).to_contain_text("1,320 individuals")


def test_a_distance_for_windows_project_is_dropped_and_an_analysis_is_picked(app, tmp_path):
    analyses = [(projects.WIDTH_80, model) for model in (projects.CDS, projects.STRATIFIED)]
    dst = projects.write(tmp_path, projects.layers_of(datasets.load("lines")), *analyses)
    panel = choose(app, "Lines or points")
    journeys.drop(panel, "Hares.zip", open_project(dst).zipped().content)
    expect(panel).to_contain_text("This repeats analysis 1")
    journeys.pick(panel, "Analysis", "2: Try 2")
    expect(answer(panel)).to_contain_text("25,000 objects")


def test_each_method_takes_a_dropped_file_and_keeps_its_work(app):
    page, panel = app[0], choose(app, "Times seen")
    journeys.drop(panel, "voles.csv", (CASES / "voles.csv").read_bytes())
    expect(answer(panel)).to_contain_text("163 to 253")
    for method, shown in [("Nearest trees", "125 stems per ha"), ("Species in order", "0.33")]:
        page.get_by_role("button", name=method).click()
        press(panel, "Try an example")
        expect(answer(panel)).to_contain_text(shown)
    page.get_by_role("button", name="Times seen").click()
    expect(answer(panel)).to_contain_text("163 to 253")

    rows = "".join(f"{1 + i % 3 // 2},{'x' * 400}\n" for i in range(30_000))
    browser.upload(panel, journeys.as_file("large.csv", f"count,note\n{rows}".encode()))
    expect(answer(panel)).to_contain_text("Seen30,000")


def fetch(address):
    """The status and the text that our own server gives, with no redirect followed."""

    class Stay(urllib.request.HTTPRedirectHandler):
        def redirect_request(self, *_):
            return None

    try:
        reply = urllib.request.build_opener(Stay, urllib.request.ProxyHandler({})).open(address)
    except urllib.error.HTTPError as error:
        reply = error
    return reply.status, reply.read().decode()


def test_it_listens_on_loopback_and_wants_its_token(app):
    _, address, folder = app
    port = int(address.rpartition(":")[2])
    listening = [
        socket.laddr.ip
        for process in psutil.Process().children()
        if process.status() != psutil.STATUS_ZOMBIE
        for socket in process.net_connections()
        if socket.status == "LISTEN" and socket.laddr.port == port
    ]
    assert listening == ["127.0.0.1"]
    assert f"{address}/?token=test" in (folder / ".log").read_text()
    for query in ("", "?token=wrong"):
        assert fetch(f"{address}/{query}")[0] in (302, 403)
    (folder / "private.png").write_text("private")
    for path in ("private.png", "voila/files/private.png", "login", "nothing"):
        status, text = fetch(f"{address}/{path}?token=test")
        assert text != "private" and "https://" not in text, (path, status)


def test_three_files_from_a_gps_give_a_map_and_its_downloads(app, tmp_path):
    files, panel = voyage(tmp_path), choose(app, "Sightings on a map")
    with app[0].expect_file_chooser() as chooser:
        panel.get_by_role("button", name="Choose a file").click()
    chooser.value.set_files([files[part] for part in ("tracks", "sightings", "region")])
    expect(answer(panel)).to_contain_text("Mean density")
    expect(panel.locator("figure canvas")).to_have_count(2)
    journeys.open_tab(panel, "Estimates")
    cells = pd.read_csv(downloaded(panel, "Download the map as CSV").path())
    assert cells["abundance"].sum() == pytest.approx(POPULATION, rel=0.1)
    for tab in ("Effects", "Checks", "Detection", "Models tried"):
        journeys.open_tab(panel, tab)
        expect(panel.locator(".pw-error")).to_have_count(0)
