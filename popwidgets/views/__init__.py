"""What a panel and a report both say about a result, as lists of sentences, tables and charts."""

import numpy as np
import pandas as pd

from popwidgets import charts, distance, encounter, hidden, ktree
from popwidgets.common.display import Block, Heading, Lead, rounded, with_interval
from popwidgets.distance.comparing import curve_of
from popwidgets.distance.result.separate_fits import OneObserver
from popwidgets.errors import listing


def distance_answer(analysis: distance.Analysis) -> list[Block]:
    """The estimate and its interval, then the table behind it.

    Parameters
    ----------
    analysis
        From `distance.analyse`.

    Returns
    -------
    list
        Sentences, tables and charts, for `reports.cells.show`.

    Examples
    --------
    >>> from popwidgets import datasets, distance, views
    >>> survey = datasets.load("lines")
    >>> analysis = distance.analyse(survey, key="hn", **survey.attrs["units"])
    >>> views.distance_answer(analysis)[0]
    'Estimated number of objects: 24,669.4 (95% interval 19,333 to 31,479)'
    """
    table, fit = analysis.estimates, analysis.fit
    row = table.iloc[-1 if fit.has_density else 0]
    what = f"Estimated {table.unit}" if fit.has_density else "Average probability of detection"
    model = fit.name
    source = analysis.source
    if isinstance(source, distance.Bootstrap):
        source = source.original
    if source is analysis.models:
        model = f"an average by AIC weight, led by {model}"
    unit = f" {fit.units.distance}" if fit.units.distance else ""
    blocks: list[Block] = [
        Lead(f"{what}: {with_interval(row, table.level)}"),
        f"From {fit.n:,} detections within {rounded(fit.truncation)}{unit}, where about "
        f"{fit.p:.0%} of those "
        f"present were seen. Model: {model}. Units: {fit.units}.",
        table,
        *analysis.contrasts,
    ]
    blocks += distance_trend(analysis)
    if fit.missing:
        blocks.append(fit.missing)
    return blocks


def distance_trend(analysis: distance.Analysis) -> list[Block]:
    """The trend as a sentence and a chart, if there is one."""
    if analysis.trend is None:
        return []
    change, lower, upper = analysis.trend.iloc[0][["estimate", "lower", "upper"]]
    verdict = "no clear change"
    if lower > 0 or upper < 0:
        verdict = "a rise" if change > 0 else "a fall"
    sentence = (
        f"Across the occasions the data show {verdict} in density: {change:+.1f}% a year "
        f"({100 * analysis.trend.level:g}% interval {lower:+.1f}% to {upper:+.1f}%). "
    )
    return [sentence + analysis.trend.notes[0], charts.distance.trend(analysis.source)]


def distance_fit(analysis: distance.Analysis) -> list[Block]:
    """The fitted curves, and the tests of them.

    Parameters
    ----------
    analysis
        From `distance.analyse`.

    Returns
    -------
    list
        Sentences, tables and charts, for `reports.cells.show`.

    Examples
    --------
    >>> from popwidgets import datasets, distance, views
    >>> survey = datasets.load("lines")
    >>> analysis = distance.analyse(survey, key="hn", **survey.attrs["units"])
    >>> curve, qq, verdict, tests = views.distance_fit(analysis)
    >>> verdict
    'The distances do not contradict the curve (p = 0.64).'
    """
    fit, blocks = analysis.fit, list[Block]()
    if isinstance(fit, distance.DoubleFit):
        blocks += [charts.distance.conditional(fit), fit.on_the_line()]
    curve = curve_of(fit)
    if isinstance(curve, distance.SeparateFits):
        for name, own in curve.curves.items():
            blocks.append(charts.distance.detection(own, title=f"{name}: {own.name}", width=250))
        blocks += [verdict_on_curves(curve)[1], _each_curve(curve)]
    elif curve is not None:
        tests = curve.gof()
        blocks.append(charts.distance.detection(curve, width=250))
        if len(tests.qq):
            blocks.append(charts.distance.qq(tests))
        blocks += [verdict_on_fit(tests.p), tests]
    if analysis.sensitivity is not None:
        blocks.append(charts.distance.sensitivity(analysis.sensitivity))
    return blocks


