"""Lee-Carter, CBD, APC and M7, other people's models, and laws with moving parameters."""

import functools
import subprocess
import sys

import numpy as np
import pytest

import mortkit
from invented_series import AGE, abridged, nation, true_rate
from mortkit import MortkitError, Observations
from mortkit_forecast import Model, Projection, Terms, forecast, models
from mortkit_workbench import read
from support import OUTSIDE, needs_outside

# StMoMo 0.4.1 with the log link: the deviance, m65 in 2019 and 2039, and m85 in 2039.
STMOMO = [
    ("lee-carter", (0, 99), 248, 10429.79, 0.0103929, 0.00679564, 0.0919349),
    ("lee-carter", (55, 89), 118, 4976.68, 0.0102896, 0.00681156, 0.0919785),
    ("cbd", (55, 89), 100, 5679.84, 0.0104109, 0.00686647, 0.0819593),
    ("apc", (55, 89), 160, 2629.07, 0.0117156, 0.00749082, 0.0634471),
    ("m7", (55, 89), 225, 1354.42, 0.0110250, 0.00716292, 0.0978119),
]
CONSTRAINTS = {"lee-carter": 2, "cbd": 0, "apc": 3, "m7": 3}


@functools.cache
def dutch_men():
    files = sorted((OUTSIDE / "world" / "NLD").iterdir())
    return read(*files, where={"year": "1970-2019", "sex": "male"})


def rate(one, year, age):
    return one.table(year=year).mx[age - one.ages[0]]


@needs_outside
@pytest.mark.parametrize(("model", "ages", "count", "deviance", "now", "m65", "m85"), STMOMO)
def test_the_figures_are_stmomos(model, ages, count, deviance, now, m65, m85):
    (one,) = forecast(dutch_men(), 2039, model, ages=ages)
    assert sum(map(len, one.parameters.values())) - CONSTRAINTS[model] == count
    assert one.deviance == pytest.approx(deviance, abs=0.006)
    assert rate(one, 2019, 65) == pytest.approx(now, rel=1e-5)
    # R's search for the ARIMA's parameters stops at about four digits.
    digits = 2e-4 if "g" in one.parameters else 1e-5
    assert [rate(one, 2039, 65), rate(one, 2039, 85)] == pytest.approx([m65, m85], rel=digits)


@needs_outside
def test_lee_carters_index_and_its_spread_are_stmomos():
    (one,) = forecast(dutch_men(), 2039, "lee-carter", paths=4000)
    k, b = one.parameters["k1"], one.parameters["b1"]
    assert [k[1970], k[2019]] == pytest.approx([39.0901, -60.1324], abs=1e-4)
    spread = np.log(one.paths(year=2039)[:, 65]).std()
    assert spread == pytest.approx(2.34129 * b[65] * np.sqrt(20), rel=0.04)


@pytest.mark.parametrize("model", ["lee-carter", "apc"])
@pytest.mark.parametrize("years", [range(1990, 2020), [1980, 1985, 1999, 2000, 2010, 2019]])
def test_a_steady_fall_goes_on_whatever_years_are_missing(model, years):
    (one,) = forecast(nation(years, ["female"], seed=None), 2050, model)
    assert one.table(year=2050).mx[:100] == pytest.approx(true_rate(2050), rel=1e-3)


@pytest.mark.parametrize("model", ["lee-carter", "cbd", "apc"])
def test_age_groups_give_the_single_ages_answer(model):
    data = nation(sexes=["female"], seed=None)
    single, grouped = (forecast(d, 2040, model)[0] for d in (data, [abridged(d, 95) for d in data]))
    expected = single.table(year=2040).life_expectancy(65)
    assert grouped.table(year=2040).life_expectancy(65) == pytest.approx(expected, abs=0.2)


def test_the_estimates_meet_their_constraints():
    data = nation(sexes=["male"])
    found = forecast(data, 2030, "lee-carter")[0].parameters
    assert [sum(found["b1"].values()), sum(found["k1"].values())] == pytest.approx([1, 0], abs=1e-8)
    born, g = np.transpose([*forecast(data, 2030, "m7")[0].parameters["g"].items()])
    assert np.vander(born - 1930, 3).T @ g == pytest.approx(0, abs=1e-7)


def test_only_unborn_and_clipped_cohorts_are_uncertain_in_a_cohort_model():
    (one,) = forecast(nation(sexes=["male"]), 2040, "apc", ages=(55, 89))
    spread = np.log(one.paths(year=2030)).std(axis=0)
    # The last cohort that was estimated was born in 2019 - 55 - 3, and is 69 in 2030.
    assert spread[69 - 55 : 90 - 55] == pytest.approx(spread[69 - 55])
    assert spread[0] > spread[69 - 55]


