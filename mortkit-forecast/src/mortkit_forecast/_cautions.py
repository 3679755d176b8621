"""Warnings about a forecast that any model may earn: what it rests on, and what it comes to."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mortkit import Advice, Array, DataWarning, ExtrapolationWarning, Note
from mortkit_forecast._crises import PANDEMIC, crisis_years
from mortkit_forecast._paths import expectancies
from mortkit_forecast._series import FEWEST_YEARS, Series, as_counts, standardised
from mortkit_forecast._smoothing import graduate

_RECENT_YEARS = 25  # enough to tell whether the last year was one of crisis
_SUDDEN_FALL = 0.1  # in ln m over all ages, beyond chance; no ordinary year is so good
_OLD_ENOUGH = 80  # data that end before this age leave much of life expectancy to extrapolation
_FEW_DEATHS = 1000  # a year; with fewer, chance moves a year's level more than real change does
_WORST_START = 1.0  # years of e65 by which a model may miss the last data, beyond chance
_SPREAD_OF_LIFE = 9.0  # years, the standard deviation of the age at death after 65
_JUDGED_YEARS = 30  # the fewest over which the pace of change is judged, for the cohorts' sake
# The change in e65 a year that is plausible. No country has long gone beyond either.
_FASTEST_LATER = 0.12  # after those years
_SLOWEST, _FASTEST = -0.05, 0.25


def about_last_year(model: str, sexes: list[Series]) -> Iterator[Note]:
    crises = crisis_years([series.take(slice(-_RECENT_YEARS, None)) for series in sexes])
    if any(series.years[-1] in crises for series in sexes):
        template = "{model} starts from {year}, when mortality was far from its trend. Try {mend}."
        mend = Advice(discount=crises)
        yield Note("ends-in-crisis", template, DataWarning, model=model, year=crises[-1], mend=mend)


def about_crisis(sexes: list[Series], crises: list[int]) -> Iterator[Note]:
    last = max(int(series.years[-1]) for series in sexes)
    if last in crises and last not in PANDEMIC:
        template = (
            "The data end in {year} with mortality far above its trend, and the forecast takes "
            "that for a crisis that will pass. If it will last, keep every year with {mend}."
        )
        mend = Advice(discount="none")
        yield Note("crisis-not-over", template, DataWarning, year=last, mend=mend)


def about_last_deaths(series: Series) -> Iterator[Note]:
    years, level, deaths = standardised(as_counts(series).take(slice(-FEWEST_YEARS - 1, None)))
    if years.size < FEWEST_YEARS:
        return
    trend = np.polyval(np.polyfit(years[:-1], level[:-1], 1), years[-1])
    fall = min(trend, level[:-1].min()) - level[-1]
    if fall > _SUDDEN_FALL + 3 / np.sqrt(deaths[-1]):
        template = (
            "Mortality in {year} is {fall:.0%} below its trend. If some of that year's deaths are "
            "not yet registered, leave it out with {mend}."
        )
        fields: dict[str, Any] = {"year": int(years[-1]), "fall": float(-np.expm1(-fall))}
        mend = Advice(discount=[fields["year"]])
        yield Note("last-year-low", template, DataWarning, mend=mend, **fields)


def about_chance(series: Series) -> Iterator[Note]:
    """For a model that takes every year's change for a lasting one."""
    deaths = float(series.deaths[-1].sum())
    if deaths < _FEW_DEATHS:
        template = (
            "With about {deaths:,.0f} deaths a year, this model takes chance for change, and its "
            "intervals are far too wide. The default model allows for chance."
        )
        yield Note("few-deaths", template, DataWarning, deaths=deaths)


def about_result(model: str, series: Series, log_rates: Array, ahead: int) -> Iterator[Note]:
    """From the fitted data, and ln m by year and single age with `ahead` years asked for."""
    if low := list(about_last_deaths(series)):
        yield from low
        return
    end = float(series.age[-1] + series.width[-1])
    if end < _OLD_ENOUGH:
        template = (
            "The fitted ages end at {end:g}. Later rates are extrapolated from the usual shape of "
            "human mortality, and every life expectancy rests on that."
        )
        yield Note("old-ages-extrapolated", template, ExtrapolationWarning, end=end)
        return
    age, ahead = max(65, int(series.age[0])), max(ahead, _JUDGED_YEARS)
    last = graduate(series.age, series.width, series.deaths[-1], series.exposure[-1]).log_rates
    rates = np.exp([last[age:], *log_rates[[0, ahead], age - last.size :]])
    seen, start, later = expectancies(rates, 0.5)[1][:, 0].tolist()
    chance = _SPREAD_OF_LIFE / np.sqrt(as_counts(series).deaths[-1, series.middle >= age].sum() + 1)
    fields: dict[str, Any] = {"model": model, "age": age, "start": start}
    most = _FASTEST * _JUDGED_YEARS + _FASTEST_LATER * (ahead - _JUDGED_YEARS)
    if abs(start - seen) > _WORST_START + 3 * chance:
        template = (
            "{model} does not describe these data: it starts from a life expectancy at {age} of "
            "{start:.1f} years, where they give {seen:.1f}. Choose another model or law."
        )
        yield Note("does-not-describe", template, DataWarning, seen=seen, **fields)
    elif not _SLOWEST * ahead < later - start < most:
        template = (
            "{model} takes life expectancy at {age} from {start:.1f} to {later:.1f} in {ahead} "
            "years, which is not plausible. A backtest shows which models suit these data."
        )
        yield Note(
            "implausible", template, ExtrapolationWarning, later=later, ahead=ahead, **fields
        )
