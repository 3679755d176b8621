import math

import numpy as np
import pytest

import mortkit
from mortkit import MortkitError, annuity
from mortkit_laws_classic import equivalent_age

GOMPERTZ = mortkit.law("gompertz")(a=3e-5, b=0.1)
MAKEHAM = mortkit.law("makeham")(a=2.7e-6, b=math.log(1.124), c=0.00022)


def direct_sum(x, y, a, b, c=0):
    t = np.arange(100.0)
    hazard = a / b * (math.exp(b * x) + math.exp(b * y)) * np.expm1(b * t) + 2 * c * t
    return np.exp(-hazard) @ 1.05**-t


@pytest.mark.parametrize(("x", "y"), [(65, 62), (30, 81.5), (50, 50)])
def test_annuities_agree_with_the_direct_sum(x, y):
    one = equivalent_age(GOMPERTZ, x, y)
    assert annuity(GOMPERTZ, one, 0.05) == pytest.approx(direct_sum(x, y, **GOMPERTZ.parameters))
    two = equivalent_age(MAKEHAM, x, y)
    assert annuity(MAKEHAM, (two, two), 0.05) == pytest.approx(
        direct_sum(x, y, **MAKEHAM.parameters)
    )


def test_equal_ages_arrays_and_modal_forms():
    assert equivalent_age(GOMPERTZ, [40, 60], [40, 60], lives=2) == pytest.approx([40, 60])
    modal = mortkit.law("gompertz-modal")(b=0.1, m=85)
    assert equivalent_age(modal, 60, 60) == pytest.approx(60 + 10 * math.log(2))


def test_makeham_means_two_lives_even_where_c_is_nil():
    assert equivalent_age(mortkit.law("makeham")(a=3e-5, b=0.1, c=0), 60, 60) == pytest.approx(60)


@pytest.mark.parametrize(
    ("curve", "y", "lives", "message"),
    [
        (MAKEHAM, 60, 1, "lives=2"),
        (GOMPERTZ, 60, 3, "1 or 2"),
        (GOMPERTZ, math.nan, None, "are ages"),
        (mortkit.law("kannisto")(a=3e-5, b=0.1), 60, None, "not kannisto"),
        ("gompertz", 60, None, "Curve or a Fit"),
    ],
)
def test_refusals(curve, y, lives, message):
    with pytest.raises(MortkitError, match=message):
        equivalent_age(curve, 65, y, lives=lives)
