"""Double-observer models, against R's mrds and against known truths."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, optimize
from scipy.special import expit

from popwidgets import DataError, datasets, distance
from tests.support import METRIC, load, reference, total

R = {
    name: case["expected"]
    for name, case in reference("distance_extensions")["cases"].items()
    if "~" in name
}


def tees(name):
    method, formula = name.split()
    configuration = {"io": "independent", "trial": "trial", "rem": "removal"}[method.split(".")[0]]
    options = {"configuration": configuration, "independence": "full" if "." in method else "point"}
    return distance.double_observer(
        load("book.tee.data"), conditional=formula, truncation=4, **options
    )


@pytest.mark.parametrize("name", [name for name in R if not name.startswith("rem")])
def test_matches_r(name):
    fit, expected = tees(name), R[name]
    assert fit.aic == approx(expected["aic"], abs=0.02)
    assert fit.n_covered == approx(expected["groups_covered"], rel=0.005)
    for row in expected["individuals"]:
        ours = fit.abundance().loc[row["stratum"]]
        assert ours["estimate"] == approx(row["abundance"], rel=0.005)
        assert list(ours[["se", "lower", "upper"]]) == approx(
            [row["se"], row["lower"], row["upper"]], rel=0.02
        )


@pytest.mark.parametrize("name", [name for name in R if name.startswith("rem")])
def test_r_reports_its_starting_values_for_removal(name):
    """Our likelihood gives R's figures at a plain logistic fit, which is not its maximum."""
    fit, expected = tees(name), R[name]
    model, matrix = fit.conditional, fit.conditional.matrix[0]
    plain = optimize.root(lambda b: (model.seen[0] - expit(matrix @ b)) @ matrix, 0 * fit.beta).x
    rest, shape = (
        (fit.curve.loglik, fit.curve.p) if fit.curve else (model.distance_loglik(plain), 1)
    )
    assert 2 * fit.parameters - 2 * (model(plain)[0] + rest) == approx(expected["aic"], abs=0.02)
    assert (1 / model.reach(plain)).sum() / shape == approx(expected["groups_covered"], rel=0.005)
    assert model(fit.beta)[0] > model(plain)[0] + 2


@pytest.mark.parametrize("configuration", ["independent", "trial", "removal"])
@pytest.mark.parametrize("transect", ["line", "point"])
def test_recovers_a_known_population(configuration, transect):
    rng, n = np.random.default_rng(1), 30_000
    y = rng.random(n) ** (0.5 if transect == "point" else 1)
    seen = rng.random((2, n)) < expit(1.2 - 2 * y)
    objects = pd.DataFrame({"object": np.arange(n), "distance": y})
    rows = [objects.assign(observer=i + 1, detected=seen[i] * 1)[seen.any(axis=0)] for i in (0, 1)]
    options = {"configuration": configuration, "independence": "full", "transect": transect}
    fit = distance.double_observer(pd.concat(rows), truncation=1, **options)
    assert abs(fit.n_covered - n) < 3 * fit.n_covered_se < 0.12 * n
    table = fit.coefficients
    assert (np.abs(table["estimate"] - [1.2, -2]) < 3 * table["se"]).all()


def test_bootstrap_and_conditional_plots():
    table, model = load("two_observers"), {"truncation": 100, "conditional": "~distance + observer"}
    fit = distance.double_observer(table, **model)
    result = fit.bootstrap(2, seed=1)
    picked = np.repeat(np.arange(1, 13), result.kept[0].counts.astype(int))
    copies = [table[table["Sample.Label"] == label] for label in picked]
    again = pd.concat(
        t.assign(**{"Sample.Label": i, "object": t["object"] + 1000 * i})
        for i, t in enumerate(copies)
    )
    assert result.draws().iloc[0, -1] == approx(
        total(distance.double_observer(again, **model).density()), rel=1e-5
    )
    views = fit.conditional_detection().dropna()
    assert views["trials"] @ views["fitted"] == approx(
        views["trials"] @ views["observed"], rel=0.03
    )


