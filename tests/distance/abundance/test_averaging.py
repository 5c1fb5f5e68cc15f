"""The choice among models: degenerate fits, the interval that allows for it, and group size."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from calibration import surveys
from calibration.surveys import LINES, POINTS
from popwidgets import AssumptionWarning, DataError, FitWarning, distance
from tests.support import load, total


def spiked(seed=5):
    """A point survey of 200 to the km², with two birds right beside the observer."""
    table = surveys.walk(np.random.default_rng(seed), np.full(30, 200), np.ones(30), points=True)
    table.loc[table.dropna().index[:2], "distance"] = [0.5, 1.5]
    return table


def flocks(seed=1, curve=surveys.easier_if_big):
    rng = np.random.default_rng(seed)
    return surveys.walk(rng, np.full(60, 30), np.full(60, 2.0), curve, mean_size=4)


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("seed, why", [(5, "spike"), (25, "does not determine p")])
def test_a_spike_is_neither_chosen_nor_averaged_and_is_listed(average, seed, why):
    table = spiked(seed)
    spike, sound = (distance.fit(table, key=k, adjustment=None, **POINTS) for k in ("hr", "hn"))
    assert spike.aic < sound.aic and total(spike.density()) > 2000
    with pytest.warns(FitWarning, match="Left out: the hazard-rate"):
        analysis = distance.analyse(table, average=average, **POINTS)
    assert {fit.key for fit in analysis.models.fits} == {"hn", "unif"}
    assert 100 < total(analysis.density()) < 600  # the two planted birds bend sound curves too
    assert [name[:11] for name in analysis.models.left_out] == ["hazard-rate"]
    both = distance.average(spike, sound)
    assert total(both.density()) == approx(total(sound.density()))
    assert why in both.left_out["hazard-rate"]


def test_with_no_sound_model_the_result_says_so():
    with pytest.warns(FitWarning, match="No model is sound"):
        distance.candidates(spiked(), [{"key": "hr", "adjustment": None}], **POINTS)


def test_models_that_differ_only_in_their_scale_are_both_averaged():
    table = load("lines_groups")
    a, b = (
        distance.fit(table, order=[2], adjustment_scale=scale, **table.attrs["units"])
        for scale in ("width", "sigma")
    )
    for pair in ((a, b), (b, a)):
        assert total(distance.average(*pair).abundance()) == approx(62476, abs=1)


def test_the_default_interval_allows_for_the_other_candidates():
    table = load("points")
    analysis = distance.analyse(table, transect="point", **table.attrs["units"])
    ranked, best = analysis.models.table(), total(analysis.fit.abundance())
    errors = (ranked["cv"] * ranked["abundance"]) ** 2 + (ranked["abundance"] - best) ** 2
    assert total(analysis.estimates) == best
    assert total(analysis.estimates, "se") == approx(np.sqrt(ranked["weight"] @ errors))
    assert total(analysis.estimates, "se") > total(analysis.fit.abundance(), "se")


@pytest.mark.parametrize("name", ["size", "Group size", ["Adults", "Young"]])
def test_the_default_candidates_include_group_size(name):
    table = flocks()
    if isinstance(name, list):
        young = table["size"] // 3
        table = table.assign(Adults=table["size"] - young, Young=young).drop(columns="size")
    else:
        table = table.rename(columns={"size": name})
    analysis = distance.analyse(table, columns={"size": name}, **LINES)
    assert "log(" in analysis.fit.name and total(analysis.density()) == approx(120, rel=0.1)
    assert not [warning for warning in analysis.warnings if "Group size rises" in str(warning)]


def test_size_joins_the_users_own_covariates():
    table = flocks().assign(wind=lambda t: t["Sample.Label"] % 3)
    names = [fit.name for fit in distance.candidates(table, formula="~wind", **LINES).fits]
    assert sum("wind" in name and "log(size)" in name for name in names) == 2


def test_a_fit_that_ignores_a_clear_size_effect_says_so():
    with pytest.warns(AssumptionWarning, match=r"Add log\(size\) to the formula"):
        distance.fit(flocks(), **LINES)
    with pytest.warns(AssumptionWarning, match="regression then tends to correct too much"):
        distance.fit(flocks(), size_bias="regression", **LINES)
    assert not distance.fit(flocks(), formula="~size", **LINES).warnings
    assert not distance.fit(flocks(curve=surveys.half_normal), **LINES).warnings


def test_the_size_regression_is_made_in_each_stratum():
    table = pd.concat([flocks(seed).assign(**{"Region.Label": seed}) for seed in (1, 2)])
    table = table.reset_index(drop=True)
    fit = distance.fit(table, size_bias="regression", **LINES)
    seen = fit.detections().join(table[["size", "Region.Label"]])
    for stratum, rows in seen.groupby("Region.Label"):
        g, z, n = rows["g"], np.log(rows["size"]), len(rows)
        line = np.polyfit(g, z, 1)
        scatter = ((z - np.polyval(line, g)) ** 2).sum() / (n - 2)
        v = scatter * (1 + 1 / n + (1 - g.mean()) ** 2 / ((g - g.mean()) ** 2).sum())
        animals, groups = (fit.density(groups=b).loc[str(stratum)] for b in (False, True))
        assert animals["estimate"] == approx(groups["estimate"] * np.exp(line.sum() + v / 2))
        assert animals["cv"] ** 2 == approx(groups["cv"] ** 2 + v * (1 + v / 2) / n)
    resampled = fit.bootstrap(300, seed=1).density()
    assert total(resampled, "se") == approx(total(fit.density(), "se"), rel=0.2)


def test_the_size_regression_is_refused_where_it_would_be_wrong():
    with pytest.raises(DataError, match="Keep one"):
        distance.fit(flocks(), formula="~log(size)", size_bias="regression", **LINES)
    with pytest.raises(DataError, match="needs group sizes"):
        distance.fit(flocks().drop(columns="size"), size_bias="regression", **LINES)


@pytest.mark.parametrize("function", [distance.candidates, distance.sensitivity])
@pytest.mark.parametrize("models", [["hn"], {"key": "hn"}, [{"kee": "hn"}], [{"level": 0.5}]])
def test_models_in_another_form_are_refused(function, models):
    with pytest.raises(DataError, match="list of dicts|A model takes"):
        function(load("lines"), models=models)


def test_other_wrong_arguments_name_themselves():
    table = load("lines")
    for truncations in (60, []):
        with pytest.raises(DataError, match="truncations must be a list"):
            distance.sensitivity(table, truncations)
    with pytest.raises(DataError, match="got ModelSet"):
        distance.compare(distance.candidates(table, [{"key": "hn"}]))
    with pytest.raises(TypeError, match="no setting 'trunction'"):
        distance.analyse(table, trunction=4)
    with pytest.raises(DataError, match="takes no order"):
        distance.analyse(load("two_observers"), configuration="trial", order=[2])


def test_sensitivity_scales_the_uniform_keys_terms_by_the_width():
    table = distance.sensitivity(load("lines"), [60], adjustment_scale="sigma")
    assert table["estimate"].notna().all() and len(table) == 3
