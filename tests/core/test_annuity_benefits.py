import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortkit
from mortkit import MortkitError, Observations

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")

CONSTANT = mortkit.law("exponential")(a=0.05)
MAKEHAM = mortkit.law("makeham")(a=2.7e-6, b=math.log(1.124), c=0.00022)
P = math.exp(-0.05)


@pytest.mark.parametrize(("timing", "lag"), [("due", 0), ("immediate", 1)])
@pytest.mark.parametrize("frequency", [1, 12])
def test_guarantee_and_increase_payment_by_payment(timing, lag, frequency):
    total = 0.0
    for number in range(20 * frequency):
        time = 3 + (number + lag) / frequency
        alive = P**3 if number < 5 * frequency else P**time
        total += alive * 1.02 ** (number // frequency) / 1.04**time / frequency
    terms = {"deferred": 3, "term": 20, "timing": timing, "frequency": frequency}
    value = mortkit.annuity(CONSTANT, 60, 0.04, guarantee=5, increase=0.02, **terms)
    assert value == pytest.approx(total)


def test_continuous_payments_rise_in_yearly_steps():
    force = 0.05 + math.log(1.04)
    expected = -math.expm1(-force) / force / (1 - 1.02 * math.exp(-force))
    value = mortkit.annuity(CONSTANT, 60.3, 0.04, timing="continuous", increase=0.02)
    assert value == pytest.approx(expected)


def test_a_guarantee_outlasts_the_table():
    table = Observations([98, 99], qx=[0.5, 1])
    assert mortkit.annuity(table, 98, 0.05, guarantee=10) == pytest.approx(
        (1.05 ** -np.arange(10.0)).sum()
    )


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(40, 90), st.floats(40, 90), st.floats(0, 1))
def test_a_survivors_fraction_adds_that_much_of_a_reversionary_annuity(x, y, fraction):
    first, second, both = (mortkit.annuity(MAKEHAM, age, 0.03) for age in (x, y, (x, y)))
    value = mortkit.annuity(MAKEHAM, (x, y), 0.03, survivor=fraction)
    assert value == pytest.approx(first + fraction * (second - both))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"survivor": 0.5}, "for two lives"),
        ({"age": (60, 60), "survivor": 50}, "from 0 to 1"),
        ({"guarantee": 10, "term": 5}, "the term only 5"),
        ({"guarantee": -1}, "positive"),
        ({"increase": 2}, "200% a year"),
        ({"increase": 0.2}, "infinite"),
    ],
)
def test_bad_terms(keywords, message):
    with pytest.raises(MortkitError, match=message):
        mortkit.annuity(CONSTANT, **{"age": 60, "interest": 0.03, **keywords})


def test_days_are_not_discounted_as_years():
    flies = Observations([0, 1, 2], qx=[0.5, 0.5, 1], age_unit="days")
    for value in (mortkit.annuity, mortkit.death_benefit):
        with pytest.raises(MortkitError, match="these ages are in days"):
            value(flies, 0, 0.03)
    assert mortkit.joint_survival(flies, (0, 0), 1) == pytest.approx(0.25)
