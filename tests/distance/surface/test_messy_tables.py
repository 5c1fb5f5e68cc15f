"""Tables that are refused, tables that raise a warning, and untidy ones that change nothing."""

import numpy as np
import pytest
from pytest import approx

from popwidgets import distance
from popwidgets.errors import AssumptionWarning, DataError
from tests.distance.surface.support import (
    GRID,
    SEEN,
    SEGMENTS,
    changed,
    curve,
    said,
    surface,
    usual,
)
from tests.support import load, total

NO_UNITS = {"distance_unit": None, "effort_unit": None, "area_unit": None}
IS_EMPTY = ~SEGMENTS["Sample.Label"].isin(SEEN["Sample.Label"])


def test_a_label_that_matches_no_segment_is_named_with_its_row():
    with pytest.raises(DataError, match=r"names no segment \('1_3'\) in row 5"):
        surface(fit=curve(changed(SEEN, "Sample.Label", "1_3")))


def test_stray_spaces_lose_no_detection():
    fit = curve(SEEN.assign(**{"Sample.Label": SEEN["Sample.Label"] + " "}))
    assert surface(fit=fit).found.amount.tolist() == usual().found.amount.tolist()


def test_labels_match_as_whole_numbers_floats_or_text():
    seen, segments = load("heath"), load("heath_segments")
    fit = curve(seen.astype({"Sample.Label": float}), transect="point", effort_unit=None)
    assert surface("1", segments.astype({"Sample.Label": str}), fit).found.amount.sum() == fit.n


@pytest.mark.parametrize(
    "untidy",
    [
        lambda table: table.sample(frac=1, random_state=1),
        lambda table: table.set_index(np.zeros(len(table), int)),
        lambda table: table.astype(str),
        lambda table: table.convert_dtypes(),
        lambda table: table.astype({"habitat": "category"}),
        lambda table: table.rename(columns=str.upper),
    ],
    ids=["shuffled", "one index", "text", "nullable", "categories", "capitals"],
)
def test_untidy_tables_give_the_same_answer(untidy):
    formula = "s(x, k=5) + elevation + habitat"
    grid = GRID.assign(elevation=GRID["elevation"] + 50)
    expected = surface(formula).abundance(grid).loc["Total"]
    found = surface(formula, untidy(SEGMENTS)).abundance(untidy(grid)).loc["Total"]
    assert expected["extrapolated"] > 0
    assert found.tolist() == approx(expected.tolist(), rel=1e-5)


@pytest.mark.parametrize(
    ("segments", "message"),
    [
        (SEGMENTS.head(0), "must be a table"),
        (SEGMENTS.drop(columns="Effort"), "no column 'Effort'"),
        (changed(SEGMENTS, "Effort", 0), "zero or negative in row 5"),
        (changed(SEGMENTS, "Effort", np.nan), "zero or negative in row 5"),
        (changed(SEGMENTS, "Sample.Label", "1-1"), "repeats a segment in rows 2, 5"),
        (changed(SEGMENTS, "Sample.Label", None), "blank in row 5"),
        (changed(SEGMENTS, "Transect.Label", np.nan), "blank in row 5"),
        (changed(SEGMENTS, "x", np.nan), "'x' is blank in row 5"),
        (changed(SEGMENTS, "habitat", "Open"), "only by case"),
    ],
)
def test_segments_that_are_refused(segments, message):
    with pytest.raises(DataError, match=message):
        surface("s(x, y) + habitat", segments)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        (GRID.head(0), "has none"),
        (GRID.drop(columns="Area"), "needs a column 'area'.*km²"),
        (GRID.drop(columns="elevation"), "lacks 'elevation'"),
        (GRID.assign(Area=0), "area of 0"),
        (changed(GRID, "Area", np.nan), "blank or negative in row 5"),
        (changed(GRID, "elevation", np.nan), "'elevation' is blank in row 5"),
        (changed(GRID, "x", np.nan), "'x' is blank in row 5"),
        (changed(GRID, "habitat", None), "'habitat' is blank in row 5"),
        (changed(GRID, "habitat", "bog"), "not fitted"),
        (GRID.assign(x=GRID["x"] * 1000, y=GRID["y"] * 1000), "runs wild"),
    ],
)
def test_grids_that_are_refused(grid, message):
    with pytest.raises(DataError, match=message):
        surface("s(x, y) + elevation + habitat").abundance(grid)


