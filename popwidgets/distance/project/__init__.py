"""Repeating the analyses of a Distance for Windows project, whose data `tables.projects` reads.

recipe          what an analysis asks for, in our terms. The next three fill it in
filters         a data filter: rows, range, bins and units
strata          strata and transects, for every engine
conventional    a model for the CDS and MCDS engines
mark_recapture  a model for the MRDS engine
preparing       from a recipe to a table and the arguments of `analyse`
stored          the results that Distance stored, set beside ours
opening         `read_project`, and the `Project` that it returns
"""
