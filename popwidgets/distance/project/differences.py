"""Why a figure that Distance stored is not the one that we get. A guess is worded as a guess."""

from collections.abc import Collection, Mapping
from typing import Any

from popwidgets.distance.abundance.size_bias import FEWEST
from popwidgets.distance.comparing import curve_of
from popwidgets.distance.result.analysis import Analysis
from popwidgets.distance.result.double_fit import DoubleFit
from popwidgets.distance.result.separate_fits import curves_of

OF_THE_INTERVAL = ("cv", "lower limit of density", "upper limit of density")
_OF_THE_FIT = ("parameters", "AIC", "p")
UNKNOWN = "The cause is not known. Check whether the data were changed after Distance ran."
_ROUGH_INTEGRAL = 0.001
"""What the MCDS engine's integration can add to AIC, for each detection. We have seen 0.0004."""
_FLAT = 0.03
"""How far the estimates of two fits may lie apart for a flat likelihood to be the cause."""

About = Mapping[str, Any]
Figures = Mapping[str, float]


def reason_for(
    name: str, differing: Collection[str], ours: Figures, about: About, run: Analysis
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
        return (
            "Distance had other detections. The data were changed after it ran, or they are "
            "another project's."
        )
    if name not in _OF_THE_FIT and {"transects", "effort"} & set(differing):
        return "Distance had other transects or other effort. They were changed after it ran."
    if name == "abundance" and _area_differs(stored, ours):
        return "Distance had another area. It was changed after it ran."
    if name in OF_THE_INTERVAL:
        known = _of_the_variance(about, run)
        return known or ("The estimate itself differs." if "density" in differing else UNKNOWN)
    if name == "p" and fit.left > 0 and "AIC" not in differing:
        return "Distance's p is over the whole strip, and ours is over the part beyond `left`."
    if name not in _OF_THE_FIT and (reason := _beyond_the_fit(name, differing, ours, about, run)):
        return reason
    if "parameters" in differing:
        return _of_the_terms(stored, run)
    if "AIC" in differing:
        return _of_the_likelihood(about, run)
    if abs(ours[name] / stored[name] - 1) < _FLAT and _is_hard_to_fit(run):
        return "The AICs agree, so the two searches probably stopped apart on a flat likelihood."
    return UNKNOWN


def _area_differs(stored: Figures, ours: Figures) -> bool:
    """Abundance over density is the area. Distance may have rounded the abundance."""
    if "density" not in stored:
        return False
    at_our_area = stored["density"] * ours["abundance"] / ours["density"]
    return abs(at_our_area - stored["abundance"]) > 0.5 + 0.001 * stored["abundance"]


def _beyond_the_fit(
    name: str, differing: Collection[str], ours: Figures, about: About, run: Analysis
) -> str:
    """The reason for an estimate, if the detection function cannot be the whole of it."""
    stored, fit = about["stored"], run.fit
    # The part beyond `left` is this share of the whole strip or circle.
    share = 1 - (fit.left / fit.truncation) ** (2 if fit.survey.points else 1)
    if about["engine"] == "MRDS" and fit.left and abs(ours[name] / stored[name] - share) < 0.002:
        return "mrds averaged p over the whole width, but counted only the area beyond `left`."
    groups = "density of groups" if "density of groups" in stored else "density"
    if groups == "density of groups" and groups not in differing and "AIC" not in differing:
        is_borrowed = any(f"under {FEWEST} detections" in str(doubt) for doubt in run.warnings)
        borrowed = f"Here a stratum with under {FEWEST} detections takes the survey's group size."
        return borrowed if is_borrowed else UNKNOWN
    if "p" in stored and groups in stored and not fit.left:
        # Density times p is what was seen in a unit of area, which no curve can change.
        seen = ours[groups] * ours["p"] / (stored[groups] * stored["p"])
        if abs(seen - 1) > (0.01 if about["engine"] == "MCDS" else 0.001):
            return UNKNOWN
    return ""


def _is_hard_to_fit(run: Analysis) -> bool:
    """Any search finds the best of one parameter. A ridge or a second peak takes two."""
    curve = curve_of(run.fit)
    return curve is not None and any(one.parameters > 1 for one in curves_of(curve))


def _of_the_terms(stored: Figures, run: Analysis) -> str:
    gap = run.fit.aic - stored.get("AIC", run.fit.aic)
    how = f"has an AIC {abs(gap):.2f} {'above' if gap > 0 else 'below'}"
    if abs(gap) < 0.1:
        how = "is nearly tied with"
    return (
        f"AIC chose other terms here: {run.fit.name}, which {how} Distance's model. Give `order` "
        "to fix the terms."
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
    unchanged = "If the distances are as they were,"
    if is_small and gap < 0 and _is_hard_to_fit(run):
        return f"{unchanged} Distance's search stopped short of the maximum: the AIC is lower here."
    if is_small and gap > 0 and fit.adjustment:
        return (
            f"{unchanged} Distance's curve probably rises a little. It is held to fall at only a "
            "few distances, and ours at all."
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
