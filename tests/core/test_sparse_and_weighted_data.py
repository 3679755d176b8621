"""Small areas, rates with zeros, counted cohorts and amounts. The inputs are in cases/answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortkit
from mortkit import MortkitError, MortkitWarning, Observations
from mortkit_workbench import read
from support import CASES, command

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")
AGE = np.arange(60.0)
COHORT_Q = -np.expm1(-0.002 / 0.09 * np.exp(0.09 * AGE) * np.expm1(0.09))


def case(name):
    return read(CASES / "answers" / name)[0]


def cohort(generator, lives=100):
    survivors = [lives]
    for q in COHORT_Q[:-1]:
        survivors.append(survivors[-1] - generator.binomial(survivors[-1], q))
    return Observations(AGE, lx=survivors)


@pytest.mark.parametrize(
    ("name", "law", "e0"),
    [("rates_zeros.csv", "siler", 75.1), ("lx1000.csv", "heligman-pollard", 78.07)],
)
def test_zero_rates_stay_in_the_default_fit(name, law, e0):
    fit = mortkit.fit(law, case(name))
    assert fit.fitter.startswith("quasi")
    assert not [reason for reason in fit.left_out if "zero" in reason]
    assert mortkit.life_table(case(name), law=law).ex[0] == pytest.approx(e0, abs=0.2)


def test_only_zeros_among_the_fitted_ages_change_the_default():
    data = Observations(range(40, 50), mx=[0, *(1e-3 * 1.1 ** np.arange(9))])
    whole = Observations(data.age, mx=1e-3 * 1.1 ** np.arange(10))
    assert mortkit.fit("gompertz", data, ages=(41, 49)).fitter == "least-squares"
    fitters = [fit.fitter for fit in mortkit.fit_many("gompertz", [whole, data, whole])]
    assert fitters == ["least-squares", "quasi-poisson", "least-squares"]


def test_a_quasi_fit_to_counts_agrees_with_statsmodels():
    import statsmodels.api as sm

    deaths = np.random.default_rng(0).negative_binomial(20, 20 / (20 + 50 * 1.05**AGE))
    law = mortkit.law("gompertz")
    fit = mortkit.fit(
        law, Observations(AGE, deaths=deaths, exposure=np.full(60, 1e4)), fitter="quasi-poisson"
    )
    model = sm.GLM(deaths, sm.add_constant(AGE), sm.families.Poisson()).fit(scale="X2")
    assert fit.parameters["b"] == pytest.approx(model.params[1], rel=1e-6)
    assert fit.standard_errors["b"] == pytest.approx(model.bse[1], rel=1e-4)


@pytest.mark.parametrize("fitter", [None, "binomial"])
def test_a_counted_cohorts_slope_is_covered(fitter):
    generator = np.random.default_rng(1)
    fits = mortkit.fit_many("gompertz", [cohort(generator) for _ in range(400)], fitter=fitter)
    table = fits.to_dict()
    assert (
        0.9 < np.mean(np.abs(np.array(table["b"]) - 0.09) < 1.96 * np.array(table["se_b"])) < 0.98
    )


def test_survivors_can_be_taken_as_counts():
    fit = mortkit.fit("gompertz", case("cage.csv"), fitter="binomial")
    assert fit.parameters == pytest.approx({"a": 0.00179, "b": 0.0945}, rel=3e-3)
    assert fit.standard_errors == pytest.approx({"a": 0.00057, "b": 0.0082}, rel=0.01)
    assert mortkit.fit("gompertz", case("cage.csv")).parameters["b"] == pytest.approx(
        0.0945, abs=0.002
    )
    deaths = Observations([0, 1, 2], dx=[2, 3, 5]).as_counts()
    assert (deaths.initial_exposure.tolist(), deaths.deaths.tolist()) == ([10, 8, 5], [2, 3, 5])


def test_a_counted_cohort_has_limits_and_a_radix_has_none():
    with pytest.warns(MortkitWarning, match="taken as 100 lives"):
        limits = mortkit.life_table(case("cage.csv")).intervals()
    lx = case("cage.csv").lx
    ages_at_death = np.repeat(np.arange(lx.size - 1) + 0.5, -np.diff(lx).astype(int))
    assert limits["ex_upper"][0] - limits["ex_lower"][0] == pytest.approx(
        2 * 1.96 * ages_at_death.std() / 10, rel=0.05
    )
    with pytest.raises(MortkitError, match="as_counts"):
        mortkit.life_table(case("lx1000.csv")).intervals()


def test_one_cell_of_tiny_exposure_is_no_overdispersion():
    assert mortkit.fit("gompertz", case("fly.csv")).dispersion < 1.35


def test_a_crude_tables_limits_allow_for_amounts():
    generator, age = np.random.default_rng(2), np.arange(60, 100)
    rate, lives, covered = 0.01 * np.exp(0.1 * (age - 60)), 2000 * 0.92 ** (age - 60), []
    true = mortkit.life_table(Observations(age, mx=rate)).ex[0]
    for _ in range(200):
        amounts = generator.gamma(generator.poisson(rate * lives) + 1e-9, 5000)
        data = Observations(age, deaths=amounts, exposure=5000 * lives)
        limits = mortkit.life_table(data).intervals()
        covered.append(limits["ex_lower"][0] < true < limits["ex_upper"][0])
    assert 0.88 < np.mean(covered) < 0.995
    assert (
        "weighted by amounts"
        in command("table", CASES / "answers" / "amounts.csv", "--intervals").err
    )


def test_an_open_row_from_one_death_is_pooled():
    table = mortkit.life_table(case("ward.csv"))
    assert (table.age[-1], table.ex[-1]) == (85, pytest.approx(105 / 8))
    rates = Observations([75, 80, 85, 90], mx=[0.04, 0.08, 0.12, 1 / 45], width=[5, 5, 5, np.inf])
    assert "45 years in the open row 90+ is in doubt" in mortkit.life_table(rates).warnings[0]


def test_an_infant_rate_that_the_data_cannot_fix_is_called_a_guess():
    table = mortkit.life_table(case("five.csv"), law="heligman-pollard")
    assert any("cannot tell" in note for note in table.warnings)


def test_the_mode_is_not_the_instant_at_which_q_reaches_one():
    values = {"a0": 1e-4, "a1": 0.0074, "a2": 1.7e-4, "a3": 6.5e-5, "lam": 0.5, "m": 20}
    curve = mortkit.law("rogers-planck")(**values, alpha1=2.99, alpha2=0.01, alpha3=0.085)
    assert 84 < curve.modal_age() < 85


def test_a_fit_names_the_deaths_of_the_open_group():
    fit = mortkit.fit("siler", case("small_area.csv"))
    assert fit.deaths_left_out == {"open interval": 33}
    assert any("33 deaths" in note and "include_open" in note for note in fit.warnings)
    assert mortkit.fit("siler", case("small_area.csv"), include_open=True).deaths_left_out == {}


@given(
    deaths=st.lists(st.integers(1, 40), min_size=12, max_size=12),
    unexposed=st.sets(st.integers(2, 11), max_size=3),
    first=st.sampled_from([50, 55]),
    initial=st.booleans(),
)
def test_deaths_read_are_deaths_used_plus_deaths_named(deaths, unexposed, first, initial):
    exposure = [np.nan if row in unexposed else 1000.0 for row in range(12)]
    data = Observations(
        50 + 5 * np.arange(12),
        deaths=deaths,
        width=[5] * 11 + [np.inf],
        deaths_left_out={"unknown age": 7},
        **{"initial_exposure" if initial else "exposure": exposure},
    )
    fit = mortkit.fit("gompertz", data, ages=(first, None))
    assert sum(fit.by_age()["deaths"]) + sum(fit.deaths_left_out.values()) == pytest.approx(
        sum(deaths) + 7
    )
    (table,) = mortkit.life_tables([data], ages=(first, None))
    if not table.error:
        counted = ~np.isnan(table.at_risk)
        used = (table.at_risk * table.qx)[counted].sum()
        assert used + sum(table.deaths_left_out.values()) == pytest.approx(sum(deaths) + 7)


def test_many_deaths_without_exposure_are_not_dropped_from_a_table():
    age = np.arange(60, 95)
    data = Observations(age, deaths=np.full(35, 50), exposure=np.where(age < 85, 1000, np.nan))
    with pytest.raises(MortkitError, match=r"500 deaths from age 85 .* law_from=85"):
        mortkit.life_table(data)
    closed = mortkit.life_table(data, law="gompertz", law_from=85)
    assert closed.deaths_left_out == {"no exposure": 500}


@pytest.mark.parametrize("last", [{"ex": [np.nan, np.nan, 3.0]}, {"Lx": [95, 80, 210]}])
def test_a_published_table_closes_as_its_own_last_row_does(last):
    data = Observations([90, 91, 92], qx=[0.1, 2 / 9, 0.25], lx=[100, 90, 70], **last)
    table = mortkit.life_table(data)
    assert (table.qx[2], table.ex[2], table.warnings) == (0.25, pytest.approx(3), ())


def test_a_table_and_a_fit_use_the_same_measure_where_two_disagree():
    table = mortkit.life_table(Observations([1, 2, 3], mx=[0.1, 0.2, 0.3], qx=[0.095, 0.55, 0.26]))
    assert table.qx[:3] == pytest.approx([0.095, 0.2 / 1.1, 0.26])
    assert "disagree at age 2" in table.warnings[0]
