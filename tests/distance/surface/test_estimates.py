"""What a surface estimates, against other ways to the same number."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx
from scipy import special, stats

from popwidgets import datasets, distance, geography
from popwidgets.errors import DataError
from popwidgets.smoothing.penalised import try_out
from tests import support
from tests.distance.surface.support import FIT, GRID, SEEN, SEGMENTS, curve, surface, usual
from tests.support import METRIC, load, total

POINTS = {"transect": "point", "effort_unit": None}


def even_densities(fit, segments):
    """From each response, the density of a surface with no terms."""
    flat = [surface("1", segments, fit, family="quasipoisson", response=r) for r in ("count", "ht")]
    return [total(one.density(pd.DataFrame({"area": [7]}))) for one in flat]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ("lines", {}),
        ("lines", {"truncation": 40, "left": 10}),
        ("lines", {"sampling_fraction": 0.5, "multipliers": {"decay": (3, 1)}}),
        ("lines", {"key": "unif", "adjustment": "cos"}),
        ("lines_binned", {"truncation": None}),
        ("points", POINTS),
        ("points", {**POINTS, "left": 15}),
    ],
)
def test_an_even_surface_is_the_design_based_estimate(data, options):
    table = load(data).drop(columns=["Region.Label", "Area"]).sample(frac=1, random_state=1)
    fit = support.fit(table, **options)
    expected = total(fit.density())
    assert even_densities(fit, table.drop_duplicates("Sample.Label")) == approx([expected] * 2)


def test_with_two_observers_each_group_counts_once():
    table = load("two_observers")
    fit = distance.double_observer(table, truncation=80, **METRIC)
    expected = total(fit.density())
    assert even_densities(fit, table.drop_duplicates("Sample.Label")) == approx([expected] * 2)


def test_each_segment_takes_the_curve_of_its_own_level():
    fit = curve(SEEN.merge(SEGMENTS[["Sample.Label", "habitat"]]), detection_by="habitat")
    p = SEGMENTS["habitat"].map({name: one.p for name, one in fit.curves.items()})
    assert surface(fit=fit).found.area == approx(0.2 * SEGMENTS["Effort"] * p)


def test_left_truncated_points_cover_a_ring():
    segments = load("heath_segments")
    fit = curve(load("heath"), truncation=120, left=20, **POINTS)
    ring = np.pi * (0.12**2 - 0.02**2) * segments["Effort"]
    assert surface("1", segments, fit, response="ht").found.area == approx(ring)
    assert surface("1", segments, fit).found.area == approx(ring * fit.p)


@pytest.mark.parametrize("response", ["count", "ht"])
def test_detections_beyond_the_truncation_neither_count_nor_spoil_their_segment(response):
    near = SEEN[SEEN["distance"] <= 60]
    whole, cut = (surface(fit=curve(s, truncation=60), response=response) for s in (SEEN, near))
    assert whole.found.amount == approx(cut.found.amount)
    assert whole.found.amount.sum() == approx(len(near) / (whole.fit.p if response == "ht" else 1))


@pytest.mark.parametrize("variance", ["jackknife", "standard", "propagated"])
def test_other_units_give_the_same_abundance(variance):
    units = {"distance_unit": "km", "effort_unit": "m", "area_unit": "ha"}
    fit = curve(SEEN.assign(distance=SEEN["distance"] / 1000), truncation=0.1, **units)
    other = surface(segments=SEGMENTS.assign(Effort=SEGMENTS["Effort"] * 1000), fit=fit)
    ours = other.abundance(GRID.assign(Area=GRID["Area"] * 100), variance)
    theirs = usual().abundance(GRID, variance)
    assert ours.iloc[0, :5].tolist() == approx(theirs.iloc[0, :5].tolist(), rel=1e-4)


def test_coordinates_in_metres_from_a_far_origin_give_nearly_the_same_abundance():
    def in_metres(table):
        return table.assign(x=table["x"] * 1000 + 5e5, y=table["y"] * 1000 + 6e6)

    # The truncated basis depends a little on the scale: by up to 0.1% of a total.
    ours = surface(segments=in_metres(SEGMENTS)).abundance(in_metres(GRID))
    assert total(ours) == approx(total(usual().abundance(GRID)), rel=0.001)


def test_units_that_a_table_states_are_converted():
    segments = SEGMENTS.drop(columns="Effort").assign(**{"Leg (m)": SEGMENTS["Effort"] * 1000})
    grid = GRID.assign(Area=GRID["Area"] * 100)
    grid.attrs = {"column_units": {"Area": "ha"}}
    ours = surface(segments=segments, columns={"Effort": "Leg (m)"}).abundance(grid)
    assert total(ours) == approx(total(usual().abundance(GRID)))


@pytest.mark.parametrize("variance", ["jackknife", "standard", "propagated"])
def test_a_multiplier_divides_the_estimate_and_adds_its_error(variance):
    ours = surface(fit=curve(multipliers={"seen": (0.5, 0.1)})).abundance(GRID, variance)
    plain = usual().abundance(GRID, variance)
    assert total(ours) == approx(2 * total(plain))
    assert total(ours, "cv") == approx(np.hypot(total(plain, "cv"), 0.2))


def refits(fitted):
    """For each transect, its rows and the coefficients without them, at the same smoothness."""
    model, problem = fitted.model, fitted.model.problem
    for code in range(fitted.transects):
        kept = fitted.segments.transects.codes != code
        family = type(model.family)(model.family.y[kept])
        less = replace(
            problem, matrix=problem.matrix[kept], offset=problem.offset[kept], family=family
        )
        yield ~kept, try_out(less, model.parameters, model.beta).beta


@pytest.mark.parametrize("family", ["quasipoisson", "negbin"])
def test_the_jackknife_is_close_to_one_that_refits(family):
    fitted = surface(family=family)
    cells, count = fitted.terms.apply(GRID), fitted.transects
    logs, deviance = [], 0
    for rows, beta in refits(fitted):
        logs.append(np.log(GRID["Area"] @ np.exp(cells @ beta)))
        mu = fitted.found.area[rows] * np.exp(fitted.terms.matrix[rows] @ beta)
        deviance += 2 * special.kl_div(fitted.found.amount[rows], mu).sum()
    # Ours takes one Newton step towards each refit, so the two agree to first order only.
    cv = np.sqrt((count - 1) * np.var(logs))
    assert total(fitted.abundance(GRID), "cv of surface") == approx(cv, rel=0.05)
    assert fitted.held_out_deviance == approx(deviance, rel=0.01)


def test_the_jackknifes_interval_takes_satterthwaites_t():
    row = usual().abundance(GRID, level=0.9).loc["Total"]
    parts = np.array([row["cv of surface"], FIT.p_se / FIT.p]) ** 2
    df = parts.sum() ** 2 / (parts**2 / [usual().transects - 1, FIT.n - 1]).sum()
    arm = np.exp(stats.t.ppf(0.95, df) * np.sqrt(np.log1p(parts.sum())))
    assert row["df"] == approx(df)
    assert [row["lower"], row["upper"]] == approx([row["estimate"] / arm, row["estimate"] * arm])


def test_parts_cells_and_densities_agree():
    parts, cells = usual().abundance(GRID, by="habitat"), usual().predict(GRID)
    sums = cells["abundance"].groupby(GRID["habitat"]).sum()
    assert parts["estimate"].tolist() == approx([*sums, sums.sum()])
    densities = usual().density(GRID, by="habitat")
    assert densities["estimate"].tolist() == approx((parts["estimate"] / parts["area"]).tolist())
    assert densities["cv"].tolist() == approx(parts["cv"].tolist())


def test_coefficients_are_in_the_users_units():
    fitted = surface("elevation + habitat")
    intercept, slope, is_open = fitted.coefficients["estimate"]
    logs = intercept + slope * GRID["elevation"] + is_open * (GRID["habitat"] == "open")
    assert fitted.predict(GRID)["estimate"].to_numpy() == approx(np.exp(logs))


def test_an_effect_is_the_density_over_its_average():
    fitted = surface("s(elevation)")
    effect = fitted.effect("s(elevation)")
    cells = fitted.predict(pd.DataFrame({"elevation": effect.index, "area": 1}))
    average = np.exp(np.log(fitted.model.mu / fitted.found.area).mean())
    assert effect["estimate"].to_numpy() * average == approx(cells["estimate"].to_numpy())


def test_extrapolated_cells_are_those_outside_the_hull_or_a_range():
    hull = shapely.MultiPoint(SEGMENTS[["x", "y"]].to_numpy()).convex_hull
    is_inside = shapely.intersects_xy(hull, GRID["x"], GRID["y"])
    is_inside &= GRID["elevation"].between(*SEGMENTS["elevation"].agg(["min", "max"]))
    fitted = surface("s(x, y) + elevation + habitat")
    cells = fitted.predict(GRID)
    assert cells["extrapolated"].tolist() == (~is_inside).tolist()
    share = cells["abundance"][~is_inside].sum() / cells["abundance"].sum()
    assert total(fitted.abundance(GRID), "extrapolated") == approx(share)


@pytest.mark.parametrize(("by", "rows"), [(None, None), ("habitat", 2), ("elevation", 4)])
def test_observed_and_expected_share_out_every_segment(by, rows):
    table = usual().observed_expected(by)
    assert len(table) == (rows or usual().transects)
    sums = table[["segments", "observed", "expected"]].sum().tolist()
    assert sums == approx([len(SEGMENTS), FIT.n, usual().model.mu.sum()])


def test_a_poisson_factor_expects_what_each_level_has():
    table = surface("s(x, y) + habitat", family="poisson").observed_expected("habitat")
    assert table["ratio"].tolist() == approx([1, 1])


def test_quantile_residuals_follow_their_seed_and_need_a_distribution():
    assert usual().residuals().equals(usual().residuals())
    assert not usual().residuals().equals(usual().residuals(seed=2))
    for options in ({"family": "quasipoisson"}, {"response": "ht"}):
        with pytest.raises(DataError, match="kind='deviance'"):
            surface("1", **options).residuals()


def test_the_summary_and_the_checks_print():
    assert "451 segments" in str(usual())
    assert "k index" in str(usual().checks())
    assert "Residuals along transects" in str(surface("1").checks())


def test_comparison_ranks_by_held_out_deviance_and_keeps_aics_apart():
    given = [surface("1"), usual(), surface(family="tweedie"), surface(family="quasipoisson")]
    table = distance.compare_surfaces(given, GRID)
    assert table["held-out deviance"].is_monotonic_increasing
    assert table.index[-1] == 0
    expected = [given[0].aic - given[1].aic, 0, 0, np.nan]
    assert table["ΔAIC"].sort_index().tolist() == approx(expected, nan_ok=True)
    row = usual().abundance(GRID).loc["Total"]
    assert table.loc[1, ["abundance", "cv"]].tolist() == approx([row["estimate"], row["cv"]])


def test_comparison_needs_surfaces_of_the_same_amounts():
    for other in (surface(response="ht"), surface(fit=curve(truncation=60))):
        with pytest.raises(DataError, match="same segments"):
            distance.compare_surfaces([usual(), other])
    for wrong in ([], [FIT], 3):
        with pytest.raises(DataError, match="Give a list"):
            distance.compare_surfaces(wrong)


def test_one_transect_leaves_nothing_to_foretell_from():
    segments = SEGMENTS.assign(**{"Transect.Label": 1})
    table = distance.compare_surfaces([surface(f, segments) for f in ("1", "s(x, y)")], GRID)
    assert table["held-out deviance"].isna().all()
    assert table["abundance"].notna().all()


def test_csv_keeps_the_grids_own_columns(tmp_path):
    grid = GRID.assign(unit="plot", density=1).iloc[::-1]
    table = pd.read_csv(usual().export(grid, tmp_path / "cells.csv"))
    assert table["density"].to_numpy() == approx(usual().predict(grid)["estimate"].to_numpy())
    assert table["abundance"].sum() == approx(total(usual().abundance(GRID)))
    assert table.loc[0, ["unit (grid)", "density (grid)"]].tolist() == ["plot", 1]
    assert table.loc[0, "unit"].endswith("per km²")


@pytest.mark.parametrize("kind", ["Polygon", "Point"])
def test_geojson_has_each_cell_in_longitude_and_latitude(kind, tmp_path):
    region = geography.read_region(datasets.path("forest_region"))
    grid = region.grid(4)
    path = usual().export(grid, tmp_path / "cells.geojson", region if kind == "Polygon" else None)
    features = json.loads(path.read_text())["features"]
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    assert {shape.geom_type.removeprefix("Multi") for shape in shapes} == {kind}
    middles = shapely.get_coordinates(shapely.centroid(shapes))
    assert middles == approx(grid[["longitude", "latitude"]].to_numpy(), abs=1e-4)
    written = sum(feature["properties"]["abundance"] for feature in features)
    assert written == approx(total(usual().abundance(grid)))


def test_exports_that_are_refused(tmp_path):
    for path, region, message in [
        (tmp_path / "cells.xlsx", None, "must end in"),
        (tmp_path / "cells.geojson", None, "longitude and latitude"),
        (tmp_path / "cells.geojson", "forest.geojson", "read_region"),
        (None, None, "path must be"),
    ]:
        with pytest.raises(DataError, match=message):
            usual().export(GRID, path, region)
    assert not list(tmp_path.iterdir())
