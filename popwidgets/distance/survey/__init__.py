"""From a field sheet to checked detections and effort. In the order in which the data travel:

files          finds the tables of a survey in its files
joining        `flatten`: makes them one table, by way of `keys` and `attaching`
subsets        `keep_detections` and `split`: one species or one year of it
observers      pairs the rows of two observers
reader         `read_survey`: takes a table through the steps below, and gives a `Survey`
  roles        which column is which
  distances    exact or in bands, which `bands` reads from text
  sightings    counts and group sizes
  revisits     labels that come round again
  effort       each row's transect and effort, which make the `Transects` of `transects`
  units        of distance, effort and area
  questions    what is in doubt; with `tallies`, `spare_columns` and `scales`
  multipliers  rates that turn signs into animals
truncation     the `Detections` within the range, to which a curve is fitted

`settings` holds the arguments of `fit` that these steps take.
"""

from popwidgets.distance.survey.reader import Survey, read_survey
from popwidgets.distance.survey.roles import ROLES
from popwidgets.distance.survey.settings import TOPICS, SurveySettings
from popwidgets.distance.survey.transects import Transects

__all__ = ["ROLES", "TOPICS", "SurveySettings", "Transects", "Survey", "read_survey"]
