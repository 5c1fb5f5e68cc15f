"""The data in a Distance for Windows project. In the order in which they travel:

files      finds its two databases, on disk or in a zip
commands   reads the language in which its surveys, filters and models are defined
layers     the tree of layers: study area, strata, transects and observations
selection  which rows of a layer a data filter keeps
survey     which layer and field plays each part in a survey
flat       joins the layers into a flat file

`distance.project` turns its analyses into ours.
"""
