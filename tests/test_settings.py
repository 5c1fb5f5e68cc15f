"""A setting is declared once, and whatever else spells it out agrees with the declaration."""

import inspect

import pytest

from popwidgets import distance, encounter, hidden, ktree, panels, read_table
from popwidgets.distance.estimating import SINGLE_ONLY
from popwidgets.distance.survey import settings as survey_settings
from popwidgets.reports import executing, parameters
from popwidgets.tables.settings import FILE_SETTINGS
from scripts import write_settings
from tests.support import run

FUNCTIONS = {
    "distance": [distance.analyse, distance.fit],
    "ktree": [ktree.estimate],
    "hidden": [hidden.estimate],
    "encounter": [encounter.index],
}
PANELS = {
    "distance": panels.DistanceAnalysis,
    "surface": panels.DensityMap,
    "ktree": panels.KTreeAnalysis,
    "hidden": panels.HiddenAnalysis,
    "encounter": panels.EncounterAnalysis,
}
each_method = pytest.mark.parametrize("method", PANELS)


def keywords(function):
    arguments = inspect.signature(function).parameters.values()
    return {a.name: a.default for a in arguments if a.kind is a.KEYWORD_ONLY}


@pytest.mark.parametrize("method", FUNCTIONS)
def test_the_functions_have_each_setting_with_its_default(method):
    spelled = {}
    for function in reversed(FUNCTIONS[method]):  # analyse passes to fit what it does not name
        spelled |= keywords(function)
    spelled.pop("position", None)  # data, and not a setting
    declared = parameters.of_analysis(method).values()
    assert spelled == {s.name: s.in_python for s in declared if not s.report_only}


def test_a_surface_has_its_own_settings_and_passes_the_rest_to_the_detection_function():
    spelled = keywords(distance.fit) | keywords(distance.analyse_surface)
    for name, setting in parameters.of_analysis("surface").items():
        assert setting.report_only or spelled[name] == setting.in_python, name
    assert keywords(distance.analyse_surface).keys() <= parameters.OWN["surface"].keys()
    assert {*keywords(distance.read_spatial), *FILE_SETTINGS} == {*parameters.of_files("surface")}


def test_two_observers_have_the_defaults_of_one():
    one, two = keywords(distance.fit), keywords(distance.double_observer)
    assert all(two[name] == one[name] for name in two.keys() & one.keys())
    assert two.keys() - one.keys() == {"configuration", "independence", "conditional"}
    assert one.keys() - two.keys() == {"adjustment", *SINGLE_ONLY}


def test_every_argument_of_fit_reaches_the_survey_or_the_model():
    of_model = {"truncation", "key", "adjustment", "order", "formula", "adjustment_scale", "level"}
    of_model |= {"max_terms", "detection_by"}
    assert set(keywords(distance.fit)) == set(survey_settings.NAMES) | of_model


def test_read_table_has_the_settings_of_a_file():
    assert keywords(read_table) == {s.name: s.in_python for s in FILE_SETTINGS.values()}


@each_method
def test_the_panel_has_a_labelled_control_for_each_setting_in_a_group(method):
    controls = PANELS[method]().controls
    for name, setting in parameters.declared(method).items():
        if setting.group is not None:
            assert controls[name].description == setting.label


@each_method
def test_a_default_is_among_the_choices(method):
    for setting in parameters.declared(method).values():
        if setting.choices:
            assert setting.in_panel in setting.choices.values(), setting.name


@each_method
def test_the_template_is_up_to_date(method):
    cell = executing.read(write_settings.template(method)).cells[0]
    assert cell.source == write_settings.parameters_cell(method, cell.source), "make settings"


def test_the_manual_is_up_to_date():
    text = write_settings.MANUAL.read_text(encoding="utf-8")
    assert text == write_settings.manual(), "make settings"


def test_the_list_of_parameters_explains_each_and_can_still_be_parsed():
    result = run("report", "distance", "--list-parameters")
    listed = dict(line.split(" = ") for line in result.stdout.splitlines())
    assert listed["sampling_fraction"] == "1" and listed["key"] == "null"
    assert (
        "such as 0.5 for one side of a line" in result.output and "hn | hr | unif" in result.output
    )
