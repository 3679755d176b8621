"""A law on any scale, alone or composed, against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import mortkit
from mortkit import Law, MortkitError, MortkitWarning, Observations, Parameter

A, B = 4e-5, 0.095
PARAMETERS = {"a": Parameter(1e-4, lower=0), "b": Parameter(0.08, lower=0)}
AGES = np.array([0, 1, 17, 50, 85, 104.0])


def integral(x, a, b):
    return a / b * np.expm1(b * x)


GOMPERTZ = {
    "hazard": lambda x, a, b: a * np.exp(b * x),
    "cumulative_hazard": integral,
    "survivors": lambda x, a, b: 1000 * np.exp(-integral(x, a, b)),
    "density": lambda x, a, b: 7 * a * np.exp(b * x - integral(x, a, b)),
    "q": lambda x, a, b: -np.expm1(integral(x, a, b) - integral(x + 1, a, b)),
}


def on_scale(scale):
    return Law(name="mine", parameters=PARAMETERS, **{scale: GOMPERTZ[scale]})


def constant(name):
    return Law(name=name, hazard=lambda x, c: c, parameters={"c": Parameter(0.01, lower=0)})


def recovered(law, **true):
    ages = np.arange(100)
    rates = law(**true).cumulative_hazard(ages + 1, ages)
    return mortkit.fit(law, Observations(ages, deaths=1e5 * rates, exposure=[1e5] * 100)).parameters


@pytest.mark.parametrize("scale", GOMPERTZ)
def test_every_function_follows_from_any_one(scale):
    curve = on_scale(scale)(a=A, b=B)
    assert curve.survival(AGES) == pytest.approx(np.exp(-integral(AGES, A, B)), rel=1e-9)
    assert curve.q(AGES) == pytest.approx(GOMPERTZ["q"](AGES, A, B), rel=1e-8)
    if scale != "q":
        assert curve.hazard(AGES + 0.3) == pytest.approx(A * np.exp(B * (AGES + 0.3)), rel=1e-8)
        assert curve.life_expectancy(0) == pytest.approx(math.exp(A / B) * special.exp1(A / B) / B)


@pytest.mark.parametrize("scale", GOMPERTZ)
def test_a_bare_formula_on_any_scale_is_fitted(scale):
    assert recovered(on_scale(scale), a=A, b=B) == pytest.approx({"a": A, "b": B}, rel=1e-6)


def test_a_formula_that_the_core_cannot_differentiate_is_fitted_by_differences():
    law = Law(
        name="normal",
        survivors=lambda x, m, s: stats.norm.sf(x, m, s),
        parameters={"m": Parameter(70), "s": Parameter(15, lower=0)},
    )
    assert recovered(law, m=62, s=21) == pytest.approx({"m": 62, "s": 21}, rel=1e-6)


def test_annual_q_has_a_constant_hazard_within_the_year():
    curve = on_scale("q")(a=A, b=B)
    assert curve.hazard([60, 60.9]) == pytest.approx([-math.log(1 - curve.q(60))] * 2)
    assert curve.survival(60.5, 60) == pytest.approx(math.sqrt(1 - curve.q(60)))


def test_a_hazard_that_is_infinite_at_birth_is_integrated():
    law = Law(name="root", hazard=lambda x, k: k * x**-0.7, parameters={"k": 0.01})
    assert law(k=0.03).cumulative_hazard([0.1, 1, 5]) == pytest.approx(
        0.1 * np.array([0.1, 1, 5]) ** 0.3, rel=1e-9
    )


def test_the_year_before_q_passes_one_keeps_its_own_q():
    curve = Law(name="line", q=lambda x, b: b * x, parameters={"b": 0.01})(b=0.3)
    assert curve.q(3) == pytest.approx(0.9)
    with pytest.warns(MortkitWarning, match="q of 1 or more at age 4"):
        assert curve.q([4, 7]).tolist() == [1, 1]
    with pytest.warns(MortkitWarning, match="q of 1 or more at age 4"):
        assert mortkit.annuity(curve, 2, 0.0) == pytest.approx(1 + 0.4 + 0.4 * 0.1)


def test_a_negative_hazard_is_refused_by_age():
    curve = Law(name="line", hazard=lambda x, b: 1 - b * x, parameters={"b": 0.01})(b=0.1)
    with pytest.raises(MortkitError, match="holds until age 10"):
        curve.survival(12)


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ({}, "give one of hazard"),
        ({"hazard": integral, "q": integral}, "give one of hazard"),
        ({"hazard": lambda x, a: a}, r"function of \(x, a, b\)"),
        ({"hazard": integral, "name": "two words"}, "one word"),
        ({"hazard": integral, "ages": (50, 20)}, "ages must be"),
    ],
)
def test_a_law_that_is_wrongly_written_says_how(facts, message):
    with pytest.raises(MortkitError, match=message):
        Law(**{"name": "mine", "parameters": PARAMETERS, **facts})


def test_a_curve_needs_every_parameter_and_no_other():
    with pytest.raises(MortkitError, match="b is None"):
        on_scale("hazard")(a=A)
    with pytest.raises(MortkitError, match="names 'c'"):
        on_scale("hazard")(a=A, b=B, c=1)


def test_hazards_add_and_can_be_had_apart():
    law = mortkit.sum_of_hazards({"old": on_scale("survivors"), "any": constant("flat")})
    curve = law(a=A, b=B, c=0.002)
    assert curve.survival(70) == pytest.approx(math.exp(-integral(70, A, B) - 0.14))
    assert curve.hazard_parts(70) == pytest.approx({"old": A * math.exp(70 * B), "any": 0.002})
    assert curve.components["any"].survival(70) == pytest.approx(math.exp(-0.14))
    assert recovered(law, **curve.parameters) == pytest.approx(curve.parameters, rel=1e-5)


def test_a_mixture_averages_survivors():
    law = mortkit.mixture({"frail": constant("flat"), "rest": on_scale("hazard")}, {"w": 0.2})
    curve = law(w=0.1, c=0.2, a=A, b=B)
    frail, rest = 0.1 * math.exp(-2), 0.9 * math.exp(-integral(10, A, B))
    assert curve.survival(10) == pytest.approx(frail + rest)
    assert curve.hazard_parts(10)["frail"] == pytest.approx(0.2 * frail / (frail + rest))
    assert recovered(law, **curve.parameters) == pytest.approx(curve.parameters, rel=1e-5)


def test_a_splice_joins_survivors_and_tells_like_names_apart():
    law = mortkit.splice({"young": constant("flat"), "old": constant("flat")}, at=[40.5])
    curve = law(young_c=0.01, old_c=0.05)
    assert curve.survival([40, 41, 60]) == pytest.approx(np.exp([-0.4, -0.43, -1.38]))
    assert recovered(law, **curve.parameters) == pytest.approx(curve.parameters)


def test_options_go_as_keywords_or_in_the_name():
    law = mortkit.law("gm:r=1:s=3")
    assert law == mortkit.law("gm", r=1, s=3)
    assert (law.label, list(law.parameters)) == ("gm:r=1:s=3", ["a0", "b0", "b1", "b2"])
    for name, message in (("gm:t=1", "no option 't'"), ("gm:r=1.5", "whole number")):
        with pytest.raises(MortkitError, match=message):
            mortkit.law(name)


@given(
    st.sampled_from(list(GOMPERTZ)),
    st.floats(1e-6, 1e-3),
    st.floats(0.03, 0.13),
    st.lists(st.floats(0, 90), min_size=3, max_size=3).map(sorted),
)
def test_survival_multiplies_and_never_rises(scale, a, b, ages):
    first, middle, last = ages
    curve = on_scale(scale)(a=a, b=b)
    whole = curve.survival(last, first)
    assert 0 <= whole <= curve.survival(middle, first) * (1 + 1e-12) <= 1 + 1e-12
    assert whole == pytest.approx(curve.survival(middle, first) * curve.survival(last, middle))
