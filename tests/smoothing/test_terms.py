"""Formulas, and the thin-plate basis."""

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import RBFInterpolator

from popwidgets.errors import DataError
from popwidgets.smoothing import thin_plate
from popwidgets.smoothing.terms import terms_of
from tests.smoothing.support import table

DATA = table().assign(**{"sea s(t) ~ + °C": lambda rows: rows["depth"] ** 2})


@pytest.mark.parametrize(
    ("given", "read", "width"),
    [
        ("1", "1", 1),
        ("~ s(x,y)", "s(x, y, k=30)", 30),
        ("habitat + s( Depth , k = 5, bs='tp')", "s(depth, k=5) + habitat", 6),
        (
            "s(x) + log(depth) * habitat",
            "s(x, k=10) + log(depth) + habitat + log(depth):habitat",
            13,
        ),
    ],
)
def test_formulas(given, read, width):
    terms = terms_of(given, DATA)
    assert (terms.formula, terms.matrix.shape[1]) == (read, width)
    assert terms.apply(DATA.iloc[::7]) == approx(terms.matrix[::7], abs=1e-6)


@pytest.mark.parametrize("formula", ["s(`sea s(t) ~ + °C`)", "`sea s(t) ~ + °C`"])
def test_backticks_protect_any_name(formula):
    assert terms_of(formula, DATA).variables == ["sea s(t) ~ + °C"]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (None, "short text"),
        ("n ~ s(x)", "response and the offset"),
        ("s(x) + offset(depth)", "response and the offset"),
        ("te(x, y)", "Smooths are s"),
        ("s(x) * habitat", "Smooths are s"),
        ("s(log(x))", "Smooths are s"),
        ("s(x", "Smooths are s"),
        ("s(x, by=habitat)", "columns and k alone"),
        ("s(x, y, bs='so')", "columns and k alone"),
        ("s(x, k=5, k=8)", "k twice"),
        ("s(x, y, depth)", "one column or two"),
        ("s(x, y, k=3)", "at least 4"),
        ("s(x, k=200)", "for 200 rows"),
        ("s(n, k=60)", "needs as many values"),
        ("s(x, x)", "one straight line"),
        ("s(x, y) + x", "cannot separate"),
        ("s(x, y) + s(x)", "cannot separate"),
        ("s(habitat)", "text where numbers belong"),
        ("s(height)", "no column 'height'"),
    ],
)
def test_formulas_that_are_refused(formula, message):
    with pytest.raises(DataError, match=message):
        terms_of(formula, DATA)


@pytest.mark.parametrize("form", ["{}", "s({})", "s(x, k={})", "s(x) + I({})", "s(x, bs={})"])
def test_a_formula_is_never_run(form, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(DataError):
        terms_of(form.format("open('ran', 'w')"), DATA)
    assert not list(tmp_path.iterdir())


def test_a_column_is_not_a_factor_because_its_name_is_part_of_ones():
    data = DATA.assign(exposure=DATA["habitat"], t=DATA["y"], sea=DATA.index % 3)
    assert terms_of("x + t + exposure + factor(sea)", data).factors == ["exposure", "sea"]


@pytest.mark.parametrize(("variables", "kernel"), [("x", "cubic"), ("xy", "thin_plate_spline")])
def test_a_basis_of_full_size_is_scipys_smoothing_spline(variables, kernel):
    places, values = DATA[[*variables]].to_numpy()[:20], DATA["depth"].to_numpy()[:20]
    basis, columns = thin_plate.thin_plate(places, 20)
    matrix = np.column_stack([np.ones(20), columns])
    penalty = np.diag([0] + [0.5] * basis.curved + [0] * len(variables))
    beta = np.linalg.solve(matrix.T @ matrix + penalty, matrix.T @ values)
    theirs = RBFInterpolator(places, values, kernel=kernel, smoothing=0.5, degree=1)
    elsewhere = 1.2 * places[::-1] - 1
    assert beta[0] + basis.columns(elsewhere) @ beta[1:] == approx(theirs(elsewhere), abs=1e-6)


def test_with_many_places_the_knots_do_not_depend_on_the_order_of_the_rows(monkeypatch):
    monkeypatch.setattr(thin_plate, "MOST_KNOTS", 80)
    places = DATA[["x", "y"]].to_numpy()
    basis, columns = thin_plate.thin_plate(places, 10)
    assert len(basis.knots) == 80
    assert thin_plate.thin_plate(places[::-1], 10)[0].knots == approx(basis.knots)
    assert columns.mean(axis=0) == approx(0, abs=1e-9)
    assert basis.columns(places) == approx(columns)
