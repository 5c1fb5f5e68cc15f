"""The two real projects, against the results that Distance stored in them."""

import pytest
from pytest import approx

from popwidgets import datasets, distance
from tests.projects.support import real
from tests.support import run, total

STORED = {
    "stratify_project": {13: (63.880, 34658), 15: (41.986, 27609), 16: (46.873, 28344)},
    "golftees_project": {
        1: (510.766, 520.21),
        4: (432.293, 712.61),
        5: (452.809, 593.16),
        6: (701.389, 573.22),
        8: (254.149, 1073.87),
    },
}


@pytest.mark.parametrize(("name", "id"), [(name, id) for name in STORED for id in STORED[name]])
def test_each_stored_aic_and_abundance_is_matched_and_so_is_it_by_its_python(name, id):
    project, (aic, abundance) = distance.read_project(real(name)), STORED[name][id]
    analysis, variables = project.run(id), {}
    assert analysis.fit.aic == approx(aic, abs=0.02)
    assert total(analysis.abundance()) == approx(abundance, rel=0.002)
    assert not analysis.reading.questions
    exec(project.python(id), variables)
    assert variables["analysis"].estimates.equals(analysis.estimates)


def test_a_curve_for_each_stratum_has_the_stored_interval_and_degrees_of_freedom():
    found = distance.read_project(real("stratify_project")).run(15).abundance().loc["Total"]
    assert list(found[["cv", "lower", "upper", "df"]]) == approx(
        [0.27417, 15794, 48265, 21.851], rel=2e-4
    )


def test_the_table_has_its_units_and_its_empty_transects():
    table = distance.read_project(real("stratify_project")).table
    assert table.attrs["units"] == {
        "distance_unit": "nmi",
        "effort_unit": "nmi",
        "area_unit": "nmi2",
    }
    transects = table.drop_duplicates(["Region.Label", "Sample.Label"])
    assert (len(transects), transects["Effort"].sum(), table["distance"].count()) == (25, 1854, 90)
    assert table.equals(datasets.load("stratify_project"))
    assert total(distance.fit(table, truncation=1.5).abundance()) == approx(37606, rel=1e-4)


def test_only_the_intervals_of_the_tees_differ_and_each_has_its_reason():
    project = distance.read_project(real("golftees_project"))
    assert (project.analyses["refused"] == "").all()
    table = project.compare()
    differing = table[~table["agrees"].fillna(True)]
    assert all("cv" in name or "limit" in name for _, name in differing.index)
    assert len(differing) and differing["reason"].str.contains("VarFlag=0.*one transect").all()
    assert "stored no result" in table.loc[(2, "abundance"), "reason"]
    assert any("VarFlag=0" in str(doubt) for doubt in project.run(1).warnings)


def test_a_project_is_copied_whole_for_a_computer_with_no_network(tmp_path):
    real("golftees_project")
    assert run("data", "golftees_project", "--to", tmp_path).exit_code == 0
    assert len(distance.read_project(tmp_path).analyses) == 10
