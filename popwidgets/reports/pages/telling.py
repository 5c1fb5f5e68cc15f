"""Results in plain words: rounded tables with full headings, and the terms that are left."""

import re
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from popwidgets.common.display import Block, Heading, Summary, as_borne, rounded
from popwidgets.common.estimates import COLUMNS, Estimates
from popwidgets.hidden.models.catalogue import BOUNDS
from popwidgets.hidden.models.catalogue import IN_WORDS as MODELS
from popwidgets.ktree.result import IN_WORDS as ESTIMATORS
from popwidgets.reports.wording import QUOTED, with_flags

NAMES: dict[str, Mapping[str, str]] = {"hidden": MODELS, "ktree": ESTIMATORS}
_HEADINGS = {
    "se": "Standard error",
    "cv": "CV",
    "df": "Degrees of freedom",
    "n": "Detections",
    "p": "p-value",
    "aic": "AIC",
    "fit p": "Test of fit (p-value)",
    "null": "With no aggregation",
    "v": "v",
    "k": "k",
    "edf": "edf",
    "k index": "k index",
}
RATE_VARIANCES = {
    "R": "taking the lines as placed at random",
    "S": "taking neighbouring lines in pairs",
    "O": "comparing each line with its neighbour",
    "P": "taking the points as placed at random",
}
"""What each kind of estimator of the encounter rate's variance does, by its first letter."""
_TERMS = {
    r"\binterval": ("Interval", "The range of values that the data cannot rule out."),
    r"Standard error": ("Standard error", "How far an estimate typically is from the truth."),
    r"\bCV\b": ("CV", "Coefficient of variation: the standard error as a share of the estimate."),
    r"\bAIC\b": (
        "AIC",
        "Akaike's information criterion, which weighs fit against complexity. Lower is better.",
    ),
    r"\bQAIC\b": (
        "QAIC, ĉ, χ²/df",
        "AIC for records that are not independent. ĉ is how much more they vary than independent "
        "ones would: the chi-square statistic, χ², over its degrees of freedom, df.",
    ),
    r"Δ": ("Δ", "The gap from the best model."),
    r"p-value|\(p [=&]": (
        "p, p-value",
        "The chance of data this far from what the model expects, if the model were right. Below "
        "0.05 casts doubt on it.",
    ),
    r"[Dd]egrees of freedom": (
        "Degrees of freedom",
        "How much independent information is behind an error or a test.",
    ),
    r"Q-Q": ("Q-Q plot", "Quantile-quantile plot. The dots follow the diagonal if the curve fits."),
    r"[Ss]trat(um|a)\b": ("Stratum", "A part of the region that is estimated by itself."),
    r"[Tt]runcat": ("Truncation", "The distance beyond which detections are left out."),
    r"[Bb]ootstrap": ("Bootstrap", "Repeating the analysis on resamples of the data."),
    r"[Jj]ackknife": (
        "Jackknife",
        "Repeating the analysis with each point or line left out in turn.",
    ),
    r"[Ll]og-?normal": ("Log-normal", "Symmetric on a scale of ratios, and so never negative."),
    r"\w ~\w": ("~", "Detection depends on the columns that follow it."),
    r"(cosine|Hermite|polynomial)\(": (
        "cosine(2) and the like",
        "Terms that bend the basic curve, with their orders.",
    ),
    r"\b[RSOP][1-4]\b": (
        "R2, O2, P3 and the like",
        "The names that Fewster et al. (2009) give to ways of measuring how transects differ.",
    ),
    r"\bORBIT\b": ("ORBIT", "An estimator that uses the distances to all the trees of a point."),
    r"\bk = |k-tree": ("k", "The number of nearest trees that are measured at each point."),
    r"\bv\b": ("v", "The share of neighbouring individuals that are of one species."),
    r"π": ("π", "The chance that the next individual simply repeats the last one's species."),
    r"p\(0\)": ("p(0)", "The chance of detection on the transect itself."),
    r"\blogit": ("logit", "The logarithm of the odds."),
    r"\br = ": ("r", "A correlation, from -1 to 1."),
    r"\bn = ": ("n", "The number of points."),
    r"across truncations": (
        "hn, hr, unif; cos, herm, poly",
        "Half-normal, hazard-rate and uniform curves; cosine, Hermite and polynomial terms.",
    ),
    r"Pollard|Morisita|Darroch|Zelterman|Composite": (
        "Pollard, Darroch and the like",
        "Estimators, named after their authors. The composite blends three of them.",
    ),
    r"\bs\(": (
        "s(x, y, k=30) and the like",
        "A smooth: a flexible curve or sheet over those columns. k caps its detail.",
    ),
    r"\b[Ee]df\b": ("edf", "Effective degrees of freedom: how much of that detail is used."),
    r"\b[Kk] index": ("k index", "Below 1 if neighbouring segments depart from the surface alike."),
    r"\bdeviance": ("Deviance", "How far the amounts on the segments are from a model's."),
    r"\bREML\b": ("REML", "Restricted maximum likelihood, which chooses how smooth to be."),
    r"Tweedie|θ": ("Family, θ, power, scale", "How the amounts scatter about the surface."),
    r"[Ee]xtrapolated": ("Extrapolated", "The share that is in cells beyond what was surveyed."),
    r"\bDBH\b": ("DBH", "Diameter at breast height."),
    r"\bha\b": ("ha", "Hectare: 10,000 m²."),
}


