"""Lab 1: hares on 50 km², counted from lines. The true curve has a shoulder for half the class."""

from dataclasses import replace

import numpy as np
import pandas as pd

from popwidgets import distance
from popwidgets.course.questions import (
    DIRECTIONS,
    YES_OR_NO,
    Exercise,
    LabQuestion,
    carried,
    choose,
)

_UNITS = {"distance_unit": "m", "effort_unit": "km", "area_unit": "km2"}
_KEYS = {"half-normal": "hn", "hazard-rate": "hr"}
_TARGET = 2000


def exercise(rng: np.random.Generator) -> Exercise:
    """A pilot of 8 lines, and a main survey of 24."""
    curve = str(rng.choice(list(_KEYS)))
    plan = distance.Plan(
        abundance=int(rng.integers(1300, 3000)),
        clump_size=3,
        transects=8,
        key=_KEYS[curve],
        scale=rng.uniform(26, 34) if curve == "half-normal" else rng.uniform(36, 44),
        shape=5,
        truncation=80,
    )
    data = plan.survey(rng).table.round(1)
    data.attrs["units"] = _UNITS
    main = replace(plan, transects=24).survey(rng).table.round(1)
    slipped = int(rng.integers(1, 25))
    fits = _fits(main)
    limits = tuple(fits[_best(fits)].abundance().loc["Total", ["lower", "upper"]])
    questions = _by_hand(data) | _models(data) | _field_sheet(main, fits, slipped) | _extension()
    story = f"There were {plan.abundance:,} hares, and the true curve was a {curve}."
    return Exercise(data, plan.abundance, questions, _as_kept(main, slipped, rng), story, limits)


def _fits(table: pd.DataFrame) -> dict[str, distance.Fit]:
    return {
        name: distance.fit(
            table,
            truncation=80,
            key=key,
            adjustment=None,
            distance_unit="m",
            effort_unit="km",
            area_unit="km2",
        )
        for name, key in _KEYS.items()
    }


def _best(fits: dict[str, distance.Fit]) -> str:
    return min(fits, key=lambda name: fits[name].aic)


def _scaled_up(naive: float, p: float) -> float:
    return naive / p * 50


def _by_hand(data: pd.DataFrame) -> dict[str, LabQuestion]:
    length, n = 8 * 5, data["distance"].count()
    covered, near = 2 * 0.08 * length, (data["distance"] <= 20).sum()
    rough_p = n / (4 * near)
    strict_p = n / (4 * (data["distance"] < 20).sum())  # "within 20 m" can be read either way
    total = _scaled_up(n / covered, rough_p)
    return {
        "missed": choose("lower", DIRECTIONS, "Is every hare in the strip in your count?"),
        "length": LabQuestion(
            length,
            "Take one Effort from each line, and add those.",
            slips={data["Effort"].sum(): "That adds a line's length once for each of its hares."},
            tolerance=0.001,
        ),
        "covered": LabQuestion(
            covered,
            "Area is the strip's full width times the total length.",
            slips={covered / 2: "The strip has two sides.", covered * 1000: "Convert 80 m to km."},
        ),
        "naive": LabQuestion(n / covered, "Divide the number of hares seen by the area searched."),
        "rough_p": LabQuestion(
            rough_p,
            "Divide the number seen by the number that the nearest band says were there.",
            slips={
                near / n: "That is the nearest band's share of the detections.",
                1 / rough_p: "That is upside down: p is the number seen over the number there.",
            },
            also=(strict_p,),
        ),
        "rough_total": LabQuestion(
            total,
            "Divide the naive density by p, and multiply by the region's area.",
            slips={
                total * rough_p**2: "Missed hares make the truth larger, so divide by p.",
                total / 50: "That is the number on each km². The region has 50.",
            },
            also=carried(_scaled_up, n / covered, rough_p)
            + carried(_scaled_up, n / covered, strict_p),
        ),
        "longer": choose("same", DIRECTIONS, "Does a longer line make any one hare easier to see?"),
        "points": choose(
            "lower", DIRECTIONS, "Is most of a circle's area near its centre, or near its edge?"
        ),
    }


def _models(data: pd.DataFrame) -> dict[str, LabQuestion]:
    fits = _fits(data)
    naive, p = data["distance"].count() / (2 * 0.08 * 40), fits[_best(fits)].p
    loglik = fits["hazard-rate"].loglik
    aic = fits["hazard-rate"].aic
    flat = distance.fit(data, truncation=80, key="unif", adjustment=None, **data.attrs["units"])
    return {
        "aic": LabQuestion(
            aic,
            "Multiply the log-likelihood by −2, and add 2 for each parameter.",
            slips={
                aic - 2: "The hazard-rate has two parameters: a scale and a shape.",
                aic + 2: "The hazard-rate has two parameters: a scale and a shape.",
                fits["half-normal"].aic: "That is the half-normal's AIC.",
                aic - 4: "Now add 2 for each parameter.",
                2 * loglik + 4: "Mind the sign: it is −2 times the log-likelihood.",
            },
            tolerance=0.6 / aic,
        ),
        "pilot_key": choose(_best(fits), tuple(_KEYS), "The lower AIC is the better."),
        "flat_fits": choose(
            "yes" if flat.gof().cvm_p >= 0.05 else "no",
            YES_OR_NO,
            "A p-value under 0.05 is evidence against the curve.",
        ),
        "pilot_total": LabQuestion(
            _scaled_up(naive, p),
            "Repeat your sum of Part 2, with the better curve's p in place of the rough one.",
            also=carried(_scaled_up, naive, p),
        ),
        "distracted": choose(
            "lower", DIRECTIONS, "Does the histogram change its shape, or only its height?"
        ),
    }


def _field_sheet(
    main: pd.DataFrame, fits: dict[str, distance.Fit], slipped: int
) -> dict[str, LabQuestion]:
    total = fits[_best(fits)].abundance().loc["Total"]
    verdict = "unclear"
    if total["lower"] > _TARGET or total["upper"] < _TARGET:
        verdict = "above" if total["lower"] > _TARGET else "below"
    return {
        "odd_line": LabQuestion(
            slipped, "Every line was 5 km long. Which seems not to be?", tolerance=0
        ),
        "detections": LabQuestion(
            main["distance"].count(),
            "Keep one row for each Record, and count the distances that are not blank.",
            tolerance=0,
        ),
        "key": choose(_best(fits), tuple(_KEYS), "Fit both to the mended sheet, and compare AICs."),
        "abundance": LabQuestion(
            total["estimate"],
            "Mend both faults, and use the key with the lower AIC, truncated at 80 m.",
        ),
        "verdict": choose(
            verdict, ("above", "below", "unclear"), "Go by the whole interval, not the estimate."
        ),
    }


def _extension() -> dict[str, LabQuestion]:
    return {
        "effort": LabQuestion(
            4,
            "Variance falls as 1 / effort, and the cv is its square root.",
            slips={2: "That halves the variance, not the cv."},
            is_extension=True,
        )
    }


def _as_kept(main: pd.DataFrame, slipped: int, rng: np.random.Generator) -> pd.DataFrame:
    """One line's length is in metres, and a page of 40 records was typed twice."""
    sheet = pd.DataFrame(
        {
            "Record": np.arange(1, len(main) + 1),
            "Area (km2)": 50,
            "Line": main["Sample.Label"],
            "Length (km)": np.where(main["Sample.Label"] == slipped, 5000, 5),
            "Perp dist (m)": main["distance"],
        }
    )
    start = rng.integers(len(sheet) - 40)
    return pd.concat([sheet.iloc[: start + 40], sheet.iloc[start:]], ignore_index=True)
