"""Which column of a survey sheet is which.

A standard name, or a name in `columns=`, gives a column its role whatever it holds. A common name
does so only where the contents suit it and there is one sensible meaning.
"""

import numpy as np
import pandas as pd

from popwidgets.distance.survey import bands
from popwidgets.distance.survey.settings import TOPICS, SurveySettings
from popwidgets.tables import names, repeats
from popwidgets.tables.columns import ColumnName, Role
from popwidgets.tables.labels import factorize
from popwidgets.tables.names import Vocabulary
from popwidgets.tables.sheet import Sheet, are_whole

ROLES = {
    "distance": Role("the distance of a detection"),
    "Region.Label": Role("the stratum", ("stratum",), joins="label"),
    "Area": Role("the stratum's area"),
    "Sample.Label": Role("the label of the line or point", ("transect",), joins="label"),
    "Effort": Role("the effort on the line or point"),
    "size": Role("the group size", ("group size", "cluster size"), joins="sum"),
    "distbegin": Role("the near edge of a distance band"),
    "distend": Role("the far edge of a distance band"),
    "radial": Role("the distance from the observer", ("radial distance",)),
    "angle": Role("the direction of a detection"),
    "object": Role("the id of a detection", joins="label"),
    "transect_order": Role("the order of the transects"),
    "heading": Role("the direction of the line, in degrees", by_name=False),
    "count": Role("the number of detections in a row", joins="sum", by_name=False),
    "detected": Role("whether the object was detected", by_name=False),
    "visit": Role("the visit, each with effort of its own", joins="label", by_name=False),
    "visits": Role("the number of visits", by_name=False),
    "start": Role("the start of a camera's deployment", joins="date", by_name=False),
    "end": Role("the end of a camera's deployment", joins="date", by_name=False),
}
MEASURES = ("distance", "distbegin", "distend", "radial")
OCCASION = "the occasion, a repeat of the survey"
"""What a reading calls the column of occasions, which has no role."""

PERPENDICULAR = Vocabulary(
    "perpendiculardistance perpdistance perpdist perpendiculardist distanceperpendicular distperp "
    "distanceperp perpendicular perp pdist pd distancefromline distancetoline distancefromtransect "
    "distancetotransect distanciaperpendicular distanceperpendiculaire",
    words="perpendicular perp",
)
DISTANCE = Vocabulary(
    "distance dist distances detectiondistance distancia distanz distanza abstand entfernung "
    "afstand distanceband distband distanceclass distclass dclass distancebin distbin "
    "distancecategory distcat distanceinterval distancecode band bin"
)
RADIAL = Vocabulary(
    "radial radialdistance radialdist raddist sightdist sightingdistance sightingdist "
    "sightdistance observerdistance animalobserverdistance aod directdistance",
    words="radial",
)
ANGLE = Vocabulary("angle sightangle sightingangle theta angulo winkel", words="angle clock")
BEARING = Vocabulary("bearing azimuth compass direction", words="bearing azimuth")
HEADING = Vocabulary(
    "heading course transectbearing linebearing trailbearing routebearing walkingbearing "
    "transectazimuth lineazimuth transectangle transectdirection linedirection",
    words="heading",
)
NEAR_EDGE = Vocabulary("distbegin distancebegin distfrom distancefrom mindist mindistance from")
FAR_EDGE = Vocabulary("distend distanceend distto distanceto maxdist maxdistance to")
LINE = Vocabulary(
    "transect linetransect line trail route track walk tran trans transecto transetto transekt "
    "sample sampler samplingunit segment"
)
POINT = Vocabulary(
    "point pointtransect pointcount countpoint samplingpoint samplepoint surveypoint station "
    "camera cam cameratrap camerastation stop pt punto"
)
SITE = Vocabulary("site plot location")
EFFORT = Vocabulary("effort surveyeffort totaleffort samplingeffort esfuerzo")
LENGTH = Vocabulary(
    "linelength transectlength linetransectlength traillength routelength tracklength length len "
    "totallength segmentlength distancewalked walked transectdistance longueur lunghezza lange"
)
SNAPSHOTS = Vocabulary("snapshots snapshotmoments points npoints numpoints")
VISITS = Vocabulary(
    "visits nvisits numvisits repeats replicates reps passes walks surveys timeswalked "
    "timesvisited timessurveyed rounds",
    words="visits repeats replicates surveyed visited",
)
AREA = Vocabulary(
    "area regionarea stratumarea strataarea blockarea sitearea studyarea surveyarea totalarea "
    "areasize superficie flache ha hectares"
)
REGION = Vocabulary("region stratum strata estrato")
SIZE = Vocabulary(
    "groupsize clustersize flocksize herdsize podsize schoolsize troopsize partysize coveysize "
    "grpsize gsize ingroup percluster pergroup"
)
START = Vocabulary("startdate datestart start deployed dateset setup installed", "start deployed")
END = Vocabulary("enddate dateend end retrieved collected removed pickup", "end retrieved stop")
# 'Distance to road' is a covariate, and 'Distance along line' is a position.
_OF_THE_SIGHTING = {"animal", "animals", "bird", "group", "object", "sighting", "observer", "point"}
_OF_THE_SIGHTING |= {"camera", "detection", "estimated", "measured", "exact", "horizontal", "obs"}


