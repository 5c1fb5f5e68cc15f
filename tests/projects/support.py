"""Projects for the tests: the two real ones, and any number made from our own surveys."""

import pandas as pd
import pytest

from popwidgets import datasets, distance
from tests.projects.databases import database

CDS = (
    "Engine=CDS;Options;Stratification=None;Sample /LayerType=20;Selection=Specify;Confidence=95;"
    "End;Data /Structure=Flat;End;Estimate;Distance;Density by All;Encounter by All;"
    "Detection by All;Size by All;Estimator /Key=HN /Adjust=CO /NAP=0;Monotone=Strict;Pick=AIC;"
    "GOF;Cluster /Mean;VarN=Empirical;End;"
)
STRATIFIED = CDS.replace("Stratification=None", "Stratification=Stratify /LayerType=10").replace(
    "Encounter by All;Detection by All;Size by All",
    "Density by Stratum /Design=Strata /Weight=Area;Encounter by Stratum;Detection by All;"
    "Size by Stratum",
)
MRDS = (
    "Engine=MRDS;Density=T /VarFlag=2;Detection=T;Stratification=None;Sample /LayerType=20;"
    "Method=io;DSModel /Method=cds /Key=hn;MRModel /Method=glm /Link=logit /Formula=distance;"
    "Factors=observer;"
)
WIDTH_80 = "Distance /Width=80;Cluster;Units /Distance=None /Length=None /Area=None;"
# No layer or field has its usual name.
FIELDS = {"distance": "How far", "size": "Party", "radial": "Range", "angle": "Bearing"}
FIELDS |= {"object": "Nr", "observer": "Team", "detected": "Got"}
COMMANDS = {"size": "CSize", "angle": "Angle", "object": "ObjID", "observer": "Obs"}
COMMANDS |= {"detected": "Detected", "radial": "RDist", "distance": "PDist"}
UNITS = {"How far": "Metre", "Range": "Metre", "Bearing": "Degree", "Walked": "Kilometer"}
UNITS |= {"Extent": "Square kilometre"}


def real(name):
    """The path of a real project, or a skip that names it."""
    if not datasets.at_hand(name):
        pytest.skip(f"needs the data set {name}; set POPWIDGETS_DATA")
    return datasets.path(name)


def layers_of(survey, **of_study_area):
    """A flat file as layers: for each its type, and rows that start with ID and the parent's."""
    flat = survey if "Region.Label" in survey else survey.assign(**{"Region.Label": "All"})
    blocks, walks, seen = [], [], []
    for label, stratum in flat.groupby("Region.Label", sort=False):
        area = float(stratum["Area"].iloc[0])
        blocks.append({"ID": len(blocks) + 1, "Up": 1, "Name": str(label), "Extent": area})
        for line, rows in stratum.groupby("Sample.Label", sort=False):
            effort = float(rows["Effort"].iloc[0])
            walks.append({"ID": len(walks) + 1, "Up": len(blocks), "Name": str(line)})
            walks[-1]["Walked"] = effort
            own = rows.drop(columns=["Region.Label", "Area", "Sample.Label", "Effort"])
            own = own.dropna(subset="radial" if "radial" in own else "distance")
            for row in own.rename(columns=FIELDS).to_dict("records"):
                cells = {name: None if pd.isna(value) else value for name, value in row.items()}
                seen.append({"ID": len(seen) + 1, "Up": len(walks), **cells})
    park = [{"ID": 1, "Up": 0, "Name": "Park", **of_study_area}]
    return {"Park": (1, park), "Block": (10, blocks), "Walk": (20, walks), "Seen": (30, seen)}


def data_of(layers, units):
    tables = {"DataLayers": [], "DataTables": [], "DataFields": []}
    above = None
    for name, (kind, rows) in layers.items():
        tables[name] = rows
        tables["DataLayers"].append(
            {"LayerName": name, "LayerType": kind, "ParentLayerName": above}
        )
        source = {"SourceDatabaseType": "Int", "SourceTableName": name, "PrimaryTable": True}
        tables["DataTables"].append({"TableName": name, "LayerName": name, **source})
        for position, field in enumerate(rows[0]):
            about = {"LayerName": name, "FieldName": field, "TableName": name}
            about["FieldType"] = {"ID": 10, "Up": 11, "Name": 12}.get(field, 2)
            tables["DataFields"].append(
                about | {"Units": units.get(field), "OrdinalPosition": position}
            )
        above = name
    return database(tables)


def survey_of(layers, kind="Line", fraction=1):
    fields = layers["Seen"][1][0]
    commands = COMMANDS | ({} if kind == "Line" else {"distance": "RDist"})
    roles = [f"{commands[role]} /Fld={name};" for role, name in FIELDS.items() if name in fields]
    return (
        f"Type={kind};Configuration={'d' if 'Team' in fields else 's'};"
        f"Distance={'Perp' if 'How far' in fields and kind == 'Line' else 'Radial'};"
        f"Object={'Cluster' if 'Party' in fields else 'Single'};SF={fraction};ObsLyr=Seen;"
        "SampLyr=Walk;Area /Lyr=Block /Fld=Extent;Effort /Lyr=Walk /Fld=Walked;" + "".join(roles)
    )


def write(folder, layers, *analyses, survey=None, units=UNITS, stored=None):
    """Write a project, and give its .dst. An analysis is a filter and a model; ids start at 1."""
    numbered = list(enumerate(analyses, 1))
    status = 1 if stored else 0
    tables = {
        "Surveys": [{"ID": 1, "Definition": survey or survey_of(layers)}],
        "DataFilters": [{"ID": id, "Definition": texts[0]} for id, texts in numbered],
        "ModelDefinitions": [{"ID": id, "Definition": texts[1]} for id, texts in numbered],
        "Analyses": [
            {"ID": id, "Name": f"Try {id}", "Status": status, "Survey": 1}
            | {"ModelDefinition": id, "DataFilter": id}
            for id, _ in numbered
        ],
        "AnalysisResultsStats": [
            {"ID": 1, "Parameter": code, "Value": float(value)}
            for code, value in (stored or {}).items()
        ],
    }
    (folder / "Hares.dat").mkdir(parents=True, exist_ok=True)
    (folder / "Hares.dat" / "DistData.mdb").write_bytes(data_of(layers, units))
    (folder / "Hares.dst").write_bytes(database(tables))
    return folder / "Hares.dst"


def repeated(folder, layers, data_filter, model, **options):
    """The one analysis of a new project, repeated."""
    return distance.read_project(write(folder, layers, (data_filter, model), **options)).run(1)