def test_a_covariate_called_area_is_not_taken_from_the_cells_sizes():
    with pytest.raises(DataError, match="another name"):
        surface("s(area)", SEGMENTS.assign(area=SEGMENTS["elevation"])).abundance(GRID)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: surface(fit=SEEN), "one fitted detection function"),
        (lambda: surface(fit=curve(SEEN["distance"])), "need a column 'Sample.Label'"),
        (lambda: surface(fit=curve(**NO_UNITS)), "No units were named"),
        (lambda: surface(fit=curve(effort_unit=None, area_unit=None)), "has no unit"),
        (lambda: surface(family="gaussian"), "family must be"),
        (lambda: surface(response="density"), "response must be"),
        (lambda: surface(response="ht").abundance(GRID, "propagated"), "needs response='count'"),
        (lambda: usual().abundance(GRID, "simulated"), "variance must be"),
        (lambda: usual().abundance(GRID, by=["habitat"]), "one column"),
        (lambda: usual().abundance(GRID, level=95), "level must be"),
        (lambda: usual().observed_expected(["habitat"]), "one column"),
        (lambda: usual().effect("s(depth)"), "smooth must be"),
    ],
)
def test_settings_that_are_refused(call, message):
    with pytest.raises(DataError, match=message):
        call()


def test_counts_need_a_chance_of_detection_for_each_whole_segment():
    seen, segments = load("coast"), load("coast_segments")
    for options, table, message in [
        ({"formula": "~size"}, segments, "group size"),
        ({"formula": "~beaufort"}, segments.drop(columns="beaufort"), "the segments lack"),
        ({"formula": "~beaufort"}, segments.assign(beaufort=1), "differ from their segments"),
        ({"size_bias": "regression"}, segments, "size as it was seen"),
    ]:
        with pytest.raises(DataError, match=f"{message}.*response='ht'"):
            surface("1", table, curve(seen, truncation=1100, **options))


def test_no_units():
    fit = curve(SEEN.assign(distance=SEEN["distance"] / 1000), truncation=0.1, **NO_UNITS)
    assert said(surface, fit=fit).startswith("AssumptionWarning: No units were named")
    assert total(surface(fit=fit).abundance(GRID)) == approx(total(usual().abundance(GRID)))


@pytest.mark.parametrize("truncation", [100, 70])
def test_empty_segments_left_out(truncation):
    fit = curve(truncation=truncation)
    assert "Every segment has a sighting" in said(surface, "1", SEGMENTS[~IS_EMPTY], fit)


def test_few_sightings():
    fit = curve(SEEN.iloc[::40])
    assert "SmallSampleWarning: Only 14 segments" in said(surface, "1", fit=fit)


def test_degrees():
    segments = SEGMENTS.rename(columns={"x": "Longitude", "y": "Latitude"})
    assert "is in degrees" in said(surface, "s(Longitude, Latitude)", segments)


def test_tweedie_on_single_animals():
    assert "limit of 1.01" in said(surface, family="tweedie")


def test_poisson_on_clumped_counts():
    fit = curve(SEEN.assign(size=5))
    assert "times as much as Poisson counts" in said(surface, "1", fit=fit, family="poisson")


def test_a_basis_that_is_too_small():
    assert "Try k=8" in said(surface, "s(x, y, k=4)")