def _each_curve(fit: distance.SeparateFits) -> pd.DataFrame:
    table = fit.table()
    columns = {
        "model": table["model"],
        "detections": table["n"],
        "share detected": [f"{p:.0%}" for p in table["p"]],
        "test of fit (p-value)": [rounded(p, 2) for p in table.iloc[:, -1]],
    }
    return pd.DataFrame(columns)


def verdict_on_curves(fit: OneObserver) -> tuple[bool, str]:
    """Whether a fit passes its test, and that as a sentence. Of several curves, all must pass."""
    if isinstance(fit, distance.Fit):
        p = fit.gof().p
        return p >= 0.05, verdict_on_fit(p)
    tests = pd.Series({name: curve.gof().p for name, curve in fit.curves.items()})
    if tests.isna().any():
        return (
            False,
            f"There are too few bins to test the fit for {listing(tests.index[tests.isna()])}.",
        )
    # Of many sound curves one would fail at 5% by chance, so the 5% is shared among them.
    if tests.min() * len(tests) < 0.05:
        return False, f"For {tests.idxmin()}: {verdict_on_fit(tests.min())}"
    return True, f"The distances do not contradict the curves (the least p is {tests.min():.2g})."


def verdict_on_fit(p: float) -> str:
    """What a test of fit says, in a sentence."""
    if np.isnan(p):
        return "There are too few bins to test the fit."
    if p < 0.05:
        chance = "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
        return (
            f"The curve fits the distances poorly ({chance}), so treat the estimate with caution."
        )
    return f"The distances do not contradict the curve (p = {p:.2g})."


def distance_details(analysis: distance.Analysis) -> list[Block]:
    """The remaining tables of a report.

    Parameters
    ----------
    analysis
        From `distance.analyse`.

    Returns
    -------
    list
        Sentences, tables and charts, for `reports.cells.show`.

    Examples
    --------
    >>> from popwidgets import datasets, distance, views
    >>> survey = datasets.load("lines")
    >>> analysis = distance.analyse(survey, key="hn", **survey.attrs["units"])
    >>> views.distance_details(analysis)[0].unit
    'objects per km²'
    """
    fit, blocks = analysis.fit, list[Block]()
    if analysis.models is not None:
        blocks += [Heading("Models tried"), analysis.models.table()]
    if fit.has_abundance:
        blocks.append(analysis.density())
    if fit.has_density:
        if fit.survey.size is not None:
            ask = analysis.abundance if fit.has_abundance else analysis.density
            blocks.append(ask(groups=True))
        chosen = analysis.source if isinstance(analysis.source, OneObserver) else fit
        blocks += [Heading("Encounter rate"), fit.encounter_rate()]
        blocks += [
            Heading("Share of the best model's variance from each source"),
            chosen.variance_shares(**analysis.rows),
        ]
    blocks.append(fit.detection())
    if fit.parameters:
        blocks.append(fit.coefficients)
    return blocks


def ktree_answer(table: ktree.DensityEstimates) -> list[Block]:
    """The recommended estimate, beside the others.

    Parameters
    ----------
    table
        From `ktree.estimate`.

    Returns
    -------
    list
        Sentences, tables and charts, for `reports.cells.show`.

    Examples
    --------
    >>> from popwidgets import datasets, ktree, views
    >>> views.ktree_answer(ktree.estimate(datasets.load("longleaf_points"), per="ha"))[0]
    'Estimated stems per ha, by robust: 125.2 (95% interval 88.3 to 177)'
    """
    name = table.recommended
    return [
        Lead(f"Estimated {table.unit}, by {name}: {with_interval(table.loc[name], table.level)}"),
        charts.ktree.estimators(table, name),
    ]


def ktree_details(table: ktree.DensityEstimates) -> list[Block]:
    """All the estimators; then COM's weights, or for quarters the species and the basal area."""
    weights = [] if table.com_weights is None else ktree_composite(table.com_weights)
    blocks = [table, *weights, table.by_species, table.basal_area]
    return [block for block in blocks if block is not None]


