"""Projects made from our own surveys. Each must give what the plain table gives by hand."""

import numpy as np
import pytest
from pytest import approx

from popwidgets import AssumptionWarning, DataError, ReadingWarning, datasets, distance
from tests.projects.support import (
    CDS,
    MRDS,
    STRATIFIED,
    UNITS,
    WIDTH_80,
    layers_of,
    repeated,
    survey_of,
    write,
)
from tests.support import METRIC, fit, total

LINES, GROUPS = datasets.load("lines"), datasets.load("lines_groups")
SPECIES, PAIRS = datasets.load("lines_species"), datasets.load("two_observers")
HALF_NORMAL = "Estimator /Key=HN /Adjust=CO /NAP=0"
CHOSEN = CDS.replace("Specify", "Sequential").replace("/NAP=0", "/Criterion=AIC")


def pooled(table):
    """A survey with its strata made one."""
    if "Region.Label" not in table:
        return table
    area = table.drop_duplicates("Region.Label")["Area"].sum()
    labels = table["Region.Label"] + table["Sample.Label"].astype(str)
    return table.assign(**{"Area": area, "Sample.Label": labels}).drop(columns="Region.Label")


def assert_same(analysis, expected, **rows):
    assert analysis.fit.aic == approx(expected.aic, abs=1e-3)
    assert analysis.density().to_numpy() == approx(expected.density(**rows).to_numpy(), rel=1e-4)
    assert analysis.fit.has_abundance == expected.has_abundance
    if expected.has_abundance:
        assert total(analysis.abundance()) == approx(total(expected.abundance(**rows)), rel=1e-4)
    assert not analysis.reading.questions


@pytest.mark.parametrize(
    ("data_filter", "model", "settings"),
    [
        ("Distance;", CDS, {"truncation": None}),
        ("Distance /Width=60 /Left=5;", CDS, {"truncation": 60, "left": 5}),
        ("Distance /Nclass=4 /Width=80 /Left=0;", CDS, {"cutpoints": [0, 20, 40, 60, 80]}),
        ("Distance /Intervals=10,20,45,80;", CDS, {"cutpoints": [10, 20, 45, 80], "left": 10}),
        (WIDTH_80, CDS.replace("=HN", "=HA").lower(), {"key": "hr"}),
        (WIDTH_80, CDS.replace("NAP=0", "NAP=2"), {"adjustment": "cos", "order": [2, 3]}),
        (
            WIDTH_80,
            CDS.replace("CO /NAP=0", "HE /NAP=1 /Order=6"),
            {"adjustment": "herm", "order": [6]},
        ),
        (
            WIDTH_80,
            CDS.replace("NAP=0", "NAP=1 /AdjStd=Sigma"),
            {"adjustment": "cos", "order": [2], "adjustment_scale": "sigma"},
        ),
        (WIDTH_80, CHOSEN.replace("=HN", "=UN"), {"key": "unif", "adjustment": "cos"}),
        (
            WIDTH_80,
            CHOSEN.replace("=HN", "=UN") + "Maxterms=1;",
            {"key": "unif", "adjustment": "cos", "order": [1]},
        ),
        (WIDTH_80, CDS.replace("=95", "=90"), {"level": 0.9}),
    ],
)
def test_ranges_and_models(tmp_path, data_filter, model, settings):
    analysis = repeated(tmp_path, layers_of(LINES), data_filter, model)
    assert_same(analysis, fit(pooled(LINES), **settings))


def test_of_several_models_the_least_aic_is_taken(tmp_path):
    model = CDS.replace("=HN", "=HA") + HALF_NORMAL + ";" + HALF_NORMAL.replace("HN", "UN") + ";"
    best = min((fit(pooled(LINES), key=key) for key in ("hn", "hr", "unif")), key=lambda f: f.aic)
    assert best.key == "hn"  # neither the first nor the last
    assert_same(repeated(tmp_path, layers_of(LINES), WIDTH_80, model), best)


def test_a_share_is_dropped_by_rank_with_a_warning(tmp_path):
    with pytest.warns(AssumptionWarning, match="farthest 10%.*one detection more or fewer"):
        analysis = repeated(tmp_path, layers_of(LINES), "Distance /Rtruncate=.1;", CDS)
    assert analysis.fit.truncation == approx(LINES["distance"].nlargest(32).iloc[-1])  # of 318


