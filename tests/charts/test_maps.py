"""A map shows each cell where it is, with its own value."""

import json

import numpy as np
import pandas as pd
import pytest

from popwidgets import DataError, charts, distance


def rows(chart, layer):
    return pd.DataFrame(json.loads(chart.layer[layer].data["values"]))


def test_cells_keep_their_places_values_and_marks():
    mapped = distance.analyse_surface("coast", key="hn")
    drawn = charts.maps.cells(mapped.cells, region=mapped.region)
    tiles = rows(drawn, 1)
    assert tiles["v"].to_numpy() == pytest.approx(mapped.cells["density"].to_numpy(), rel=0.005)
    assert (tiles["y"] - mapped.cells["y"]).abs().max() < 0.02
    assert len(rows(drawn, 2)) == mapped.cells["extrapolated"].sum() > 0
    assert rows(drawn, 3)["part"].nunique() == 2  # the coast, and the island
    assert charts.to_svg(drawn).startswith("<svg")


def test_a_large_grid_is_averaged_and_not_thinned():
    x, y = np.mgrid[0:300, 0:300].reshape(2, -1) + 0.5
    tiles = rows(charts.maps.cells(pd.DataFrame({"x": x, "y": y, "density": x})), 1)
    assert len(tiles) <= 4000
    assert (tiles["x"] - tiles["v"]).abs().max() < 3


def test_two_maps_side_by_side_keep_their_own_colours():
    cells = distance.analyse_surface("coast", key="hn").cells
    svg = charts.to_svg(charts.beside(charts.maps.cells(cells), charts.maps.cells(cells, "cv")))
    assert svg.count("<linearGradient") == 2


def test_a_table_without_positions_is_refused():
    with pytest.raises(DataError, match="needs columns x and y"):
        charts.maps.cells(pd.DataFrame({"density": [1, 2]}))
