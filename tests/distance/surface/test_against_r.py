"""Every reference case, against R's dsm.

Two fields have no counterpart here: the simulated posterior, and the CV corrected for smoothing.
"""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from popwidgets import distance
from popwidgets.errors import collect_doubts
from tests.distance.surface.support import said
from tests.support import load, reference, total

CASES = {case["name"]: case for case in reference("density_surfaces")["cases"]}
OUR_NAMES = {"negative_binomial": "negbin", "horvitz_thompson": "ht"}


def cases(field="total"):
    return pytest.mark.parametrize("name", [n for n, c in CASES.items() if field in c["expected"]])


@cache
def fitted(name):
    """The surface, its grid, and R's answers."""
    given, data = CASES[name]["arguments"], CASES[name]["data"].removeprefix("mex")
    seen, segments, grid = (load(data + end) for end in ("", "_segments", "_grid"))
    smooths = [f"s({', '.join(one['variables'])}, k={one['k']})" for one in given["smooths"]]
    with collect_doubts():
        surface = distance.density_surface(
            distance.fit(seen, **given["detection"]),
            segments,
            " + ".join([*smooths, *given["linear"]]) or "1",
            OUR_NAMES.get(given["family"], given["family"]),
            OUR_NAMES.get(given["response"], given["response"]),
            groups=given["counted"] == "groups",
        )
    return surface, grid, CASES[name]["expected"]


def check_sum(ours, theirs):
    assert ours["estimate"] == approx(theirs["estimate"], rel=0.001)
    assert ours["cv of surface"] == approx(theirs["cv_surface"], rel=0.005)
    for column in ("se", "cv", "lower", "upper"):
        assert ours[column] == approx(theirs[column], rel=0.005)


@cases()
def test_response_and_offset(name):
    surface, _, expected = fitted(name)
    fit, detection = surface.fit, expected["detection"]
    assert fit.n == detection["n"]
    assert fit.p == approx(detection["p"], rel=0.001)
    assert fit.p_se / fit.p == approx(detection["cv"], rel=0.005)
    assert len(surface.found.amount) == expected["segments"]
    assert surface.found.amount.sum() == approx(expected["response_total"], rel=0.001)
    assert surface.found.area.sum() == approx(expected["offset_total"], rel=0.001)


@cases()
def test_model(name):
    surface, _, expected = fitted(name)
    model = surface.model
    assert surface.edf == approx(expected["edf"], abs=0.05)
    assert surface.smooths()["edf"].tolist() == approx(expected["edf_smooths"], abs=0.05)
    assert surface.reml == approx(expected["reml"], abs=0.01)
    assert surface.scale == approx(expected["scale"], rel=0.005)
    for shape in ("theta", "power"):
        theirs = approx(expected[shape], rel=0.005) if shape in expected else None
        assert getattr(surface, shape) == theirs
    inside_reml = expected.get("reml_scale", expected["scale"])
    assert model.family.scale(model.own) == approx(inside_reml, rel=0.005)
    assert model.deviance == approx(expected["deviance"], rel=0.001)
    assert surface.deviance_explained == approx(expected["deviance_explained"], abs=0.001)
    assert model.mu.sum() == approx(expected["fitted_total"], rel=0.001)


@cases()
def test_total_and_subregions(name):
    surface, grid, expected = fitted(name)
    assert len(grid) == expected["total"]["cells"]
    check_sum(surface.abundance(grid, "standard").loc["Total"], expected["total"])
    for part in expected["subregions"]:
        is_in = grid.eval(part["where"])
        assert is_in.sum() == part["cells"]
        check_sum(surface.abundance(grid[is_in], "standard").loc["Total"], part)
        together = surface.abundance(grid.assign(part=is_in), "standard", by="part")
        check_sum(together.loc["True"], part)


@cases()
def test_cells(name):
    surface, grid, expected = fitted(name)
    cells = surface.predict(grid)
    for theirs in expected["cells"]:
        ours = cells.iloc[theirs["cell"] - 1]
        assert ours["estimate"] == approx(theirs["density"], rel=0.005, abs=0)
        assert ours["cv of surface"] == approx(theirs["cv_surface"], rel=0.005)


@cases("observed_expected")
def test_observed_and_expected(name):
    surface, _, expected = fitted(name)
    where = {part["name"]: part["where"] for part in expected["subregions"]}
    for theirs in expected["observed_expected"]:
        ours = surface.residuals("deviance")[surface.segments.table.eval(where[theirs["where"]])]
        for column in ("observed", "expected"):
            assert ours[column].sum() == approx(theirs[column], rel=0.001)


@cases("jackknife")
def test_jackknife(name):
    surface, grid, expected = fitted(name)
    assert surface.transects == expected["jackknife"]["transects"]
    ours = total(surface.abundance(grid), "cv of surface")
    assert ours == approx(expected["jackknife"]["cv_surface"], rel=0.005)


@cases("propagated")
def test_propagated(name):
    surface, grid, expected = fitted(name)
    ours, theirs = surface.abundance(grid, "propagated").loc["Total"], expected["propagated"]
    assert ours["estimate"] == approx(theirs["estimate"], rel=0.003)
    if CASES[name].get("departure") == "quasi-scale":
        # R's surface has shrunk by the ratio of its two scales. We keep Fletcher's, so add it back.
        lost = expected["total"]["cv_surface"] ** 2 * (1 - theirs["scale"] / expected["scale"])
        assert ours["cv"] == approx(np.sqrt(theirs["cv"] ** 2 + lost), rel=0.01)
    else:
        for column in ("se", "cv", "lower", "upper"):
            assert ours[column] == approx(theirs[column], rel=0.01)


@pytest.mark.parametrize("name", ["coast_groups", "coast_individuals", "heath_crew"])
def test_propagation_moves_a_covariates_coefficient_as_far_as_in_r(name):
    surface, _, expected = fitted(name)
    theirs = expected["propagated"]
    se = np.sqrt(np.linalg.inv(theirs["information"]).diagonal())
    # Our intercept is at the covariates' means, so only the slope is the same parameter.
    assert surface._propagated.shift[-1] == approx(theirs["shift"][-1] / se[-1], abs=0.01)


@cases()
def test_clean_surveys_raise_no_warning(name):
    surface, grid, expected = fitted(name)
    assert surface.warnings == ()
    for variance in ["jackknife", "standard"] + ["propagated"] * ("propagated" in expected):
        assert said(surface.abundance, grid, variance) == ""
        assert said(surface.predict, grid, variance) == ""