@pytest.mark.parametrize("family", ["poisson", "quasipoisson", "negbin", "tweedie"])
@pytest.mark.parametrize("level", ["bog", "water"], ids=["as the baseline", "as the last"])
def test_a_level_with_no_sightings_leaves_the_others_as_they_would_be(family, level):
    is_bare = IS_EMPTY & (SEGMENTS.index % 3 == 0)
    segments = SEGMENTS.assign(habitat=SEGMENTS["habitat"].mask(is_bare, level))
    options = {"family": family, "response": "ht" if family == "tweedie" else "count"}
    fitted = surface("elevation + habitat", segments, **options)
    assert f"Nothing was seen where habitat = {level}:" in " ".join(map(str, fitted.warnings))
    without = surface("elevation + habitat", segments[~is_bare], **options)
    assert total(fitted.abundance(GRID)) == approx(total(without.abundance(GRID)), rel=0.001)
    smooth = surface("s(x, y) + habitat", segments, **options)
    assert total(smooth.abundance(GRID.assign(habitat=level))) < 0.1


def test_a_number_that_marks_only_empty_segments():
    segments = SEGMENTS.assign(flooded=(IS_EMPTY & (SEGMENTS.index % 3 == 0)).astype(int))
    assert "cannot tell apart the terms of ~flooded" in said(surface, "s(x, y) + flooded", segments)


def test_a_number_is_not_taken_for_a_factor_with_empty_levels():
    assert said(surface, "x + exposure", SEGMENTS.rename(columns={"habitat": "exposure"})) == ""


def test_visits_that_the_segments_effort_leaves_out():
    flat = SEGMENTS[["Sample.Label", "Effort"]].merge(SEEN, how="left")
    assert said(surface, fit=curve(flat)) == ""
    assert "added up over all visits" in said(surface, fit=curve(flat, visits=2))
    assert said(surface, "1", SEGMENTS.eval("Effort = 2 * Effort"), curve(flat, visits=2)) == ""


def test_occasions_on_the_same_segments():
    fit = curve(SEEN.assign(year=2020 + SEEN.index % 2), occasion="year")
    assert "each 'year' are added together" in said(surface, fit=fit)


def test_one_effort_in_metres():
    assert "100 times the usual in row 5" in said(surface, "1", changed(SEGMENTS, "Effort", 968))


def test_codes_for_missing_values():
    segments, grid = (changed(table, "elevation", -9999) for table in (SEGMENTS, GRID))
    assert "-9999 in row 5 of the segments" in said(surface, "s(elevation)", segments)
    fitted = surface("s(elevation)")
    assert "-9999 in row 5 of the grid" in said(fitted.abundance, grid)
    assert "-9999 in row 5 of the grid" in said(fitted.predict, grid)
    higher = SEGMENTS.assign(elevation=SEGMENTS["elevation"] + 400)
    assert said(surface, "s(elevation)", changed(higher, "elevation", 999)) == ""


def test_repeated_cells():
    grid = GRID.iloc[[*range(len(GRID)), 500]].reset_index(drop=True)
    assert "repeats an earlier cell in row 1220" in said(usual().abundance, grid)


def test_no_transects_few_transects_and_too_few():
    def with_transects(count):
        return surface("1", SEGMENTS.assign(**{"Transect.Label": SEGMENTS.index % count}))

    unlabelled = surface("1", SEGMENTS.drop(columns="Transect.Label"))
    assert "no column 'Transect.Label'" in said(unlabelled.abundance, GRID)
    assert "only 9 transects" in said(with_transects(9).abundance, GRID)
    assert said(with_transects(10).abundance, GRID) == ""
    assert said(with_transects(2).abundance, GRID, "standard") == ""
    with pytest.raises(DataError, match="at least 3 transects"):
        with_transects(2).abundance(GRID)


def test_a_level_on_one_transect_alone():
    segments = SEGMENTS.assign(burnt=SEGMENTS["Transect.Label"] == 5)
    fitted, grid = surface("burnt", segments), GRID.assign(burnt=GRID["x"] > 5)
    assert "rests on one transect alone (5)" in said(fitted.abundance, grid)
    assert said(fitted.abundance, grid, "standard") == ""
    # What the search left undone must not be magnified into an error.
    assert total(fitted.abundance(grid[grid["burnt"]]), "cv of surface") < 0.01


