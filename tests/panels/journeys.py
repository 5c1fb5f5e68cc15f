"""Steps that the tests of JupyterLab and of the app both take, in a real browser."""

import json

from playwright.sync_api import expect

from benchmarks import browser
from tests.panels.support import DEER_UNITS
from tests.sheets.support import CASES

expect.set_options(timeout=60_000)


def answer(panel):
    return panel.locator(".pw-answer")


def press(panel, name):
    panel.get_by_role("button", name=name).first.click()
    browser.settle(panel)


def type_in(panel, label, text):
    browser.control(panel, label).fill(text)
    browser.control(panel, label).press("Enter")
    browser.settle(panel)


def pick(panel, label, option):
    browser.control(panel, label).select_option(label=option)
    browser.settle(panel)


def open_tab(panel, title):
    panel.get_by_role("tab", name=title).click()
    expect(panel.get_by_role("tab", name=title)).to_have_attribute("aria-selected", "true")
    browser.settle(panel)


def downloaded(panel, name):
    with panel.page.expect_download() as download:
        panel.get_by_role("button", name=name, exact=True).first.click()
    return download.value


def as_file(name, content):
    return {"name": name, "mimeType": "text/csv", "buffer": content}


def drop(panel, name, content):
    """Drop a file on a panel, as from the desktop."""
    panel.evaluate(
        """(root, [name, bytes]) => {
          const dataTransfer = new DataTransfer();
          dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
          root.dispatchEvent(new DragEvent("drop", {dataTransfer, cancelable: true}));
        }""",
        [name, list(content)],
    )
    browser.settle(panel)


def place_on_chart(panel, x, y):
    """Where on the screen a point of the first chart's data is."""
    figure = panel.locator("figure").first
    figure.scroll_into_view_if_needed()
    return figure.evaluate(
        """(node, [x, y]) => {
          const {view} = node.figure, box = node.querySelector("canvas").getBoundingClientRect();
          const [left, top] = view.origin(), padding = view.padding();
          return [box.left + padding.left + left + view.scale("x")(x),
                  box.top + padding.top + top + view.scale("y")(y)];
        }""",
        [x, y],
    )


def drag(panel, start, end):
    mouse = panel.page.mouse
    first, last = place_on_chart(panel, *start), place_on_chart(panel, *end)
    mouse.move(*first)
    mouse.down()
    mouse.move(*last, steps=8)
    mouse.up()
    browser.settle(panel)


def handles(panel):
    rows = panel.locator("figure").first.evaluate("node => node.figure.figure.rows").values()
    return next(json.loads(text) for text in rows if '"handle"' in text)


def from_a_sheet_to_its_report(panel):
    """Five actions: the button, the file, two answers, and the report."""
    browser.upload(panel, CASES / "deer_plain_names.csv")
    expect(panel).to_contain_text("The estimate waits on 2 questions")
    expect(answer(panel)).to_have_count(0)
    expect(panel.get_by_label("Read Length as")).to_have_value("Effort")
    press(panel, DEER_UNITS)
    press(panel, "It is the size of a group")
    expect(answer(panel)).to_contain_text("1,320 individuals")
    report = downloaded(panel, "Get the report")
    assert report.suggested_filename == "deer_plain_names-report.html"
    assert "an estimated 1,320 individuals" in report.path().read_text(encoding="utf-8")
