"""Why a figure that Distance stored is not the one that we get. A guess is worded as a guess."""

from collections.abc import Collection, Mapping
from typing import Any

from popwidgets.distance.abundance.size_bias import FEWEST
from popwidgets.distance.result.analysis import Analysis
from popwidgets.distance.result.double_fit import DoubleFit

OF_THE_INTERVAL = ("cv", "density, lower", "density, upper")
UNKNOWN = "The cause is not known. Check whether the data were changed after Distance ran."
_ROUGH_INTEGRAL = 0.001
"""What the MCDS engine's integration can add to AIC, for each detection. We have seen 0.0004."""
_FLAT = 0.03
"""How far the estimates of two fits may lie apart for a flat likelihood to be the cause."""

About = Mapping[str, Any]


def reason_for(
    name: str, differing: Collection[str], ours: Mapping[str, float], about: About, run: Analysis
) -> str:
    """The reason for one of the figures that differ. An early difference explains later ones."""
    stored, fit = about["stored"], run.fit
    if name not in ours:
        if about["weight"] == "effort":
            return "The strata are weighted by effort, so their mean density belongs to no area."
        return fit.missing or UNKNOWN
    if "detections" in differing:
        if about["drops a share"] and abs(stored["detections"] - fit.n) <= 1 + 0.01 * fit.n:
            return "Distance cut off the farthest share at a slightly different place."
        return "Distance had other detections. The data may have been changed since it ran."
    if name in OF_THE_INTERVAL:
        known = _of_the_variance(about, run)
        return known or ("The estimate itself differs." if "density" in differing else UNKNOWN)
    if "parameters" in differing:
        return _of_the_terms(stored, run)
    if "AIC" in differing:
        return _of_the_likelihood(about, run)
    if name == "p" and fit.left > 0:
        return "Distance's p is over the whole strip, and ours is over the part beyond `left`."
    if "density of groups" in stored and "density of groups" not in differing:
        if any(f"under {FEWEST} detections" in str(doubt) for doubt in run.warnings):
            return f"Here a stratum with under {FEWEST} detections takes the survey's group size."
    elif abs(ours[name] / stored[name] - 1) < _FLAT and _has_a_shape_to_fit(run):
        return "The AICs agree, so the two searches probably stopped apart on a flat likelihood."
    return UNKNOWN


def _has_a_shape_to_fit(run: Analysis) -> bool:
    """One parameter is always well determined. A flat ridge takes two."""
    return run.fit.parameters > 1


def _of_the_terms(stored: Mapping[str, float], run: Analysis) -> str:
    gap = run.fit.aic - stored.get("AIC", run.fit.aic)
    return (
        f"AIC chose other terms here ({run.fit.name}), with an AIC {abs(gap):.2f} "
        f"{'above' if gap > 0 else 'below'} Distance's. Give `order` to fix the terms."
    )


def _of_the_likelihood(about: About, run: Analysis) -> str:
    fit = run.fit
    gap = fit.aic - about["stored"]["AIC"]
    is_small = abs(gap) < max(5, 0.01 * fit.n)
    if isinstance(fit, DoubleFit):
        if fit.configuration == "removal":
            return "For removal, mrds reports its starting values, which are not the maximum."
        if fit.pairs.bins is not None and fit.curve is None:
            if fit.configuration == "trial":
                return "With bins, mrds's AIC for a trial also counts what observer 1 missed."
            if fit.left > 0:
                return (
                    "With bins and `left`, mrds's AIC under full independence is not the model's."
                )
        return UNKNOWN
    if about["engine"] == "MCDS" and abs(gap) < _ROUGH_INTEGRAL * fit.n and gap > 0:
        return "The MCDS engine integrates its curves roughly, which lowers its AIC a little."
    if fit.survey.points and fit.truncated.bins is None and fit.truncated.distance.min() == 0:
        return "A distance of 0 at a point has no density, and each program stands in its own."
    if is_small and gap < 0:
        return "The AIC is lower here, so Distance's search probably stopped short of the maximum."
    if is_small and fit.adjustment:
        return (
            "Probably Distance's curve rises slightly. It is held to fall at only a few distances, "
            "and ours at all."
        )
    return UNKNOWN


def _of_the_variance(about: About, run: Analysis) -> str:
    transects = run.fit.survey.transects
    reasons = [about["other variance"]]
    if transects is not None and transects.is_lone.any():
        reasons.append("With one transect, the count is taken as Poisson here, and not as exact.")
    if not any(reasons) and about["engine"] == "MCDS":
        return "With covariates, the variance here is from each transect's sum of 1 / p."
    return " ".join(filter(None, reasons))
