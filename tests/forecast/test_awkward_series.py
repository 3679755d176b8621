"""Series that end badly, sexes that end apart, rates with zeros, and countries in upheaval."""

import numpy as np
import pytest

import mortkit
from invented_series import AGE, expectancy, nation, true_rate
from mortkit import MortkitError, Observations
from mortkit_forecast import Forecasts, backtest, forecast
from mortkit_workbench import read
from support import OUTSIDE, needs_outside


def true_e65(year, sex="female", times=1.0):
    return expectancy(times * true_rate(year, sex, age=np.arange(65, 111)))


def bounds(one, year, age=65):
    found = one.intervals(year=year)
    return found["ex_lower"][age], found["ex_upper"][age]


def named(populations, region):
    return [Observations(**p.to_dict(), group={"region": region, **p.group}) for p in populations]


def test_a_villages_rates_with_many_zeros_give_an_unbiased_start():
    found = []
    for seed in range(24):
        counts = nation(sexes=["female"], births=12, seed=seed)
        rates = [Observations(AGE, mx=c.deaths / c.exposure, group=c.group) for c in counts]
        found.append(forecast(rates, 2020, paths=2)[0].table(year=2020).ex[65])
    assert np.mean(found) == pytest.approx(true_e65(2020), abs=0.6)


@pytest.mark.parametrize("last", [2017, 2005])
def test_sexes_that_end_in_different_years_do_not_cross(last):
    # Men's own trend would take them past women.
    data = nation(sexes=["female"], fall=0.0) + nation(range(1980, last + 1), ["male"], fall=0.012)
    women, men = found = forecast(data, 2120, paths=100)
    assert (women.years[0], men.years[0]) == (2020, last + 1)
    assert all((men.table(year=y).mx >= women.table(year=y).mx).all() for y in (2020, 2060, 2120))
    assert men.table(year=last + 1).mx[70] == pytest.approx(
        true_rate(last + 1, "male", 0.012)[70], rel=0.05
    )
    assert Forecasts.from_json(found.to_json()) == found


@pytest.mark.parametrize("how", [{"model": "apc"}, {"law": "kannisto"}])
def test_other_models_take_such_sexes_one_by_one(how):
    men = nation(range(2000, 2016), ["male"])
    together = forecast(nation(range(2000, 2020), ["female"]) + men, 2025, **how)[1]
    assert together.log_rates == pytest.approx(forecast(men, 2025, **how)[0].log_rates, abs=1e-4)


def test_the_interval_allows_that_a_crisis_which_has_not_ended_may_last():
    data = nation(sexes=["female"], raised=dict.fromkeys(range(2014, 2020), 1.3))
    with pytest.warns(mortkit.DataWarning, match="discount='none'"):
        (one,) = forecast(data, 2025)
    lower, upper = bounds(one, 2025)
    assert lower < true_e65(2025, times=1.3) < true_e65(2025) < upper
    kept = forecast(data, 2020, discount="none")[0].table(year=2020).ex[65]
    assert kept == pytest.approx(true_e65(2020, times=1.3), abs=0.4)


def test_a_last_year_that_lacks_some_deaths_is_pointed_out():
    data = nation(sexes=["female"], raised={2019: 0.85})
    with pytest.warns(mortkit.DataWarning, match=r"1[456]% below its trend.*discount=\[2019\]"):
        forecast(data, 2030)
    mended = forecast(data, 2030, discount=[2019])[0].table(year=2020).ex[65]
    assert mended == pytest.approx(true_e65(2020), abs=0.2)


def test_a_restless_past_widens_the_intervals_and_chance_does_not():
    swings = {year: np.exp(0.2 * np.sin(year / 2.5)) for year in range(1980, 2020)}
    calm, restless, small = (
        np.ptp(bounds(forecast(nation(**how), 2040, discount=[])[1], 2040, age=0))
        for how in ({}, {"raised": swings}, {"births": 1000})
    )
    assert restless > 1.5 * calm
    assert small < 1.25 * calm


def test_a_pace_that_no_country_has_kept_for_a_century_is_doubted():
    with pytest.warns(mortkit.ExtrapolationWarning, match="not plausible"):
        forecast(nation(sexes=["male"], fall=0.025), 2120, model="apc")


def test_each_reason_for_leaving_a_population_out_is_given():
    years = {"short": range(2012, 2016), "late": range(2000, 2020), "good": range(2000, 2015)}
    data = [one for region, span in years.items() for one in named(nation(span), region)]
    with pytest.warns(mortkit.DataWarning, match="region=short.*region=late: to= must"):
        assert len(forecast(data, 2017)) == 2


def test_the_summary_speaks_once_of_each_region_and_of_any_cohort():
    found = forecast(named(nation(), "a") + named(nation(range(1990, 2020)), "b"), 2030)
    assert found.summary().count("The forecast is by") == 2
    assert "region=b: The forecast" in found.summary()
    assert "e80 interval" in Forecasts(found[:2]).summary([1900])
    with pytest.raises(MortkitError, match="to=2040"):
        found.summary([2040])


def test_a_backtest_of_the_young_does_not_judge_by_old_age():
    found = backtest(nation(sexes=["male"]), ["apc", "converging"], ages=(0, 50)).scores
    assert [score["e65_error"] for score in found] == [None, None]
    assert found[0]["log_rate_error"] < found[1]["log_rate_error"]


def test_a_small_populations_past_improvement_is_not_noise():
    years, falls = forecast(nation(sexes=["female"], births=2000), 2030)[0].improvement()
    assert np.abs(falls[years < 2020, :60] - 0.018).mean() < 0.012


@needs_outside
def test_the_start_follows_young_mens_steep_rise():
    files = sorted((OUTSIDE / "world" / "DEUTW").iterdir())
    data = read(*files, where={"year": "1990-2009", "sex": "male"})
    table = forecast(data, 2010)[0].table(year=2009)
    for ages in (slice(11, 16), slice(18, 21)):
        expected = table.mx[ages] @ data[-1].exposure[ages]
        assert expected == pytest.approx(data[-1].deaths[ages].sum(), rel=0.1)
