from math import exp

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import mortkit
from mortkit import MortkitError, MortkitWarning, Observations
from mortkit_laws_wholelife import king_graduation
from mortkit_workbench import dataset

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")
SWISS = dataset("swiss-1921-counts")


def frechet_curve(printed, shift, centre, constant):
    """From his coefficients for log q + constant, in powers of log(x + shift) − centre."""
    powers = (Polynomial(printed)(Polynomial([-centre, 1])) - constant).coef
    return mortkit.law("frechet", shift=shift)(**{f"c{i}": c for i, c in enumerate(powers)})


def test_steffensen():
    curve = mortkit.curve("steffensen-danish")
    printed = [0.09562, 0.00705, 0.00474, 0.00250, 0.00254, 0.00275, 0.00358]
    assert curve.q([0, 2, 3, 10, 15, 20, 29]) == pytest.approx(printed, abs=1e-5)
    assert curve.q(1) == pytest.approx(0.01375, abs=1e-5)
    assert np.argmin(curve.q(range(40))) in (11, 12)
    assert curve.hazard(0) == np.inf


def test_frechets_sextic():
    found = np.log10(mortkit.curve("frechet-swiss").q([0, 1, 10, 20, 40, 60, 80])) + 3
    printed = [1.1237, 0.8396, 0.1554, 0.3113, 0.6869, 1.3136, 2.3229]
    assert found == pytest.approx(printed, abs=2e-4)


def test_frechets_cubic():
    found = 1000 * mortkit.curve("frechet-swiss-cubic").q([0, 1, 2, 3, 10, 15, 20, 29])
    assert found == pytest.approx([8.57, 6.71, 4.94, 3.76, 1.49, 1.36, 1.54, 2.47], abs=0.02)


def test_frechets_fit_is_repeated():
    fit = mortkit.fit("frechet", dataset("swiss-1921-rates"))
    centred = Polynomial(list(fit.parameters.values()))(Polynomial([1.096, 1])) + 3
    computed = [0.15899, 0.27757, 1.91517, -2.08927, -0.79612, 4.12667, 2.18063]
    assert centred.coef == pytest.approx(computed, abs=1e-5)
    ratio = fit.curve.q(range(81)) / mortkit.curve("frechet-swiss").q(range(81))
    assert np.abs(np.log10(ratio)).max() < 0.008


def test_frechets_french_women_pass_q_of_one_and_say_so():
    printed = [2.497625, 0.608971, 0.415098, -3.635284, 3.360895, 3.921062, -1.976273]
    with pytest.warns(MortkitWarning, match="q of 1 or more"):
        assert frechet_curve(printed, 1.25, 1, 5).survival(100) == 0


def test_heligman_pollard_finds_the_swiss_hump_that_frechet_misses():
    with_hump, without = (
        mortkit.fit(law, SWISS, fitter="poisson") for law in ("heligman-pollard", "frechet")
    )
    assert with_hump.deviance == pytest.approx(76, abs=2)
    assert without.deviance == pytest.approx(147, abs=2)
    assert 18 < with_hump.parameters["F"] < 27
    actual, lives = SWISS.deaths[18:26].sum(), SWISS.initial_exposure[18:26]
    z = [
        (actual - lives @ fit.curve.q(range(18, 26))) / actual**0.5 for fit in (with_hump, without)
    ]
    assert abs(z[0]) < 2
    assert z[1] > 3


def test_bounds_lift_the_limits_on_a_humps_age():
    true = mortkit.law("thiele")(a=0.02, b=1.0, c=0.01, m=60, s=6, f=3e-5, g=0.1)
    data = Observations(range(100), qx=true.q(range(100)))
    assert mortkit.fit("thiele", data).parameters["m"] <= 50
    assert mortkit.fit("thiele", data, bounds={"m": (10, 80)}).parameters["m"] == pytest.approx(60)


@pytest.mark.parametrize(
    ("curve", "ages", "ratios"),
    [
        (mortkit.curve("isely-deparcieux"), [9, 10, 49, 50], [0.8, 1.025, 1.025, 1.081]),
        (
            mortkit.law("edmonds")(a=0.15, r1=0.676, r2=1.0297, r3=1.07969),
            [8, 9, 54, 55],
            [0.676, 1.0297, 1.0297, 1.07969],
        ),
    ],
)
def test_edmonds_has_one_ratio_in_each_period(curve, ages, ratios):
    assert curve.hazard(np.add(ages, 1)) / curve.hazard(ages) == pytest.approx(ratios)


@pytest.mark.parametrize(("name", "foetal"), [("pearson", None), ("delaporte", "u")])
def test_a_law_from_conception_uses_data_before_birth(name, foetal):
    law = mortkit.law(name)
    true = law(**{key: parameter.typical for key, parameter in law.parameters.items()})
    age = np.array([-0.75, -0.5, -0.25, *range(100)])
    width = np.diff(age, append=100)
    data = Observations(age, qx=true.q(age, width), width=width)
    assert mortkit.fit(law, data).curve.q(-0.75, 0.75) == pytest.approx(true.q(-0.75, 0.75), 1e-3)
    assert true.survival(0) == 1
    if foetal:
        assert foetal in mortkit.fit(law, data, ages=(0, 99)).fixed


def test_the_french_table_is_a_sextic_joined_to_makeham():
    fit = mortkit.fit("french-af", SWISS, ages=(1, 80))
    p = fit.parameters
    sextic = Polynomial([1, *(p[f"c{i}"] for i in range(1, 7))])
    assert fit.curve.survival(25, 1) == pytest.approx(sextic(25) / sextic(1))
    assert fit.curve.hazard(25) == pytest.approx(p["a"] * exp(25 * p["b"]) + p["c"])
    assert fit.constants == 9


def test_the_swiss_table_keeps_crude_rates_and_counts_every_constant():
    fit = mortkit.fit("swiss-rav", SWISS)
    p, q = fit.parameters, fit.curve.q
    assert q([0, 1, 2]) == pytest.approx((SWISS.deaths / SWISS.initial_exposure)[:3], rel=1e-4)
    assert q(7) == pytest.approx(p["k0"] + 7 * p["k1"] + 49 * p["k2"] + 343 * p["k3"])
    assert q([12, 27]) == pytest.approx([p["p12"], p["p27"]])
    # Karup and King's published weights, one fifth of the way between pivots.
    assert q(23) == pytest.approx(
        -0.064 * p["p17"] + 0.912 * p["p22"] + 0.168 * p["p27"] - 0.016 * p["p32"]
    )
    assert fit.constants == 3 + 4 + 7 + 3


def test_kings_method_leaves_a_parabola_as_it_is():
    age = np.arange(60)
    q = 1e-3 + 2e-6 * (age - 10) ** 2
    data = Observations(age, deaths=1e4 * q, initial_exposure=np.full(60, 1e4))
    assert king_graduation(data).q(range(12, 43)) == pytest.approx(q[12:43])
    with pytest.raises(MortkitError, match="lack 60"):
        king_graduation(data, 12, 57)
