"""The mean, quantiles, spread and mode of remaining life, on curves and on tables."""

import math
import warnings

import numpy as np
import pytest
from scipy import integrate, special

import mortkit
from mortkit import Law, MortkitError, MortkitWarning, Observations, life_table
from mortkit_workbench import dataset

pytestmark = pytest.mark.filterwarnings("error")


def curve(ages=(0, math.inf), **formula):
    """A curve from a function of age alone."""
    ((scale, function),) = formula.items()
    return Law(name="own", parameters={"k": 1}, ages=ages, **{scale: lambda x, k: function(k * x)})(
        k=1
    )


@pytest.fixture(scope="module")
def graunt():
    return life_table(dataset("graunt-1662"))


def test_huygens_mean_age_at_death(graunt):
    assert graunt.mean_age_at_death([40, 38], interpolate=True) == pytest.approx([56.5, 55])
    # With linear survivors instead, 13.6 are alive at 40, and they live 70.8 + 150 years more.
    assert graunt.mean_age_at_death(40) == pytest.approx(40 + 220.8 / 13.6)
    assert graunt.life_expectancy([81, 90], interpolate=True) == pytest.approx([2.5, 0])


def test_huygens_median_life(graunt):
    assert graunt.median_life([0, 20]) == pytest.approx([11.833, 14.889], abs=5e-4)
    assert graunt.life_quantile(0, [0.36, 0.75]) == pytest.approx([6, 26])
    five_eighths = curve(survivors=lambda x: (5 / 8) ** (x / 10))
    assert five_eighths.median_life([0, 16, 33.3]) == pytest.approx([14.7477] * 3, abs=5e-5)


def test_huygens_odds(graunt):
    assert graunt.survival_odds([16, 26, 36], [0, 6, 16]) == pytest.approx(
        [40 / 60, 25 / 39, 16 / 24]
    )
    assert graunt.survival_odds(16) == pytest.approx(40 / 60)


@pytest.mark.parametrize("age", [0, 37.25, 65, 110.5, 135])
def test_gompertz_against_closed_forms(age):
    a, b = 3e-5, 0.1
    gompertz, z = mortkit.law("gompertz")(a=a, b=b), a / b * math.exp(b * age)
    mean = math.exp(z) * special.exp1(z) / b
    square = integrate.quad(lambda t: 2 * t * math.exp(-z * math.expm1(b * t)), 0, 40 * mean)[0]
    assert gompertz.life_expectancy(age) == pytest.approx(mean, rel=1e-9)
    assert gompertz.mean_age_at_death(age) == pytest.approx(age + mean, rel=1e-9)
    assert gompertz.life_quantile(age, 0.9) == pytest.approx(
        math.log1p(math.log(10) / z) / b, rel=1e-9
    )
    assert gompertz.life_spread(age) == pytest.approx(math.sqrt(square - mean**2), rel=1e-6)
    assert gompertz.modal_age(age) == pytest.approx(max(age, math.log(b / a) / b), abs=1e-3)


def test_a_hazard_that_is_infinite_at_birth():
    weibull = curve(cumulative_hazard=lambda x: (x / 3) ** 0.4)
    assert weibull.life_expectancy() == pytest.approx(3 * math.gamma(3.5), rel=1e-6)
    assert weibull.life_table().ex[0] == pytest.approx(3 * math.gamma(3.5), rel=1e-6)


def test_a_law_that_ends():
    uniform = curve(survivors=lambda x: 86.5 - x)
    assert uniform.life_expectancy([12, 86.25]) == pytest.approx([37.25, 0.125])
    assert uniform.life_spread(12) == pytest.approx(74.5 / math.sqrt(12))
    with pytest.warns(MortkitWarning, match="nobody lives past 86.5"):
        assert uniform.life_expectancy(90) == 0


def test_q_that_passes_one():
    with pytest.warns(MortkitWarning, match="q of 1 or more at age 2"):
        mean = curve(q=lambda x: np.where(x < 2, 0.5, 1.2)).life_expectancy()
    assert mean == pytest.approx(0.75 / math.log(2))


def test_heavy_tails():
    assert curve(hazard=lambda x: 3 / (10 + x)).life_expectancy(30) == pytest.approx(20)
    assert curve(hazard=lambda x: 1.2 / (10 + x)).life_expectancy() == pytest.approx(50, rel=1e-4)
    with pytest.warns(MortkitWarning, match="spread of remaining life is infinite"):
        assert curve(hazard=lambda x: 1.5 / (10 + x)).life_spread() == math.inf
    slow = curve(hazard=lambda x: 1 / (10 + x))
    assert slow.median_life() == pytest.approx(10)
    with pytest.warns(MortkitWarning, match="mean of remaining life is infinite"):
        assert slow.life_expectancy() == math.inf
    with pytest.warns(MortkitWarning, match="ex and Tx are infinite"):
        assert slow.life_table().ex[0] == math.inf


def test_a_few_endless_lives_do_not_spoil_a_table():
    mixed = curve(survivors=lambda x: np.exp(-x / 10) + 1e-4 / (1 + x) ** 0.5)
    with pytest.warns(MortkitWarning, match="strictly ex is infinite"):
        table = mixed.life_table()
    (short,) = mortkit.life_tables([mixed], ages=(0, 20))
    assert short.ex == pytest.approx(table.ex[:22])
    assert table.ex[0] == pytest.approx(10, abs=0.005)
    assert table.mx[-1] == pytest.approx(-math.log1p(-table.qx[-2]))


