"""Distance sampling: density and abundance from the distances at which things were detected.

The data travel through `survey`, `detection` and `abundance`, and come out as a `result`. The
functions that users call lead them there: `fitting` for one model, `two_observers`, `choosing`
among several, and `estimating` for a whole analysis. The paper's equations are in `formulas`, and
`project` repeats the analyses of Distance for Windows.
"""

from popwidgets.distance.choosing import average, candidates, sensitivity
from popwidgets.distance.comparing import compare, qaic
from popwidgets.distance.detection.goodness import Goodness
from popwidgets.distance.detection.shapes import shape
from popwidgets.distance.estimating import analyse, check
from popwidgets.distance.fitting import fit
from popwidgets.distance.planning.pilot import effort_for_cv, power
from popwidgets.distance.planning.regional import RegionPlan
from popwidgets.distance.planning.simulation import Plan, Trial, simulate
from popwidgets.distance.project.opening import Project, read_project
from popwidgets.distance.reading import read
from popwidgets.distance.result.analysis import Analysis
from popwidgets.distance.result.bootstrap import Bootstrap
from popwidgets.distance.result.double_fit import DoubleFit
from popwidgets.distance.result.fit import Fit
from popwidgets.distance.result.model_set import ModelSet
from popwidgets.distance.result.separate_fits import SeparateFits
from popwidgets.distance.result.surface import Surface
from popwidgets.distance.result.surface_analysis import SurfaceAnalysis
from popwidgets.distance.surface.analysing import analyse_surface
from popwidgets.distance.surface.comparing import compare_surfaces
from popwidgets.distance.surface.fitting import density_surface
from popwidgets.distance.surface.reading import read_spatial
from popwidgets.distance.survey.joining import flatten
from popwidgets.distance.survey.multipliers import Multiplier
from popwidgets.distance.survey.subsets import keep_detections, split
from popwidgets.distance.two_observers import double_observer

__all__ = [
    "Analysis",
    "Bootstrap",
    "DoubleFit",
    "Fit",
    "Goodness",
    "ModelSet",
    "Multiplier",
    "Plan",
    "Project",
    "RegionPlan",
    "SeparateFits",
    "Surface",
    "SurfaceAnalysis",
    "Trial",
    "analyse",
    "analyse_surface",
    "average",
    "candidates",
    "check",
    "compare",
    "compare_surfaces",
    "density_surface",
    "double_observer",
    "effort_for_cv",
    "fit",
    "flatten",
    "keep_detections",
    "power",
    "qaic",
    "read",
    "read_project",
    "read_spatial",
    "sensitivity",
    "shape",
    "simulate",
    "split",
]
