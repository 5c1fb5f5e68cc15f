"""Designs, against what many random starts give."""

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy.stats import qmc

from popwidgets import DataError, SmallSampleWarning
from popwidgets.geography import Design
from tests.geography.support import FIELD, glen, local, no_doubts

KINDS = ["parallel", "zigzag", "points"]
HALVES = [shapely.box(0, 0, 10, 20), FIELD.difference(shapely.box(0, 0, 10, 20))]


class EvenStarts(np.random.Generator):
    """Starts that are spread evenly, whose mean settles far sooner than that of random ones."""

    def __init__(self, starts, draws_for_each):
        super().__init__(np.random.PCG64(1))
        self.draws = iter(qmc.Sobol(draws_for_each, seed=1).random(starts).ravel())

    def random(self):
        return next(self.draws)


def efforts(design, region, starts=100):
    """A row for each start, and a column for each stratum."""
    rng, rows = np.random.default_rng(1), []
    for _ in range(starts):
        tracks = design.lay_out(region, rng)
        each = np.ones(len(tracks.shapes)) if tracks.are_points else shapely.length(tracks.shapes)
        rows.append([each[tracks.table["stratum"] == name].sum() for name in region.strata])
    return np.array(rows)


def assert_mean(draws, truth):
    error = draws.std(axis=0) / len(draws) ** 0.5
    assert (np.abs(draws.mean(axis=0) - truth) <= 4 * error + 1e-9).all()


@pytest.mark.parametrize("kind", KINDS)
def test_one_effort_is_shared_by_area(tmp_path, kind):
    region = local(tmp_path, HALVES, ["a", "b"])
    assert_mean(efforts(Design(kind, effort=140, angle=33), region), [40, 100])


@pytest.mark.parametrize("kind", KINDS)
def test_effort_and_angle_by_stratum(tmp_path, kind):
    design = Design(kind, effort={"01": 90, 2: 60}, angle={"01": -70, 2: 180})
    assert_mean(efforts(design, local(tmp_path, HALVES, ["01", 2.0])), [90, 60])


@pytest.mark.parametrize(
    ("kind", "truth"),
    [("parallel", 700 / 6), ("points", 700 / 36), ("zigzag", 700 * np.hypot(6, 20) / (6 * 20))],
)
def test_a_spacing_gives_its_effort(tmp_path, kind, truth):
    assert_mean(efforts(Design(kind, spacing=6), local(tmp_path)), truth)


@pytest.mark.parametrize("angle", [0, 30, 90, 135, -20])
def test_lines_have_their_angle_and_spacing_and_stay_in_the_region(tmp_path, angle):
    region = glen(tmp_path)
    with no_doubts():
        tracks = Design(spacing=2, angle=angle).lay_out(region, seed=1)
    ends = tracks.ends()
    # Meridians converge by about 0.4° at half a degree of longitude from the map's middle.
    assert np.abs((ends["bearing"] - angle + 90) % 180 - 90).max() < 0.5
    west = ends.query("stratum == 'west'").drop_duplicates("Transect.Label")
    turn = np.radians(angle)
    assert np.diff(west["x start"] * np.cos(turn) - west["y start"] * np.sin(turn)) == approx(2)
    assert np.abs(np.diff(west["bearing"])) == approx(180, abs=1)
    for name, shape in region.strata.items():
        assert shapely.covers(shape.buffer(1e-6), tracks.shapes[ends["stratum"] == name]).all()


def test_a_zigzag_is_one_path_in_a_rectangle(tmp_path):
    region = local(tmp_path, [shapely.box(0, 0, 40, 20)])
    tracks = Design("zigzag", spacing=4).lay_out(region, seed=3)
    ends = shapely.get_coordinates(tracks.shapes)
    assert ends[1:-1:2] == approx(ends[2::2])
    assert tracks.effort == approx(10 * np.hypot(4, 20))


def test_a_seed_fixes_the_start(tmp_path):
    first, same, other = (Design(spacing=5).lay_out(local(tmp_path), s).ends() for s in (1, 1, 2))
    assert first.equals(same) and not first.equals(other)


@pytest.mark.parametrize("kind", KINDS)
def test_coverage_is_that_of_many_random_starts(tmp_path, kind):
    region, width = local(tmp_path, HALVES, ["a", "b"]), 2
    design = Design(kind, spacing={"a": 5, "b": 8}, angle=30)
    rng = EvenStarts(256, 4 if kind == "points" else 2)
    grid, counts = design.coverage(region, width, cell=2.5), []
    places = grid[["x", "y"]].to_numpy()[:, None]
    for _ in range(256):
        tracks = design.lay_out(region, rng)
        ends = shapely.get_coordinates(tracks.shapes).reshape(len(tracks.shapes), -1, 2)
        gap, step = places - ends[:, 0], ends[:, -1] - ends[:, 0]
        if kind == "points":
            is_near = np.hypot(gap[..., 0], gap[..., 1]) <= width
        else:
            length = np.hypot(*step.T)
            along = (gap * step).sum(axis=2) / length
            across = (gap[..., 0] * step[:, 1] - gap[..., 1] * step[:, 0]) / length
            is_near = (np.abs(across) <= width) & (along >= 0) & (along <= length)
        is_own = grid["stratum"].to_numpy()[:, None] == tracks.table["stratum"].to_numpy()
        counts.append((is_near & is_own).sum(axis=1))
    counts = np.array(counts)
    # Coverage is a sum over 100 places, and so is itself good to about a hundredth.
    assert counts.mean(axis=0) == approx(grid["coverage"], abs=0.04)
    assert counts.mean() == approx(grid["coverage"].mean(), rel=0.01)
    assert grid["coverage"].min() < 0.6 * grid["coverage"].max()


def test_designs_that_cannot_be_are_refused(tmp_path):
    region = local(tmp_path, HALVES, ["a", "b"])
    for settings, words in (
        ({}, "either its spacing or its effort"),
        ({"spacing": 1, "effort": 1}, "either its spacing or its effort"),
        ({"spacing": -1}, "above 0"),
        ({"spacing": {"a": 1}}, "each of the strata: a, b"),
        ({"spacing": 1e-5}, "Space them wider"),
        ({"kind": "zigzag", "effort": 10}, "too little effort"),
    ):
        with pytest.raises(DataError, match=words):
            Design(**settings).lay_out(region)
    with pytest.raises(DataError, match="region from read_region"):
        Design(spacing=1).lay_out("region.geojson")
    with pytest.warns(SmallSampleWarning, match="under two transects in a,"):
        Design(spacing=11).lay_out(region, seed=1)
