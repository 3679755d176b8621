"""The default model: today's graduated rates, and recent improvement that fades to a long-term one.

The idea is that of the Continuous Mortality Investigation's model. Here an adult's departure from
the usual improvement stays with the cohort as it ages, and a child's soon passes. Narrow bumps in
the schedule fade. The sexes share most of their trend and of their uncertainty, and the gap between
them keeps its sign.

Every constant below was chosen with hindsight, on countries of the Human Mortality Database in
1950-2019. benchmarks/forecast_accuracy.py measures what that is worth.
"""

import functools
import numbers
from collections.abc import Mapping

import attrs
import numpy as np

from mortkit import Array, Note
from mortkit_forecast import _trend
from mortkit_forecast._checks import named, refusal
from mortkit_forecast._interface import Projection, Request, Shock
from mortkit_forecast._series import Series, as_counts
from mortkit_forecast._smoothing import (
    AGES,
    STRETCHED_AGES,
    Graduated,
    by_age,
    local_lines,
    rounded,
    smooth_covariance,
    usual_rates,
)
from mortkit_forecast._walks import factors

# The usual yearly fall in mortality, by age.
_USUAL = {0: 0.035, 15: 0.025, 30: 0.018, 75: 0.018, 100: 0.003, 110: 0.0}
_QUOTED_AGE = 65  # a single long-term rate is that of this age
_FASTEST = 0.1  # a long-term rate beyond this was meant in per cent
_YEARS_USED = 60  # earlier ones would have no weight
_LEVEL_HALF_LIFE = 1.0  # years, where deaths are many
_TREND_HALF_LIFE = 3.0  # years, where deaths are many
_TREND_LAG = 5  # years by which the middle of the recent trend lies in the past
_COHORT_FADE = 10.0  # years in which a cohort's departure from the usual falls to 1/e
_PERIOD_FADE = 4.0  # the same for a departure at young ages
_COHORT_SHARE = by_age({30: 0.0, 45: 1.0})  # of a departure, by the age at which it was seen
_RISING_FROM = 80  # the age from which rates may not fall with age
_BUMP_REACH = 12.0  # years of age; narrower departures from the usual shape do not last
_BUMP_FADE = 15.0  # years
_SHAPE_YEAR = 2005  # which the usual shape stands for
_ERA = (1950, 2030)  # the years to which the usual improvement may carry it

# ln(male rate / female rate): its usual size, and departures as (standard deviation, reach).
_USUAL_GAP = rounded(
    by_age({0: 0.2, 14: 0.4, 19: 1.05, 25: 1.15, 40: 0.75, 70: 0.6, 90: 0.25, 110: 0.03})
)
_SHARE_OF_GAP = {"female": -0.6, "male": 0.4}  # by which each sex differs from both together
_SHARED_WITHIN = 5  # years; sexes whose data end further apart do not share their trend
_GAP_DEPARTURES = ((0.25, 200.0), (0.2, 10.0), (0.04, 3.0))
_LEAST_GAP = 0.01
_SURE_REVERSAL = 3.0  # standard errors by which women's rate must exceed men's to stay above it
_NARROWING_FADE = 25.0  # years
_GAP_LIMITS = (0.5, 1.25)  # how far the gap may shrink or grow, as a multiple of today's

# Uncertainty, as standard deviations of ln m at age 80.
_YEARLY_NOISE = 0.017  # of a single year, as from a hard winter
_YEARLY_STEP = 0.011  # of each year's lasting step
_TREND_ERROR = 0.0055  # of the yearly improvement, at any time
_TREND_MEMORY = 30.0  # years in which a change of trend falls to 1/e
_OWN_STEP = 0.005  # of each year's lasting step in one sex alone
# Weights that halve make the recent trend look less sure than it is, by about this factor.
_SAMPLED_TREND = 0.8
_UNCERTAINTY_BY_AGE = by_age({0: 2.4, 30: 2.4, 50: 1.5, 65: 1.15, 80: 1.0, 95: 0.6, 110: 0.3})
_AGES_TOGETHER = ((0.7, 200.0), (0.7, 10.0))  # (share, reach): ages move partly as one
_PATTERN = factors(smooth_covariance(_AGES_TOGETHER, STRETCHED_AGES), most=6) * _UNCERTAINTY_BY_AGE
_USUAL_UNREST = 0.014  # a population with more has more uncertainty, in proportion
_MOST_UNREST = 3.0  # times the usual
_UNREST_BY_AGE = by_age({55: 1.0, 75: 0.4})  # the share of that increase which each age has


