import math
import pickle

import numpy as np
import pytest
import statsmodels.api as sm

import mortkit
from mortkit import Fit, MortkitError, Observations, Standard

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")

AGE = np.arange(100.0)
HAZARD = 0.01 * np.exp(-2 * AGE) + 3e-4 + 2e-5 * np.exp(0.1 * AGE)
TABLE = Observations([*AGE, 100], qx=[*-np.expm1(-HAZARD), 1])
EXPOSURE = np.full(100, 3000.0)
DEATHS = np.random.default_rng(0).poisson(EXPOSURE * HAZARD * np.exp(0.3 - 0.006 * AGE))
DATA = Observations(AGE, deaths=DEATHS, exposure=EXPOSURE)
TENTS = np.transpose([np.interp(AGE, [0, 1, 10, 20, 40, 70, 99], peak) for peak in np.eye(7)])
NAMES = ["ratio", "age-shift", "brass", "topals"]


def regression(columns):
    model = sm.GLM(DEATHS, columns, sm.families.Poisson(), offset=np.log(EXPOSURE * HAZARD))
    return model.fit(tol=1e-13)


def test_the_ratio_agrees_with_a_poisson_regression():
    fit, glm = mortkit.fit(mortkit.law("ratio", standard=TABLE), DATA), regression(np.ones(100))
    assert math.log(fit.parameters["k"]) == pytest.approx(glm.params[0], abs=1e-6)
    assert fit.standard_errors["k"] / fit.parameters["k"] == pytest.approx(glm.bse[0], rel=1e-5)
    assert (fit.deviance, fit.log_likelihood) == pytest.approx((glm.deviance, glm.llf))


def test_unpenalised_topals_agrees_with_a_poisson_regression():
    fit = mortkit.fit(mortkit.law("topals:smoothing=0", standard=TABLE), DATA)
    glm = regression(TENTS)
    assert list(fit.parameters.values()) == pytest.approx(glm.params, abs=1e-4)
    assert list(fit.standard_errors.values()) == pytest.approx(glm.bse, rel=1e-4)
    assert (fit.deviance, fit.aic) == pytest.approx((glm.deviance, glm.aic))


def test_penalised_topals_agrees_with_newtons_method():
    steps, offsets = np.diff(np.eye(7), axis=0), np.zeros(7)
    for _ in range(20):
        expected = EXPOSURE * HAZARD * np.exp(TENTS @ offsets)
        slope = TENTS.T @ (DEATHS - expected) - 2 * steps.T @ steps @ offsets
        offsets += np.linalg.solve(TENTS.T * expected @ TENTS + 2 * steps.T @ steps, slope)
    fit = mortkit.fit(mortkit.law("topals", standard=TABLE, smoothing=2), DATA)
    assert list(fit.parameters.values()) == pytest.approx(offsets, abs=1e-4)


def test_topals_keeps_only_the_knots_that_the_data_reach():
    fit = mortkit.fit(mortkit.law("topals", standard=TABLE), DATA, ages=(45, 89))
    assert list(fit.parameters) == ["a40", "a70", "a_end"]
    assert fit.curve.hazard(95.5) == pytest.approx(HAZARD[95] * math.exp(fit.parameters["a_end"]))


def test_a_shift_of_gompertz_is_a_factor():
    standard = mortkit.law("gompertz")(a=2e-5, b=0.1)
    older = mortkit.law("gompertz")(a=2e-5 * math.exp(0.1 * -2.6), b=0.1)
    rates = older.cumulative_hazard(AGE[50:] + 1, AGE[50:])
    data = Observations(AGE[50:], deaths=1e4 * rates, exposure=np.full(50, 1e4))
    # The table begins where the data do, so a younger age is before its first row.
    for table, error in ((standard, 1e-5), (standard.life_table(ages=(50, 110)), 1e-3)):
        fit = mortkit.fit(mortkit.law("age-shift", standard=table), data)
        assert fit.parameters["k"] == pytest.approx(-2.6, abs=error)


def test_brass_is_a_line_in_the_logits():
    def logit(alive):
        return 0.5 * np.log((1 - alive) / alive)

    curve = mortkit.law("brass", standard=TABLE)(alpha=-0.3, beta=1.2)
    standard = np.exp(-np.cumsum(HAZARD))
    assert logit(curve.survival(AGE + 1)) == pytest.approx(-0.3 + 1.2 * logit(standard))
    assert curve.hazard(60.5) == pytest.approx(curve.q(60.5, 1e-6) / 1e-6, rel=1e-5)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "standard",
    [TABLE, mortkit.life_table(TABLE, abridge=True), mortkit.curve("woolhouse")],
    ids=["table", "abridged", "curve"],
)
def test_a_fit_carries_its_standard_past_a_closing_q(name, standard):
    data = Observations(
        [90, 95, 100, 101],
        deaths=[40, 20, 3, 1],
        exposure=[200, 60, 6, 2],
        width=[5, 5, 1, math.inf],
    )
    fit = mortkit.fit(mortkit.law(name, standard=standard), data, include_open=True)
    assert fit.converged
    assert fit.cells == 4
    assert 1 < fit.curve.life_expectancy(100) < 3
    for copy in (Fit.from_json(fit.to_json()), pickle.loads(pickle.dumps(fit))):
        assert copy.curve.q(105) == fit.curve.q(105)


@pytest.mark.parametrize("name", NAMES)
def test_without_a_standard_a_law_says_what_it_needs(name):
    assert name not in [law.name for law in mortkit.laws()]
    with pytest.raises(MortkitError, match="relative to a standard table"):
        mortkit.fit(name, DATA)


def test_a_standard_in_days():
    age, hazard = np.arange(0, 1200, 100), 3e-5 * np.exp(0.006 * np.arange(50, 1200, 100))
    table = Observations(age, qx=-np.expm1(-100 * hazard), age_unit="days")
    deaths = -50 * np.expm1(-130 * hazard)
    data = Observations(age, deaths=deaths, initial_exposure=np.full(12, 50), age_unit="days")
    ratio, shift = (mortkit.fit(mortkit.law(name, standard=table), data) for name in NAMES[:2])
    assert ratio.parameters["k"] == pytest.approx(1.3)
    assert shift.parameters["k"] == pytest.approx(math.log(1.3) / 0.006, rel=0.02)


def test_data_younger_than_the_standard_are_refused():
    with pytest.raises(MortkitError, match="begins at age 50"):
        mortkit.fit(mortkit.law("ratio", standard=TABLE.select((50, 100))), DATA)


def test_a_standard_keeps_each_wide_rows_q_and_its_open_rows_mean_life():
    table = mortkit.life_table(TABLE, ages=(0, 84), abridge=True)
    curve = mortkit.law("ratio", standard=table)(k=1)
    assert curve.q(table.age[:-1], table.width[:-1]) == pytest.approx(table.qx[:-1])
    assert curve.life_expectancy(85) == pytest.approx(table.ex[-1], rel=1e-6)
    assert (np.diff(curve.hazard(np.arange(40.5, 100))) > 0).all()


def test_an_age_without_deaths_in_the_standard_shares_those_of_the_next():
    standard = Standard(Observations([5, 6, 7, 8, 9], mx=[0.002, 0, 0.004, 0.002, 0.002]))
    assert (standard.hazard([6.5, 7.5]) > 0).all()
    assert standard.cumulative_hazard(8) == pytest.approx(0.006)
