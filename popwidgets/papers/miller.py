"""What is checked of Miller, Rexstad, Thomas, Marshall and Laake, Distance Sampling in R."""

import re
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermeval

from popwidgets import datasets, distance, published
from popwidgets.common.display import Blocks, fixed
from popwidgets.errors import collect_doubts
from popwidgets.papers.scorecard import NO_VALUES, Scorecard
from popwidgets.published import Comparison, Values, flatten

_TRUNCATIONS = {"minke": 1.5, "amakihi": 82.5}
_RESTS_ON_A_VARIANCE = re.compile(r"\b(se|cv|lower|upper|df)\b|: p$|C-vM")
_FOLLOWS = re.compile(r"^density|: cv$|ΔAIC|N in covered area: estimate")
"""Values that are arithmetic on others: density is abundance over area, and so on."""
_ANY_MODEL = "A wrong model gives some of these too, as they hardly depend on it."


class Miller(Scorecard):
    """The verdicts on the paper's analyses of minke whales and amakihi.

    Parameters
    ----------
    minke, amakihi
        The two surveys, or their stand-ins.
    minke_truncation, amakihi_truncation
        The truncations used. With others than the paper's, the results are not checked.

    Examples
    --------
    >>> from popwidgets import datasets
    >>> paper = Miller(datasets.load("lines"), datasets.load("points"), 80, 80)
    >>> paper.figure(3)
    Figure 3 is not checked. The data have no coordinates.
    """

    def __init__(
        self,
        minke: pd.DataFrame,
        amakihi: pd.DataFrame,
        minke_truncation: float,
        amakihi_truncation: float,
    ) -> None:
        super().__init__()
        self._minke, self._amakihi = minke, amakihi
        self._no_minke = _why_not("minke", minke, minke_truncation)
        self._no_amakihi = _why_not("amakihi", amakihi, amakihi_truncation)

    def figure(self, number: int) -> Blocks:
        """The line beneath any figure. None of them has values that could be compared."""
        why = "The data have no coordinates." if number == 3 else NO_VALUES
        return self._unchecked(f"Figure {number}", why)

    def table_1(self) -> Blocks:
        """Whether the library's curves have the forms that the table gives."""
        return self._verdict(published.claims("Table 1", _forms_of_table_1()))

    def table_2(self, ranking: pd.DataFrame) -> Blocks:
        """The amakihi's three models, from `distance.compare`."""
        wrong = {} if self._no_amakihi else flatten(distance.compare(self._birds_as_lines))
        comparison = _compare("Table 2", flatten(ranking), self._no_amakihi, wrong)
        headings = {"C-vM p": "Cramér-von Mises p-value", "p": "average p", "se(p)": "its se"}
        shown = fixed(ranking[list(headings)].rename(columns=headings), 3)
        shown = shown.join(ranking[["AIC", "ΔAIC"]])
        return self._verdict(comparison, beneath=[shown])

    def table_3(self, abundance: pd.DataFrame) -> Blocks:
        """The whales' abundance by stratum."""
        wrong = {} if self._no_minke else flatten(self._wrong_whales.abundance())
        comparison = _compare("Table 3", flatten(abundance), self._no_minke, wrong)
        shown = pd.DataFrame(abundance)[["estimate", "se", "cv"]]
        return self._verdict(comparison, beneath=[shown])

    def _in_the_text(self) -> list[Comparison]:
        return [
            self._sizes_of_the_data(),
            _key_of_section_3_1(),
            self._choice_of_terms(),
            *self._summaries_of_the_birds(),
            self._variance_of_section_5_2(),
            self._summary_of_the_whales(),
        ]

    def _whales(self, key: str = "hn", er_variance: str = "R2") -> distance.Fit:
        with collect_doubts():
            return distance.fit(
                self._minke,
                truncation=_TRUNCATIONS["minke"],
                key=key,
                er_variance=er_variance,
                **self._minke.attrs["units"],
            )

    def _birds(self, transect: str) -> list[distance.Fit]:
        models = [("hn", None), ("hr", "~OBs"), ("hr", "~OBs + MAS")]
        with collect_doubts():
            return [
                distance.fit(
                    self._amakihi[["distance", "OBs", "MAS"]].dropna(),
                    truncation=_TRUNCATIONS["amakihi"],
                    transect=transect,
                    key=key,
                    adjustment=None,
                    formula=formula,
                )
                for key, formula in models
            ]

    @cached_property
    def _wrong_whales(self) -> distance.Fit:
        """Another key and another variance than the paper's."""
        return self._whales("hr", "R3")

    @cached_property
    def _birds_as_lines(self) -> list[distance.Fit]:
        return self._birds("line")

    def _sizes_of_the_data(self) -> Comparison:
        minke, amakihi = self._minke, self._amakihi
        ours = {
            "minke observations": minke["distance"].count(),
            "amakihi observations": amakihi["distance"].count(),
            "amakihi points": amakihi["Sample.Label"].nunique(),
        }
        absent = {
            "minke observations": datasets.stand_in_reason("minke", minke),
            "amakihi observations": datasets.stand_in_reason("amakihi", amakihi),
            "amakihi points": datasets.stand_in_reason("amakihi", amakihi),
        }
        empty = minke["distance"].isna().sum()
        slip = f"The minke file has {len(minke)} rows, but {empty} are transects with no whale."
        return published.compare(
            "Section 2",
            _printed("Section 2")["printed"],
            ours,
            misprints={"minke observations": slip} if len(minke) == 99 else None,
            not_checked=absent.get,
            wrong={"These describe the data, and test no estimator.": ours},
        )

    def _choice_of_terms(self) -> Comparison:
        if self._no_minke:
            return _compare("Section 3.2", {}, self._no_minke)
        ours: dict[str, float] = {}
        unfitted = {}
        for key in ("hn", "hr"):
            tried = self._whales(key).selection.add_prefix("minke ")
            ours |= dict(tried)
            unfitted[tried.index[1]] = tried.iloc[0] + 2  # the AIC if the term stayed at zero
        return _compare("Section 3.2", ours, None, unfitted)

    def _summaries_of_the_birds(self) -> list[Comparison]:
        if self._no_amakihi:
            return [_compare(item, {}, self._no_amakihi) for item in ("Section 4", "Section 4.1")]
        right, wrong = self._birds("point"), self._birds_as_lines
        return [
            _compare("Section 4", _summary(right[1]), None, _summary(wrong[1])),
            _compare("Section 4.1", _tests(right), None, _tests(wrong)),
        ]

    def _variance_of_section_5_2(self) -> Comparison:
        claim = "R2, as printed, is the variance of abundance"
        if self._no_minke:
            return published.claims("Section 5.2", {claim: False}, not_checked=self._no_minke)
        fit = self._whales()
        north, rate = fit.abundance().iloc[0], fit.encounter_rate().iloc[0]
        needed = north["se"] ** 2 * fit.variance_shares().iloc[0]["encounter rate"]
        as_printed = (rate["area"] / rate["covered area"] * rate["se"] / fit.p) ** 2
        slip = None
        if np.isclose(as_printed * rate["effort"] ** 2, needed):
            slip = (
                "The printed R2 and P3 are variances of the rate. The paper's own results need "
                "them times L² or T²."
            )
        holds = {claim: np.isclose(as_printed, needed)}
        return published.claims("Section 5.2", holds, misprints=slip)

    def _summary_of_the_whales(self) -> Comparison:
        if self._no_minke:
            return _compare("Section 5.3", {}, self._no_minke)
        ours, wrong = _with_estimates(self._whales()), _with_estimates(self._wrong_whales)
        return _compare("Section 5.3", ours, None, wrong)


