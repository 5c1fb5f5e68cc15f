"""Real regions and the tracks across them, on shapely and pyproj. Inside, everything is in km.

coordinates  from a file's longitudes and latitudes, or its metres, to the region's own x and y
features     shapes from GeoJSON and GPX, and with pyogrio from the formats of a GIS
gpx          what a GPS logged, with the breaks in it
strata       polygons merged into named strata
region       `read_region`: an outline with holes and strata, and its grid
labels       the labels of transects, as different files spell them
tracks       `read_tracks`: the lines or points of a survey
sightings    each sighting's transect, distance and nearest track
segments     tracks cut into short pieces, and the sightings on each
designs      new tracks: parallel lines, zigzags and grids of points
writing      GPX, GeoJSON and CSV
"""

from popwidgets.geography.designs import Design
from popwidgets.geography.region import Region, read_region
from popwidgets.geography.segments import Segments, cut
from popwidgets.geography.tracks import Tracks, read_tracks

__all__ = ["Design", "Region", "Segments", "Tracks", "cut", "read_region", "read_tracks"]
