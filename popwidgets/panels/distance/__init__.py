"""Panels for distance sampling."""

from popwidgets.panels.distance.analysis import DistanceAnalysis
from popwidgets.panels.distance.lessons import DetectionShapes, SurveyPlanner

__all__ = ["DetectionShapes", "DistanceAnalysis", "SurveyPlanner"]