def test_a_covariate_of_detection_that_bears_on_density():
    seen = SEEN.merge(SEGMENTS[["Sample.Label", "habitat"]])
    thinned = seen[(seen["habitat"] == "open") | (seen.index % 4 == 0)]
    fitted = surface("1", fit=curve(thinned, formula="~habitat"))
    assert "standard errors from its own fit" in said(fitted.abundance, GRID, "propagated")


def test_much_of_the_total_beyond_the_survey():
    assert "The surface is a guess" in said(usual().abundance, GRID.assign(x=GRID["x"] + 20))


def test_much_of_the_area_beyond_the_survey_where_the_surface_sinks():
    fitted = surface("elevation")
    sunk = -1e4 * np.sign(fitted.coefficients.loc["elevation", "estimate"])
    grid = GRID.assign(elevation=GRID["elevation"].mask(GRID.index % 2 == 0, sunk))
    assert total(fitted.abundance(grid), "extrapolated") < 0.25
    assert "50% of the area" in said(fitted.abundance, grid)


def test_a_small_part():
    assert "flattens peaks" in said(usual().abundance, GRID.query("abs(x) < 3 and abs(y) < 3"))


@pytest.mark.parametrize("names", [{"x": "x", "y": "y"}, {"x": "Easting", "y": "Northing"}])
def test_areas_or_lengths_in_another_unit(names):
    segments, grid = SEGMENTS.rename(columns=names), GRID.rename(columns=names)
    in_metres = surface("1", segments.assign(Effort=segments["Effort"] * 1000))
    assert "do not suit their spacing" in said(in_metres.abundance, grid)
    in_hectares = grid.assign(Area=grid["Area"] * 100)
    assert "do not suit their spacing" in said(surface("1", segments).abundance, in_hectares)


def in_one_corner(family):
    corner = SEGMENTS.query("x < -8 and y > 0")["Sample.Label"]
    seen = SEEN[SEEN["Sample.Label"].isin(corner)].assign(size=lambda rows: 1 + rows.index % 7 * 9)
    return surface(fit=curve(seen), family=family)


def test_a_species_that_lives_in_one_corner():
    fitted = in_one_corner("poisson")
    assert (fitted.terms.matrix @ fitted.model.beta).min() < -745  # where exp gives 0
    assert "sinks without limit" in " ".join(map(str, fitted.warnings))
    assert fitted.model.mu.sum() == approx(fitted.found.amount.sum())
    cells = fitted.predict(SEGMENTS.assign(area=1))
    assert np.isfinite(cells[["estimate", "se"]]).all(axis=None)
    assert cells["abundance"][SEGMENTS["x"] > 0].sum() < 1


def test_a_surface_that_soars_between_the_segments_gives_no_total():
    with pytest.raises(DataError, match="runs wild.*too bunched"):
        in_one_corner("poisson").abundance(GRID)
    advised = in_one_corner("negbin")
    even = surface("1", fit=advised.fit, family="poisson")
    assert total(advised.abundance(GRID)) == approx(total(even.abundance(GRID)), rel=0.2)


def test_a_few_cells_that_hold_much_of_the_total():
    fitted = surface("elevation")
    high = SEGMENTS["elevation"].mean() + 6 / fitted.coefficients.loc["elevation", "estimate"]
    grid = changed(GRID, "elevation", high, row=500)
    assert "5 times as dense as any segment" in said(fitted.abundance, grid)


def test_visits_that_were_given_only_to_the_detection_function_are_warned_of():
    with pytest.warns(AssumptionWarning, match="visits=2 does not reach the segments"):
        distance.density_surface(curve(SEEN, visits=2), SEGMENTS, "1")
