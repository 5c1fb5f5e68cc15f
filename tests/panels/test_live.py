"""Charts for the browser, and what dragging and clicking on them does."""

import json
import re
import threading

import altair as alt
import ipywidgets
import numpy as np
import pandas as pd
import pytest
import vl_convert
from pytest import approx

from popwidgets import charts, distance, ktree, panels, spatial
from popwidgets.charts import live
from popwidgets.common.display import as_borne
from tests.panels.support import User
from tests.support import METRIC, load, total

ALL = [name for name in panels.__all__ if name != "Panel"]


def handles(user):
    rows = [json.loads(text) for text in user.figures[0]["rows"].values()]
    return next(part for part in rows if part and "handle" in part[0])


def whole(figure):
    datasets = {name: json.loads(text) for name, text in figure["rows"].items()}
    return json.loads(figure["spec"]) | {"datasets": datasets}


def drawn(figure):
    """Its SVG, without the numbers that Vega gives each clipping path and gradient in turn."""
    return re.sub(r"(clip|gradient_)\d+", r"\1", vl_convert.vegalite_to_svg(whole(figure)))


@pytest.mark.parametrize("name", ALL)
def test_the_quick_specification_is_altairs_own(name, monkeypatch):
    user = User(getattr(panels, name)())
    quick = user.figures
    monkeypatch.setattr(live, "specification", lambda chart: chart.to_dict())  # which validates
    user.panel._draw()
    assert quick and len(quick) == len(user.figures)
    for ours, altairs in zip(quick, user.figures, strict=True):
        assert drawn(ours) == drawn(altairs)


def test_maps_can_still_be_put_side_by_side():
    stems = spatial.StemMap.from_table(load("longleaf"))
    both = charts.beside(charts.spatial.stem_map(stems), charts.spatial.stem_map(stems))
    assert both.to_dict()  # which validates
    assert [whole(one)["usermeta"] for one in live.figures(both)] == [{"toScale": True}] * 2


def test_any_altair_chart_can_be_live():
    table = pd.DataFrame({"a": [1, 2], "b": [3, 4]})
    (figure,) = live.figures(alt.Chart(table).mark_point().encode(x="a", y="b").interactive())
    assert list(whole(figure)["datasets"].values()) == [table.to_dict("records")]


@pytest.mark.parametrize(
    ("name", "control", "value"),
    [
        ("DetectionShapes", "scale", 0.5),
        ("DistanceAnalysis", "key", "hazard-rate"),
        ("DistanceAnalysis", "truncation", "60"),
        ("KTreeForest", "n", 25),
    ],
)
def test_a_move_sends_new_rows_and_the_same_specification(name, control, value):
    user = User(getattr(panels, name)())
    before = user.figures[0]
    user.set(control, value)
    assert user.figures[0]["spec"] == before["spec"] and user.figures[0]["rows"] != before["rows"]


@pytest.mark.parametrize("name", ALL)
def test_a_panel_stays_small_in_a_saved_notebook(name):
    panel = getattr(panels, name)()
    picture = panel.picture()["text/html"]
    assert "<img" in picture and "<button" not in picture and len(picture) < 400_000
    assert len(json.dumps(panel._screen.get_state())) < 200_000  # Vega alone is 900,000


def test_dragging_the_truncation():
    user = User(panels.DistanceAnalysis(adjustment=None))
    user.send("truncate", handle=0, x=80.02)
    assert user.total == approx(24771.5, abs=0.05)  # R's answer at 80 m
    assert handles(user)[0]["x"] == 80 and "1 beyond the truncation" in user.figures[0]["title"]
    user.send("truncate", handle=0, x=0)
    assert user.panel.result.fit.n >= 4 and not user.page["outdated"]
    user.send("truncate", handle=0, x=85)
    assert user.panel.settings["truncation"] == "" and len(user.panel._tried.every) == 1


def test_binned_distances_are_dragged_from_edge_to_edge():
    user = User(panels.DistanceAnalysis("lines_binned"))
    stops = json.loads(user.figures[0]["spec"])["usermeta"]["drag"]["stops"]
    user.send("truncate", handle=0, x=stops[-2])
    right = distance.fit(load("lines_binned"), truncation=stops[-2], **METRIC)
    assert user.total == approx(total(right.abundance()))
    assert json.loads(user.figures[0]["spec"])["usermeta"]["drag"]["stops"] == stops


@pytest.mark.parametrize(
    "settings",
    [
        {"data": "lines_groups"},
        {"data": "lines_groups", "covariates": ("wind",)},
        {"data": "lines_binned", "criterion": "qaic"},
        {"data": "points", "average": True},
    ],
    ids=str,
)
def test_pressing_a_model_returns_to_it(settings):
    user = User(panels.DistanceAnalysis(key=None, **settings))
    fits = {fit.name: fit for fit in user.panel.tried}
    user.open("Models")
    assert len(fits) > 1 and set(fits) <= set(user.buttons)
    for name, fit in fits.items():
        user.send(**user.buttons[name])
        assert user.panel.result.fit.name == name and user.total == approx(total(fit.abundance()))
    assert {fit.name for fit in user.panel.tried} == set(fits)