def ktree_composite(weights: pd.Series) -> list[Block]:
    """How COM blends three estimators, and the two figures of the sample that decide it."""
    why = (
        f"The distances to the last tree vary {weights['VR']:.2g} times as much as in a random "
        f"forest (the variance ratio, VR), and their mean is {weights['MV']:.3g} times their "
        "variance (MV, in metres). These two set the composite's weights."
    )
    return [charts.ktree.weights(weights), why]


def hidden_answer(table: hidden.SizeEstimates) -> list[Block]:
    """The plausible range.

    Parameters
    ----------
    table
        From `hidden.estimate`.

    Returns
    -------
    list
        Sentences, tables and charts, for `reports.cells.show`.

    Examples
    --------
    >>> from popwidgets import datasets, hidden, views
    >>> table = hidden.estimate(datasets.load("golf_tees"))
    >>> views.hidden_answer(table)
    ['Plausible population size: 185 to 293']
    """
    return [Lead(table.headline)]


def hidden_charts(table: hidden.SizeEstimates) -> list[Block]:
    """All the estimates, the rootogram of the recommended model, and the ratio plot.

    Parameters
    ----------
    table
        From `hidden.estimate`.

    Returns
    -------
    list
        Sentences, tables and charts, for `reports.cells.show`.

    Examples
    --------
    >>> from popwidgets import datasets, hidden, views
    >>> table = hidden.estimate(datasets.load("golf_tees"))
    >>> len(views.hidden_charts(table))
    3
    """
    return [*_hidden_checks(table), *hidden_sizes(table)]


def hidden_sizes(table: hidden.SizeEstimates) -> list[Block]:
    """The chart of all the estimates, if there is any."""
    return [charts.hidden.sizes(table)] if table["estimate"].notna().any() else []


def hidden_checks(table: hidden.SizeEstimates) -> list[Block]:
    """The charts that check the model, and how to read them."""
    advice = (
        "In the rootogram, the counts hang from the model's curve and should end near 0. In the "
        "ratio plot, a rise means that units differ in how easily they are seen."
    )
    return [*_hidden_checks(table), advice]


def _hidden_checks(table: hidden.SizeEstimates) -> list[Block]:
    any_fit, aic = next(iter(table.fits.values())), table["aic"].dropna()
    blocks: list[Block] = []
    if len(aic):
        # A bound has no curve of its own, so then the best-fitting model is drawn, and named so.
        is_drawn = table.recommended in aic.index
        name = str(table.recommended if is_drawn else aic.idxmin())
        chart = charts.hidden.rootogram(table.fits[name])
        chart.title += ", the model recommended" if is_drawn else ", the model that fits best"
        blocks.append(chart)
    if not any_fit.counts.occasions:  # the ratio plot is level only for Poisson counts
        blocks.append(charts.hidden.ratio_plot(any_fit.expected()["observed"].iloc[:-1]))
    return blocks


def encounter_answer(index: encounter.Index, test: encounter.PermutationTest) -> list[Block]:
    """v, its null value, and what the test makes of the gap.

    Parameters
    ----------
    index, test
        From `encounter.index`, and from its `test()`.

    Returns
    -------
    list
        Sentences, tables and charts, for `reports.cells.show`.

    Examples
    --------
    >>> from popwidgets import encounter, views
    >>> index = encounter.index("AAABBBCCC" * 5)
    >>> views.encounter_answer(index, index.test(seed=1))[0]
    'Conspecific-encounter index v: 0.682 (95% interval 0.534 to 0.800)'
    """
    if test.p <= 0.05:
        verdict = (
            f"Individuals of one species come together more than chance allows (p = {test.p:.3g})."
        )
    elif test.p_regular <= 0.05:
        verdict = (
            "Individuals of one species come together less than chance allows (p = "
            f"{test.p_regular:.3g})."
        )
    else:
        verdict = f"The sequence gives no clear sign of aggregation (p = {test.p:.3g})."
    interval = with_interval(
        {"estimate": index.v, "lower": index.lower, "upper": index.upper}, index.level
    )
    return [
        Lead(f"Conspecific-encounter index v: {interval}"),
        f"With no aggregation these {index.m:,} individuals would give {index.null:.3f}. {verdict} "
        f"The chance of simply repeating the last species, π, is about {index.pi:.2f}.",
    ]