def test_strata(tmp_path):
    layers = layers_of(LINES)
    assert_same(repeated(tmp_path, layers, WIDTH_80, STRATIFIED), fit(LINES))
    own = STRATIFIED.replace("Detection by All", "Detection by Stratum")
    assert_same(repeated(tmp_path, layers, WIDTH_80, own), fit(LINES, detection_by="stratum"))
    by_effort = repeated(tmp_path, layers, WIDTH_80, STRATIFIED.replace("=Area", "=Effort"))
    assert_same(by_effort, fit(LINES.drop(columns="Area")))


def test_strata_with_no_areas_count_alike(tmp_path):
    analysis = repeated(tmp_path, layers_of(LINES.assign(Area=0)), WIDTH_80, STRATIFIED)
    assert total(analysis.density()) == approx(fit(LINES).density()["estimate"].iloc[:2].mean())
    assert not analysis.fit.has_abundance
    partly = LINES.assign(Area=LINES["Area"].where(LINES["Region.Label"] == "North", 0))
    with pytest.raises(DataError, match="only some of them have one"):
        repeated(tmp_path, layers_of(partly), WIDTH_80, STRATIFIED)


def test_post_strata_of_observations(tmp_path):
    post = "Post-stratify /LayerType=30 /FieldName=SPECIES"
    model = STRATIFIED.replace("Stratify /LayerType=10", post).replace("=Area", "=None")
    model = model.replace("Detection by All", "Detection by Stratum")
    table = SPECIES.drop(columns="size", errors="ignore")
    expected = fit(pooled(table), detection_by="species")
    assert_same(
        repeated(tmp_path, layers_of(table), WIDTH_80, model), expected, by="species", total="add"
    )


def test_post_strata_of_transects(tmp_path):
    layers = layers_of(LINES)
    for walk in layers["Walk"][1]:
        walk["Side"] = ["North", "South"][walk["Up"] - 1]
    post = "Post-stratify /LayerType=20 /FieldName=Side"
    model = STRATIFIED.replace("Stratify /LayerType=10", post).replace("=Area", "=Effort")
    assert_same(repeated(tmp_path, layers, WIDTH_80, model), fit(LINES.drop(columns="Area")))


