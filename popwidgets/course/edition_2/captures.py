"""Lab 3: tagged lizards. For half the class they are all alike, and for the rest they differ."""

import numpy as np
import pandas as pd

from popwidgets import hidden
from popwidgets.course.questions import DIRECTIONS, Exercise, LabQuestion, carried, choose

_MODELS = {"Poisson": "poisson", "negative binomial": "negbin"}


def exercise(rng: np.random.Generator) -> Exercise:
    """The same lizards in spring, as a frequency table, and in summer, as a log of captures."""
    size, rate = int(rng.integers(600, 1500)), rng.uniform(2, 3)
    are_alike = rng.random() < 0.5
    rates = np.full(size, rate) if are_alike else rng.gamma(2, rate / 2, size)
    spring, summer = rng.poisson(rates), rng.poisson(rates)
    data = hidden.frequency_table(spring[spring > 0]).rename_axis("count").reset_index()
    sheet = _as_kept(summer, rng)
    caught = summer[summer > 0]
    fits = {name: hidden.fit(caught, model) for name, model in _MODELS.items()}
    limits = min(fits.values(), key=lambda fit: fit.aic).limits
    questions = _by_hand(spring[spring > 0]) | _poisson_by_hand(spring[spring > 0])
    questions |= _predictions() | _field_sheet(caught, fits, sheet)
    kind = "all equally easy to catch" if are_alike else "some far easier to catch than others"
    return Exercise(data, size, questions, sheet, f"There were {size:,} lizards, {kind}.", limits)


def _by_hand(counts: np.ndarray) -> dict[str, LabQuestion]:
    f, seen = np.bincount(counts), len(counts)
    rate, later_rate = 2 * f[2] / f[1], 4 * f[4] / f[3]
    rough, unseen = seen / (1 - np.exp(-rate)), f[1] ** 2 / (2 * f[2])
    return {
        "shy": choose(
            "lower",
            DIRECTIONS,
            "Are the lizards that you caught typical of those that you did not?",
        ),
        "seen": LabQuestion(
            seen,
            "Add up the frequencies.",
            slips={counts.sum(): "That is the number of captures, not of lizards."},
            tolerance=0,
        ),
        "captures": LabQuestion(
            counts.sum(),
            "Multiply each count by its frequency, and add.",
            slips={seen: "That is the number of lizards, not of captures."},
            tolerance=0,
        ),
        "rate": LabQuestion(
            rate, "Use the numbers caught once and twice.", slips={rate / 2: "Mind the 2."}
        ),
        "rough": LabQuestion(
            rough,
            "Divide the number seen by the chance of being seen.",
            slips={
                seen / np.exp(-rate): "That divides by the chance of being missed.",
                seen
                * (1 - np.exp(-rate)): "The population is larger than the number seen: divide.",
            },
            also=carried(lambda rate: seen / (1 - np.exp(-rate)), rate),
        ),
        "chao": LabQuestion(
            seen + unseen,
            "Square with **, and put brackets round the whole of 2 × f₂.",
            slips={unseen: "Add the lizards that were seen."},
            tolerance=0.002,
        ),
        "later_rate": LabQuestion(
            later_rate,
            "Put x = 3 in the ratio.",
            slips={
                later_rate * 3 / 4: "With x = 3, x + 1 is 4.",
                3 * f[3] / f[2]: "That is the ratio for x = 2.",
            },
        ),
    }


def _poisson_by_hand(counts: np.ndarray) -> dict[str, LabQuestion]:
    size = hidden.fit(counts, "poisson").size
    rate = counts.sum() / size

    def total(rate: float) -> float:
        return len(counts) / (1 - np.exp(-rate))

    def singles(size: float, rate: float) -> float:
        return size * rate * np.exp(-rate)

    return {
        "best_rate": LabQuestion(
            rate,
            "Move your guess until the two means agree.",
            slips={counts.mean(): "That is the mean of those seen, which leaves out the zeros."},
            tolerance=0.02,
        ),
        "poisson": LabQuestion(
            size, "As before, divide the number seen by 1 − exp(−rate).", also=carried(total, rate)
        ),
        "expected": LabQuestion(
            singles(size, rate),
            "Multiply the population by the Poisson chance of exactly one capture.",
            tolerance=0.04,
            also=carried(singles, size, rate),
        ),
    }


def _predictions() -> dict[str, LabQuestion]:
    return {
        "bias": choose(
            "same", DIRECTIONS, "Would ten times the lizards change the share that is shy?"
        ),
        "coverage": choose(
            "lower", DIRECTIONS, "More data shrink the interval. Do they shrink the bias?"
        ),
        "lost_tags": choose(
            "higher",
            DIRECTIONS,
            "What does a lizard with no tag look like when it is caught again?",
        ),
    }


def _field_sheet(
    counts: np.ndarray, fits: dict[str, hidden.Fit], sheet: pd.DataFrame
) -> dict[str, LabQuestion]:
    best = min(fits, key=lambda name: fits[name].aic)
    (other,) = set(fits) - {best}
    return {
        "lizards": LabQuestion(
            len(counts),
            "Make the two spellings of a tag into one, and then count the different tags.",
            slips={
                sheet["Tag"].nunique(): "Some lizards are in that count twice. Look at the tags."
            },
            tolerance=0,
        ),
        "once": LabQuestion(
            (counts == 1).sum(),
            "Mend the tags and the repeated records, and then count the tags that occur once.",
            tolerance=0,
        ),
        "model": choose(best, tuple(_MODELS), "The lower AIC is the better."),
        "size": LabQuestion(
            fits[best].size,
            "Mend both faults, and read the estimate of the model with the lower AIC.",
            slips={fits[other].size: "That is the other model's estimate."},
            tolerance=0.005,
        ),
        "hermits": LabQuestion(
            "no",
            "Does a lizard that can never be caught change any number in the table?",
            choices=("yes", "no"),
            is_extension=True,
        ),
    }


def _as_kept(counts: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """One of two recorders puts a hyphen in each tag, and 150 records were typed twice."""
    lizards = rng.permutation(np.repeat(np.arange(1, len(counts) + 1), counts))
    numbers = pd.factorize(lizards)[0] + 1  # tags are given out in order, so they hide the truth
    recorders = rng.choice(["Recorder 1", "Recorder 2"], len(numbers), p=[0.75, 0.25])
    prefixes = np.where(recorders == "Recorder 1", "L", "L-")
    tags = [f"{prefix}{number:04d}" for prefix, number in zip(prefixes, numbers, strict=True)]
    sheet = pd.DataFrame({"Record": np.arange(1, len(tags) + 1), "By": recorders, "Tag": tags})
    start = rng.integers(len(sheet) - 150)
    return pd.concat([sheet.iloc[: start + 150], sheet.iloc[start:]], ignore_index=True)
