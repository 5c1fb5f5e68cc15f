"""The public interface as plain data, so that a release's can be stored and held to.

To record a release, run `python -m tests.release.interface > tests/release/vX_Y_Z/interface.json`.
"""

import dataclasses
import inspect
import json
from importlib import import_module

from popwidgets import cli, panels, reports

# Modules with an `__all__` offer those names. For the rest, these are the names that the manual
# lists or that the notebooks and report templates call.
WHOLE = ["", "distance", "ktree", "hidden", "encounter", "spatial", "panels", "reports", "charts"]
NAMED = {
    "datasets": "load catalogue at_hand path load_or_stand_in stand_in_reason",
    "forest": "visit study",
    "course": "Lab student_version",
    "replicates": "run run_cases watch",
    "published": "printed compare claims flatten",
    "charts.distance": "detection qq conditional sensitivity shape survey_map distances",
    "charts.ktree": "sample_map weights plot_counts kth_distances",
    "charts.hidden": "rootogram ratio_plot",
    "charts.encounter": "ribbon null_distribution walk_map",
    "charts.spatial": "stem_map",
    "errors": "collect_doubts",
    "reports.cells": "load save show show_doubts",
    "views": (
        "distance_answer distance_fit distance_details ktree_answer hidden_answer hidden_charts "
        "encounter_answer"
    ),
}
# What docs/reference.md promises of each class. Its other attributes are internal.
ESTIMATES = "density abundance difference ratio"
DETECTION = (
    f"{ESTIMATES} n aic loglik p p_se coefficients truncation effective_distance n_covered "
    "warnings detection p_spread encounter_rate variance_shares bootstrap"
)
MEMBERS = {
    "distance.Fit": f"{DETECTION} order selection predict g pdf detections gof",
    "distance.DoubleFit": f"{DETECTION} on_the_line conditional_detection curve",
    "distance.Bootstrap": f"{ESTIMATES} draws chosen failed",
    "distance.ModelSet": f"{ESTIMATES} best fits table bootstrap",
    "distance.Analysis": "fit models estimates contrasts density abundance",
    "distance.Multiplier": "value se df",
    "distance.Plan": "populate survey analyse",
    "distance.Trial": "summary surveys",
    "hidden.SizeEstimates": "recommended advice fits unit level notes warnings",
    "hidden.Fit": "size se note coefficients loglik aic estimate expected gof bootstrap",
    "encounter.Index": "v se lower upper null t pi m table contributions sequence test",
    "encounter.PermutationTest": "p p_regular",
    "spatial.StemMap": "from_table",
    "panels.Panel": "set result message",
    "panels.DistanceAnalysis": "python command upload tried",
    "reports.Outcome": "name folder error",
    "course.Lab": "check progress",
}
# Users receive these and never build them, so their constructors are not promised.
RESULTS = {
    *("Fit", "DoubleFit", "Bootstrap", "ModelSet", "Analysis", "Goodness", "Trial"),
    *("SizeEstimates", "Index", "PermutationTest", "Outcome", "SeparateFits", "Project"),
    *("Surface", "SurfaceAnalysis", "Region", "Tracks", "Segments"),
}


def find(path):
    """The object at a dotted path below `popwidgets`; None for a field, which has no value yet."""
    found = import_module("popwidgets")
    for name in path.split("."):
        if dataclasses.is_dataclass(found) and name in found.__dataclass_fields__:
            return None
        if inspect.ismodule(found) and not hasattr(found, name):
            import_module(f"{found.__name__}.{name}")
        found = getattr(found, name)
    return found


def arguments(function):
    """Each argument's name, kind and default."""
    described = []
    for argument in inspect.signature(function).parameters.values():
        default = argument.default
        plain = default is None or isinstance(default, str | int | float | tuple)
        shown = "required" if default is argument.empty else repr(default) if plain else "optional"
        described.append(f"{argument.name} {argument.kind.name} {shown}")
    return described


def names():
    paths = []
    for module in WHOLE:
        offered = (find(module) if module else import_module("popwidgets")).__all__
        paths += [f"{module}.{name}".strip(".") for name in offered]
    for owner, members in (NAMED | MEMBERS).items():
        paths += [f"{owner}.{name}" for name in members.split()]
    described = {}
    for path in paths:
        found = find(path)
        is_error = inspect.isclass(found) and issubclass(found, Exception)
        called = callable(found) and not is_error and path.split(".")[-1] not in RESULTS
        described[path] = arguments(found) if called else None
    return described


def commands():
    return {
        name: {flag: option.nargs for option in command.params for flag in flags(option)}
        for name, command in cli.main.commands.items()
    }


def flags(option):
    return [*option.opts, *option.secondary_opts]


def controls(panel):
    """Each control's value as the panel opens, and the values that it accepts."""
    described = {}
    for name, control in panel.controls.items():
        described[name] = {"value": control.value}
        if name != "data" and hasattr(control, "options"):
            offered = control.options
            described[name]["options"] = [o[1] if isinstance(o, tuple) else o for o in offered]
        if hasattr(control, "max"):
            described[name]["range"] = [control.min, control.max]
    return json.loads(json.dumps(described))


def describe():
    return {
        "names": names(),
        "commands": commands(),
        "report parameters": {method: reports.defaults(method) for method in reports.METHODS},
        "controls": {n: controls(getattr(panels, n)()) for n in panels.__all__ if n != "Panel"},
    }


if __name__ == "__main__":
    for_reading = ",\n".join(
        f" {json.dumps(section)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n }"
        for section, entries in describe().items()
    )
    print(f"{{\n{for_reading}\n}}")
