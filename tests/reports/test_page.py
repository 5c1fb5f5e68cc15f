"""What a report says, and how it prints."""

import html
import re

import pandas as pd
import pytest

from benchmarks import browser
from popwidgets import charts, datasets, panels, reports
from popwidgets.common.display import plain
from tests.sheets.support import CASES
from tests.support import METRIC, run

ABOUT = {"species": "red deer", "site": "Oakwood", "author": "The rangers"}
SURVEYS = {
    "distance": {
        "deer": {"file": CASES / "deer_own_names.csv", "truncation": 100, **ABOUT},
        "no units": {"file": CASES / "deer2023.csv", "title": 2023},
        "question": {"file": CASES / "06_count_column.csv", **METRIC},
        "years": {"file": CASES / "08_years.csv", "occasion": "Year", "key": "hn", **METRIC},
        "sparse": {"file": "dataset:lines_sparse", "bootstrap": 30, "key": "hn", "left": 1},
        "points": {"file": "dataset:points", "transect": "point", "average": True},
        "binned": {"file": "dataset:lines_binned", "criterion": "qaic", "target_cv": 0.1},
        "observers": {"file": "dataset:two_observers", "configuration": "independent"},
        "full": {"file": "dataset:two_observers", "configuration": "trial", "independence": "full"},
        "species": {
            "file": "dataset:lines_species",
            "by": "species",
            "total": "add",
            "key": "hn",
            "multipliers": {"calls": [2, 0.1]},
        },
    },
    "ktree": {
        "nearest": {"file": "dataset:longleaf_points", "k": 3, "interval": "normal"},
        "quarters": {"file": CASES / "01_point_quarter.csv"},
    },
    "hidden": {
        "voles": {"file": CASES / "voles.csv", "species": "voles", "by": "Sex"},
        "unbounded": {"file": "dataset:cottontail_rabbits"},
        "histories": {"file": CASES / "histories.csv"},
    },
    "encounter": {"walks": {"file": "dataset:lansing_walks"}},
}
NAMES = [name for surveys in SURVEYS.values() for name in surveys]


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("pages"), {}
    for method, surveys in SURVEYS.items():
        outcomes = reports.run(method, surveys.values(), output=folder)
        assert [outcome.error for outcome in outcomes] == [None] * len(surveys)
        found |= {
            name: one.folder / "report.html" for name, one in zip(surveys, outcomes, strict=True)
        }
    return found


def words(markup):
    return " ".join(
        html.unescape(re.sub(r"<style.*?</style>|<[^>]+>", " ", markup, flags=re.S)).split()
    )


def first_page(file):
    return re.search(r"<section.*?</section>", file.read_text(encoding="utf-8"), re.S)[0]


def test_the_first_page_stands_alone(pages):
    page = first_page(pages["deer"])
    text = words(page)
    assert text.startswith("Density and abundance of red deer in Oakwood The rangers · ")
    assert (
        "an estimated 1,370 red deer in Oakwood (95% interval 1,090 to 1,710), or 0.68 per ha"
        in text
    )
    assert page.count("<img") == 1 and "The checks found nothing wrong" in text
    saved = pd.read_csv(pages["deer"].with_name("estimates.csv"), index_col=0)
    assert list(saved.columns) == ["estimate", "se", "cv", "lower", "upper", "df", "unit", "level"]
    assert saved.loc["Total", "estimate"] == pytest.approx(1365.3444950412, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "verdict", "reason"),
    [
        ("no units", "Do not rely on it as it stands", "wider than it is long"),
        ("question", "Do not rely on it until", "looks like a number of animals"),
        ("sparse", "Use it with caution", "It is rough"),
        ("unbounded", "Use it with caution", "could be far larger"),
        ("nearest", "How far to trust it", "planted rows or coppice"),
        ("histories", "Use it with caution", "not compared for a fixed number of occasions"),
        ("full", "Use it with caution", "The fit was not tested"),
        ("sparse", "Use it with caution", "No detections in C"),
        ("sparse", "Use it with caution", "30 bootstrap replicates are too few"),
        ("species", "How far to trust it", "divided by calls"),
    ],
)
def test_every_doubt_is_on_the_first_page(pages, name, verdict, reason):
    text = words(first_page(pages[name]))
    assert verdict in text and reason in text
    assert ("Provisional." in text) == verdict.startswith("Do not")