def test_a_small_population_with_empty_cells_is_fitted_and_warned_of():
    with pytest.warns(mortkit.DataWarning) as caught:
        (one,) = forecast(nation(sexes=["male"], births=300), 2040, "lee-carter")
    assert [w.message.note.code for w in caught] == ["few-deaths"]
    assert 75 < one.table(year=2040).ex[0] < 90


def test_a_series_that_ends_in_a_crisis_gets_advice_that_works():
    data = nation(range(1990, 2022), ["male"], raised={2020: 1.15, 2021: 1.2})
    with pytest.warns(mortkit.DataWarning) as caught:
        forecast(data, 2030, "lee-carter")
    (one,) = forecast(data, 2030, "lee-carter", **caught[0].message.note.fields["mend"].keywords)
    assert rate(one, 2030, 80) == pytest.approx(true_rate(2030, "male")[80], rel=0.03)


def test_a_forecast_that_runs_away_is_warned_of():
    with pytest.warns(mortkit.ExtrapolationWarning, match="not plausible"):
        forecast(nation(sexes=["male"], fall=-0.02), model="lee-carter")


def test_a_second_factor_fits_what_one_cannot():
    wave = {year: 1 + 0.1 * np.sin(year / 3) * (AGE < 50) for year in range(1980, 2020)}
    data = nation(sexes=["male"], seed=None, raised=wave)
    two = Model("two", Terms(by_age=True, period=["free", "free"]))
    one_factor, two_factors = (forecast(data, 2030, m)[0].deviance for m in ("lee-carter", two))
    assert two_factors < 1e-3 < 100 < one_factor


def test_a_model_that_gives_rubbish_is_named():
    def project(sexes, request):
        return [Projection(age=s.age, width=s.width, log_rates=np.zeros(3)) for s in sexes]

    with pytest.raises(MortkitError, match="mine did not give"):
        forecast(nation(), model=Model("mine", project))


def test_a_plugin_adds_a_model_and_is_credited(tmp_path):
    (tmp_path / "extra.py").write_text(
        "import mortkit, numpy\nfrom mortkit_forecast import Model, Terms\n"
        "@mortkit.hookimpl\ndef mortkit_forecast_models():\n"
        "    return [Model('level', Terms(by_age=True, period=[numpy.ones_like]))]\n"
    )
    (info := tmp_path / "extra-1.5.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: extra\nVersion: 1.5\n")
    (info / "entry_points.txt").write_text("[mortkit.forecast_models]\nextra = extra\n")
    code = (
        f"import sys; sys.path[:0] = {[str(tmp_path), *sys.path]!r}; import invented_series as s;"
        "from mortkit_forecast import forecast;"
        "print(forecast(s.nation(), 2030, 'level')[0].made_with)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "'extra': '1.5'" in done.stdout, done.stderr
    assert list(models()) == ["converging", "lee-carter", "cbd", "apc", "m7"]


def test_gompertzs_parameters_go_on_along_their_lines():
    def curve(year):
        t = year - 2000
        return mortkit.law("gompertz")(a=2e-5 * np.exp(-0.04 * t), b=0.1 + 0.0003 * t)

    age = np.arange(50, 95)
    data = [
        Observations(age, mx=curve(year).cumulative_hazard(age + 1, age), group={"year": year})
        for year in range(2000, 2015)
    ]
    (one,) = forecast(data, 2040, law="gompertz")
    found = {name: values[2040] for name, values in one.parameters.items()}
    assert found == pytest.approx(curve(2040).parameters, rel=1e-3)
    expected = mortkit.law("gompertz")(**found).cumulative_hazard(age + 1, age)
    assert one.table(year=2040).mx[: age.size] == pytest.approx(expected, rel=1e-6)
    assert "mortkit-laws-classic" in one.made_with


@pytest.mark.parametrize("law", ["makeham", "thiele", "brass"])
def test_a_law_of_any_size_gives_a_steady_forecast(law):
    (one,) = forecast(nation(range(2005, 2020), ["female"]), 2035, law=law)
    found = np.array([rate(one, year, 75) for year in one.years])
    assert found[1:] / found[:-1] == pytest.approx(0.982, abs=0.003)


def test_a_law_that_does_not_describe_the_data_is_warned_of():
    with pytest.warns(mortkit.DataWarning, match="does not describe"):
        forecast(nation(range(2005, 2020), ["male"]), 2030, law="exponential")