def test_a_comparison_comes_back_with_its_truncation():
    panel = panels.DistanceAnalysis(truncation=80, adjustment=None)
    panel.set(key="hr")
    for truncation in (70, 60, 80):
        panel.set(truncation=truncation)
    assert [fit.name for fit in panel.tried] == ["half-normal", "hazard-rate"]


def test_dragging_a_sample_point():
    user = User(panels.KTreeForest(forest="longleaf", k=4))
    stems, before = user.panel._map, user.panel.result
    user.send("move point", handle=3, x=100.0, y=90.0)
    points = np.array([[row["x"], row["y"]] for row in handles(user)])
    gaps = np.abs(points[:, None] - stems.xy)
    distances = np.sort(np.hypot(*np.minimum(gaps, stems.window.sides - gaps).T).T)[:, :4]
    assert list(points[3]) == [100, 90] and not user.panel.result.equals(before)
    assert user.panel.result["estimate"].to_numpy() == approx(
        ktree.estimate(distances, per="ha")["estimate"].to_numpy(), rel=1e-5
    )
    assert "point 4, in red, are " + ", ".join(f"{d:.1f}" for d in distances[3]) in user.text


def test_the_planners_map_agrees_with_its_count():
    user = User(panels.SurveyPlanner())
    assert f"Detected in red (all {user.panel.result.n})" in user.figures[0]["title"]


def test_a_long_update_reports_its_progress_and_gives_way():
    user = User(panels.DistanceAnalysis(key=None))
    screen, under_way = user.panel._screen, threading.Event()
    screen.observe(lambda change: change["new"] > 0 and under_way.set(), "progress")
    screen.receive({"do": "set", "name": "bootstrap", "value": 2, "view": "w", "number": 1})
    assert under_way.wait(60) and "w" not in user.page["answered"]
    user.set("bootstrap", "none")
    assert screen.progress == -1 and user.page["answered"]["w"] == 1
    assert not isinstance(user.panel.result.source, distance.Bootstrap)


def test_an_observer_of_a_control_sees_the_new_result():
    user, seen = User(panels.DistanceAnalysis(adjustment=None)), []
    user.panel.controls["key"].observe(lambda _: seen.append(user.panel.result.fit.name), "value")
    user.set("key", "hazard-rate")
    assert seen == ["hazard-rate"]


def test_rounding_never_moves_a_number_by_much_of_its_interval():
    rng = np.random.default_rng(1)
    for estimate, cv in zip(
        10 ** rng.uniform(-9, 9, 2000), 10 ** rng.uniform(-3, 0.3, 2000), strict=True
    ):
        numbers = np.array([estimate, estimate * np.exp(-2 * cv), estimate * np.exp(2 * cv)])
        shown = np.array([float(text.replace(",", "")) for text in as_borne(*numbers)])
        assert shown[1] < shown[0] < shown[2] and shown == approx(numbers, rel=0.051)
        assert abs(shown[0] - estimate) <= 0.1001 * (estimate - numbers[1])


def test_rounding_with_no_interval():
    assert as_borne(6366.2, 6366.2 - 1e-12, 6366.2 + 1e-12) == ("6,366",) * 3
    assert as_borne(0.0, 0.0, 0.0) == ("0", "0", "0")
    assert as_borne(123.456, np.nan, np.nan) == ("123", "–", "–")
    assert as_borne(123.456, 80.1, np.inf) == ("123", "80", "∞")


def test_every_tab_of_every_example_opens():
    for kind in (panels.DistanceAnalysis, panels.HiddenAnalysis, panels.EncounterAnalysis):
        user = User(kind())
        for _, example in user.fields["data"]["options"][:-1]:
            user.set("data", example)
            assert user.has_headline or user.panel.questions, example
            for tab in user.tabs:
                assert user.open(tab) and 'role="alert"' not in user.html, (example, tab)


def test_a_users_own_panel_can_have_any_control_and_any_chart():
    class Mine(panels.Panel):
        def compute(self, settings):
            return settings["way"]

        def view(self, result, settings):
            return [f"Going {result}", alt.Chart(pd.DataFrame({"a": [1]})).mark_bar().encode(x="a")]

    buttons = ipywidgets.RadioButtons(options=["up", "down"])
    user = User(Mine({"": {"way": buttons}}))
    buttons.set_state({"index": 1})  # as the browser does, for a control that ipywidgets draws
    assert user.panel.result == "down" and buttons in user.panel.children
    assert "Going down" in user.text and len(user.figures) == 1
