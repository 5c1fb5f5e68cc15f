"""A detection function for each stratum, and the other settings that projects ask for."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from popwidgets import ConvergenceError, DataError, charts, datasets, distance, panels
from tests.panels.support import User
from tests.support import METRIC, fit, total

LINES = datasets.load("lines")
WITH_SIZES = LINES.assign(size=np.where(LINES["Region.Label"] == "North", 1, 3) + LINES.index % 4)


@pytest.mark.parametrize(
    "options",
    [{}, {"key": "hr"}, {"cutpoints": [0, 15, 30, 50, 80]}, {"left": 5, "size_bias": "regression"}],
)
def test_it_is_each_stratum_analysed_alone(options):
    table = WITH_SIZES.sample(frac=1, random_state=1)  # so that the strata are interleaved
    own = fit(table, detection_by="stratum", **options)
    alone = {name: fit(rows, **options) for name, rows in table.groupby("Region.Label")}
    rows = pd.DataFrame({name: one.abundance().loc["Total"] for name, one in alone.items()}).T
    assert own.abundance().iloc[:-1].to_numpy() == approx(rows.to_numpy(), rel=1e-4)
    assert total(own.abundance(), "se") == approx(np.hypot(*rows["se"]), rel=1e-4)
    assert own.aic == approx(sum(one.aic for one in alone.values()))
    each = pd.concat(one.detections() for one in alone.values())
    assert own.detections().to_numpy() == approx(
        each.loc[own.detections().index].to_numpy(), rel=1e-4
    )


def test_it_is_a_half_normal_with_stratum_as_a_covariate():
    own, covariate = fit(LINES, detection_by="stratum"), fit(LINES, formula="~Region.Label")
    assert distance.compare(own, covariate)["ΔAIC"].max() == approx(0, abs=1e-5)
    assert own.g([0, 20, 70]) == approx(covariate.g([0, 20, 70]), rel=1e-4)
    assert own.gof().cvm == approx(covariate.gof().cvm, rel=1e-3)
    for resampled in ({}, {"select": True}):
        a, b = (one.bootstrap(20, seed=1, **resampled).draws() for one in (own, covariate))
        assert a.to_numpy() == approx(b.to_numpy(), rel=1e-3)


def test_species_keep_all_the_effort():
    table = datasets.load("lines_species")
    own = fit(table, detection_by="species").density(by="species", total="add")
    for name, part in distance.split(table, "species").items():
        assert own.loc[name].to_numpy() == approx(fit(part).density().loc["Total"], rel=1e-3)


def test_an_empty_stratum_needs_no_curve_and_a_thin_one_is_named():
    in_north = LINES["Region.Label"] == "North"
    own = fit(distance.keep_detections(LINES, ~in_north), detection_by="stratum")
    assert list(own.curves) == ["South"] and own.abundance().loc["North", "estimate"] == 0
    rank = in_north.where(LINES["distance"].notna()).cumsum()
    thin = fit(distance.keep_detections(LINES, ~in_north | (rank <= 9)), detection_by="stratum")
    assert any("For stratum North: There are only 9" in str(doubt) for doubt in thin.warnings)
    with pytest.raises(ConvergenceError, match=r"For stratum North \(n = 1\).*One curve for all"):
        fit(distance.keep_detections(LINES, ~in_north | (rank <= 1)), detection_by="stratum")


def test_one_curve_gives_no_estimate_of_the_whole():
    north = fit(LINES, detection_by="stratum").curves["North"]
    assert "North alone" in str(north)
    with pytest.raises(DataError, match="North alone"):
        north.abundance()


def test_what_cannot_have_its_own_curves_is_refused():
    with pytest.raises(DataError, match="needs strata"):
        distance.fit([1, 2, 3], detection_by="stratum")
    with pytest.raises(DataError, match="takes no detection_by"):
        distance.analyse(datasets.load("two_observers"), configuration="trial", detection_by="size")


def test_candidates_can_pool_or_not_and_analyse_chooses_among_separate_ones():
    models = [{"adjustment": None}, {"adjustment": None, "detection_by": "stratum"}]
    assert len(distance.candidates(LINES, models, truncation=80, **METRIC).table()) == 2
    analysis = distance.analyse(LINES, detection_by="stratum", truncation=80, **METRIC)
    assert all(isinstance(one, distance.SeparateFits) for one in analysis.models.fits)
    assert total(analysis.estimates, "se") >= total(analysis.fit.abundance(), "se")
    assert charts.distance.detection(analysis.fit).to_dict()


def test_the_panel_offers_it_and_compares_it_with_one_curve():
    user = User(panels.DistanceAnalysis("lines", truncation=80, adjustment=None))
    user.set("detection_by", "stratum")
    assert user.total == approx(total(fit(LINES, detection_by="stratum").abundance()))
    user.open("Models")
    user.send("return to model", name="half-normal")
    assert user.total == approx(total(fit(LINES).abundance()))


def test_max_terms():
    options = {"key": "unif", "adjustment": "cos"}
    assert [fit(LINES, max_terms=m, **options).order for m in (None, 1, 0)] == [[1, 2], [1], []]
    chosen = fit(LINES, max_terms=1, **options).bootstrap(10, seed=1, select=True).chosen()
    assert chosen.index.tolist() == ["uniform + cosine(1)"]
    with_covariate = fit(LINES, formula="~Region.Label", adjustment="cos", max_terms=1)
    assert len(with_covariate.selection) == 2


def test_mean_sizes():
    seen = WITH_SIZES[WITH_SIZES["distance"] <= 80]
    groups = fit(WITH_SIZES).density(groups=True)
    by_stratum, pooled = (
        fit(WITH_SIZES, size_bias=how).density() for how in ("mean", "pooled mean")
    )
    assert by_stratum["estimate"].to_numpy() == approx(fit(WITH_SIZES).density()["estimate"])
    assert pooled["estimate"].to_numpy() == approx(groups["estimate"] * seen["size"].mean())
    of_size = seen["size"].sem() / seen["size"].mean()
    assert pooled["cv"].to_numpy() == approx(np.hypot(groups["cv"], of_size))


def test_strata_of_equal_weight():
    table = fit(LINES.drop(columns="Area"), strata="equal").density()
    assert table.to_numpy() == approx(fit(LINES.assign(Area=7)).density().to_numpy())
    with pytest.raises(DataError, match="these have areas"):
        fit(LINES, strata="equal")
