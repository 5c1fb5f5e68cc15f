"""Double-observer surveys, in which detection on the line is estimated instead of assumed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from popwidgets import limits
from popwidgets.distance.conditional import Conditional, Refitter
from popwidgets.distance.detection_fit import DetectionFit
from popwidgets.distance.estimator import Study
from popwidgets.distance.fitting import fit_study
from popwidgets.distance.result import Fit
from popwidgets.distance.survey import ROLES, read_survey
from popwidgets.distance.tables import keep_detections
from popwidgets.distance.tally import Detectability
from popwidgets.distance.truncation import Detections, bin_of, truncate
from popwidgets.errors import DataError, SmallSampleWarning, listing, one_of, raise_doubts
from popwidgets.optimise import jacobian
from popwidgets.results import Array, Estimates, estimates, quantile, ratio
from popwidgets.tables.columns import Columns
from popwidgets.tables.formula import Design, design

CONFIGURATIONS = ("independent", "trial", "removal")
DOUBLE_ROLES = {**ROLES, "observer": (), "detected": ()}


@dataclass(frozen=True, repr=False, eq=False)
class DoubleFit(DetectionFit):
    """What `distance.double_observer` returns. It estimates as a single-observer fit does."""

    configuration: str
    independence: str
    curve: Fit | None
    """Under point independence, the fit to the distances alone."""
    conditional: Conditional
    design: Design
    beta: Array
    pairs: Detections
    """What either observer saw, which in a trial is more than the `n` seen by the first."""

    @property
    def _covariance(self) -> Array:
        return self.detectability.covariance[: len(self.beta), : len(self.beta)]

    @property
    def coefficients(self) -> Estimates:
        """The coefficients of the conditional model, on the logit scale."""
        to_user = self.design.to_user
        value, se = to_user @ self.beta, np.sqrt(np.diag(to_user @ self._covariance @ to_user.T))
        half, index = (
            quantile(self.level) * se,
            pd.Index([f"logit: {n}" for n in self.design.names]),
        )
        return estimates(
            index, value, se, [value - half, value + half], unit="coefficients", level=self.level
        )

    def on_the_line(self) -> Estimates:
        """The probability of detection at distance zero, averaged over the population."""
        weights = 1 / self.detectability.p / self.n_covered

        def logit(beta: Array) -> Array:
            mean = np.minimum(weights @ self.conditional.at_zero(beta), 1 - 1e-12)
            return np.log([mean / (1 - mean)])

        centre, slope = logit(self.beta), jacobian(logit, self.beta)[0]
        spread = np.sqrt(slope @ self._covariance @ slope)
        value, *ends = (
            1 / (1 + np.exp(-centre - z * spread * quantile(self.level))) for z in (0, -1, 1)
        )
        se, unit = spread * value * (1 - value), "detection on the line"
        return estimates(pd.Index(["p(0)"]), value, se, ends, unit=unit, level=self.level)

    def conditional_detection(self, bins: int = 8) -> pd.DataFrame:
        """By distance, the seen and fitted share of one observer's detections by the other."""
        edges = np.linspace(self.left, self.truncation, bins + 1)
        where, seen = bin_of(self.pairs.distance, edges), self.conditional.seen
        p, either = self.conditional.chances(self.beta), np.ones(len(where), bool)
        views = {"Observer 1, of those seen by 2": (seen[1], seen[0], p[0])}
        if self.configuration == "independent":
            views["Observer 2, of those seen by 1"] = (seen[0], seen[1], p[1])
        elif self.configuration == "removal":
            share = p[0] / (1 - (1 - p[0]) * (1 - p[1]))
            views = {"Observer 1, of those seen by either": (either, seen[0], share)}
        tables = []
        for view, (trials, hits, fitted) in views.items():
            n, *sums = (np.bincount(where[trials], x[trials], bins) for x in (either, hits, fitted))
            columns = {"view": view, "from": edges[:-1], "to": edges[1:], "trials": n}
            tables.append(
                pd.DataFrame(columns | {"observed": ratio(sums[0], n), "fitted": ratio(sums[1], n)})
            )
        return pd.concat(tables, ignore_index=True)

    def _model_blocks(self) -> list[Any]:
        return [
            self.coefficients,
            *([self.curve.coefficients] if self.curve else []),
            self.on_the_line(),
        ]


