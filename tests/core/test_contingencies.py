"""Annuities, death benefits and expectation, on one life and two."""

import math

import numpy as np
import pytest
from scipy import integrate

import mortkit
from mortkit import (
    Law,
    MortkitError,
    Observations,
    annuity,
    death_benefit,
    joint_life_expectancy,
    joint_survival,
)
from mortkit_workbench import dataset, read
from support import OUTSIDE, needs_outside

pytestmark = pytest.mark.filterwarnings("error")
MAKEHAM = mortkit.law("makeham")(a=2.7e-6, b=math.log(1.124), c=0.00022)
DELTA, DISCOUNT = math.log(1.05), 0.05 / 1.05


def alive(age, years):
    return np.exp(-0.00022 * years - 2.7e-6 * 1.124**age * (1.124**years - 1) / math.log(1.124))


def paid(age, times):
    return alive(age, times) @ 1.05**-times


def constant(rate):
    return mortkit.law("exponential")(**dict.fromkeys(mortkit.law("exponential").parameters, rate))


def test_makeham_check_values():
    for mortality in (MAKEHAM, MAKEHAM.life_table(ages=(20, 120))):
        assert annuity(mortality, 65, 0.05) == pytest.approx(13.54979, abs=5e-6)
        assert annuity(mortality, (65, 65), 0.05) == pytest.approx(11.68309, abs=5e-6)


@needs_outside
def test_social_security_prints_the_same_values():
    (males,) = read(OUTSIDE / "offices/ssa_PerLifeTables_M_Hist_TR2020.csv", where={"year": 2017})
    assert annuity(males, 0, 0.023) == pytest.approx(35.8768, abs=5e-5)
    assert annuity(males, 65, 0.023) == pytest.approx(14.6344, abs=5e-5)
    assert death_benefit(males, 65, 0.023) == pytest.approx(0.6710, abs=5e-5)


@pytest.mark.parametrize(
    ("rule", "first", "last"), [("midpoint", 11.41875, 29.08125), ("uniform", 11.03125, 29.46875)]
)
def test_huygens_two_lives_of_sixteen(rule, first, last):
    lives = {"mortality": dataset("graunt-1662"), "age": (16, 16), "fractional": rule}
    assert joint_life_expectancy(**lives) == pytest.approx(first, abs=1e-9)
    assert joint_life_expectancy(**lives, status="last-survivor") == pytest.approx(last, abs=1e-9)


@pytest.mark.parametrize(
    ("terms", "times"),
    [
        ({}, np.arange(90.0)),
        ({"timing": "immediate"}, np.arange(1.0, 90)),
        ({"term": 10}, np.arange(10.0)),
        ({"term": 10, "timing": "immediate"}, np.arange(1.0, 11)),
        ({"deferred": 7.5}, np.arange(7.5, 90)),
        ({"frequency": 12}, np.arange(1080) / 12),
        ({"frequency": 4, "deferred": 5, "term": 2.5}, 5 + np.arange(10) / 4),
        ({"term": 0}, np.zeros(0)),
        ({"deferred": 200}, np.zeros(0)),
    ],
)
def test_annuities_against_the_direct_sum(terms, times):
    expected = paid(47.3, times) / terms.get("frequency", 1)
    assert annuity(MAKEHAM, 47.3, 0.05, **terms) == pytest.approx(expected, rel=1e-10)


def test_continuous_values():
    expected = integrate.quad(lambda t: alive(65, t) * 1.05**-t, 0, 80)[0]
    assert annuity(MAKEHAM, 65, 0.05, timing="continuous") == pytest.approx(expected)
    assert death_benefit(MAKEHAM, 65, 0.05, timing="continuous") == pytest.approx(
        1 - DELTA * expected
    )
    terms = {"timing": "continuous", "deferred": 3, "term": 10}
    window = (math.exp(-3 * (0.02 + DELTA)) - math.exp(-13 * (0.02 + DELTA))) / (0.02 + DELTA)
    assert annuity(constant(0.02), 30, 0.05, **terms) == pytest.approx(window)
    assert death_benefit(constant(0.02), 30, 0.05, **terms) == pytest.approx(0.02 * window)


def test_death_benefits():
    assert death_benefit(MAKEHAM, 65, 0.05) == pytest.approx(1 - DISCOUNT * 13.54979, abs=1e-6)
    assert death_benefit(MAKEHAM, 65, 0) == pytest.approx(1)
    months = np.arange(60, 181) / 12
    expected = -np.diff(alive(40, months)) @ 1.05 ** -months[1:]
    assert death_benefit(MAKEHAM, 40, 0.05, frequency=12, deferred=5, term=10) == pytest.approx(
        expected
    )


