"""The detection models that have been tried on a table, and the way back to each."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from popwidgets import distance
from popwidgets.charts import handles
from popwidgets.common.display import Block, as_borne, plain, rounded
from popwidgets.distance.comparing import OneFit, describe, rank, same_survey
from popwidgets.distance.result.separate_fits import OneObserver, curves_of
from popwidgets.panels.controls import Values, formula_of
from popwidgets.panels.data.saved import MOST_MODELS
from popwidgets.panels.screen.blocks import Markup, button

OF_A_MODEL = (
    *("key", "adjustment", "order", "formula", "covariates"),
    *("max_terms", "adjustment_scale", "detection_by"),
    *("conditional", "independence", "criterion", "average"),
)
"""The controls that make one model differ from another of the same survey."""


@dataclass(frozen=True)
class Model:
    """A fit, with the settings that give it by itself."""

    fit: OneFit
    settings: Values

    @cached_property
    def row(self) -> dict[str, str | float]:
        return describe(self.fit)


class Tried:
    """The models so far. Those of another truncation are kept, in case the user goes back to it."""

    def __init__(self) -> None:
        self.every: list[Model] = []
        self.present: list[Model] = []
        """Those that share the data, the truncation and the bins of the latest."""

    def add(self, result: distance.Analysis, settings: Values) -> None:
        """Note the model of a result, or each of its candidates."""
        if result.models is None:
            new = [Model(result.fit, settings)]
        else:
            candidates = [fit for fit in result.models.fits if isinstance(fit, OneObserver)]
            new = [Model(fit, settings | _alone(fit, settings)) for fit in candidates]
        if len(self.present) == 1:  # dragging the truncation leaves no trail
            self.every = [m for m in self.every if m is not self.present[0] or _is_like(m, result)]
        like = {model.fit.name: model for model in self.every if _is_like(model, result)}
        others = [m for m in self.every if like.get(m.fit.name) is not m]
        self.present = list((like | {model.fit.name: model for model in new}).values())
        self.every = [*others, *self.present][-MOST_MODELS:]

    def settings_of(self, name: str) -> Values:
        """What to set to return to a model; nothing if it is no longer in the comparison."""
        for model in self.present:
            if name in (model.fit.name, f"{model.fit.name} (none)"):
                return {control: model.settings[control] for control in OF_A_MODEL}
        return {}


def _is_like(model: Model, result: distance.Analysis) -> bool:
    return same_survey(model.fit, result.fit)


def _alone(fit: OneObserver, settings: Values) -> Values:
    """The settings that fit one of several candidates by itself."""
    has_fixed_terms = settings["criterion"] != "aic" or settings["order"]
    picked = formula_of(settings["covariates"], "") or "~1"
    is_as_picked = fit.formula.replace(" ", "") == picked.replace(" ", "")
    return {
        "formula": "" if is_as_picked else fit.formula,  # a candidate may have added group size
        "key": fit.key,
        "adjustment": fit.adjustment or "",
        "order": " ".join(map(str, curves_of(fit)[0].order)) if has_fixed_terms else "",
        "criterion": "aic",
        "average": False,
    }


def comparison(models: list[Model], result: distance.Analysis, others: int) -> list[Block]:
    """The models as a table of buttons and as a chart. Some `others` cannot be compared."""
    ranked = rank(model.row for model in models)
    fits = {model.fit.name: model.fit for model in models}
    blocks: list[Block] = []
    estimates = None
    if result.fit.has_density:
        quantity = "abundance" if result.fit.has_abundance else "density"
        tables = {
            name: getattr(fits[name], quantity)(level=result.fit.level) for name in ranked.index
        }
        estimates = pd.DataFrame({name: table.iloc[-1] for name, table in tables.items()}).T
        if len(models) > 1:
            blocks.append(handles.models(estimates, result.fit.name, tables[result.fit.name].unit))
    advice = "Lower AIC is better, and models within about 2 of the best fit about as well."
    if len(models) == 1:
        advice = "Change the key, the adjustment or the covariates, and each model is listed here."
    if result.models is not None or isinstance(result.source, distance.Bootstrap):
        advice += " Each interval here is by formula, for that model alone, unlike the answer's."
    if others:
        advice += (
            f" Another {others} had other settings, such as truncation, and return with those."
        )
    blocks = [_table(ranked, estimates, result.fit.name), advice, *blocks]
    if result.models is not None and result.models.criterion == "qaic":
        blocks += ["The choice was made by QAIC, and not by AIC:", result.models.table()]
    return blocks


def _table(ranked: pd.DataFrame, estimates: pd.DataFrame | None, present: str) -> Markup:
    headings = ["AIC above the best", "Weight", "Test of fit (p)", "Share detected"]
    if estimates is not None:
        headings.append("Estimate (interval)")
    rows = []
    for name, row in ranked.iterrows():
        test = row.get("C-vM p", row.get("chi-square p", float("nan")))
        cells = [f"{row['ΔAIC']:.2f}", f"{row['weight']:.0%}", rounded(test, 2), f"{row['p']:.0%}"]
        if estimates is not None:
            value, lower, upper = as_borne(*estimates.loc[name, ["estimate", "lower", "upper"]])
            cells.append(f"{value} ({lower} to {upper})")
        numbers = "".join(f'<td class="pw-number">{plain(cell)}</td>' for cell in cells)
        current = ' aria-current="true"' if name == present else ""
        rows.append(
            f"<tr{current}><td>{button(name, 'return to model', name=name)}</td>{numbers}</tr>"
        )
    head = "".join(f'<th class="pw-number">{heading}</th>' for heading in headings)
    return Markup(
        f"<table><thead><tr><th>Model: press to return to it</th>{head}</tr></thead>"
        f"<tbody>{''.join(rows)}</tbody></table>"
    )