@attrs.frozen(eq=False)
class Converging:
    """The default model. The benchmark makes others, to see what hindsight is worth.

    `narrowing` is the share of the gap between the sexes that men make up in the end.
    """

    usual: Array = attrs.field(factory=lambda: -np.log1p(-rounded(by_age(_USUAL))))
    cohort_share: Array = _COHORT_SHARE
    narrowing: float = 0.17
    bumps_fade: bool = True

    def __call__(self, sexes: list[Series], request: Request) -> list[Projection]:
        long_term = self._long_term(request.long_term)
        given = {
            one.group.get("sex"): as_counts(one.take(slice(-_YEARS_USED, None))) for one in sexes
        }
        trends = self._trends(given)
        # Each sex sets out from its own last year. From the latest of them they go on together.
        ends = {sex: int(series.years[-1]) for sex, series in given.items()}
        since, end = max(ends.values()), int(request.years[-1])
        levels, rates, today = {}, {}, {}
        for sex, series in given.items():
            levels[sex] = level = _trend.level(series, trends[sex].rates, _LEVEL_HALF_LIFE)
            ahead, lag = np.arange(end - ends[sex] + 1), since - ends[sex]
            falls = self._falls(trends[sex].rates, long_term, ahead)
            falls -= np.outer(np.expm1(-ahead / _BUMP_FADE), self._bumps(level, sex, ends[sex]))
            rates[sex] = level.log_rates - falls
            stale = lag * _YEARLY_NOISE**2 * _PATTERN.T @ _PATTERN
            today[sex] = Graduated(rates[sex][lag].copy(), level.covariance + stale)
        if {"female", "male"} <= given.keys():
            for sex, moved in _paired(today["female"], today["male"]).items():
                rates[sex] += moved - today[sex].log_rates
            shared = {sex: rates[sex][since - ends[sex] :] for sex in given}
            for sex, coherent in self._coherent(shared).items():
                shared[sex][:] = coherent
        unrest = np.mean([_trend.unrest(series, self.usual) for series in given.values()])
        widening = 1 + (np.clip(unrest / _USUAL_UNREST, 1, _MOST_UNREST) - 1) * _UNREST_BY_AGE
        projections = []
        for sex, series in given.items():
            first, rows = int(series.age[0]), np.maximum(request.years - ends[sex], 0)
            log_rates = rates[sex][rows]
            log_rates[:, _RISING_FROM:] = np.maximum.accumulate(log_rates[:, _RISING_FROM:], axis=1)
            shocks = _shocks(series, levels[sex], trends[sex], _PATTERN * widening, end)
            stated = {"recent_improvement": trends[sex].rates, "long_term": long_term}
            projection = Projection(
                age=AGES[first:],
                width=np.ones(AGES.size - first),
                log_rates=log_rates[:, first:],
                shocks=[attrs.evolve(one, loadings=one.loadings[:, first:]) for one in shocks],
                parameters={
                    name: dict(enumerate((-np.expm1(-fall[first:])).tolist(), first))
                    for name, fall in stated.items()
                },
                assumptions=[_assumption(long_term, first)],
            )
            projections.append(projection)
        return projections

    def _long_term(self, given: float | Mapping[float, float] | None) -> Array:
        """The yearly fall in ln m at each age. One rate scales the usual pattern."""
        if given is None:
            return self.usual
        knots = given if isinstance(given, Mapping) else {_QUOTED_AGE: given}
        is_numbers = all(isinstance(value, numbers.Real) for value in [*knots, *knots.values()])
        if not (knots and is_numbers and all(abs(rate) < _FASTEST for rate in knots.values())):
            template = "The long-term improvement is a rate such as 0.015 for 1.5%, not {given!r}."
            raise refusal("bad-long-term", template, given=given)
        falls = -np.log1p(-by_age(dict(sorted(knots.items()))))
        return falls if isinstance(given, Mapping) else falls * self.usual / self.usual[_QUOTED_AGE]

    def _trends(self, given: Mapping[object, Series]) -> dict[object, _trend.Improvement]:
        """Each sex's recent improvement: half its own, and half that of the sexes together."""
        own = {
            sex: _trend.improvement([series], _TREND_HALF_LIFE, self.usual)
            for sex, series in given.items()
        }
        pair = [given[sex] for sex in ("female", "male") if sex in given]
        if len(pair) < 2 or abs(pair[0].years[-1] - pair[1].years[-1]) > _SHARED_WITHIN:
            return own
        both = _trend.improvement(pair, _TREND_HALF_LIFE, self.usual)
        return {sex: both._replace(rates=(one.rates + both.rates) / 2) for sex, one in own.items()}

    def _falls(self, recent: Array, long_term: Array, ahead: Array) -> Array:
        """How far ln m has fallen at each age, after each number of years."""
        years = ahead[1:, None]
        age_then = np.maximum(AGES - years - _TREND_LAG, 0).astype(int)
        departure = recent - self.usual
        by_cohort = self.cohort_share[age_then] * _trend.FADING_WITH_AGE
        slow, quick = (np.exp(-(years - 0.5) / fade) for fade in (_COHORT_FADE, _PERIOD_FADE))
        yearly = long_term + slow * (self.usual - long_term)
        yearly += slow * by_cohort * departure[age_then] + quick * (1 - by_cohort) * departure
        return np.vstack([np.zeros(AGES.size), np.cumsum(yearly, axis=0)])

    def _bumps(self, level: Graduated, sex: object, year: int) -> Array:
        """The narrow departures of ln m from the usual shape of this sex and time."""
        usual = usual_rates().log_rates + _SHARE_OF_GAP.get(str(sex), 0) * _USUAL_GAP
        departure = level.log_rates - usual + self.usual * (np.clip(year, *_ERA) - _SHAPE_YEAR)
        return np.asarray(self.bumps_fade * (departure - local_lines(departure, _BUMP_REACH)))

    def _coherent(self, rates: Mapping[object, Array]) -> dict[object, Array]:
        """The sexes with their gap kept within bounds, and their total between them."""
        today = rates["male"][0] - rates["female"][0]
        ahead = np.arange(len(rates["male"]))
        made_up = self.narrowing * -np.expm1(-ahead[:, None] / _NARROWING_FADE) * today
        male = rates["male"] - made_up
        gap = np.clip(male - rates["female"], *np.sort(np.outer(_GAP_LIMITS, today), axis=0))
        middle = (male + rates["female"]) / 2
        found: dict[object, Array] = {"female": middle - gap / 2, "male": middle + gap / 2}
        if "total" in rates:
            # The total keeps its place between the sexes.
            share = np.clip((rates["total"][0] - rates["female"][0]) / today, 0.05, 0.95)
            found["total"] = found["female"] + share * gap
        return found