def open_sheet(table: pd.DataFrame, settings: SurveySettings, *, guess: bool = True) -> Sheet:
    """Give each column its role. Without `guess`, only the distances go by their common names."""
    sheet = Sheet(table, ROLES, settings.columns, settings.ignore, settings.confirm, TOPICS)
    if observers := table.attrs.get("observers"):  # which `read_pairs` has dealt with
        sheet.described |= observers["described"]
        sheet.mapped |= observers["mapped"]
    _take_joined_roles(sheet)
    sheet.ignored += [c for c in table.attrs.get("no_role", ()) if c in sheet.spare()]
    if settings.occasion:
        sheet.described[sheet.name(settings.occasion)] = OCCASION
    standard = sheet.has("Sample.Label") and sheet.has("Effort") and has_distances(sheet)
    _find_distances(sheet, settings)
    if bands.count_columns(sheet) and _is_area_of_each_row(sheet):
        sheet.ignored.append(sheet.name("Area"))
        sheet.found["Area"] = None
    if guess and sheet.spare():
        _find_transects(sheet, settings)
        _find_strata(sheet, standard=standard)
        if not standard:  # where it is, a further size is asked about
            sheet.take("size", sheet.with_numbers(SIZE.among(sheet.spare())))
        _find_tallies(sheet)
    return sheet


def _take_joined_roles(sheet: Sheet) -> None:
    """Take the roles that `flatten` settled, when it had two tables to go on."""
    for role, column in sheet.table.attrs.get("roles", {}).items():
        parts = column if isinstance(column, list) else [column]
        if column is None and role not in sheet.mapped:
            sheet.ignored += sheet.sources(role)
            sheet.found[role] = None
        elif sheet.is_open(role) and set(parts) <= set(sheet.spare()):
            sheet.assign(role, column)


def _is_area_of_each_row(sheet: Sheet) -> bool:
    """Beside counts in bands, as in unmarked, an area that differs on every row is a covariate."""
    by_name = sheet.has("Area") and "Area" not in sheet.mapped and not sheet.has("Region.Label")
    return by_name and len(sheet.table) > 3 and sheet.column(sheet.name("Area")).is_unique


def has_distances(sheet: Sheet) -> bool:
    """Whether any column holds the distances of detections."""
    return any(map(sheet.has, MEASURES)) or bool(bands.count_columns(sheet))


def _find_distances(sheet: Sheet, settings: SurveySettings) -> None:
    if not has_distances(sheet):
        spare = sheet.spare()
        near, far = NEAR_EDGE.among(spare), FAR_EDGE.among(spare)
        single = [*PERPENDICULAR.among(spare), *DISTANCE.among(spare)]
        if wide := bands.columns_of(spare, settings):
            sheet.described |= dict.fromkeys(wide, bands.MEANING)
        elif near and far and not single:
            sheet.take("distbegin", near)
            sheet.take("distend", far)
        elif not sheet.take("distance", single) and not sheet.take("radial", RADIAL.among(spare)):
            sheet.take("distance", _described_distance(spare))
    if sheet.has("radial") and not sheet.has("distance") and not settings.points:
        sheet.take("heading", HEADING.among(sheet.spare()))
        sheet.take("angle", ANGLE.among(sheet.spare()))
        if sheet.has("heading"):
            sheet.take("angle", BEARING.among(sheet.spare()))
        return
    # Beside a distance from the line, or at a point, these play no part. See `questions`.
    idle = ["angle", "heading", "radial"] if sheet.has("distance") else ["angle", "heading"]
    for role in idle:
        sheet.found[role] = None


def _described_distance(spare: list[ColumnName]) -> list[ColumnName]:
    """A header such as 'Distance to animal', if there is just one."""
    matches = []
    for column in spare:
        words = set(names.parse(column).words)
        if words & {"distance", "dist"} and words & _OF_THE_SIGHTING:
            matches.append(column)
    return matches if len(matches) == 1 else []