def double_observer(
    data: pd.DataFrame,
    *,
    configuration: str = "independent",
    independence: str = "point",
    conditional: str = "~distance",
    key: str = "hn",
    formula: str | None = None,
    truncation: float | str | None = None,
    left: float = 0,
    transect: str = "line",
    er_variance: str | None = None,
    distance_unit: str | None = None,
    effort_unit: str | None = None,
    area_unit: str | None = None,
    multipliers: Mapping[str, Any] | None = None,
    sampling_fraction: float = 1.0,
    occasion: str | None = None,
    strata: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    level: float = 0.95,
) -> DoubleFit:
    """Fit a mark-recapture distance sampling model.

    Parameters
    ----------
    data
        A flat file with two rows for each `object`, one for each `observer`, and `detected` as
        1 or 0. The observer whose label sorts first is observer 1.
    configuration
        ``"independent"``: neither knows what the other saw. ``"trial"``: observer 2 sets up trials
        for observer 1. ``"removal"``: observer 2 records only what observer 1 missed.
    independence
        ``"point"`` assumes that the two detect independently on the line alone, and takes the
        curve's shape from `key` and `formula`. ``"full"`` assumes it at every distance.
    conditional
        The formula for the logit of each observer's chance, which may use `observer`.

    The other arguments are those of `fit`.
    """
    one_of("configuration", configuration, CONFIGURATIONS)
    full = one_of("independence", independence, ("point", "full")) == "full"
    if full and formula:
        raise DataError("Under full independence covariates go in conditional=, not formula=.")
    if not isinstance(data, pd.DataFrame):
        raise DataError("A double-observer survey must be a table.")
    found = Columns(data, DOUBLE_ROLES, columns)
    mapping = {role: found.found[role] for role in ROLES}
    firsts, seconds, seen = _pair_rows(found)
    table, units = data.iloc[firsts], (distance_unit, effort_unit, area_unit)

    def detections(table: pd.DataFrame, truncation: Any) -> Detections:
        survey = read_survey(table, transect, units, mapping, occasion, strata)
        return truncate(survey, truncation, left, None)

    pairs = used = detections(table, truncation)
    if pairs.bins is not None:
        raise DataError("A double-observer model needs exact distances, not distbegin and distend.")
    limits.require("objects for a double-observer model", len(pairs.rows), 100_000, "Split them.")
    if configuration == "trial":
        used = detections(keep_detections(table, seen[0], mapping), pairs.width)
    study = Study.of(used, er_variance, multipliers, sampling_fraction, level)
    rows = [firsts[pairs.rows], seconds[pairs.rows]][: 1 if configuration == "trial" else 2]
    logit, model = _conditional(
        found, conditional, rows, seen[:, pairs.rows], pairs, configuration, full
    )
    beta, covariance = model.solve()
    curve = None if full else fit_study(study, key, None, formula=formula)
    p, gradient = model.reach(beta), jacobian(model.reach, beta)
    loglik = model(beta)[0] + (curve.loglik if curve else model.distance_loglik(beta))
    doubts = list(curve.warnings if curve else study.doubts())
    if curve:
        shape = curve.detectability
        gradient = np.hstack([gradient * shape.p[:, None], shape.gradient * p[:, None]])
        p, covariance = p * shape.p, block_diag(covariance, shape.covariance)
    if rare := logit.rare_levels(5 * len(rows)):
        doubts.append(SmallSampleWarning(f"Few detections for {listing(rare)}. Merge levels."))
    name = f"{configuration} observers {logit.formula}, {independence} independence"
    result = DoubleFit(
        study=study,
        warnings=(),
        name=name + (f", {curve.name}" if curve else ""),
        loglik=float(loglik),
        detectability=Detectability(p, gradient, covariance),
        refitter=Refitter(model, beta, curve.refitter if curve else None, pairs.transect),
        configuration=configuration,
        independence=independence,
        curve=curve,
        conditional=model,
        design=logit,
        beta=beta,
        pairs=pairs,
    )
    return replace(result, warnings=raise_doubts(doubts))


