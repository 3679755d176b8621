from math import log10

import numpy as np
import pytest

import mortkit
from mortkit import MortkitError, Observations
from mortkit_laws_classic import from_form, to_form

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")
BERTRAND = Observations([30, 60, 90], lx=[890, 584, 16])


def survivors_of(curve, ages):
    return Observations(ages, lx=1e5 * curve.survival(ages))


@pytest.mark.parametrize(
    ("name", "printed"),
    [("graunt", [64, 40, 25, 16, 10, 6, 4]), ("hacking", [64, 35, 20, 11, 6, 3, 2])],
)
def test_graunts_table_is_a_constant_hazard(name, printed):
    assert (64 * mortkit.curve(name).survival(range(6, 76, 10), 6)).round().tolist() == printed


def test_bertrands_constants_come_from_three_ages():
    curve = mortkit.fit("gompertz", BERTRAND, fitter="through-ages", through=[30, 60, 90]).curve
    form = to_form(curve, "bertrand", survivors=890, age=30)
    logs = [log10(form["k"]), log10(-form["h"]), log10(form["g"])]
    assert logs == pytest.approx([8.8542146 - 10, 7.8159811 - 10, 2.9736634], abs=1e-6)


def test_bertrands_survivors_with_128_for_the_misprint():
    printed = [890, 869, 840, 799, 745, 674, 584, 476, 355, 233, 128, 54, 16]
    found = 890 * mortkit.curve("bertrand").survival(range(30, 95, 5), 30)
    assert found == pytest.approx(printed, abs=1)
    assert round(found[10]) == 128


@pytest.mark.parametrize(("r", "l40"), [(10**0.0139216, 82292), (1.03257, 82297)])
def test_dormoys_survivors(r, l40):
    curve = from_form("dormoy", q=0.91479, r=r)
    assert round(113444 * 0.91479 * curve.survival(40)) == l40


def test_dormoys_ready_curve_has_the_unrounded_base():
    assert round(113444 * 0.91479 * mortkit.curve("dormoy").survival(40)) == 82292


def test_through_ages_averages_as_dormoy_did():
    # Two triples of ages, whose fifteen-year losses stand in Dormoy's two printed ratios.
    losses = [0.1, 0.1 * 10**0.2051363, 0.1 * 10 ** (0.2051363 + 0.2125132)]
    data = Observations([20, 35, 50, 65], lx=np.exp(-np.cumsum([0, *losses])))
    choices = [[20, 35, 50], [35, 50, 65]]
    fit = mortkit.fit("gompertz", data, fitter="through-ages", through=choices)
    assert 15 * log10(to_form(fit.curve, "dormoy")["r"]) == pytest.approx(0.2088247, abs=1e-7)


def test_woolhouse():
    curve = mortkit.curve("woolhouse")
    assert round(109949 * 0.999052 * curve.survival(40)) == 81331
    king = to_form(curve, "king", survivors=109949 * 0.999052)
    assert king == pytest.approx({"k": 109949, "s": 1 / 1.006615, "g": 0.999052, "c": 1.09648})


@pytest.mark.parametrize(
    ("name", "law", "through"),
    [("woolhouse", "makeham", [20, 40, 60, 80]), ("oppermann-peerage", "oppermann", [0, 1, 9, 25])],
)
def test_a_law_passes_exactly_through_its_own_survivors(name, law, through):
    true = mortkit.curve(name)
    data = survivors_of(true, np.arange(through[0], through[-1] + 1))
    fit = mortkit.fit(law, data, fitter="through-ages", through=through)
    assert fit.parameters == pytest.approx(true.parameters, rel=1e-6)


@pytest.mark.parametrize(
    ("through", "message"), [([30, 60], "exactly 3"), ([30, 61, 90], "no survivors at 61")]
)
def test_through_ages_refuses_ages_that_it_cannot_use(through, message):
    with pytest.raises(MortkitError, match=message):
        mortkit.fit("gompertz", BERTRAND, fitter="through-ages", through=through)


@pytest.mark.parametrize("form", ["dormoy", "bertrand", "king", "modal"])
def test_each_form_reads_back(form):
    curve = mortkit.curve("bertrand")
    assert from_form(form, **to_form(curve, form)).q(70) == pytest.approx(curve.q(70), rel=1e-12)


def test_a_form_without_a_constant_refuses_makeham():
    with pytest.raises(MortkitError, match="Use king or modal"):
        to_form(mortkit.curve("woolhouse"), "dormoy")


def test_oppermanns_peerage():
    found = mortkit.curve("oppermann-peerage").survival([1, 4, 9, 16, 25])
    assert found == pytest.approx([0.9420, 0.9135, 0.8919, 0.8577, 0.7948], abs=5e-5)


def test_oppermanns_danish_b_as_scanned_makes_survivors_rise():
    mended = mortkit.curve("oppermann-danish")
    assert mended.survival(4) == pytest.approx(10 ** -(0.085816 - 0.0465594 + 0.010712))
    with pytest.raises(MortkitError, match="oppermann"):
        mended.law(**{**mended.parameters, "b": -0.1163985}).survival(4)


def test_nobody_passes_de_moivres_omega():
    curve = mortkit.law("de-moivre")(omega=86)
    assert curve.survival([43, 86, 90]).tolist() == pytest.approx([0.5, 0, 0])
    assert curve.q([85, 85.5, 90]).tolist() == [1, 1, 1]
    assert curve.life_expectancy(26) == pytest.approx(30)


def test_nobody_passes_van_der_maens_pole():
    curve = mortkit.law("van-der-maen-2")(a=0.0, b=0.0, i=2.0, n=110.0)
    assert curve.survival([85, 110, 120], 60).tolist() == pytest.approx([0.25, 0, 0])
    assert curve.hazard(115) == np.inf


def test_strehler_mildvan_says_that_it_is_gompertz_again():
    data = survivors_of(mortkit.curve("bertrand"), np.arange(30, 91))
    assert mortkit.fit("strehler-mildvan", data).fixed == ("k",)
    freed = mortkit.fit("strehler-mildvan", data, free=["k"])
    assert any("Not identified" in warning for warning in freed.warnings)


def test_rissers_infant_law_is_recovered_from_months():
    months = np.arange(13)
    data = Observations(months / 12, lx=1000 - 25 * np.sqrt(months) + 1.5 * months)
    assert mortkit.fit("risser-infant", data).parameters == pytest.approx(
        {"A": 25, "A_prime": -1.5}
    )