def _why_not(name: str, survey: pd.DataFrame, truncation: float) -> str | None:
    """Why a survey's results cannot be compared with the paper's, if they cannot."""
    if absent := datasets.stand_in_reason(name, survey):
        return absent
    if truncation != _TRUNCATIONS[name]:
        return f"The settings are not the paper's: it truncates {name} at {_TRUNCATIONS[name]}."
    return None


def _printed(item: str) -> pd.DataFrame:
    """An item's printed values. One that is printed twice counts once, with its most digits."""
    rows = published.printed("miller")
    counted = rows[(rows["item"] == item) & rows["counted_in"].isna()].set_index("quantity")
    for repeat in rows[rows["counted_in"] == item].itertuples():
        if repeat.decimals > counted.loc[repeat.counted_as, "decimals"]:
            counted.loc[repeat.counted_as, ["printed", "decimals"]] = (
                repeat.printed,
                repeat.decimals,
            )
    return counted


def _compare(
    item: str, ours: Values, why_not: str | None, wrong: Values | None = None
) -> Comparison:
    """Allow for rounding, and 0.02 on an AIC, 1% on what rests on a variance, or else 0.3%."""
    rows = _printed(item)
    allowed = {}
    for quantity, row in rows.iterrows():
        if "AIC" in quantity or item == "Section 3.2":
            room = 0.02
        elif row["decimals"] == 0:
            room = 0
        elif _RESTS_ON_A_VARIANCE.search(quantity):
            room = 0.01 * abs(row["printed"])
        else:
            room = 0.003 * abs(row["printed"])
        allowed[quantity] = room + 0.5 * 0.1 ** row["decimals"]
    derived = rows.loc[[bool(_FOLLOWS.search(quantity)) for quantity in rows.index], "printed"]
    return published.compare(
        item,
        rows["printed"],
        ours,
        pd.Series(allowed),
        not_checked=why_not,
        wrong={"Some follow from other values by arithmetic.": derived, _ANY_MODEL: wrong or {}},
    )