def test_rs_separate_tables_are_read_as_they_are():
    expected = tees("io ~distance").abundance()
    table = distance.read(datasets.path("book.tee.data"))
    assert distance.double_observer(table, truncation=4).abundance().to_numpy() == approx(
        expected.to_numpy()
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(index=0), "lacks one row for each observer in row 3"),
        (lambda t: t.assign(detected=t["detected"].mask(t.index < 2, 0)), "0 for both"),
        (lambda t: t.assign(distance=t["distance"].mask(t.index == 1, 1)), "differs between"),
        (lambda t: t.assign(detected=1), "did not converge"),
    ],
)
def test_bad_tables(change, message):
    with pytest.raises(DataError, match=message):
        distance.double_observer(change(load("two_observers")))


IN_BINS = reference("two_observers_in_bins")
EDGES = [0, 10, 25, 40, 60, 80]


@pytest.mark.parametrize("name", IN_BINS)
def test_bins_and_left_truncation_match_r(name):
    case = IN_BINS[name]
    arguments, points = case["arguments"], case["arguments"]["transect"] == "point"
    units = METRIC | ({"effort_unit": None} if points else {})
    fit = distance.double_observer(datasets.load("two_observers"), **arguments, **units)
    is_full = arguments["independence"] == "full"
    # R then averages p over the whole width, and counts only the area beyond left.
    share = 1 - (arguments["left"] / 80) ** (1 + points) if is_full or points else 1
    assert total(fit.abundance()) == approx(case["abundance"] * share, rel=0.001)
    assert total(fit.abundance(), "cv") == approx(case["cv"], rel=0.002)
    # The next test has the cases in which R's AIC is not that of the model.
    if not (is_full and "bins" in name and ("left" in name or "trial" in name)):
        assert fit.aic == approx(case["aic"], abs=0.02)


@pytest.mark.parametrize("configuration", ["independent", "trial"])
def test_the_likelihood_of_bins_under_full_independence_is_multinomial(configuration):
    table = datasets.load("two_observers")
    options = {"configuration": configuration, "independence": "full", "left": 10}
    fit = distance.double_observer(table, cutpoints=EDGES, **options)
    intercept, slope = fit.coefficients["estimate"]

    def counted(y):
        return 1 - expit(-intercept - slope * y) ** (1 if configuration == "trial" else 2)

    shares = np.array([integrate.quad(counted, *ends)[0] for ends in pairwise(EDGES[1:])])
    counts = np.bincount(fit.truncated.bins)
    of_distances = fit.loglik - fit.conditional(fit.beta)[0]
    assert of_distances == approx(counts @ np.log(shares / shares.sum()))


@pytest.mark.parametrize("configuration", ["independent", "trial"])
@pytest.mark.parametrize("independence", ["point", "full"])
def test_bands_in_any_form_are_the_bins(configuration, independence):
    table = datasets.load("two_observers").query("~(distance > 80)")
    options = {"configuration": configuration, "independence": independence, **METRIC}
    expected = distance.double_observer(table, cutpoints=EDGES, **options)
    code = pd.cut(table["distance"], EDGES, labels=False, include_lowest=True)
    bands = dict(enumerate(pairwise(EDGES)))
    near, far = (code.map({i: band[side] for i, band in bands.items()}) for side in (0, 1))
    for form, more in [
        (table.assign(distbegin=near, distend=far), {}),
        (table.assign(distbegin=near, distend=far).drop(columns="distance"), {}),
        (table.assign(distance=code), {"bands": bands}),
        (table.assign(distance=code.map({i: f"{a}-{b}" for i, (a, b) in bands.items()})), {}),
    ]:
        fit = distance.double_observer(form, **options, **more)
        assert (fit.aic, total(fit.abundance())) == approx(
            (expected.aic, total(expected.abundance()))
        )


def test_bins_reach_analyse_and_its_bootstrap():
    table = datasets.load("two_observers")
    options = {"configuration": "independent", "cutpoints": EDGES, "left": 10, **METRIC}
    analysis = distance.analyse(table, bootstrap=60, seed=1, **options)
    assert analysis.source.failed == 0
    assert total(analysis.estimates, "se") == approx(
        total(analysis.fit.abundance(), "se"), rel=0.35
    )
    assert analysis.fit.conditional_detection()["from"].unique().tolist() == EDGES[1:-1]
