"""Ages in days, weeks and months."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortkit
from mortkit import Fit, Law, MortkitError, Observations, Parameter
from mortkit.testing import ConformanceError, check_law

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")
MICE = Observations(
    range(0, 1001, 200),
    deaths=[1, 4, 12, 33, 40, 10],
    initial_exposure=[100, 99, 95, 83, 50, 10],
    age_unit="days",
)
EDGES = np.arange(0, 101, 5.0)
PEOPLE_Q = -np.expm1(-np.diff(5e-4 * EDGES + 3e-5 / 0.1 * np.exp(0.1 * EDGES)))
DEATHS = np.random.default_rng(0).binomial(20_000, PEOPLE_Q)
UNIT_FREE = [
    "gompertz", "makeham", "gompertz-modal", "makeham-modal", "weibull",
    "beard", "beard-makeham", "gamma-gompertz", "gamma-makeham", "perks",
    "log-quadratic", "siler", "de-moivre", "exponential", "linear-hazard", "gm",
]  # fmt: skip


def people(stretch, unit):
    lives = np.full(20, 20_000)
    return Observations(EDGES[:-1] * stretch, deaths=DEATHS, initial_exposure=lives, age_unit=unit)


def test_mice_are_fitted_in_days():
    fit = mortkit.fit("gompertz", MICE)
    assert fit.parameters == pytest.approx({"a": 2.97e-5, "b": 0.00620}, rel=2e-3)
    assert (fit.warnings, fit.curve.age_unit) == ((), "days")
    assert Fit.from_json(fit.to_json()).curve.age_unit == "days"
    table = fit.curve.life_table()
    assert table.ex[0] == pytest.approx(fit.curve.life_expectancy())
    assert 1200 <= table.age[-1] < 1400
    assert "days" in repr(table)
    assert fit.curve.modal_age() == pytest.approx(np.log(0.0062 / 2.97e-5) / 0.0062, abs=2)


@pytest.mark.parametrize("name", UNIT_FREE)
@pytest.mark.parametrize(
    ("stretch", "unit"), [(12, "months"), (365.25, "days"), (9, "days"), (0.4, "weeks")]
)
def test_a_law_fits_as_well_on_any_scale_of_time(name, stretch, unit):
    usual, other = (mortkit.fit(name, people(*scale)) for scale in ((1, "years"), (stretch, unit)))
    assert other.converged
    assert other.deviance == pytest.approx(usual.deviance, rel=1e-3)
    assert other.curve.survival(70 * stretch) == pytest.approx(usual.curve.survival(70), rel=1e-3)


def test_a_band_uses_the_bounds_that_the_fit_had():
    bands = [
        mortkit.fit("gompertz-modal", people(stretch, unit)).band("survival", 80 * stretch)
        for stretch, unit in ((1, "years"), (12, "months"))
    ]
    assert bands[1].standard_error == pytest.approx(bands[0].standard_error, rel=1e-2)


def test_an_open_interval_is_followed_to_the_end_of_any_life():
    weeks = np.linspace(0, 400, 40_001)
    alive = np.exp(-2e-4 / 0.04 * np.expm1(0.04 * weeks))
    starts = np.arange(0, 13_001, 1000)
    exposure = np.add.reduceat((alive[1:] + alive[:-1]) / 200, starts)
    deaths = np.add.reduceat(-np.diff(alive), starts)
    data = Observations(
        weeks[starts], deaths=1e3 * deaths, exposure=1e3 * exposure, width=[10] * 13 + [np.inf]
    )
    fit = mortkit.fit("gompertz", data, include_open=True)
    assert fit.parameters == pytest.approx({"a": 2e-4, "b": 0.04}, rel=1e-3)


@given(day=st.integers(201, 1100))
def test_a_law_on_q_is_added_up_day_by_day(day):
    law = Law(
        name="daily",
        q=lambda x, a, b: 1 / (1 + np.exp(-b * x) / a),
        parameters={"a": 1e-5, "b": 0.008},
    )
    expected = np.prod(1 - law.q(np.arange(day), 1e-5, 0.008))
    assert law(a=1e-5, b=0.008).survival(day) == pytest.approx(expected, rel=1e-9)


def test_no_rule_for_people_applies_to_days():
    flies = Observations(
        range(6),
        deaths=[10, 20, 30, 30, 10, 0],
        initial_exposure=[100, 90, 70, 40, 10, 0],
        age_unit="days",
    )
    table = mortkit.life_table(flies)
    assert (table.ax_convention, table.ex[0]) == ("midpoint", pytest.approx(2.6))
    with pytest.raises(MortkitError, match="in days"):
        mortkit.life_table(flies, ax="coale-demeny")
    with pytest.raises(MortkitError, match="in days"):
        mortkit.life_table(flies, abridge=True)
    with pytest.raises(MortkitError, match="age_unit is one of"):
        Observations([0], qx=[0.1], age_unit="fortnights")


def test_a_table_in_wide_groups_takes_the_rise_of_mortality_from_its_own_rates():
    true = mortkit.law("gompertz")(a=3e-5, b=0.0062)
    age = np.arange(0, 1401, 200)
    table = mortkit.life_table(Observations(age, qx=true.q(age, 200), age_unit="days"))
    assert table.ex[0] == pytest.approx(true.life_expectancy(), rel=0.005)


def test_the_kit_checks_a_law_at_all_of_its_own_ages():
    with pytest.raises(ConformanceError, match=r"negative at age (29|30)"):
        check_law(
            Law(name="falls", hazard=falls, parameters={"a": Parameter(1e-3, 0)}, ages=(0, 1200))
        )


def falls(x, a):
    return a * (1 - x / 300)


@pytest.mark.parametrize(("stretch", "unit"), [(12, "months"), (1.7, "days")])
def test_no_law_crashes_on_another_scale_of_time(stretch, unit):
    data = people(stretch, unit).select((20 * stretch, None))
    fits = [mortkit.fit_many(law, [data])[0] for law in mortkit.laws() if law.components]
    assert len(fits) > 10
    assert [fit.error for fit in fits if "failed" in (fit.error or "")] == []
