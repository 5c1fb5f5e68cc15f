"""Lab 2: a stand of 4 ha, which is clumped, random or evenly spaced."""

import numpy as np
import pandas as pd

from popwidgets import ktree, spatial
from popwidgets.course.questions import DIRECTIONS, Exercise, LabQuestion, carried, choose

_PATTERNS = ("clumped", "random", "even")
_FOOT = 0.3048
_PER_METRE = "That is per m². A hectare is 10,000 m²."
RANDOM_VR = (0.55, 1.6)
"""With 30 points, about 19 random stands in 20 have a variance ratio between these."""


def exercise(rng: np.random.Generator) -> Exercise:
    """A trial of 15 points, and a survey of 30 by two crews."""
    window, count = spatial.Window(200, 200), int(rng.integers(1200, 2400))
    pattern = str(rng.choice(_PATTERNS))
    if pattern == "even":
        stems = spatial.inhibited(window, count, 0.65 * (window.area / count) ** 0.5, seed=rng)
    else:
        clump_size = 15 if pattern == "clumped" else 1
        stems = spatial.scatter(window, count, clump_size=clump_size, clump_spread=5, seed=rng)

    def measure(points: int) -> np.ndarray:
        where = spatial.random_points(stems, points, seed=rng)
        return spatial.nearest(stems, where, 6, torus=True).round(2)

    trial, main = measure(15), measure(30)
    data = pd.DataFrame(trial, columns=[f"r{j}" for j in range(1, 7)])
    data.insert(0, "point", np.arange(1, 16))
    crew_in_feet = str(rng.choice(["A", "B"]))
    questions = _by_hand(trial) | _predictions() | _field_sheet(main, crew_in_feet)
    limits = tuple(ktree.estimate(main, per="ha").loc["robust", ["lower", "upper"]])
    truth = 1e4 * stems.density
    words = {"clumped": "in clumps", "random": "at random", "even": "evenly spaced"}
    story = f"The stand had {truth:,.0f} stems to the hectare, {words[pattern]}."
    return Exercise(data, truth, questions, _as_kept(main, crew_in_feet), story, limits)


def _by_hand(r: np.ndarray) -> dict[str, LabQuestion]:
    sixth, sample = r[:, -1], ktree.Sample(r)
    areas = np.pi * sixth**2
    pollard, persson = 1e4 * sample.pollard[0], 1e4 * sample.persson[0]
    return {
        "gaps": choose(
            "lower", DIRECTIONS, "Do random points land more often in a clump, or in a gap?"
        ),
        "one_point": LabQuestion(
            6e4 / areas[0],
            "Divide 6 by π r² for the first point, and scale to a hectare.",
            slips={6 / areas[0]: _PER_METRE},
        ),
        "area": LabQuestion(
            areas.sum(),
            "Take π r² at each point, and add them up.",
            slips={
                areas.mean(): "That is the mean area. Add them up.",
                np.pi * sixth.sum() ** 2: "Square first, and then add.",
            },
        ),
        "pollard": LabQuestion(
            pollard,
            "Divide one less than the number of trees by the area, and scale to a hectare.",
            slips={pollard / 1e4: _PER_METRE, pollard * 90 / 89: "Take one from the 90 trees."},
            tolerance=0.005,
            also=carried(lambda area: 89e4 / area, areas.sum()),
        ),
        "persson": LabQuestion(
            persson,
            "Divide 6 by the median area, and scale to a hectare.",
            slips={persson / 1e4: _PER_METRE, 6e4 / areas.mean(): "That uses the mean area."},
        ),
        "trial_vr": LabQuestion(
            sample.vr[0],
            "Divide the variance of r6 by the one for a random stand.",
            slips={sample.vr[0] * 1e4: "In this formula the density is per m², not per hectare."},
            also=carried(lambda density: sample.vr[0] * density / pollard, pollard),
        ),
    }


def _predictions() -> dict[str, LabQuestion]:
    return {
        "even_vr": choose(
            "lower", DIRECTIONS, "In a plantation, is one point's circle much like another's?"
        ),
        "in_feet": choose("same", DIRECTIONS, "VR is one variance over another. What is its unit?"),
        "from_trees": choose(
            "higher", DIRECTIONS, "Where are most of the trees: in the clumps, or in the gaps?"
        ),
        "overlooked": choose(
            "lower", DIRECTIONS, "If a tree is passed over, does the sixth come nearer or farther?"
        ),
    }


def _field_sheet(r: np.ndarray, crew_in_feet: str) -> dict[str, LabQuestion]:
    sample = ktree.Sample(r)
    vr, density = sample.vr[0], 1e4 * sample.robust[0]
    pattern = "even" if vr < RANDOM_VR[0] else "clumped" if vr > RANDOM_VR[1] else "random"
    return {
        "crew": choose(crew_in_feet, ("A", "B"), "A distance in feet is about 3.3 times as large."),
        "points": LabQuestion(
            30,
            "A point is a Transect and a Point together.",
            slips={5: "The numbers start again on each transect.", 180: "That counts the trees."},
            tolerance=0,
        ),
        "vr": LabQuestion(vr, "Put the feet into metres first.", tolerance=0.02),
        "pattern": choose(pattern, _PATTERNS, "Is your VR below, within or above that range?"),
        "density": LabQuestion(
            density,
            "Read the estimate under robust, once the feet are in metres.",
            slips={density / 1e4: _PER_METRE},
        ),
        "effort": LabQuestion(
            "points",
            "Which tells you about a part of the stand that you have not seen?",
            choices=("points", "trees"),
            is_extension=True,
        ),
    }


def _as_kept(r: np.ndarray, crew_in_feet: str) -> pd.DataFrame:
    """Points are numbered afresh on each of six transects, and one crew's tape was in feet."""
    sheet = pd.DataFrame(
        {
            "Crew": np.repeat(["A", "B"] * 3, 30),
            "Transect": np.repeat(np.arange(1, 7), 30),
            "Point": np.tile(np.repeat(np.arange(1, 6), 6), 6),
            "Distance": r.ravel(),
        }
    )
    sheet.loc[sheet["Crew"] == crew_in_feet, "Distance"] /= _FOOT
    return sheet.round(2)