def test_a_term_that_overflows_in_a_long_tail():
    logistic = curve(hazard=lambda x: 0.01 * np.exp(0.2 * x) / (1 + np.exp(0.2 * x)))
    mean = integrate.quad(lambda x: np.exp(-0.05 * np.logaddexp(0, 0.2 * x)) * 2**0.05, 0, np.inf)[
        0
    ]
    assert logistic.life_expectancy() == pytest.approx(mean, rel=1e-7)
    assert mortkit.joint_life_expectancy(logistic, 0) == pytest.approx(mean, rel=1e-7)


def test_laws_for_childhood_alone():
    fading = curve(hazard=lambda x: 0.1 * np.exp(-x))
    with pytest.warns(MortkitWarning, match="fewer than 50% of those aged 0 ever die"):
        assert fading.median_life() == math.inf
    with pytest.raises(MortkitError, match="holds only until age 10"):
        curve(hazard=lambda x: 0.01 - 0.001 * x).life_expectancy()
    with pytest.warns(MortkitWarning, match="meant for ages 0-15"):
        assert curve(
            ages=(0, 15), hazard=lambda x: 0.02 + 0 * x
        ).life_expectancy() == pytest.approx(50)


def test_survivors_that_rise_within_a_year():
    dipping = curve(cumulative_hazard=lambda x: 0.05 * x - 0.01 * np.sqrt(x))
    for question in (dipping.life_expectancy, dipping.life_table):
        with pytest.raises(MortkitError, match="survivors rise for a time between ages 0 and 1"):
            question()
    assert dipping.survival(4, 1) == pytest.approx(math.exp(-0.14))


def test_a_fitted_curve_says_what_it_rests_on():
    age = np.arange(30, 60)
    fitted = mortkit.fit("exponential", Observations(age, mx=np.full(30, 0.01))).curve
    with pytest.warns(MortkitWarning) as caught:
        assert fitted.life_expectancy(30) == pytest.approx(100)
    first, second = (str(warning.message) for warning in caught)
    assert "extrapolation" in first
    assert "after age 150" in second


def test_a_table_of_a_curve_keeps_its_measures():
    table = mortkit.law("gompertz")(a=3e-5, b=0.1).life_table(ages=(20, None))
    z = 3e-4 * math.exp(6.55)
    assert table.life_expectancy() == pytest.approx(table.ex[0])
    assert table.life_expectancy(65.5) == pytest.approx(
        10 * math.exp(z) * special.exp1(z), abs=1e-4
    )
    assert table.modal_age() == pytest.approx(10 * math.log(0.1 / 3e-5), abs=0.02)
    with pytest.raises(MortkitError, match="begins at age 20"):
        table.life_expectancy(0)


def test_the_modal_age_is_that_of_adults():
    table = life_table(Observations(range(0, 70, 10), dx=[50, 2, 5, 10, 20, 10, 1]))
    assert table.modal_age() == pytest.approx(45)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("uniform", 0.9), ("constant-hazard", 0.6**0.25), ("balducci", 0.6 / 0.7), ("midpoint", 1)],
)
def test_fractional_ages(rule, expected):
    table = life_table(Observations([60, 61, 62], qx=[0.4, 0.99, 1]))
    assert table.survival(60.25, fractional=rule) == pytest.approx(expected)
    assert table.q(60, 0.25, fractional=rule) == pytest.approx(1 - expected)


def test_an_answer_from_inside_a_large_open_row_says_so(graunt):
    cut = life_table(graunt, ages=(0, 6))
    assert cut.life_expectancy([0, 16]) == pytest.approx([18.22, 20.25])
    for question in (cut.life_spread, lambda: cut.median_life(6), lambda: cut.survival(50)):
        with pytest.warns(MortkitWarning, match=r"open row 16\+"):
            question()


def test_bad_arguments(graunt):
    with pytest.raises(MortkitError, match="share is a number between 0 and 1"):
        graunt.life_quantile(0, 50)
    with pytest.raises(MortkitError, match="finite"):
        graunt.life_expectancy(math.nan)
    with pytest.raises(MortkitError, match="fractional is one of"):
        graunt.survival(1, fractional="udd")


@pytest.mark.parametrize("law", mortkit.laws(), ids=lambda law: law.name)
def test_every_law_gives_the_right_value_or_says_why_not(law):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MortkitWarning)
        ages = (law.ages[0], max(law.ages[1], 9))
        fitted = mortkit.fit(law, dataset("swiss-1921-counts"), ages=ages).curve
        age = fitted.fitted_ages[0] + 1
        assert (np.diff(fitted.life_table(ages=(age, None)).lx) <= 0).all()
        try:
            mean, due = fitted.life_expectancy(age), mortkit.annuity(fitted, age, 0.05)
        except MortkitError as error:
            assert "holds only until age" in str(error)  # noqa: PT017
            return
        years = np.linspace(0, 400, 8001)
        try:
            alive = fitted.survival(age + years, age)
        except MortkitError:
            # The formula stops, which is harmless only if it outlasts all but a millionth.
            years = years[age + years <= fitted._valid_ages.last]
            alive = fitted.survival(age + years, age)
            assert alive[-1] < 1e-6
        counted = integrate.trapezoid(alive, years)
        assert mean == pytest.approx(counted, abs=5e-3) or (alive[-1] > 1e-8 and mean > counted)
        assert due == pytest.approx(alive[::20] @ 1.05 ** -years[::20], rel=1e-6)
        assert fitted.survival(age + fitted.life_quantile(age, 0.01), age) == pytest.approx(0.99)