def _summary(fit: distance.Fit) -> dict[str, float]:
    return {"n": fit.n, "AIC": fit.aic} | flatten(fit.coefficients) | flatten(fit.detection())


def _with_estimates(fit: distance.Fit) -> dict[str, float]:
    return (
        _summary(fit)
        | flatten(fit.encounter_rate())
        | flatten(fit.abundance(), "abundance: ")
        | flatten(fit.density(), "density: ")
    )


def _tests(birds: list[distance.Fit]) -> dict[str, float]:
    half_normal, _, with_both = birds
    return flatten(half_normal.gof().table(), "half-normal: ") | flatten(
        with_both.gof().table(), "hazard-rate: "
    )


def _forms_of_table_1() -> dict[str, bool]:
    """Each row of the table, written out for w = 1 with one term, against the library's curve."""
    y, sigma, b, a = np.linspace(0.01, 1, 100), 0.4, 3, 0.1
    keys = {
        "uniform": ("unif", np.ones(100)),
        "half-normal": ("hn", np.exp(-(y**2) / (2 * sigma**2))),
        "hazard-rate": ("hr", 1 - np.exp(-((y / sigma) ** -b))),
    }
    holds = {}
    for name, (key, curve) in keys.items():
        first = 1 if key == "unif" else 2  # the order at which the table's sums start
        series = {"cosine": ("cos", (1 + a * np.cos(first * np.pi * y)) / (1 + a))}
        if key != "hn":
            series["polynomial"] = ("poly", 1 + a * y ** (2 * first))
        for words, (adjustment, bend) in series.items():
            with collect_doubts():
                ours = distance.shape(key, scale=sigma, shape=b, adjustment=adjustment, terms=[a])
            holds[f"{name} with {words} terms"] = np.allclose(ours["g"][1:], curve * bend)
    return holds | {"half-normal with Hermite terms": _has_the_hermite_form()}


def _has_the_hermite_form() -> bool:
    """Only a fit can scale the terms by σ, as the table does, so a fitted curve is checked."""
    survey = datasets.load("lines")
    with collect_doubts():
        fit = distance.fit(
            survey, truncation=80, adjustment="herm", order=[4], adjustment_scale="sigma"
        )
    log_sigma, a = fit.coefficients["estimate"]
    y = np.linspace(0, 80, 9)
    scaled = y / np.exp(log_sigma)
    curve = np.exp(-(scaled**2) / 2) * (1 + a * hermeval(scaled, [0, 0, 0, 0, 1]))
    return bool(np.allclose(fit.g(y), curve / curve[0]))


def _key_of_section_3_1() -> Comparison:
    y, sigma, b = np.linspace(0.2, 1, 5), 0.4, 2
    as_printed = 1 - np.exp((-y / sigma) ** -b)
    return published.claims(
        "Section 3.1",
        {"the hazard-rate key is a probability": (as_printed >= 0).all()},
        misprints=(
            "With the minus sign inside the power, the hazard-rate key is negative for b = 2. "
            "Table 1 has it right."
        ),
    )