def _paired(female: Graduated, male: Graduated) -> dict[object, Array]:
    """Each sex's rates in the light of the other's, since their gap is much alike everywhere."""
    errors = female.covariance + male.covariance
    surprise = male.log_rates - female.log_rates - _USUAL_GAP
    spread = errors + smooth_covariance(_GAP_DEPARTURES, STRETCHED_AGES) + 1e-4 * np.eye(AGES.size)
    pull = np.linalg.solve(spread, surprise)
    women = female.log_rates + female.covariance @ pull
    men = male.log_rates - male.covariance @ pull
    # Women do die faster at some ages in some places, but in old age that is an error in the data.
    is_reversed = women - men > _SURE_REVERSAL * np.sqrt(errors.diagonal())
    is_reversed[_RISING_FROM:] = False
    nudge = np.where(is_reversed, 0, np.maximum(_LEAST_GAP - (men - women), 0) / 2)
    return {"female": women - nudge, "male": men + nudge}


def _shocks(
    series: Series, level: Graduated, trend: _trend.Improvement, pattern: Array, end: int
) -> list[Shock]:
    whose, since = named(series.group), int(series.years[-1])
    ahead = np.arange(end - since + 1)
    # The trend's error is autoregressive: it is there from the start, fades, and is renewed.
    kept = np.exp(-1 / _TREND_MEMORY)
    built_up = np.append(0, np.cumsum(kept**ahead))
    faded = -_COHORT_FADE * np.expm1(-ahead / _COHORT_FADE)
    renewal = _TREND_ERROR * np.sqrt(1 - kept**2)
    yearly = functools.partial(Shock, since=since)
    once = functools.partial(Shock, since=since, drawn="once")
    sampled = _SAMPLED_TREND * factors(trend.covariance, most=8)
    return [
        yearly(name="one year", loadings=_YEARLY_NOISE * pattern, response=[1.0, 0.0]),
        yearly(name="step", loadings=_YEARLY_STEP * pattern),
        yearly(name="change of trend", loadings=renewal * pattern, response=built_up),
        yearly(name=f"step of {whose}", loadings=_OWN_STEP * pattern),
        once(name="trend", loadings=_TREND_ERROR * pattern, response=built_up),
        once(name=f"level of {whose}", loadings=factors(level.covariance)),
        once(name=f"trend of {whose}", loadings=sampled, response=faded),
    ]


def _assumption(long_term: Array, first_age: int) -> Note:
    ages = [age for age in (0, _QUOTED_AGE, 90) if age >= first_age] or [first_age]
    rates = -np.expm1(-long_term[ages])
    stated = ", ".join(f"{rate:.2%} at age {age}" for age, rate in zip(ages, rates, strict=True))
    template = "Over about 20 years, improvement tends to a long-term yearly rate of {stated}."
    return Note("long-term", template, stated=stated, ages=ages, rates=rates.tolist())
