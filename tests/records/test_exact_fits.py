"""Fits, effects and the oldest ages, against closed forms and likelihoods written out directly."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

import mortkit
from mortkit import MortkitError
from mortkit_records import Records, effects, oldest

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")
RANDOM, SIZE = np.random.default_rng(0), 800
ENTRY, FEMALE = RANDOM.uniform(60, 85, SIZE), RANDOM.random(SIZE) < 0.5
DEATH = 10 * np.log(np.exp(ENTRY / 10) + (4000 + 2000 * FEMALE) * RANDOM.exponential(size=SIZE))
EXIT, DIED = np.minimum(DEATH, ENTRY + 15), DEATH < ENTRY + 15
AMOUNT, SEX = RANDOM.lognormal(8, 0.7, SIZE), np.where(FEMALE, "female", "male")
LIVES = Records(ENTRY, EXIT, DIED, covariates={"sex": SEX, "size": np.log(AMOUNT)})
AGES = np.array([65.0, 80, 95])
EXAMPLES = settings(derandomize=True, max_examples=6, deadline=None)


def directly(curve, rows=slice(None)):
    hazard = curve.hazard(EXIT[rows][DIED[rows]])
    return np.log(hazard).sum() - curve.cumulative_hazard(EXIT[rows], ENTRY[rows]).sum()


@pytest.mark.parametrize("law", ["beard", "weibull", "lgm", "de-moivre", "whittaker-henderson"])
def test_the_likelihood_is_that_of_the_lives_on_every_scale(law):
    fit = mortkit.fit(law, LIVES)
    assert fit.log_likelihood == pytest.approx(directly(fit.curve), abs=1e-4)
    assert fit.log_likelihood > directly(mortkit.fit(law, LIVES, fitter="poisson").curve) - 1e-3


def test_a_hazard_that_is_infinite_at_birth():
    ages = 20 * np.random.default_rng(1).weibull(0.5, 500)
    s, k = (fit := mortkit.fit("weibull", Records(0, ages))).parameters.values()
    logs = np.log(ages / s)
    assert fit.log_likelihood == pytest.approx(
        (np.log(k / ages) + k * logs - np.exp(k * logs)).sum()
    )
    assert np.exp(k * logs).mean() == pytest.approx(1, abs=1e-5)


def test_amounts_have_the_sandwichs_errors_in_any_currency():
    rate = AMOUNT[DIED].sum() / (exposure := AMOUNT @ (EXIT - ENTRY))
    error = np.linalg.norm(AMOUNT * (DIED - rate * (EXIT - ENTRY))) / exposure
    fits = [
        mortkit.fit("exponential", Records(ENTRY, EXIT, DIED, amount=AMOUNT * k)) for k in (1, 99)
    ]
    for fit in fits:
        assert (fit.parameters["a"], fit.standard_errors["a"]) == pytest.approx((rate, error))
    assert fits[0].aic == pytest.approx(fits[1].aic)


@pytest.mark.parametrize("amount", [None, AMOUNT])
def test_a_count_is_as_so_many_rows(amount):
    count = 1 + np.arange(SIZE) % 3
    rows = np.repeat(np.arange(SIZE), count)
    each = Records(
        ENTRY[rows], EXIT[rows], DIED[rows], amount=None if amount is None else amount[rows]
    )
    counted = Records(ENTRY, EXIT, DIED, count=count, amount=amount)
    one, other = (mortkit.fit("gompertz", lives).standard_errors for lives in (each, counted))
    assert one == pytest.approx(other, rel=1e-5)


@EXAMPLES
@given(st.floats(0.01, 0.99), st.sampled_from(["makeham", "kannisto"]), st.booleans())
def test_splitting_every_spell_changes_nothing(share, law, by_amounts):
    cut, amount = ENTRY + share * (EXIT - ENTRY), AMOUNT if by_amounts else np.ones(SIZE)
    halves = Records(
        np.append(ENTRY, cut),
        np.append(cut, EXIT),
        np.append(np.zeros(SIZE), DIED),
        life=np.tile(np.arange(SIZE), 2),
        amount=np.tile(amount, 2),
    )
    one, other = (
        mortkit.fit(law, halves),
        mortkit.fit(law, Records(ENTRY, EXIT, DIED, amount=amount)),
    )
    np.testing.assert_allclose(one.curve.q(AGES), other.curve.q(AGES), rtol=1e-6)
    assert one.standard_errors["b"] == pytest.approx(other.standard_errors["b"], rel=1e-4)


@EXAMPLES
@given(
    st.sampled_from([("months", 12), ("weeks", 365.25 / 7), ("days", 365.25), ("days", 9)]),
    st.sampled_from(["gompertz", "makeham", "weibull", "beard"]),
)
def test_the_unit_of_age_changes_no_curve(unit, law):
    name, per = unit
    other = mortkit.fit(law, Records(ENTRY * per, EXIT * per, DIED, age_unit=name)).curve
    assert other.age_unit == name
    expected = mortkit.fit(law, LIVES).curve.survival(AGES, 61)
    np.testing.assert_allclose(other.survival(AGES * per, 61 * per), expected, rtol=1e-4)


def test_chosen_ages_cut_the_spells():
    inside = np.minimum(EXIT, 81) - np.maximum(ENTRY, 70)
    deaths = (DIED & (EXIT >= 70) & (EXIT < 81)).sum()
    fit = mortkit.fit("exponential", LIVES, ages=(70, 80))
    assert fit.parameters["a"] == pytest.approx(deaths / inside[inside > 0].sum())


def test_a_death_on_the_last_birthday_is_not_lost():
    fit = mortkit.fit("exponential", Records(0, [3, 5, 10]))
    assert fit.parameters["a"] == pytest.approx(3 / 18, rel=1e-4)
    assert not fit.deaths_left_out


def test_a_saved_fit_holds_no_life():
    fit = mortkit.fit("gompertz", LIVES)
    assert mortkit.Fit.from_json(fit.to_json()) == fit
    assert not any(str(age)[:9] in fit.to_json() for age in EXIT)


def test_moving_every_parameter_is_fitting_each_group():
    found = effects("gompertz", LIVES, "sex", parameters={"b": "sex"})
    apart = mortkit.fit_many("gompertz", LIVES.split("sex"))
    for fit in apart:
        np.testing.assert_allclose(found.curve(fit.group).q(AGES), fit.curve.q(AGES), rtol=1e-4)
    gain = sum(fit.log_likelihood for fit in apart) - mortkit.fit("gompertz", LIVES).log_likelihood
    assert (found.test.statistic, found.test.degrees_of_freedom) == (pytest.approx(2 * gain), 2)


@pytest.mark.parametrize("amount", [None, AMOUNT])
def test_effects_on_a_constant_hazard_are_poisson_regression(amount):
    lives = Records(ENTRY, EXIT, DIED, amount=amount, covariates=LIVES.covariates)
    found = effects("exponential", lives, ["sex", "size"])
    design = np.column_stack([np.ones(SIZE), FEMALE, np.log(AMOUNT)])
    model = sm.GLM(DIED, design, sm.families.Poisson(), exposure=EXIT - ENTRY, var_weights=amount)
    peer = model.fit(cov_type="nonrobust" if amount is None else "HC0")
    np.testing.assert_allclose(found.to_dict()["estimate"], peer.params[1:], atol=1e-5)
    np.testing.assert_allclose(found.to_dict()["standard_error"], peer.bse[1:], rtol=1e-4)


@pytest.mark.parametrize(
    ("width", "measure"), [(1, "exposure"), (5, "exposure"), (5, "initial_exposure")]
)
def test_counts_have_the_likelihood_that_fit_gives_them(width, measure):
    tables = [
        mortkit.Observations(
            t.age, deaths=t.deaths, **{measure: t.exposure + t.deaths}, group=t.group
        )
        for t in LIVES.observations("sex", width=width)
    ]
    found, apart = (
        effects("gompertz", tables, "sex", parameters={"b": "sex"}),
        mortkit.fit_many("gompertz", tables),
    )
    assert found.log_likelihood == pytest.approx(sum(fit.log_likelihood for fit in apart))
    assert found.parameters == pytest.approx(apart[1].parameters, rel=1e-3)


def test_covariates_that_mimic_each_other_are_named():
    lives = Records(ENTRY, EXIT, DIED, covariates={"sex": SEX, "female": FEMALE})
    found = effects("gompertz", lives, ["sex", "female"])
    assert "Not identified" in found.warnings[0]
    assert found.test.degrees_of_freedom == 1


def test_calendar_time_changes_as_lives_go_on():
    lives = Records(0, [0.5, 0.5, 1.5, 2], [1, 1, 1, 0], born=2000.0)
    found = effects("exponential", lives, "year", reference={"year": 2000})
    assert found.parameters["a"] == pytest.approx(2 / 3, rel=1e-4)
    assert found.curve(year=2001).hazard(1) == pytest.approx(1 / 1.5, rel=1e-4)


def test_a_limit_to_life_is_found_through_a_window():
    random = np.random.default_rng(0)
    death, closes = 115 - 15 * random.random(6000) ** 0.2, random.uniform(101, 120, 6000)
    found = oldest(Records(exit=death[death < closes], window=(100, closes[death < closes])), 100)
    assert found.endpoint_limits[0] < 115 < found.endpoint_limits[1] < 120
    assert found.summary.startswith("No plateau: the hazard rises")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "Name a covariate"),
        ({"hazard": "class"}, "no covariate 'class'"),
        ({"hazard": "year"}, "need dates"),
        ({"parameters": {"k": "sex"}}, "no parameter 'k'"),
        ({"parameters": {"b": "size"}}, "Round them"),
        ({"hazard": "sex", "reference": {"sex": "x"}}, "one of female, male"),
    ],
)
def test_effects_refuses(keywords, message):
    with pytest.raises(MortkitError, match=message):
        effects("gompertz", LIVES, **keywords)
