"""What a report says of distances to the nearest trees."""

import re

import pandas as pd

from popwidgets import charts, ktree, views
from popwidgets.common.display import Block
from popwidgets.ktree.result import IN_WORDS
from popwidgets.reports.pages.first_page import About, FirstPage, precision, recorded
from popwidgets.reports.pages.references import with_references
from popwidgets.reports.pages.telling import sentence
from popwidgets.views import figures
from popwidgets.views.figures import Answer


def first_page(table: ktree.DensityEstimates, about: About) -> FirstPage:
    """The recommended estimate alone. Its rivals are for the pages that follow."""
    assert table.reading is not None
    row, shown = table.loc[table.recommended], figures.of_ktree(table)
    what = f"{shown[0].value} {shown[0].unit}"
    if about.species and (table.by_species is None or len(table.by_species) <= 2):  # one, and Total
        what = f"{what} of {about.species}"
    how_precise, concerns = precision(row, table.level)
    cautions = [sentence("ktree", note) for note in table.notes if _is_a_caution(note, table)]
    return FirstPage(
        "ktree",
        "Stem density",
        table.reading,
        Answer(f"There were an estimated {what}{about.where} ({shown[0].beneath}).", *shown),
        f"This rests on {_measured(table)}.",
        [_chart(table)],
        how_precise,
        "points were placed without regard to the trees; no nearer tree was overlooked; and "
        "distances run to the centre of each stem.",
        [re.sub(r"^Report (\S+)\.", r"The \1 estimator was used.", note) for note in cautions],
        concerns,
        [recorded(row, table.unit, table.level)],
    )


def _is_a_caution(note: str, table: ktree.DensityEstimates) -> bool:
    """Whether a note bears on the recommended estimate, and so belongs beside it."""
    return note == table.advice or note.startswith("With k = ") or "vacant" in note


def _measured(table: ktree.DensityEstimates) -> str:
    """What was measured, from the reading's account of the sheet."""
    assert table.reading is not None
    points = re.findall(r"[\d,]+ points?", table.reading.layout)[0]
    k = re.findall(r"k = (\d+)", table.reading.layout)
    if not k:
        return f"the distances from {points} to the nearest tree in each quarter"
    return f"the distances from {points} out to their k-th nearest tree, with k = {k[0]}"


def _chart(table: ktree.DensityEstimates) -> Block:
    with_intervals = f"with {100 * table.level:g}% intervals"
    if table.by_species is not None and len(table.by_species) <= 10:
        rows = pd.DataFrame(table.by_species)
        return charts.general.side_by_side(rows, table.unit, f"By species, {with_intervals}")
    row = table.loc[[table.recommended]].set_axis(["All stems"])
    return charts.general.side_by_side(row, table.unit, "The estimate and its interval")


def fit(table: ktree.DensityEstimates) -> list[Block]:
    """All the estimators as a chart, and what the sample says of the stand's pattern."""
    weights = [] if table.com_weights is None else views.ktree_composite(table.com_weights)
    return [charts.ktree.estimators(table, table.recommended), *weights]


def methods(table: ktree.DensityEstimates) -> list[Block]:
    """The analysis as a paragraph for a thesis, with its references."""
    name = table.recommended
    if "quarter" in _measured(table):
        design = "the point-centred quarter method (Cottam and Curtis 1956)"
    else:
        design = "k-tree sampling (Magnussen et al. 2011)"
    estimator = {
        "robust": "a blend of standard estimators, weighted by how clumped or regular the "
        "distances showed the stand to be (the robust estimator of popwidgets)",
        "pollard": "the estimator for a random stand (Pollard 1971)",
    }.get(name, f"the {IN_WORDS[name]} estimator")
    is_logged = name == "robust" or any("log intervals" in note for note in table.notes)
    told = [
        f"Stem density was estimated by {design}, from {_measured(table)}.",
        f"We used {estimator}.",
        f"Standard errors are from a jackknife over the points, and {100 * table.level:g}% "
        f"intervals are {'from Student’s t on the log scale' if is_logged else 'normal'}.",
    ]
    told += [sentence("ktree", n) for n in table.notes if "vacant" in n and n != table.advice]
    if table.basal_area is not None:
        told.append("Basal area is the density times the mean cross-section of the stems measured.")
    return with_references(told)


def details(table: ktree.DensityEstimates) -> list[Block]:
    """Every table."""
    return [one for one in (table, table.by_species, table.basal_area) if one is not None]
