"""Interactive panels. End a cell with one; `panel.result` then follows its controls."""

from popwidgets.panels.base import Panel
from popwidgets.panels.distance import (
    DensityMap,
    DetectionShapes,
    DistanceAnalysis,
    RegionPlanner,
    SurveyPlanner,
)
from popwidgets.panels.encounter import EncounterAnalysis, EncounterWalk
from popwidgets.panels.forest import OneForest
from popwidgets.panels.hidden import HiddenAnalysis, HiddenSimulation
from popwidgets.panels.ktree import KTreeAnalysis, KTreeForest
from popwidgets.panels.workbench import Workbench as Workbench
from popwidgets.panels.workbench import open as open

# `open` would hide Python's own after `import *`, and `Workbench` is no `Panel`.
__all__ = [
    "DensityMap",
    "DetectionShapes",
    "DistanceAnalysis",
    "EncounterAnalysis",
    "EncounterWalk",
    "HiddenAnalysis",
    "HiddenSimulation",
    "KTreeAnalysis",
    "KTreeForest",
    "OneForest",
    "Panel",
    "RegionPlanner",
    "SurveyPlanner",
]