def test_uniform_deaths_give_the_textbook_relations():
    table = mortkit.life_table(Observations(range(90, 95), qx=[0.3, 0.5, 0.7, 0.9, 1]))
    yearly = np.array([0.3, 0.35, 0.245, 0.0945, 0.0105]) @ 1.05 ** -np.arange(1, 6)
    nominal = 12 * (1.05 ** (1 / 12) - 1)
    assert death_benefit(table, 90, 0.05) == pytest.approx(yearly)
    assert death_benefit(table, 90, 0.05, frequency=12) == pytest.approx(yearly * 0.05 / nominal)
    assert death_benefit(table, 90, 0.05, timing="continuous") == pytest.approx(
        yearly * 0.05 / DELTA
    )


def test_two_lives_on_different_mortality():
    pair, times = (MAKEHAM, constant(0.03)), np.arange(700.0)
    first, second = alive(70, np.minimum(times, 99)), np.exp(-0.03 * times)
    for status, both in (
        ("joint", first * second),
        ("last-survivor", 1 - (1 - first) * (1 - second)),
    ):
        due = both @ 1.05**-times
        assert joint_survival(pair, (70, 61.5), times[:30], status=status) == pytest.approx(
            both[:30]
        )
        assert annuity(pair, (70, 61.5), 0.05, status=status) == pytest.approx(due)
        assert death_benefit(pair, (70, 61.5), 0.05, status=status) == pytest.approx(
            1 - DISCOUNT * due
        )
    rates = (constant(0.02), constant(0.03))
    assert joint_life_expectancy(rates, (0, 9)) == pytest.approx(20)
    assert joint_life_expectancy(rates, (0, 9), status="last-survivor") == pytest.approx(
        50 + 100 / 3 - 20
    )


def test_negative_interest():
    assert annuity(constant(0.05), 0, -0.01) == pytest.approx(1 / (1 - math.exp(-0.05) / 0.99))


@pytest.mark.parametrize("interest", [-0.015, -0.0195, -0.03, -0.5])
def test_interest_that_outruns_mortality_is_never_cut_short(interest):
    ratio = math.exp(-0.02) / (1 + interest)
    try:
        value = annuity(constant(0.02), 0, interest)
    except MortkitError as error:
        assert "higher interest" in str(error)  # noqa: PT017
    else:
        assert ratio < 1
        assert value == pytest.approx(1 / (1 - ratio))


def test_lives_that_never_end():
    fading = Law(name="own", parameters={"k": 1}, hazard=lambda x, k: k * np.exp(-x))(k=0.1)
    times = np.arange(900.0)
    assert annuity(fading, 0, 0.05) == pytest.approx(np.exp(0.1 * np.expm1(-times)) @ 1.05**-times)
    with pytest.raises(MortkitError, match="Give a term"):
        annuity(fading, 0, 0)


def test_a_law_that_stops_serves_for_a_term_within_it():
    child = Law(name="own", parameters={"k": 1}, hazard=lambda x, k: k * (10 - x))(k=0.001)
    times = np.arange(5.0)
    assert annuity(child, 0, 0, term=5) == pytest.approx(
        np.exp(-0.01 * times + 0.0005 * times**2).sum()
    )
    with pytest.raises(MortkitError, match="holds only until age 10"):
        annuity(child, 0, 0.05)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"interest": 3}, "300%.*0.03"),
        ({"interest": "3%"}, "interest must be a number"),
        ({"age": (60, 61, 62)}, "pair for two lives"),
        ({"age": 90}, "nobody is alive at age 90"),
        ({"age": -5}, "begins at age 0"),
        ({"frequency": 2.5}, "whole number"),
        ({"frequency": 12, "timing": "continuous"}, "no frequency"),
        ({"term": -1}, "term is -1"),
        ({"status": "both"}, "status is one of"),
        ({"timing": "advance"}, "timing is one of"),
        ({"mortality": MAKEHAM, "fractional": "uniform"}, "Drop fractional"),
        ({"mortality": [MAKEHAM, MAKEHAM]}, "2 populations, for 1 life"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(MortkitError, match=message):
        annuity(**{"mortality": dataset("graunt-1662"), "age": 16, "interest": 0.03, **changes})