@pytest.mark.parametrize(
    ("cluster", "level", "size_bias"),
    [
        ("/Mean", "Stratum", "mean"),
        ("/Mean", "All", "pooled mean"),
        ("/Bias=GXLOG", "Stratum", "regression"),
        ("/Bias=GXLOG", "All", "pooled regression"),
        ("/Bias=GXLOG /Test=0.99", "All", "pooled regression"),
        ("/Bias=GXLOG /Test=1e-30", "Stratum", "mean"),
    ],
)
def test_group_size(tmp_path, cluster, level, size_bias):
    table = LINES.assign(size=1 + (LINES["distance"] // 25 + np.arange(len(LINES)) % 3))
    model = STRATIFIED.replace("/Mean", cluster).replace("Size by Stratum", f"Size by {level}")
    assert_same(
        repeated(tmp_path, layers_of(table), WIDTH_80, model), fit(table, size_bias=size_bias)
    )


def test_covariates(tmp_path):
    model = CDS.replace("=CDS", "=MCDS").replace("Strict", "None")
    model += "CovariateData /LayerType=30 /Field=Wind /CType=F /IsSize=N;"
    model += "CovariateData /LayerType=30 /Field=Party /CType=C /IsSize=Y;"
    table = GROUPS.assign(wind=GROUPS["wind"].round() // 2)
    expected = fit(pooled(table), formula="~factor(wind) + size")
    assert_same(repeated(tmp_path, layers_of(table), WIDTH_80, model), expected)


def test_the_label_of_a_layer_as_a_covariate(tmp_path):
    model = STRATIFIED + "Detection by Stratum;CovariateData /LayerType=10 /Field=Name /CType=F;"
    assert_same(
        repeated(tmp_path, layers_of(LINES), WIDTH_80, model), fit(LINES, formula="~Region.Label")
    )


@pytest.mark.parametrize("kind", ["Point", "Cue"])
def test_points_with_a_sampling_fraction_and_multipliers(tmp_path, kind):
    points = datasets.load("points")
    layers = layers_of(points, Rate=4.0, Error=0.4, Freedom=9, Share=0.5)
    model = (
        CDS
        + "CueRateData /LayerType=1 /Field=Rate /Operator=Divide /SEField=Error /DFField=Freedom;"
    )
    model += "MultiplierData /LayerType=1 /Field=Share /Operator=Multiply /SEField=Error;"
    analysis = repeated(tmp_path, layers, WIDTH_80, model, survey=survey_of(layers, kind, 0.25))
    rates = {"rate": (4, 0.4, 9), "share": (2, 1.6)}
    settings = {"transect": "point", "effort_unit": None, "er_variance": "P2"}
    assert_same(
        analysis, fit(pooled(points), multipliers=rates, sampling_fraction=0.25, **settings)
    )


def test_a_fit_that_forgets_what_the_project_says_is_warned(tmp_path):
    layers = layers_of(LINES)
    table = distance.read(write(tmp_path, layers, survey=survey_of(layers, fraction=0.5)))
    with pytest.warns(AssumptionWarning, match="sampling_fraction=0.5, which was not used"):
        forgetful = distance.fit(table)
    right = distance.fit(table, **table.attrs["settings"])
    assert total(right.density()) == approx(2 * total(forgetful.density())) and not right.warnings


def test_distances_and_angles(tmp_path):
    angle = 20.0 + np.arange(len(LINES)) % 60
    radial = LINES["distance"] / np.sin(np.radians(angle))
    table = LINES.assign(radial=radial, angle=angle).drop(columns="distance")
    assert_same(repeated(tmp_path, layers_of(table), WIDTH_80, STRATIFIED), fit(LINES))


def test_units(tmp_path):
    in_feet = LINES.assign(distance=LINES["distance"] / 0.3048, Area=LINES["Area"] * 100)
    units = UNITS | {"How far": "Foot", "Extent": "Hectare"}
    converted = "Units /Distance=Meter /Length=Mile /Area=Square kilometer;"
    analysis = repeated(tmp_path, layers_of(in_feet), converted, STRATIFIED, units=units)
    assert_same(analysis, fit(LINES, truncation=None))
    with pytest.raises(DataError, match="in which of the two units it truncates"):
        repeated(tmp_path, layers_of(in_feet), converted + "Distance /Width=80;", CDS, units=units)
    with pytest.raises(DataError, match="not supported: Furlong"):
        repeated(tmp_path, layers_of(LINES), WIDTH_80, CDS, units=UNITS | {"Walked": "Furlong"})


def test_labels_that_repeat_and_fields_with_misleading_names(tmp_path):
    layers = layers_of(LINES)
    for row in (*layers["Block"][1], *layers["Walk"][1]):
        row["Name"] = "A" if row["ID"] > 1 else None
    for row in layers["Seen"][1]:
        row |= {"Cluster size": 5, "Effort": 2, "Count": row["ID"] % 4, "detected": row["ID"] % 2}
    project = distance.read_project(write(tmp_path, layers, (WIDTH_80, STRATIFIED)))
    assert_same(project.run(1), fit(LINES))
    assert {"Seen Cluster size", "Seen Effort", "Count"} <= set(project.table)


def test_effort_adds_up_over_segments_and_area_over_strata(tmp_path):
    layers = layers_of(LINES)
    walks, seen = layers["Walk"][1], layers.pop("Seen")
    legs = [
        {"ID": 2 * walk["ID"] + half, "Up": walk["ID"], "Leg length": walk["Walked"] / 2}
        for walk in walks
        for half in (0, 1)
    ]
    for row in seen[1]:
        row["Up"] = 2 * row["Up"] + row["ID"] % 2
    layers |= {"Leg": (21, legs), "Seen": seen}
    survey = survey_of(layers).replace("Lyr=Walk /Fld=Walked", "Lyr=Leg /Fld=Leg length")
    options = {"survey": survey, "units": UNITS | {"Leg length": "Kilometer"}}
    assert_same(repeated(tmp_path, layers, WIDTH_80, CDS, **options), fit(pooled(LINES)))


def test_rows_that_belong_nowhere_are_warned_of(tmp_path):
    layers = layers_of(LINES)
    layers["Seen"][1][0]["Up"] = 999
    layers["Block"][1].append({"ID": 3, "Up": 1, "Name": "East", "Extent": 9.0})
    with pytest.warns(ReadingWarning) as caught:
        repeated(tmp_path, layers, WIDTH_80, CDS)
    said = " ".join(str(warning.message) for warning in caught)
    assert "Rows 1 of Seen belong to no row of Walk" in said and "Block East has no Walk" in said


def test_a_bad_cell_is_named_by_its_layer_and_its_id(tmp_path):
    layers = layers_of(LINES)
    layers["Walk"][1][4]["Walked"] = None
    with pytest.raises(DataError, match="row 5 of the Walk table"):
        repeated(tmp_path, layers, WIDTH_80, CDS)


def test_a_selection_of_strata_takes_their_effort_and_their_area(tmp_path):
    north = WIDTH_80 + 'DataSelection /LayerType=10 /Criterion=Name="north";'
    expected = fit(pooled(LINES[LINES["Region.Label"] == "North"]))
    assert_same(repeated(tmp_path, layers_of(LINES), north, CDS), expected)


KINDS = ["wren", "Robin", None, "it's; a /b=c", "wren"]
WINDS = [1.5, 2.0, 3.0, None, -4.0]


@pytest.mark.parametrize(
    ("criterion", "kept"),
    [
        ("kind='WREN'", [0, 4]),
        ("Kind <> 'wren'", [1, 3]),
        ("NOT (Kind = 'wren' OR [Wind speed] > 2)", [1]),
        ("Kind='wren' OR Kind='robin' AND [Wind speed]>=2", [0, 1, 4]),
        ("Kind = 'it''s; a /b=c'", [3]),
        ("[Wind speed] IN (1.5, -4)", [0, 4]),
        ("[Wind speed] NOT IN (1.5, -4)", [1, 2]),
        ("[Wind speed] BETWEEN 2 AND 3 AND Kind IS NOT NULL", [1]),
        ("Kind IS NULL", [2]),
        ("Kind LIKE '?r*'", [0, 4]),
        ("2 < [Wind speed]", [2]),
    ],
)
def test_a_selection_of_observations_keeps_all_the_effort(tmp_path, criterion, kept):
    layers = layers_of(LINES)
    for row in layers["Seen"][1]:
        row |= {
            "Case": row["ID"] % 5,
            "Kind": KINDS[row["ID"] % 5],
            "Wind speed": WINDS[row["ID"] % 5],
        }
    selection = f"DataSelection /LayerType=30 /Criterion={criterion};{WIDTH_80}"
    project = distance.read_project(write(tmp_path, layers, (selection, CDS)))
    table = project.table_for(1)
    assert sorted(table["Case"].dropna().unique()) == kept
    assert table["Sample.Label"].nunique() == len(layers["Walk"][1])


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("io", {}),
        ("trial.fi", {"configuration": "trial", "independence": "full"}),
        ("rem", {"configuration": "removal"}),
    ],
)
def test_two_observers(tmp_path, method, settings):
    model = MRDS.replace("=io", f"={method}").replace("=distance", "=distance + party")
    expected = distance.double_observer(
        pooled(PAIRS), truncation=80, conditional="~distance + size", **METRIC | settings
    )
    assert_same(repeated(tmp_path, layers_of(PAIRS), WIDTH_80, model), expected)


def test_mrds_puts_a_distance_on_an_edge_into_the_farther_bin(tmp_path):
    table = PAIRS.assign(distance=PAIRS["distance"].round(-1))
    analysis = repeated(tmp_path, layers_of(table), "Distance /Intervals=10,20,40,60;", MRDS)
    each = table.drop_duplicates("object")["distance"].value_counts()
    counts = [each[10], each[20] + each[30], each[40] + each[50] + each[60]]
    assert analysis.fit.curve.histogram()[1].tolist() == counts


def test_one_observers_engines_on_two_observers_rows(tmp_path):
    layers, objects = layers_of(PAIRS), (PAIRS.drop_duplicates("object")["distance"] <= 80).sum()
    assert repeated(tmp_path, layers, WIDTH_80, MRDS.replace("=io", "=ds")).fit.n == objects
    with pytest.warns(AssumptionWarning, match="counts twice"):
        assert repeated(tmp_path, layers, WIDTH_80, CDS).fit.n == 2 * objects


@pytest.mark.parametrize(
    ("data_filter", "model", "named"),
    [
        (WIDTH_80, "Engine=DSM;", "Engine=DSM"),
        (WIDTH_80, CDS.replace("=HN", "=NE"), "/Key=NE"),
        (WIDTH_80, CDS.replace("NAP=0", "NAP=0 /Lower=1"), "/Lower"),
        (WIDTH_80, CHOSEN.replace("Criterion=AIC", "Criterion=AICC"), "AICC"),
        (WIDTH_80, CHOSEN.replace("Sequential", "All"), "Selection=All"),
        (WIDTH_80, CHOSEN + "Lookahead=2;", "Lookahead=2"),
        (WIDTH_80, CHOSEN.replace("Strict", "Weak"), "Monotone=Weak"),
        (WIDTH_80, CDS.replace("/Mean", "/Bias=XLOG"), "/Bias=XLOG"),
        (WIDTH_80, CDS.replace("Empirical", "Poisson"), "VarN=Poisson"),
        (WIDTH_80, CDS + "Detection by Sample;", "Detection by Sample"),
        (WIDTH_80, CDS + "Novelty=1;", "Novelty=1"),
        (WIDTH_80, CDS.replace("NAP=0", "NAP=2 /Order=2"), "not the number of orders"),
        ("DataSelection /LayerType=30 /Criterion=wind>1e;", CDS, "no field 1e"),
        (WIDTH_80, CDS + "MultiplierData /LayerType=1 /Field=Lost /Operator=Divide;", "'Lost'"),
        (WIDTH_80, STRATIFIED.replace("=Strata", "=Replicate"), "/Design=Replicate"),
        (WIDTH_80, STRATIFIED.replace("=Area", "=None"), "/Weight=None"),
        (
            WIDTH_80,
            STRATIFIED + "CovariateData /LayerType=30 /Field=wind /CType=C;",
            "Detection by All",
        ),
        (WIDTH_80, MRDS, "only one observer"),
        (WIDTH_80, MRDS.replace("=hn", "=gamma"), "gamma"),
        ("Distance /Width=80 /Smear=10,.5;", CDS, "/Smear"),
        ("Cluster /Width=40;", CDS, "Cluster /Width=40"),
        ("DataSelection /LayerType=30 /Criterion=Abs(wind)>1;", CDS, "Abs"),
        ("DataSelection /LayerType=30 /Criterion=wind+1>2;", CDS, "at \\+"),
        ("DataSelection /LayerType=30 /Criterion=wind='a';", CDS, "text with a number"),
        ("DataSelection /LayerType=30 /Criterion=rain=1;", CDS, "no field rain"),
        ("DataSelection /LayerType=20 /Criterion=Walked<0;", CDS, "keeps no rows of Walk"),
    ],
)
def test_what_cannot_be_repeated_is_named_and_stops_no_other(tmp_path, data_filter, model, named):
    path = write(tmp_path, layers_of(GROUPS), (data_filter, model), (WIDTH_80, CDS))
    project = distance.read_project(path)
    with pytest.raises(DataError, match=f"Analysis 1 cannot be repeated.*{named}"):
        project.run(1)
    assert (project.analyses["refused"] != "").tolist() == [True, False]
    assert project.compare()["recomputed"].notna().groupby("id").any().tolist() == [False, True]


def test_compare_says_when_the_data_have_changed_and_when_it_knows_no_cause(tmp_path):
    expected = fit(pooled(LINES))
    right = {1010: expected.n, 2020: expected.aic, 4030: total(expected.abundance())}

    def compared(changes):
        path = write(tmp_path, layers_of(LINES), (WIDTH_80, CDS), stored=right | changes)
        return distance.read_project(path).compare().loc[1]

    assert compared({})["agrees"].all()
    table = compared({4030: 1.003 * right[4030]})
    assert table["agrees"].tolist() == [True, True, False]
    assert "not known" in table.loc["abundance", "reason"]
    assert not compared({2020: expected.aic + 0.03}).loc["AIC", "agrees"]
    assert "other detections" in compared({1010: 300, 2020: 1}).loc["AIC", "reason"]
    # One parameter is always found, so no search is to blame.
    assert "not known" in compared({2020: expected.aic + 2}).loc["AIC", "reason"]
    other_area = {4020: total(expected.density()), 4030: 2 * right[4030], 2020: expected.aic + 2}
    assert "another area" in compared(other_area).loc["abundance", "reason"]
    assert "other effort" in compared({1030: 90, 4030: 1}).loc["abundance", "reason"]


def test_data_that_cannot_be_analysed_show_as_a_refusal(tmp_path):
    layers = layers_of(GROUPS)
    for survey, named in [
        (survey_of(layers, fraction=2), "sampling_fraction"),
        (survey_of(layers) + "Sides=1;", "Sides=1"),
    ]:
        project = distance.read_project(write(tmp_path, layers, (WIDTH_80, CDS), survey=survey))
        assert named in project.analyses.loc[1, "refused"]
    layers["Seen"][1][2]["Party"] = -1.0
    with pytest.raises(DataError, match="unknown size.*row 3 of the Seen table"):
        repeated(tmp_path, layers, WIDTH_80, CDS)


def test_cues_with_no_cue_rate_are_warned_of(tmp_path):
    layers = layers_of(datasets.load("points"))
    with pytest.warns(AssumptionWarning, match="not of animals"):
        repeated(tmp_path, layers, WIDTH_80, CDS, survey=survey_of(layers, "Cue"))


def test_a_setting_can_be_changed_and_an_unknown_id_is_refused(tmp_path):
    project = distance.read_project(write(tmp_path, layers_of(LINES), (WIDTH_80, CDS)))
    assert_same(project.run(1, key="hr"), fit(pooled(LINES), key="hr"))
    with pytest.raises(DataError, match="has no analysis 7. It has 1"):
        project.run(7)
