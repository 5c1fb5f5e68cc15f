"""Additive models of counts, with a log link and smoothness chosen by REML (Wood 2003, 2011).

Nothing here knows of distance sampling.

terms       a formula's smooths and linear terms, as one model matrix
thin_plate  the basis of one smooth
families    the distributions of the response; `tweedie` has the series for its density
penalised   the coefficients for given smoothing parameters, and the criterion that judges those
reml        the search for the smoothing parameters, which gives a `Model`
checks      residuals, and whether a basis is large enough
"""