@pytest.mark.parametrize("name", NAMES)
def test_the_parts_come_in_order_and_in_plain_words(pages, name):
    markup = pages[name].read_text(encoding="utf-8")
    headings = re.findall(r"<h2[^>]*>(.*?)</h2>", markup)
    assert headings[0] == "How the sheet was read"
    assert headings[2:] == ["Methods", "Details", "Terms", "Settings and record"]
    assert first_page(pages[name]).count("<img") == 1
    body, terms = (words(part) for part in re.split(r"<h2[^>]*>Terms", markup))
    jargon = r"\b(se|cv|negbin|oizt\w+|poilog|twoclass|kv|gp|com|nan|None)\b|variance by|\w=[\w'{]"
    assert not re.findall(jargon, body)
    for abbreviation in set(re.findall(r"\b(?:[A-Z]{2,}|[RSO]\d|P[23])\b", body)):
        assert abbreviation in terms or f"{abbreviation}," in body or f"{abbreviation})" in body


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        (
            "deer",
            ["133 detections on 16 lines, 37.7 km", "Another 3, beyond 100 m", "Fewster, R. M."],
        ),
        ("points", ["point transect", "averaged them", "by P3"]),
        ("years", ["3 occasions (Year) were averaged", "slope of log density"]),
        ("nearest", ["with k = 3", "on the log scale"]),
        ("sparse", ["bootstrap of the transects"]),
        ("binned", ["in bins with edges at", "QAIC"]),
        (
            "observers",
            ["point independence", "logistic function of distance", "Borchers, D. L., Laake"],
        ),
        ("species", ["divided by calls (2, standard error 0.1)"]),
        ("quarters", ["from 20 points to the nearest tree in each quarter", "Cottam, G."]),
        ("histories", ["over 5 occasions", "Chao, A."]),
        ("walks", ["237 individuals of 6 species", "999 random shuffles", "Chen, Y."]),
    ],
)
def test_the_methods_say_what_was_done(pages, name, phrases):
    markup = pages[name].read_text(encoding="utf-8")
    methods = words(re.search(r">Methods</h2>(.*?)<h2", markup, re.S)[1])
    assert [phrase for phrase in phrases if phrase not in methods] == []


@pytest.mark.skipif(not browser.chromium(), reason="needs Chromium on the PATH")
def test_it_prints_within_a4_and_letter(pages):
    """A4 is the narrower and Letter the shorter. These are their pixels, inside the margins."""
    with browser.page() as tab:
        tab.set_viewport_size({"width": 672, "height": 935})
        tab.emulate_media(media="print")
        for name, file in pages.items():
            tab.goto(file.as_uri())
            assert tab.evaluate("document.documentElement.scrollWidth") <= 672, name
            assert tab.locator(".first-page").bounding_box()["height"] <= 935, name


def test_the_index_marks_what_cannot_be_relied_on(pages):
    index = words((pages["deer"].parent.parent / "index.html").read_text(encoding="utf-8"))
    assert "deer2023.csv (provisional" in index and "deer_own_names.csv (prov" not in index
    assert re.search(r"08_years.csv .*?Mean 30 ", index)


def test_strict_turns_an_open_question_into_a_failure(tmp_path):
    command = ["report", "encounter", CASES / "16_sorted_by_species.csv", "-o", tmp_path]
    assert run(*command, "--strict").exit_code == 1 and list(tmp_path.glob("*/report.html"))
    assert (
        run("report", "ktree", "dataset:longleaf_points", "--strict", "-o", tmp_path).exit_code == 0
    )


def test_a_panel_passes_on_what_the_report_is_to_say():
    panel = panels.DistanceAnalysis("lines", species="hares", author="<Me>")
    assert "-p species hares" in panel.command and "species" not in panel.python
    assert "25,000 hares" in words(first_page(panel.report()))


@pytest.mark.parametrize("character", ["\x0b", "\x00", "\x08", "\x1b", "\uffff"])
def test_a_control_character_in_a_label_is_drawn_as_a_space(character):
    table = pd.DataFrame({"estimate": [2.0], "lower": [1], "upper": [3]}, [f"Oak{character}wood"])
    for chart in (charts.intervals(table, title=character), charts.bars(table["estimate"])):
        assert "Oak wood" in charts.to_svg(chart) and chart._repr_mimebundle_()


def test_a_report_survives_a_control_character(tmp_path):
    table = datasets.load("lines").replace({"North": "North\x0bWood"})
    table.to_csv(tmp_path / "word.csv", index=False)
    (outcome,) = reports.run("distance", tmp_path / "word.csv", {"key": "hn", **METRIC}, tmp_path)
    assert outcome.error is None


@pytest.mark.parametrize("label", [r"\(y\)", r"\[y\]", "$y$", r"\begin{a}y\end{a}"])
def test_a_label_is_never_taken_for_mathematics(label):
    shown = plain(label)
    assert words(shown).replace(" ", "") == label
    assert not re.search(r"\\[(\[b]|\$[^<]", shown)
