"""What a report says of a sequence of encounters."""

from popwidgets import charts, encounter
from popwidgets.common.display import Block, Heading
from popwidgets.reports.pages.first_page import About, FirstPage, recorded
from popwidgets.reports.pages.references import with_references
from popwidgets.views import figures
from popwidgets.views.figures import Answer

_WIDE, _FEW_SHUFFLES = 0.3, 99


def first_page(index: encounter.Index, test: encounter.PermutationTest, about: About) -> FirstPage:
    """Whether species are clumped, and by how much."""
    shown, table = figures.of_encounter(index), index.table()
    if test.p <= 0.05:
        finding = f"came together more than chance allows (p = {test.p:.2g})"
    elif test.p_regular <= 0.05:
        finding = f"came together less than chance allows (p = {test.p_regular:.2g})"
    else:
        finding = f"showed no clear sign of coming together (p = {test.p:.2g})"
    answer = (
        f"Individuals of one species{about.where} {finding}: {index.v:.0%} of neighbours were of "
        f"one species, where chance would give {index.null:.0%}."
    )
    concerns = []
    if index.upper - index.lower > _WIDE:
        concerns.append("It is rough: the interval spans much of the range from 0 to 1.")
    if len(test.shuffled) < _FEW_SHUFFLES:
        concerns.append(f"{len(test.shuffled)} shuffles are too few for the test to be relied on.")
    return FirstPage(
        "encounter",
        "Clumping",
        index.reading,
        Answer(answer, *shown),
        f"This rests on {_met(index)}, in the order in which they were met.",
        [charts.encounter.null_distribution(test)],
        "The interval describes the transects that were walked. It does not include differences "
        "in clumping between places.",
        "every individual on the transect was recorded once, in its order, under its right name.",
        concerns=concerns,
        answers=[recorded(table.iloc[-1], table.unit, table.level)],
    )


def _met(index: encounter.Index) -> str:
    """The numbers of individuals, species and transects, with which the reading's layout ends."""
    return index.reading.layout.rpartition("; ")[2]


def methods(
    index: encounter.Index, test: encounter.PermutationTest, concatenate: bool
) -> list[Block]:
    """The analysis as a paragraph for a thesis, with its references."""
    pairs = "with the transects joined end to end" if concatenate else "within transects"
    told = [
        "Aggregation was measured by the conspecific-encounter index v, the share of consecutive "
        f"individuals that are of one species (Chen et al. 2019), counting pairs {pairs}.",
        f"The data were {_met(index)}.",
        *(f"Left out: {rows}, {why}." for rows, why in index.reading.left_out),
        f"Its {100 * index.level:g}% interval is {index.interval.capitalize()}'s, and it was "
        f"tested against {len(test.shuffled):,} random shuffles of the sequence.",
    ]
    return with_references(told)


def details(index: encounter.Index) -> list[Block]:
    """The index on each transect, and each species' part in it."""
    parts = index.contributions()
    return [
        index.table(),
        f"The chance of simply repeating the last species, π, is about {index.pi:.2f}.",
        Heading("Each species' part of v, its part with no aggregation, and the excess"),
        parts.assign(
            **{name: parts[name].map("{:.3f}".format) for name in ("v", "null", "excess")}
        ),
    ]
