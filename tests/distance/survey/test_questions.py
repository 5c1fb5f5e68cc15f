"""A survey sheet with two meanings gets a question, and a clean one gets none."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from popwidgets import DataError, QuestionWarning, datasets, distance, read_table
from tests.sheets.support import (
    LINES,
    POINTS,
    assert_each_choice_settles_it,
    density,
    only_question,
    saved,
    sheet,
    walks,
)
from tests.support import METRIC, ROOT, load, reference, total

SIZES = np.resize([1, 1, 2, 1, 3, 9, 1, 2], 72)
LINE = walks()["Sample.Label"]
EFFORT = pd.DataFrame({"Sample.Label": range(1, 11), "Effort": 2.0})


def twice(column, values):
    return pd.concat([walks().assign(**{column: v}) for v in values], ignore_index=True)


def changed(column, rows, value):
    table = walks().astype({column: float})
    table.loc[rows, column] = value
    return table


ASKED = {
    "a count": (sheet("06"), "248 in all"),
    "a number of animals": (walks().assign(**{"No. of deer": SIZES}), "'No. of deer'"),
    "sizes by any name": (walks().assign(Rudel=SIZES), "'Rudel'"),
    "small groups by any name": (walks().assign(Deer=np.resize([1, 2, 3, 2, 4, 1], 72)), "'Deer'"),
    "a flock size in a flat file": (walks().assign(**{"Flock size": SIZES}), "'Flock size'"),
    "a second length": (walks().assign(Effort=45, Length=LINE / 7), "also 'Length'"),
    "areas in a flat file": (
        walks().assign(Block=LINE > 4, **{"Block area": 10 + 80 * (LINE > 4)}),
        "'Block area' may be",
    ),
    "a row of totals": (walks().replace({"Sample.Label": {8: "Total"}}), "called 'Total'"),
    "dates that empty lines lack": (
        distance.flatten(twice("Date", "AB").drop(columns="Effort"), EFFORT),
        "under column 'Date'",
    ),
    "a year with no sightings": (
        distance.flatten(
            walks().drop(columns="Effort").assign(Year=2021),
            pd.concat([EFFORT.assign(Yr=year) for year in (2020, 2021)]),
        ),
        "effort in 2020 but not one",
    ),
    "ages": (walks().assign(Males=SIZES % 2, Females=SIZES), "'Males', 'Females' together"),
    "an angle": (sheet("07"), "'Angle'"),
    "a bearing": (walks().assign(Bearing=SIZES * 20, Heading=10), "'Bearing'"),
    "a second distance": (walks().assign(**{"Perp dist": 3.0 + SIZES}), "also 'Perp dist'"),
    "visits": (walks().assign(Visits=LINE % 3 + 1), "number of visits"),
    "a multiplier": (walks().assign(Multiplier=0.5), "multiplier (0.5)"),
    "a rate": (walks().assign(**{"Decay rate": 163, "Decay rate SE": 14}), "'Decay rate'"),
    "detected": (walks().assign(Seen=np.resize(["yes", "yes", "no"], 72)), "'Seen' says no"),
    "years": (sheet("08"), "under column 'Year'"),
    "dates": (twice("Survey date", ["2024-05-01", "2024-05-08"]), "'Survey date'"),
    "sites": (twice("Site", "AB"), "under column 'Site'"),
    "blocks by any name": (twice("Durchgang", "AB"), "'Durchgang'"),
    "shuffled years": (sheet("08").sample(frac=1, random_state=1), "'Year'"),
    "an effort": (sheet("09"), "at transect 3 (2000)"),
    "a tenfold effort": (changed("Effort", LINE == 2, 25), "at transect 2 (25)"),
    "metres for km": (walks().assign(Effort=walks()["Effort"] * 1000), "very long way"),
    "an area": (
        walks().assign(Stratum=LINE % 4, Area=np.where(LINE % 4, 30 + LINE % 4, 31000)),
        "out of scale in 0 (31000)",
    ),
    "a slip in a stratum": (walks().assign(Stratum=["Oak.", *["Oak"] * 71], Area=9), "'Oak.'"),
    "one area for several regions": (walks().assign(Region=LINE > 4, Area=50), "whole survey"),
    "points by name": (
        walks().rename(columns={"Sample.Label": "Point"}).assign(Effort=2),
        "points",
    ),
    "points by shape": (load("points"), "near zero"),
    "no distance": (changed("distance", [4], np.nan), "no distance in row 6"),
    "a size and no distance": (
        changed("distance", LINE == 2, np.nan).assign(size=1),
        "no distance in rows 11, 12",
    ),
    "codes": (walks().assign(distance=SIZES % 3 + 1), "holds only 1, 2, 3"),
    "middles of bands": (walks().assign(distance=SIZES % 3 * 25 + 12.5), "holds only 12.5"),
    "a code for none": (changed("distance", [4], 999), "999"),
    "units at odds": (walks().rename(columns={"distance": "Dist (ft)"}), "in ft"),
}


@pytest.mark.parametrize("name", ASKED)
def test_it_is_asked_and_each_answer_settles_it(name):
    table, noticed = ASKED[name]
    with pytest.warns(QuestionWarning) as caught:
        fit = distance.fit(table, **LINES)
    question = only_question(fit)
    assert noticed in question.noticed and question in [
        w.message.question for w in caught if w.category is QuestionWarning
    ]
    assert_each_choice_settles_it(distance.check, table, **METRIC)


@pytest.mark.parametrize(
    ("name", "choice", "factor"),
    [
        ("a number of animals", 0, SIZES.mean()),
        ("ages", 0, (SIZES + SIZES % 2).mean()),
        ("a multiplier", 0, 2),
        ("a rate", 0, 1 / 163),
        ("dates", 0, 1 / 2),
        ("dates that empty lines lack", 0, 1 / 2),
        ("sites", 0, 1 / 2),
        ("sites", 1, 1 / 2),
        ("blocks by any name", 1, 1 / 2),
        ("no distance", 0, 72 / 71),
        ("metres for km", 0, 1000),
        ("units at odds", 0, 1 / 0.3048),
    ],
)
def test_an_answer_moves_the_estimate_as_it_should(name, choice, factor):
    table = ASKED[name][0]
    before = distance.fit(table, **LINES)
    after = density(table, **only_question(before).choices[choice].settings)
    assert after == approx(factor * total(before.density()), rel=1e-4)


def test_a_typed_error_in_place_of_a_distance_is_asked_about():
    table = read_table(ROOT / "tests" / "tables" / "files" / "na_error_in_transect.csv")
    assert "no distance in row 4, " in only_question(distance.check(table, **METRIC)).noticed
    alone = saved(
        walks().astype(object).assign(distance=walks()["distance"].where(LINE != 2, "#N/A"))
    )
    assert "no distance in rows 11, " in only_question(distance.check(alone, **METRIC)).noticed


def test_a_question_leaves_the_released_number_alone():
    for number, released in {"06": 95.94, "07": 62.72, "08": 84.24, "09": 0.5728}.items():
        assert total(distance.fit(sheet(number), **LINES).density()) == approx(released, rel=1e-3)


def test_cameras_are_not_quietly_fitted_as_lines():
    asked = distance.check(sheet("10"), distance_unit="m", effort_unit="m").questions
    assert {"transect": "point"} in [question.choices[0].settings for question in asked]
    with pytest.raises(DataError, match="name effort_unit.*transect='point'"):
        distance.fit(sheet("10"), distance_unit="m", area_unit="ha")


def test_headers_that_state_only_some_units():
    table = walks().rename(columns={"distance": "Perp (m)"})
    question = only_question(distance.check(table))
    assert [choice.settings for choice in question.choices[:2]] == [
        {"effort_unit": "km"},
        {"effort_unit": "m"},
    ]
    assert density(table, {"adjustment": None}, effort_unit="km") == approx(density(walks()))


def test_efforts_that_differ_between_years_are_read_as_occasions():
    table = pd.concat([walks(1).assign(Year=2021), walks(2).assign(Year=2022)])
    fit = distance.fit(table, **LINES)
    assert total(fit.density()) == approx(density(table, occasion="Year"))
    assert "It was read so" in only_question(fit).noticed


QUIET = {
    "covariates": walks().assign(
        Beaufort=SIZES % 4, Sex=np.resize(["m", "f"], 72), Wind=np.linspace(0, 9, 72), Notes=None
    ),
    "waypoints": walks().assign(Location=[f"wp{i}" for i in range(72)]),
    "minutes beside a length": walks()
    .rename(columns={"Effort": "Length"})
    .assign(**{"Effort (min)": 45}),
    "row numbers": walks().assign(No=range(1, 73)),
    "singles": walks().assign(Count=1),
    "a date for each line": walks().assign(Date=LINE.map("2024-05-0{}".format), Site=LINE > 4),
    "species in blocks": twice("Species", ["wren", "robin"]),
    "a worked perpendicular": walks().assign(Radial=9.0 + SIZES, Angle=SIZES * 9),
    "a short line": changed("Effort", LINE == 2, 0.2),
    "an empty line": changed("distance", LINE == 2, np.nan),
    "one species kept": distance.keep_detections(walks().assign(size=2), SIZES == 1),
}


@pytest.mark.parametrize("name", QUIET)
def test_nothing_is_asked_of_a_harmless_sheet(name):
    assert distance.check(QUIET[name], **METRIC).questions == ()


def test_visits_that_the_effort_counts_are_not_asked_about():
    points = load("points").assign(Effort=2, Visit=lambda table: table.index % 2 + 1)
    assert distance.check(points, transect="point").questions == ()


def test_simulated_lines_are_seldom_taken_for_points_and_points_are_noticed():
    rng, asked = np.random.default_rng(1), {"level": 0, "falling": 0, "points": 0}
    for _ in range(300):
        for kind, distances in {
            "level": rng.uniform(0, 50, 80),
            "falling": np.abs(rng.normal(0, 20, 80)),
            "points": rng.rayleigh(20, 80),
        }.items():
            table = pd.DataFrame({"Sample.Label": np.arange(80) // 8, "Effort": 2})
            asked[kind] += bool(distance.check(table.assign(distance=distances)).questions)
    assert asked["level"] <= 9 and asked["falling"] <= 3 and asked["points"] >= 240


REFERENCE = reference("distance_real")["cases"] + reference("distance_simulated")["cases"]
# Without these the two give an estimate that is wrong, and are rightly asked about.
FULL = {
    "DuikerCameraTraps": {"sampling_fraction": 42 / 360},
    "montrave": {"columns": {"visits": "repeats"}},
}
POINT_SETS = {
    case["data"].removesuffix(".csv") for case in REFERENCE if "transect" in case["arguments"]
}


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["data"])
def test_no_reference_case_raises_a_question(case):
    table = load(case["data"])
    settings = {
        k: v
        for k, v in case["arguments"].items()
        if k in ("transect", "left", "cutpoints", *METRIC)
    }
    assert distance.check(table, **settings, **FULL.get(case["data"], {})).questions == ()


@pytest.mark.parametrize("name", datasets.catalogue().index)
def test_no_survey_in_the_catalogue_raises_a_question(name):
    table = load(name)
    if "Sample.Label" not in table or name.endswith("_segments"):  # which hold no sightings
        assert "distbegin" not in table
        return
    settings = table.attrs["units"] | FULL.get(name, {})
    if name in (*POINT_SETS, "wren_cuecount", "heath"):
        settings["transect"] = "point"
    if "detected" in table:
        settings["configuration"] = "independent"
    assert distance.check(table, **settings).questions == ()


@pytest.mark.parametrize(
    ("name", "column"), [("DuikerCameraTraps", "multiplier"), ("montrave", "repeats")]
)
def test_the_two_data_sets_that_need_a_setting_ask_for_it(name, column):
    settings = POINTS if name in POINT_SETS else LINES
    questions = distance.fit(load(name), **settings).reading.questions
    assert repr(column) in questions[-1].noticed


def test_the_reading_accounts_for_every_column_and_row():
    fit = distance.fit(load("lines_groups"), truncation=60, formula="~wind", **LINES)
    reading = fit.bootstrap(5, seed=1).reading
    assert reading.roles["wind"] == "a covariate" and reading.unused == ("observer_id",)
    assert "outside the range of 0 to 60" in reading.left_out[0].why
    assert "distance in m" in repr(reading) and "<table" in reading._repr_html_()


def test_confirm_takes_only_its_topics():
    with pytest.raises(DataError, match="'lines', 'effort'"):
        distance.check(walks(), confirm=["efort"])


BANDS = sheet("11").drop(columns="Effort")
TALLIES = {
    "two visits across": (
        pd.concat([BANDS.set_index("point").add_prefix(f"{m} ") for m in ("May", "June")], axis=1),
        1,
    ),
    "a point listed twice": (pd.concat([BANDS, BANDS]), 1),
    "points with blanks": (pd.concat([BANDS, pd.DataFrame({"point": range(13, 25)})]), 1 / 2),
}


@pytest.mark.parametrize("name", TALLIES)
def test_tallies_that_may_not_be_one_visit(name):
    table, factor = TALLIES[name]
    answer = only_question(distance.fit(table, **POINTS)).choices[0]
    assert density(table, POINTS, **answer.settings) == approx(factor * 14.36, abs=0.005)


def test_other_columns_beside_tallies_are_neither_counts_nor_visits():
    table = BANDS.assign(**{"Cover 0-25 m": 40, "Effort (min)": 10})
    long = BANDS.melt("point", var_name="Band", value_name="Birds")
    assert [density(table, POINTS), density(long, POINTS)] == approx([14.36] * 2, abs=0.005)


def test_two_observers_can_take_each_answer():
    pairs = load("two_observers").rename(columns={"size": "Count", "observer": "Team"})
    settings = {"configuration": "independent", "columns": {"observer": "Team"}, **METRIC}
    assert_each_choice_settles_it(distance.check, pairs, **settings)
