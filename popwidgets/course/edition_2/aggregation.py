"""Lab 4: six species of sapling along a tape. For two students in five they are not clumped."""

import numpy as np
import pandas as pd

from popwidgets import encounter
from popwidgets.course.questions import (
    DIRECTIONS,
    YES_OR_NO,
    Exercise,
    LabQuestion,
    carried,
    choose,
)

_SPECIES = ("birch", "elm", "hazel", "oak", "pine", "rowan")


def exercise(rng: np.random.Generator) -> Exercise:
    """A short walk of 40 saplings, and a long one of 200."""
    shares = rng.dirichlet(np.full(6, 12))
    pi = 0.0 if rng.random() < 0.4 else rng.uniform(0.25, 0.5)
    names = np.array(_SPECIES)
    data = pd.DataFrame({"species": names[encounter.simulate(shares, pi, 40, seed=rng)[0]]})
    long = names[encounter.simulate(shares, pi, 200, seed=rng)[0]]
    truth, _ = encounter.moments(shares, pi, 200)
    pattern = "The species were not clumped at all."
    if pi:
        pattern = f"A sapling simply repeated the last one's species {pi:.0%} of the time."
    story = f"Over endless walks in this wood, v would be {truth:.3f}. {pattern}"
    index = encounter.index(long)
    questions = _by_hand(data) | _how_sure(data) | _predictions() | _field_sheet(long, index)
    return Exercise(data, truth, questions, _as_kept(long, rng), story, (index.lower, index.upper))


def _by_hand(data: pd.DataFrame) -> dict[str, LabQuestion]:
    index, n = encounter.index(data), data["species"].value_counts()
    matches = round(index.v * 39)
    return {
        "richness": choose(
            "higher", DIRECTIONS, "How often would neighbours match if there were only two species?"
        ),
        "matches": LabQuestion(
            matches,
            "Count the saplings that are of the same species as the one before.",
            slips={39 - matches: "That counts the changes of species."},
            tolerance=0,
        ),
        "v": LabQuestion(
            index.v,
            "Divide the matches by the number of pairs.",
            slips={matches / 40: "40 saplings make 39 pairs."},
        ),
        "null": LabQuestion(
            index.null,
            "Work out n(n − 1) for each species, add them, and divide by m(m − 1).",
            slips={(n**2).sum() / 40**2: "A sapling cannot pair with itself: use n(n − 1)."},
        ),
        "p": LabQuestion(
            0.03,
            "Add one to the shuffles that reach v, and one to the number of shuffles.",
            slips={29 / 999: "The order that you saw counts as one more shuffle."},
        ),
    }


def _how_sure(data: pd.DataFrame) -> dict[str, LabQuestion]:
    index = encounter.index(data)
    v, null, t = index.v, index.null, index.t

    def se(v: float, t: float) -> float:
        return float(np.sqrt(encounter.variance(v, t, 40)))

    def repeats(v: float, null: float) -> float:
        return (v - null) / (1 - null)

    return {
        "triples": LabQuestion(
            round(t * 38),
            "Count the saplings that match both the one before and the one before that.",
            tolerance=0,
        ),
        "se": LabQuestion(
            index.se,
            "Work out the variance, with a negative t − v² taken as 0, and take its square root.",
            slips={index.se**2: "That is the variance. Take its square root."},
            also=carried(se, v, t),
        ),
        "repeats": LabQuestion(
            repeats(v, null),
            "Divide the excess of v over the null value by the most that it could be.",
            slips={v - null: "That is the excess. Now divide by 1 − null."},
            also=carried(repeats, v, null),
        ),
    }


def _predictions() -> dict[str, LabQuestion]:
    return {
        "shuffled_null": choose(
            "same", DIRECTIONS, "Does its formula use the order, or only the counts?"
        ),
        "avoiding": choose(
            "lower", DIRECTIONS, "If a species avoids its own kind, do neighbours match by chance?"
        ),
        "longer": choose(
            "lower", DIRECTIONS, "Is a long run of luck more likely than a short one, or less?"
        ),
        "skipping": choose(
            "lower", DIRECTIONS, "Is the third sapling along as likely to match as the next one?"
        ),
        "thickets": choose(
            "no", YES_OR_NO, "Does v use the positions, or only the order of names?"
        ),
    }


def _field_sheet(species: np.ndarray, index: encounter.Index) -> dict[str, LabQuestion]:
    verdict = "clumped" if index.test(seed=1).p <= 0.05 else "unclear"
    excess = index.contributions()["excess"]
    leaders = list(excess.index[excess > excess.max() - 0.001])  # any that the table shows as tied
    if verdict == "unclear":
        leaders = ["none"]
    return {
        "kinds": LabQuestion(
            len(set(species)),
            "Count the different names, once each species has only one.",
            slips={len(set(species)) + 1: "Two of those names are one species. Read the notes."},
            tolerance=0,
        ),
        "sheet_v": LabQuestion(
            index.v, "Put the rows in order along the tape, and give each species one name."
        ),
        "verdict": choose(verdict, ("clumped", "unclear"), "Is p at most 0.05?"),
        "species": LabQuestion(
            leaders[0],
            "Look for the largest excess, but only if the test found clumping.",
            choices=(*_SPECIES, "none"),
            also=tuple(leaders[1:]),
        ),
        "compare": LabQuestion(
            "pi",
            "Which of the two stayed put when only the number of species changed?",
            choices=("v", "pi"),
            is_extension=True,
        ),
    }


def _as_kept(species: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """The rows are sorted by name, and the rowan goes by two."""
    by_other_name = (species == "rowan") & (rng.random(len(species)) < 0.5)
    sheet = pd.DataFrame(
        {
            "Tape (m)": rng.integers(1, 30, len(species)).cumsum() / 10,
            "Species": np.where(by_other_name, "mountain ash", species),
        }
    )
    return sheet.sort_values("Species", kind="stable", ignore_index=True)