def told(method: str, blocks: Iterable[Block], level: float = 0.95) -> list[Block]:
    """Blocks for a reader who knows no code. Warnings are left to the verdict on the first page."""
    return list(_told(method, blocks, level))


def _told(method: str, blocks: Iterable[Block], level: float = 0.95) -> Iterator[Block]:
    for block in blocks:
        if isinstance(block, Estimates):
            level = block.level
            title = Heading(_capitalised(block.unit))
            yield from [title, _table(method, block, level), *_told(method, block.notes)]
        elif isinstance(block, Summary):
            yield from _told(method, block._blocks())
        elif isinstance(block, pd.DataFrame):
            yield _table(method, block, level)
        elif type(block) is str:
            yield sentence(method, block)
        elif not isinstance(block, Warning):
            yield block


def sentence(method: str, text: str) -> str:
    """A note or a warning, with names in words and flags in place of Python."""
    text = re.sub(
        r"encounter-rate variance by (([RSOP])\d)",
        lambda found: f"differences among transects by {found[1]}, {RATE_VARIANCES[found[2]]}",
        text,
    )
    text = text.replace(" (cv² = 1/n)", "").replace("(se ", "(standard error ")
    names = NAMES.get(method)
    if names:
        # In "negative binomial" and "robust blend" they are plain English already.
        short = rf"{QUOTED}|(?<![\w-])(?<!negative )({'|'.join(names)})(?![\w-])(?! blend)"
        text = re.sub(short, lambda found: names.get(found[1], found[0]), text)
    return with_flags(text, method)


def _table(method: str, table: pd.DataFrame, level: float) -> pd.DataFrame:
    """A table with full headings. Estimates have the digits that their intervals can bear."""
    shown = pd.DataFrame(table, copy=True)
    shown.attrs = table.attrs
    if set(COLUMNS) <= set(shown.columns):
        shown = _with_intervals(method, shown, level)
    if "cv" in shown and "lower" in table and (table["lower"] < 0).any():
        shown = shown.drop(columns="cv")  # it means nothing for a change or a coefficient
    if "cv" in shown:
        shown["cv"] = [_percent(cv) for cv in shown["cv"]]
    for name in shown.columns.intersection(["se", "p", "fit p", "null"]):
        shown[name] = [_two_digits(value) for value in shown[name]]
    if "note" in shown:
        shown["note"] = [sentence(method, str(note)) for note in shown["note"]]
    if shown.index.name == "estimator":
        shown = shown.rename(index=NAMES.get(method, {}))
    if shown.index.name == "cv":
        shown = shown.rename(index=_percent).rename_axis("CV")
    if shown.index.name in (
        "column",
        "region",
        "smooth",
        "lag",
        "stratum",
        "estimator",
        "model",
        "test",
        "transect",
        "species",
    ):
        shown = shown.rename_axis(str(shown.index.name).capitalize())
    return shown.rename(columns=lambda name: _HEADINGS.get(name, _capitalised(str(name))))


def _with_intervals(method: str, table: pd.DataFrame, level: float) -> pd.DataFrame:
    values, intervals = [], []
    for name, row in table.iterrows():
        is_bound = method == "hidden" and (name in BOUNDS or table.attrs.get("are bounds"))
        value, lower, upper = as_borne(row["estimate"], row["lower"], row["upper"])
        values.append(value)
        interval = f"at least {lower}" if is_bound else f"{lower} to {upper}"
        intervals.append(
            "–" if np.isnan(row["lower"]) or row["upper"] == 0 == row["lower"] else interval
        )
    first = pd.DataFrame({"estimate": values, f"{100 * level:g}% interval": intervals}, table.index)
    rest = table.drop(columns=["estimate", "lower", "upper", "df"], errors="ignore")
    return pd.concat([first, rest], axis=1)


def _capitalised(name: str) -> str:
    return name[:1].upper() + name[1:]


def _percent(share: float) -> str:
    if not np.isfinite(share):
        return "–"
    return f"{share:.1%}" if share < 0.1 else f"{share:,.0%}"


def _two_digits(value: float | str) -> str:
    return value if isinstance(value, str) else rounded(float(f"{value:.2g}"), 2)


def terms(text: str) -> list[Block]:
    """Each term and abbreviation that some text uses, with its meaning."""
    used = dict(term for pattern, term in _TERMS.items() if re.search(pattern, text))
    names = sorted(used, key=str.casefold)
    table = pd.DataFrame({"Means": [used[name] for name in names]}, pd.Index(names, name="Term"))
    return [table]
