"""Density surfaces: how density varies over a region (Miller et al. 2013). `smoothing` fits them.

segments   checks the segments, and finds each detection's
response   what was counted on each segment, and the area for which that stands
fitting    `density_surface`
grids      the cells on which to predict, and which of them lie beyond the survey
variances  the standard, jackknife and propagated errors of a sum over cells
doubts     the warnings about a surface, and in `doubts_of_totals` about a sum over cells
comparing  several surfaces side by side
reading    `read_spatial`: the files of a survey
parts      what goes with its sightings
placing    its sightings, segments and cells, on one map and in named units
analysing  `analyse_surface`: from those to a map, as the panel and the report run it

What the user gets back is in `result/surface.py`, and its checks in `result/surface_checks.py`.
"""
