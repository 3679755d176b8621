"""The default model: its start, its trend, the sexes, crises, poor data and its intervals."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortkit
from invented_series import AGE, abridged, expectancy, nation, true_rate
from mortkit import MortkitError, Observations
from mortkit_forecast import Forecasts, backtest, forecast
from mortkit_workbench import read
from support import OUTSIDE, needs_outside

TRUE_E65 = expectancy(true_rate(2020, age=np.arange(65, 111)))


@functools.cache
def usual():
    return forecast(nation(), 2070)


@functools.cache
def country(name, years):
    found = read(*sorted((OUTSIDE / "world" / name).iterdir()), where={"year": years})
    return [one for one in found if one.group["sex"] != "total"]


def e65(forecasts, year):
    return forecasts.select(sex="female").table(year=year).life_expectancy(65)


def test_it_starts_from_todays_rates_and_their_trend():
    table = usual().select(sex="male").table(year=2024)
    assert table.mx[45:80] == pytest.approx(true_rate(2024, "male")[45:80], rel=0.06)
    assert usual()[0].discounted == ()
    assert usual()[0].years == range(2020, 2071)


@pytest.mark.parametrize(("given", "at_65", "at_90"), [
    (None, 0.018, 0.009), (0.01, 0.01, 0.005), (0, 0, 0), ({60: 0.02, 100: 0}, 0.0175, 0.005)
])  # fmt: skip
def test_the_long_term_rate_is_stated_and_reached(given, at_65, at_90):
    (one,) = forecast(nation(sexes=["female"], fall=0.03), 2100, long_term=given)
    first, last = (1 - one.table(year=y).mx / one.table(year=y - 1).mx for y in (2020, 2100))
    assert first[65] == pytest.approx(0.03, abs=0.005)
    assert last[[65, 90]] == pytest.approx([at_65, at_90], abs=1e-4)
    assert any(f"{at_65:.2%} at age 65" in sentence for sentence in one.assumptions)


def test_a_cohorts_extra_improvement_moves_up_the_ages_with_it():
    golden = {y: np.exp(-0.3 / (1 + np.exp((1955 - y + AGE) / 2))) for y in range(1980, 2020)}
    (one,) = forecast(nation(sexes=["female"], seed=None, raised=golden), 2040)
    years, falls = one.improvement()
    for year in (2010, 2025, 2030):
        extra = falls[years == year][0] - falls[-1]
        assert 40 + np.argmax(extra[40:]) == pytest.approx(year - 1955, abs=3)


def test_the_sexes_neither_cross_nor_drift_apart():
    # Men have been gaining so much faster that their own trend would overtake women's.
    data = nation(sexes=["female"], fall=0.005) + nation(sexes=["male"], fall=0.02)
    data += [
        Observations(
            AGE,
            deaths=f.deaths + m.deaths,
            exposure=f.exposure + m.exposure,
            group={"year": f.group["year"], "sex": "total"},
        )
        for f, m in zip(data[:40], data[40:], strict=True)
    ]
    women, men, both = (one.log_rates for one in forecast(data, 2150))
    assert (women[:, :80] < both[:, :80]).all()
    assert (both[:, :80] < men[:, :80]).all()
    assert ((men - women)[:, :80] <= 1.26 * (men - women)[0, :80]).all()


@pytest.mark.parametrize("raised", [
    {2020: 1.12, 2021: 1.15, 2022: 1.08},
    {year: 1 + 2.0 * (abs(AGE - 28) < 10) for year in range(2012, 2017)},
    {2023: 1.4},
], ids=["pandemic", "war", "last year"])  # fmt: skip
@pytest.mark.filterwarnings("ignore:The data end in 2023")
def test_a_crisis_is_named_and_does_not_mislead(raised):
    years = range(1980, 2024)
    calm, struck = (forecast(nation(years, raised=r), 2050) for r in ({}, raised))
    assert struck[0].discounted == tuple(raised)
    assert str(min(raised)) in repr(struck)
    assert struck[1].table(year=2050).ex[0] == pytest.approx(
        calm[1].table(year=2050).ex[0], abs=0.2
    )
    assert forecast(nation(years, raised=raised), 2050, discount=[])[0].discounted == ()


def test_ten_years_are_enough_though_some_are_discounted():
    data = nation(range(2012, 2022), raised={2020: 1.15, 2021: 1.15})
    assert e65(forecast(data, 2030), 2030) == pytest.approx(e65(usual(), 2030), abs=0.2)


def test_a_lasting_change_is_no_crisis():
    data = nation(sexes=["male"], raised=dict.fromkeys(range(2005, 2020), 1.3))
    assert forecast(data, 2030)[0].discounted == ()


def as_rates(data):
    return Observations(data.age, mx=data.deaths / data.exposure, group=data.group)


def as_table(data):
    table = mortkit.life_table(abridged(data))
    return Observations(table.age, qx=table.qx, ex=table.ex, width=table.width, group=data.group)


def as_amounts(data):
    pensions = {"deaths": 9e3 * data.deaths, "exposure": 9e3 * data.exposure}
    return Observations(data.age, **pensions, group=data.group).select((60, 99))


def as_lives(data):
    data = data.select((0, 89))
    lives = data.exposure + data.deaths / 2
    return Observations(data.age, deaths=data.deaths, initial_exposure=lives, group=data.group)


@pytest.mark.parametrize("form", [abridged, as_rates, as_table, as_amounts, as_lives])
@pytest.mark.parametrize("births", [6e4, 200])
def test_any_form_and_size_of_data_gives_an_interval_that_holds_the_truth(form, births):
    one = forecast(map(form, nation(births=births)), 2030, level=0.95).select(sex="female")
    bounds, row = one.intervals(year=2020), 65 - one.ages[0]
    assert bounds["ex_lower"][row] < TRUE_E65 < bounds["ex_upper"][row]
    assert bounds["ex_upper"][row] - bounds["ex_lower"][row] < (1 if births > 200 else 2.5)


def test_years_may_be_missing_or_periods_or_differ_in_their_groups():
    data = nation()
    periods = [
        Observations(**one.to_dict(), group={**one.group, "year": f"{y - 2}-{y + 2}"})
        for one in data
        if (y := one.group["year"]) % 5 == 4
    ]
    for poor in (data[:30] + data[-4:], periods, [*map(abridged, data[:60]), *data[60:]]):
        assert e65(forecast(poor, 2040), 2040) == pytest.approx(e65(usual(), 2040), abs=0.3)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.floats(1.5, 5.5), st.floats(-0.01, 0.04), st.integers(10, 40), st.booleans())
def test_tables_are_sound_to_the_end_of_life(size, fall, length, grouped):
    data = nation(range(2020 - length, 2020), births=10**size, fall=fall)
    found = forecast(map(abridged, data) if grouped else data, 2060, paths=100)
    assert (found[1].log_rates >= found[0].log_rates).all()
    for one in found:
        table, bounds = one.table(cohort=2060), one.intervals(cohort=2060)
        assert (np.diff(one.log_rates[:, 80:]) >= 0).all()
        assert (table.qx[:-1] < 0.8).all()
        assert (bounds["ex_lower"] < table.ex).all()
        assert (table.ex < bounds["ex_upper"]).all()


def test_it_needs_no_plugin_but_itself():
    with mortkit.using_plugins(["mortkit-forecast"]):
        assert forecast(nation(), 2070) == usual()
    assert list(usual()[0].made_with) == ["mortkit-core", "mortkit-forecast"]


@pytest.mark.parametrize(("data", "keywords", "words"), [
    (nation(range(2011, 2020)), {}, "too short.*2011-2019"),
    (nation([1980, 1990, 2000, 2010]), {}, "too short"),
    (nation() + nation([2019]), {}, "year=2019, sex=female twice"),
    ([Observations([60, 61, 62], mx=[0.1, 0.2, 0.3])], {}, "calendar year"),
    ([], {}, "no populations"),
    ("deaths.csv", {}, "takes Observations"),
    (nation(), {"to": 2019}, "to= must be .* from 2020 to"),
    (nation(), {"long_term": 1.5}, "such as 0.015"),
    (nation(), {"long_term": 0.01, "model": "cbd"}, "takes no long-term"),
    (nation(), {"model": "lee-karter"}, "Did you mean lee-carter"),
    (nation(), {"model": "cbd", "law": "makeham"}, "not both"),
    (nation(), {"level": 80}, "probability"),
    (nation(), {"ages": (60, 61)}, "three closed age groups"),
])  # fmt: skip
def test_what_cannot_be_forecast_is_refused(data, keywords, words):
    with pytest.raises(MortkitError, match=words):
        forecast(data, **keywords)


def test_one_short_series_stops_no_other():
    data = nation(sexes=["female"]) + nation(range(2015, 2020), ["male"])
    with pytest.warns(mortkit.DataWarning, match="sex=male has usable data for 2015-2019"):
        assert [one.group for one in forecast(data)] == [{"sex": "female"}]


def test_the_backtest_finds_the_model_that_made_the_data():
    # Improvement at 3% for ever is what Lee-Carter assumes, and what the default does not.
    found = backtest(nation(sexes=["female"], fall=0.03), ["converging", "lee-carter", "cbd"])
    scores = {score["model"]: score for score in found.scores}
    assert found.origins == (2006, 2011, 2016)
    assert found.scores[0]["model"] == "lee-carter"
    assert scores["lee-carter"]["e65_error"] < 0.1 < -scores["converging"]["e65_bias"]
    assert scores["cbd"]["e0_error"] is None


def test_the_backtest_shows_no_model_the_hidden_years_and_scores_no_crisis():
    later = dict.fromkeys(range(2016, 2020), 0.8)
    data = nation(range(1980, 2022), ["female"], seed=None, raised=later | {2020: 1.1, 2021: 1.1})
    found = backtest(data[:-2], "lee-carter", hide=4)
    assert found.scores[0]["log_rate_error"] == pytest.approx(-np.log(0.8), rel=1e-3)
    assert found.scores[0]["coverage"] == 0
    assert backtest(data, "lee-carter", hide=6).unscored == (2020, 2021)
    with pytest.raises(MortkitError, match=r"hidden.*too short"):
        backtest(data[:12], hide=9)


@needs_outside
def test_it_beats_lee_carter_on_real_countries():
    """A sample of benchmarks/forecast_accuracy.py, on data that the default was tuned on."""
    data = [
        Observations(**one.to_dict(), group={**one.group, "country": name})
        for name in ("AUT", "CZE")
        for one in country(name, "1950-2019")
    ]
    ours, theirs = backtest(data, ["converging", "lee-carter"]).scores
    assert ours["model"] == "converging"
    assert all(ours[key] < 0.7 * theirs[key] for key in ("log_rate_error", "e0_error", "e65_error"))


@needs_outside
def test_the_pandemic_moves_the_forecast_only_by_what_lasted():
    data = country("USA", "1990-2023")
    before, during, after = (forecast(data[: 2 * (end - 1989)], 2040) for end in (2019, 2022, 2023))
    assert isinstance(after, Forecasts)
    assert after[0].discounted == (2020, 2021, 2022)
    assert e65(during, 2040) == e65(before, 2040)
    lasting = after[0].observed(2023).life_expectancy(65) - e65(before, 2023)
    assert lasting < e65(after, 2040) - e65(before, 2040) < 0
