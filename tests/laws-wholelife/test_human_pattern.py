"""human-pattern: what it takes, how near it comes, and that its fits are ordinary ones."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

import mortkit
from mortkit import Fit, MortkitError, Observations
from mortkit.testing import check_law
from mortkit_laws_wholelife._pattern.prior import load_edition
from mortkit_laws_wholelife._pattern.spline import YEARS, basis, warped
from mortkit_records import Records

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.ExtrapolationWarning")
AGE = np.arange(111.0)
GROUPS = np.array([0, 1, *range(5, 86, 5)])
# An invented people, by no law of ours, and its stationary population.
AGEING = 1.6e-5 * np.exp(0.104 * (AGE + 0.5))
RATES = 0.005 / (1 + 10 * AGE) ** 1.1 + 5e-4 / (1 + np.exp(16 - AGE)) + AGEING / (1 + AGEING)
ALIVE = np.exp(RATES - np.cumsum(RATES))
LIVED = ALIVE * -np.expm1(-RATES) / RATES
E65 = LIVED[65:].sum() / ALIVE[65]


def drawn(seed, deaths, first=0, last=99):
    ages = slice(first, last + 1)
    exposure = LIVED[ages] * deaths / (LIVED[ages] @ RATES[ages])
    counts = np.random.default_rng(seed).poisson(exposure * RATES[ages])
    return Observations(AGE[ages], deaths=counts, exposure=exposure)


def fitted(data, **keywords):
    return mortkit.fit("human-pattern", data, include_open=True, **keywords)


def test_it_passes_the_conformance_kit():
    check_law(mortkit.law("human-pattern"))


def test_its_spline_is_the_natural_cubic_one():
    knots = load_edition(1).knots
    theirs = CubicSpline(warped(knots), np.eye(len(knots)), bc_type="natural")(warped(YEARS))
    assert basis(knots) == pytest.approx(theirs, abs=1e-8)


def test_ample_data_win_over_the_pattern():
    fit = fitted(drawn(0, 1e7))
    assert fit.curve.q(AGE[:100]) == pytest.approx(-np.expm1(-RATES[:100]), rel=0.08)
    assert fit.rests_on_data == ((0, 99),)


def test_few_deaths_still_give_children_a_credible_rate():
    fit = fitted(drawn(0, 100))
    assert np.abs(np.log(fit.curve.life_table().mx[:100] / RATES[:100])).max() < np.log(2.5)
    assert fit.effective_constants < 4
    assert all(first > 40 for first, _ in fit.rests_on_data)


@pytest.mark.parametrize("spread", [0, 1], ids=["lives", "amounts"])
def test_intervals_hold_the_truth_in_small_schemes(spread):
    generator, held = np.random.default_rng(0), 0
    for seed in range(40):
        lives = drawn(seed, 400, 60)
        deaths = [generator.lognormal(0, spread, int(n)).sum() for n in lives.deaths]
        exposure = lives.exposure * np.exp(spread**2 / 2)
        fit = fitted(Observations(lives.age, deaths=deaths, exposure=exposure))
        # ln m at a knot is a parameter.
        lower, upper = fit.intervals()["ln_m81"]
        held += lower < np.log(RATES[81]) < upper
    assert held >= 36


@settings(max_examples=5, derandomize=True, deadline=None)
@given(seed=st.integers(0, 1000), unit=st.floats(10, 1e5))
def test_the_currency_of_amounts_changes_nothing(seed, unit):
    lives = drawn(seed, 400, 60)
    small, large = (
        fitted(Observations(lives.age, deaths=size * lives.deaths, exposure=size * lives.exposure))
        for size in (1e3, 1e3 * unit)
    )
    assert small.parameters == pytest.approx(large.parameters, abs=1e-3)
    assert small.standard_errors == pytest.approx(large.standard_errors, rel=1e-2)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(seed=st.integers(0, 1000), deaths=st.floats(5, 1e5), first=st.integers(0, 80))
def test_old_age_never_gets_safer(seed, deaths, first):
    data = drawn(seed, deaths, first, 105)
    misreported = Observations(
        data.age, deaths=data.deaths, exposure=data.exposure * (1 + (data.age > 97))
    )
    assert (np.diff(fitted(misreported).curve.q(np.arange(80, 121))) > 0).all()


@pytest.mark.parametrize("measure", ["mx", "qx"])
def test_an_abridged_table_gives_back_its_groups(measure):
    # With a percent or so of noise, as a published table has.
    rates = RATES * np.exp(0.03 * np.random.default_rng(0).standard_normal(AGE.size))
    alive = np.exp(rates - np.cumsum(rates))
    died = -np.diff(alive[GROUPS])
    lived = np.add.reduceat(alive * -np.expm1(-rates) / rates, GROUPS)[:-1]
    columns = {"mx": died / lived, "qx": died / alive[GROUPS[:-1]]}
    data = Observations(GROUPS[:-1], width=np.diff(GROUPS), **{measure: columns[measure]})
    curve = mortkit.graduate(data).curve
    table = curve.life_table(abridge=True)
    given_back = getattr(table, measure)[: GROUPS.size - 1]
    assert given_back == pytest.approx(columns[measure], rel=2e-3)
    assert curve.hazard(AGE[25:85]) == pytest.approx(RATES[25:85], rel=0.06)


def test_heaped_ages_are_smoothed_away():
    data = drawn(0, 1e5, 40)
    heaped = data.deaths * np.where(data.age % 5 == 0, 1.8, 0.8)
    fit = fitted(Observations(data.age, deaths=heaped, exposure=data.exposure))
    assert fit.curve.hazard(AGE[45:95]) == pytest.approx(RATES[45:95], rel=0.12)


def test_heaped_ages_leave_the_infants_alone():
    data = drawn(0, 1e6)
    deaths = data.deaths * np.where(data.age < 30, 1, np.where(data.age % 5 == 0, 1.8, 0.8))
    deaths[0] *= 2
    band = fitted(Observations(data.age, deaths=deaths, exposure=data.exposure)).band("q", 0)
    assert band.lower < 2 * RATES[0] < band.upper < 1.2 * band.lower


def test_infants_die_early_in_their_year():
    rates = RATES[:100] + 0.25 * np.exp(-AGE[:100])
    table = fitted(Observations(AGE[:100], deaths=1e6 * rates, exposure=[1e6] * 100)).curve
    # Andreev and Kingkade's a0 is 0.3 here. A constant hazard would make q 3% higher.
    assert table.q(0) == pytest.approx(rates[0] / (1 + 0.7 * rates[0]), rel=5e-3)


def test_the_rates_of_a_village_do_as_well_as_its_counts():
    for seed in range(8):
        data = drawn(seed, 35, last=89)
        deaths, exposure = (np.add.reduceat(c, GROUPS) for c in (data.deaths, data.exposure))
        width = np.diff(GROUPS, append=90)
        rates = fitted(Observations(GROUPS, width=width, mx=deaths / exposure))
        counts = fitted(Observations(GROUPS, width=width, deaths=deaths, exposure=exposure))
        assert rates.curve.q(AGE) == pytest.approx(counts.curve.q(AGE), rel=0.5)


def test_parrots_are_not_taken_for_people_in_silence():
    alive = np.round(500 * np.exp(-0.04 * AGE[:71]))
    parrots = Observations(AGE[:70], deaths=-np.diff(alive), initial_exposure=alive[:-1])
    with pytest.warns(mortkit.MortkitWarning, match="unusual for people.*formula=True"):
        mortkit.graduate(parrots)


def test_a_war_is_followed():
    rates = RATES[:100] + 0.03 * np.exp(-(((AGE[:100] - 24) / 5) ** 2))
    exposure = 5e4 * LIVED[:100]
    deaths = np.random.default_rng(0).poisson(rates * exposure)
    fit = mortkit.graduate(Observations(AGE[:100], deaths=deaths, exposure=exposure))
    assert fit.law.name == "human-pattern"
    assert fit.curve.hazard(AGE[19:32]) == pytest.approx(rates[19:32], rel=0.1)


def test_cells_within_the_first_year_count_as_that_year():
    whole = drawn(0, 2e4)
    split = Observations(
        [0, 1 / 12, *whole.age[1:]],
        width=[1 / 12, 11 / 12, *whole.width[1:]],
        deaths=[0.7 * whole.deaths[0], 0.3 * whole.deaths[0], *whole.deaths[1:]],
        exposure=[whole.exposure[0] / 12, 11 * whole.exposure[0] / 12, *whole.exposure[1:]],
    )
    assert fitted(split).parameters == pytest.approx(fitted(whole).parameters, abs=1e-6)


def test_each_sex_has_its_own_pattern():
    data = drawn(0, 100, 60)
    women, men = (
        fitted(Observations(**data.to_dict(), group={"sex": sex})) for sex in ("female", "male")
    )
    assert men.curve.q(22) > 1.5 * women.curve.q(22)


def test_a_standard_lends_its_shape():
    bump = 1 + np.exp(-(((AGE - 45) / 4) ** 2))
    law = mortkit.law("human-pattern", standard=Observations(AGE, mx=0.7 * RATES * bump))
    fit = mortkit.fit(law, drawn(0, 300, 60))
    assert fit.curve.hazard([45, 75]) / RATES[[45, 75]] == pytest.approx([2, 1], rel=0.2)
    assert Fit.from_json(fit.to_json()) == fit


def test_complete_records_give_what_their_table_gives():
    generator = np.random.default_rng(0)
    entry = generator.uniform(60, 90, 2000)
    death = np.log(np.exp(0.1 * entry) + generator.exponential(size=2000) * 0.1 / 2e-5) / 0.1
    lives = Records(entry=entry, exit=np.minimum(death, entry + 5), died=death < entry + 5)
    exact, table = fitted(lives), fitted(lives.observations())
    assert exact.exact
    assert exact.parameters == pytest.approx(table.parameters, abs=0.01)
    assert exact.standard_errors == pytest.approx(table.standard_errors, rel=0.02)


@pytest.fixture(scope="module")
def fit():
    return fitted(drawn(0, 2000, 50, 79))


def test_it_prints_as_a_curve(fit):
    text = repr(fit)
    assert "ln_m" not in text
    assert "effective parameters" in text
    assert [line.split()[-1] for line in text.splitlines() if line.startswith((" 70", " 90"))] == [
        "data",
        "pattern",
    ]


def test_it_travels_with_its_edition(fit):
    saved = json.loads(fit.to_json())
    assert saved["law"]["options"]["edition"] == 1
    assert Fit.from_json(json.dumps(saved)) == fit == pickle.loads(pickle.dumps(fit))
    saved["law"]["options"]["edition"] = 99
    with pytest.raises(MortkitError, match="no edition 99"):
        Fit.from_json(json.dumps(saved))


def test_draws_agree_with_the_delta_method(fit):
    delta, drawn = fit.band("q", 90), fit.bootstrap(400).band("q", 90)
    assert drawn.standard_error == pytest.approx(delta.standard_error, rel=0.15)
    band = fit.band("life_expectancy", 65)
    assert band.lower < E65 < band.upper


def test_a_fixed_parameter_is_held(fit):
    held = mortkit.fit("human-pattern", fit.data, fixed={"ln_m90": -1.0})
    assert not held.from_estimator
    assert held.curve.hazard(90) == pytest.approx(np.exp(-1))


def test_other_units_are_refused():
    with pytest.raises(MortkitError, match="ages in years"):
        fitted(Observations([0, 10], deaths=[5, 9], exposure=[100, 50], age_unit="days"))