def _pair_rows(columns: Columns) -> tuple[Array, Array, Array]:
    """The rows of observer 1 (then those of empty transects), of observer 2, and who saw what."""
    distance = columns.numbers("distance")
    real = ~np.isnan(distance)
    objects, observers = columns.labels("object", real).codes, columns.labels("observer", real)
    who = np.unique(observers.codes[real])
    if len(who) != 2:
        names = listing(observers.names[i] for i in who)
        raise DataError(
            f"Column {columns.name('observer')!r} must name two observers; it has {names}."
        )
    detected = columns.numbers("detected")
    columns.refuse(
        real & ~np.isin(detected, (0, 1)), "detected", "is not 0 or 1", "Use 1 for seen."
    )
    sides = [np.flatnonzero(real & (observers.codes == observer)) for observer in who]
    uses = np.array([np.bincount(objects[side], minlength=objects.max() + 1) for side in sides])
    unpaired = real & (uses != 1).any(axis=0)[objects]
    fix = "Give each object two rows, with detected = 0 for an observer who missed it."
    columns.refuse(unpaired, "object", "lacks one row for each observer", fix)
    first, second = (side[np.argsort(objects[side])] for side in sides)

    def refuse(where: Array, role: str, problem: str, fix: str) -> None:
        columns.refuse(np.isin(np.arange(len(real)), second[where]), role, problem, fix)

    for role in filter(columns.has, ("distance", "size", "Sample.Label", "Region.Label", "Effort")):
        codes = pd.factorize(columns.table[columns.name(role)])[0]
        refuse(
            codes[first] != codes[second], role, "differs between the observers", "Agree one value."
        )
    seen = np.array([detected[first], detected[second]]) == 1
    refuse(~seen.any(axis=0), "detected", "is 0 for both observers", "Delete that object.")
    empty = np.flatnonzero(~real)
    return np.append(first, empty), second, np.pad(seen, ((0, 0), (0, len(empty))))


def _conditional(
    columns: Columns,
    formula: str,
    rows: list[Array],
    seen: Array,
    pairs: Detections,
    configuration: str,
    full: bool,
) -> tuple[Design, Conditional]:
    """The logistic model, with its matrix at the seen distances, at zero, and across the range."""
    table = columns.table.iloc[np.concatenate(rows)].copy()
    table[columns.name("observer")] = table[columns.name("observer")].astype(str).astype("category")
    table = table.rename(columns={columns.name("observer"): "observer"})

    def at(distance: Any) -> pd.DataFrame:
        return table.assign(**{"distance": distance, str(columns.name("distance")): distance})

    logit = design(formula, at(np.tile(pairs.distance, len(rows))))
    shape = (len(rows), len(pairs.rows), -1)
    nodes, weights = np.polynomial.legendre.leggauss(24)
    nodes = pairs.left + (pairs.width - pairs.left) * (nodes + 1) / 2
    across = np.array([logit.apply(at(y)).reshape(shape) for y in nodes]) if full else None
    spread = nodes if pairs.survey.points else np.ones(len(nodes))
    total = weights @ spread * (pairs.width - pairs.left) / 2
    here = np.maximum(pairs.distance, 1e-6 * pairs.width) if pairs.survey.points else 1
    return logit, Conditional(
        configuration=configuration,
        seen=seen,
        matrix=logit.matrix.reshape(shape),
        zero=logit.apply(at(0.0)).reshape(shape),
        across=across,
        mass=weights * spread / (weights @ spread),
        density=np.ones(len(pairs.rows)) * here / total,
        weights=np.ones(len(pairs.rows)),
    )