def _find_transects(sheet: Sheet, settings: SurveySettings) -> None:
    """Find the labels of the lines or points, and their effort."""
    spare = sheet.spare()
    kinds = (POINT, LINE, SITE) if settings.points else (LINE, POINT, SITE)
    sheet.take("Sample.Label", [column for kind in kinds for column in kind.among(spare)])
    if settings.snapshot:
        sheet.take("start", START.among(sheet.spare()))
        sheet.take("end", END.among(sheet.spare()))
        return
    # 'WatchLenKm' is a length of line by its unit, and then 'WatchID' labels the lines.
    long = [] if settings.points else [c for c in sheet.spare() if _is_a_long_length(sheet, c)]
    for length in long:
        first_word = names.parse(length).words[0]
        sheet.take("Sample.Label", [c for c in sheet.spare() if names.parse(c).stem == first_word])
    a_row_each = bool(bands.count_columns(sheet))
    if settings.transect_effort or not (sheet.has("Sample.Label") or a_row_each):
        return
    efforts = (EFFORT, SNAPSHOTS if settings.points else LENGTH)
    untimed = [column for column in sheet.spare() if not names.is_a_time(column)]
    sheet.take("Effort", [column for kind in efforts for column in kind.among(untimed)])
    sheet.take("Effort", long)
    if settings.points and not sheet.has("Effort") and not settings.visits:
        sheet.take("visits", VISITS.among(sheet.spare()))


def _is_a_long_length(sheet: Sheet, column: ColumnName) -> bool:
    is_length = bool({"length", "len", "effort"}.intersection(names.parse(column).words))
    return is_length and sheet.unit_of(column, ("km", "mi", "nmi")) is not None


def _find_strata(sheet: Sheet, *, standard: bool) -> None:
    """Find the strata and their areas.

    In a `standard` flat file a further column is a covariate, unless the table shows otherwise.
    """
    if not sheet.has("Sample.Label"):
        return
    guessed = sheet.take("Area", sheet.with_numbers(AREA.among(sheet.spare())))
    stated = sheet.found["Region.Label"]
    if sheet.is_open("Region.Label"):
        _find_regions(sheet, standard=standard)
    if guessed and standard and sheet.column(sheet.name("Area")).nunique() > 1:
        # Areas would weigh the strata differently, and so change the density too.
        roles = {role: sheet.found[role] for role in ("Area", "Region.Label") if sheet.has(role)}
        sheet.ask(
            f"Column {roles['Area']!r} may be the areas of strata, but was not used.",
            sheet.as_roles("It holds their areas", roles),
            sheet.as_ignored("It has no bearing", roles["Area"]),
        )
        sheet.found["Area"] = None
        sheet.found["Region.Label"] = stated


def _find_regions(sheet: Sheet, *, standard: bool) -> None:
    spare = sheet.spare()
    regions = REGION.among(spare)
    areas = sheet.numeric(sheet.found["Area"]) if sheet.has("Area") else None
    if areas is None and not regions:
        return
    labels = factorize(sheet.column(sheet.found["Sample.Label"]))[0] + 1
    if areas is not None and not repeats.is_constant(areas, np.zeros(len(areas), int)):
        named = [*regions, *names.PLACE.among(spare)]
        for column in [*named, *spare]:
            codes, distinct = factorize(sheet.column(column))
            one_to_one = len(distinct) == len(set(areas)) < labels.max()
            if (column in named or one_to_one) and repeats.is_constant(areas, codes + 1):
                sheet.take("Region.Label", [column])
                return
    for column in regions:
        several = sheet.column(column).nunique() > 1
        if repeats.starts_again(sheet, labels, column):
            sheet.take("Region.Label", [column])
        elif several and areas is not None and np.nanmax(areas, initial=0) > 0:
            sheet.ask(
                f"Column {column!r} names several regions, and every row has one area. It was "
                "taken as the area of the whole survey.",
                sheet.as_roles("It is the area of each region", {"Region.Label": column}),
                sheet.as_ignored("It is the area of them all together", column),
            )
            sheet.ignored.append(column)
        elif not standard and (repeats.divide(sheet, labels, column).values <= 1).all():
            sheet.take("Region.Label", [column])


def _find_tallies(sheet: Sheet) -> None:
    """A row that gives a band and a count of 0 can only be a tally of that band."""
    counting = names.counting(sheet.spare())
    band = sheet.found["distbegin"] or sheet.found["distance"]
    if not counting or band is None or not is_banded(sheet):
        return
    for column in counting:
        counts = sheet.numeric(column)
        if counts is not None and are_whole(counts) and 0 in counts[sheet.column(band).notna()]:
            sheet.take("count", [column])


def is_banded(sheet: Sheet) -> bool:
    """Whether each row gives a band, by its edges or as text."""
    as_text = sheet.has("distance") and sheet.numeric(sheet.found["distance"]) is None
    return sheet.has("distbegin") or as_text
