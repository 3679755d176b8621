"""Any law of mortality, with parameters that move through time.

The parameters of a large law trade off against one another, so they jump about from year to year
while the curve that they make hardly moves. It is therefore the curve that is carried forward: its
ln m takes a random walk with drift, and a future year's parameters are those of the law's nearest
curve. For Gompertz's law this is the same as a random walk in ln a and b.
"""

import contextlib
import warnings
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Array, ConvergenceWarning, Fit, Law, MortkitError, Note, Observations
from mortkit_forecast._cautions import about_chance
from mortkit_forecast._checks import refusal, year_list
from mortkit_forecast._interface import Model, Projection, Request, Shock
from mortkit_forecast._series import Series, check_length
from mortkit_forecast._smoothing import AGES, graduate, person_year_shares
from mortkit_forecast._walks import random_walk

_OLDEST_FITTED = 99  # unless the user chooses the ages
_DISTANT_STEP = 10  # years between the fits beyond the last year asked for, which only cohorts need
_SMOOTH_DEATHS = 1e7  # that a projected curve stands for, so that no law smooths it further


def law_model(law: str | Law) -> Model:
    found = mortkit.law(law)
    ages = max(found.ages[0], 0), min(found.ages[1], _OLDEST_FITTED)
    return Model(found.label, _MovingLaw(found), ages=ages, discounts_crises=True)


@attrs.frozen
class _MovingLaw:
    law: Law

    @property
    def made_with(self) -> dict[str, str]:
        return mortkit.made_with(self.law)

    def __call__(self, sexes: list[Series], request: Request) -> list[Projection]:
        return [_project(self.law, series, request) for series in sexes]


def _project(law: Law, series: Series, request: Request) -> Projection:
    today = graduate(series.age, series.width, series.deaths[-1], series.exposure[-1]).log_rates
    law = _with_standard(law, Observations(AGES, mx=np.exp(today)))
    series = series.take(cells=np.isfinite(series.width))
    ages = AGES[int(series.age[0]) : int(series.age[-1] + series.width[-1])]
    observed = [
        Observations(series.age, width=series.width, deaths=deaths, exposure=exposure)
        for deaths, exposure in zip(series.deaths, series.exposure, strict=True)
    ]
    years, past, curves = _fitted(law, series.years, observed, ages)
    check_length(series.take(np.isin(series.years, years)))
    walk = random_walk(years, curves, request.years)

    is_step = (request.years[-1] - request.years) % _DISTANT_STEP == 0
    asked = (request.years <= request.to) | is_step
    # Each age weighs as it does among today's deaths, however far its own rate has fallen.
    deaths = person_year_shares(AGES[:1], np.array([np.inf]), today)[0, ages.astype(int)]
    deaths = deaths * np.exp(curves[-1])
    deaths *= _SMOOTH_DEATHS / deaths.sum()
    targets = [
        Observations(ages, deaths=deaths, exposure=deaths / np.exp(r)) for r in walk.future[asked]
    ]
    later_years, later, nearest = _fitted(law, request.years[asked], targets, ages)
    # Between the years that were fitted, the law misses the walk by what it does at those.
    misses = nearest - walk.future[later_years - request.years[0]]
    misses = np.transpose([np.interp(request.years, later_years, miss) for miss in misses.T])

    fits = dict(zip([*later_years.tolist(), *years.tolist()], [*later, *past], strict=True))
    shown = {year: fits[year].parameters for year in sorted(fits) if year <= request.to}
    notes = list(about_chance(series))
    if failed := sorted({*series.years, *range(request.years[0], request.to + 1)} - shown.keys()):
        template = "{law} could not be fitted in {years}, where its curve follows the other years."
        fields: dict[str, Any] = {"law": law.label, "years": year_list(failed)}
        notes.append(Note("law-failed", template, ConvergenceWarning, **fields))
    since = int(years[-1])
    step = Shock(name="period", loadings=walk.loadings, since=since)
    # The drift is the mean of so many steps, and its error adds up year by year.
    drift_error = np.arange(request.years[-1] - since + 1) / np.sqrt(since - years[0])
    return Projection(
        age=ages,
        width=np.ones(ages.size),
        log_rates=walk.future + misses,
        shocks=[step, attrs.evolve(step, name="drift", response=drift_error, drawn="once")],
        parameters={
            name: {year: values[name] for year, values in shown.items() if name in values}
            for name in past[-1].parameters
        },
        deviance=sum(fit.deviance for fit in past),
        assumptions=[f"The curve of {law.label} keeps its mean drift of {years[0]}-{since}."],
        warnings=notes,
    )


def _with_standard(law: Law, standard: Observations) -> Law:
    """A law that is relative to a standard, and has none, gets the population's latest rates."""
    if parts := law.options.get("parts"):
        return law.with_options(parts=[_with_standard(part, standard) for part in parts])
    return law.with_options(standard=standard) if law.options.get("standard", 0) is None else law


def _fitted(
    law: Law, years: Array, data: Sequence[Observations], ages: Array
) -> tuple[Array, list[Fit], Array]:
    """The years in which the law gives a rate at every age, with their fits and their ln m."""
    found: list[tuple[Any, Fit, Array]] = []
    fits = mortkit.fit_many(law, data)
    for year, fit in zip(years, fits, strict=True):
        with contextlib.suppress(MortkitError), warnings.catch_warnings():
            # A year may lack its oldest ages. That the curve is used there is no news.
            warnings.simplefilter("ignore", mortkit.MortkitWarning)
            rates = np.nan if fit.error else fit.curve.cumulative_hazard(ages + 1, ages)
            if np.all(np.isfinite(rates) & (rates > 0)):
                found.append((year, fit, np.log(rates)))
    if len(found) < len(fits) / 2:
        reason = next((fit.error for fit in fits if fit.error), "Its rates are not all positive.")
        template = "{law} cannot follow these data. {reason} Try other ages or another law."
        raise refusal("law-failed", template, law=law.label, reason=reason)
    kept_years, kept, log_rates = zip(*found, strict=True)
    return np.array(kept_years), list(kept), np.array(log_rates)
