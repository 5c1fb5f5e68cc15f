"""Simulated surveys of a real region, against the truth that they were drawn from."""

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

from popwidgets import DataError, datasets, distance, geography
from popwidgets.geography import Design
from tests.geography.support import local
from tests.support import load

DETECTION = {"scale": 500, "truncation": 1100}


@pytest.fixture(scope="module")
def coast():
    return geography.read_region(datasets.path("coast_region"))


@pytest.fixture(scope="module")
def surface():
    seen = load("coast")
    fit = distance.fit(seen, truncation=1100, adjustment=None, **seen.attrs["units"])
    return distance.density_surface(fit, load("coast_segments"), groups=True)


def unbiased(plan, surveys=80):
    """A trial's figures, once its bias is known to be within the error of so many surveys."""
    figures = distance.simulate(plan, surveys, seed=1).summary()
    assert abs(figures["bias"]) < 3.5 * figures["cv"] / surveys**0.5
    return figures


def assert_covers(*trials):
    """Coverage of at least 95%, within the error of so many surveys."""
    surveys = sum(figures["surveys"] for figures in trials)
    covered = sum(figures["surveys"] * figures["coverage"] for figures in trials)
    assert covered / surveys > 0.95 - 3 * (0.95 * 0.05 / surveys) ** 0.5


def test_every_design_is_nearly_unbiased_with_an_honest_interval(coast):
    trials = []
    for kind, effort in (("parallel", 1000), ("zigzag", 1000), ("points", 600)):
        design = Design(kind, effort=effort, angle=20)
        figures = unbiased(distance.RegionPlan(coast, design, 4000, **DETECTION))
        assert figures["effort"] == approx(effort, rel=0.01)
        assert figures["mean reported cv"] == approx(figures["cv"], rel=0.25)
        trials.append(figures)
    assert_covers(*trials)


def test_strata_with_unequal_effort_on_an_uneven_population(tmp_path):
    region = local(tmp_path, [shapely.box(0, 0, 20, 20), shapely.box(20, 0, 40, 20)], ["a", "b"])
    design = Design(effort={"a": 100, "b": 400})
    plan = distance.RegionPlan(region, design, 4000, "gradient", 3, scale=60, truncation=130)
    figures = unbiased(plan)
    assert_covers(figures)
    assert figures["effort"] == approx(500)


def test_a_population_follows_a_fitted_surface(coast, surface):
    plan = distance.RegionPlan(coast, Design(effort=1000), 3000, surface, **DETECTION)
    assert_covers(unbiased(plan))
    cells = surface.cells(coast.grid(2))
    expected = cells["density"] * cells["area"]
    xy = np.vstack([plan.populate(seed) for seed in range(10)])
    for axis, name in enumerate("xy"):
        shares = [expected[cells[name] < edge].sum() / expected.sum() for edge in (-20, 0, 20)]
        assert [np.mean(xy[:, axis] < edge) for edge in (-20, 0, 20)] == approx(shares, abs=0.012)


def test_a_population_is_even_and_keeps_out_of_the_lake(tmp_path):
    xy = distance.RegionPlan(local(tmp_path), Design(spacing=5), 7e4).populate(seed=1)
    counts = np.histogram2d(*xy.T, [np.arange(0, 41, 5), np.arange(0, 21, 5)])[0]
    assert counts.sum() == 70_000 and not counts[3:5, 1:3].any()
    assert counts[counts > 0] == approx(2500, abs=4 * 50)


def test_a_survey_sees_all_within_reach_if_detection_is_certain(tmp_path):
    region = local(tmp_path, [shapely.box(0, 0, 40, 20)])
    survey = distance.RegionPlan(region, Design(spacing=5), key="unif", truncation=300).survey(1)
    gaps = 1000 * np.abs(survey.population[:, :1] - survey.tracks.ends()["x start"].to_numpy())
    assert np.sort(survey.table["distance"]) == approx(np.sort(gaps[gaps <= 300]))
    assert survey.seen.tolist() == np.flatnonzero((gaps <= 300).any(axis=1)).tolist()
    assert set(survey.table["Area"]) == {800} and survey.table["Effort"].to_numpy() == approx(20)


def test_a_surface_that_is_not_of_the_region_is_refused(coast):
    cells = coast.grid(10).assign(density=1.0)
    beyond = pd.DataFrame({"x": [900], "y": 900, "density": 1})
    for table, words in (
        (cells[["x", "y", "density"]].eval("x = 1000 * x"), "not in the region"),
        (cells.eval("longitude = longitude + 9"), "not in the region"),
        (cells.iloc[:0], "not in the region"),
        (cells.assign(density=-1), "unusable"),
        (pd.concat([cells[["x", "y"]].assign(density=0), beyond]), "0 everywhere"),
        ("lumpy", "must be one of"),
    ):
        with pytest.raises(DataError, match=words):
            distance.RegionPlan(coast, Design(spacing=10), surface=table).populate()


@pytest.mark.parametrize(
    ("design", "counts", "mean"),
    [
        ("random", [161, 215, 200, 215, 174], 2209.348255),
        ("systematic", [178, 176, 169, 185, 191], 2112.894215),
        ("zigzag", [171, 188, 167, 177, 169], 2004.684222),
        ("points", [20, 25, 18, 18, 14], 1706.657659),
    ],
)
def test_rectangular_plans_keep_their_results(design, counts, mean):
    """The numbers are those of commit c1037e4, before there were real regions."""
    transects = 100 if design == "points" else 12
    plan = distance.Plan(design=design, surface="hotspot", clump_size=3, transects=transects)
    runs = distance.simulate(plan, 5, seed=7).surveys
    assert runs["n"].tolist() == counts and runs["estimate"].mean() == approx(mean, rel=1e-6)
