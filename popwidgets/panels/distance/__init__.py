"""Panels for distance sampling."""

from popwidgets.panels.distance.analysis import DistanceAnalysis
from popwidgets.panels.distance.lessons import DetectionShapes, SurveyPlanner
from popwidgets.panels.distance.mapping import DensityMap
from popwidgets.panels.distance.planner import RegionPlanner

__all__ = ["DensityMap", "DetectionShapes", "DistanceAnalysis", "RegionPlanner", "SurveyPlanner"]
