"""The intervals that the commands give, the guards on every interval, and advice with a law."""

import math
import warnings

import numpy as np
import pytest

import mortkit
from mortkit import ConvergenceWarning, DataWarning, MortkitError, Observations

AGE = np.arange(40.0, 90)
LIVES = np.linspace(9000, 900, AGE.size).round()
RATE = 4e-5 * np.exp(0.095 * AGE)
pytestmark = pytest.mark.filterwarnings("ignore::mortkit.ExtrapolationWarning")


def drawn(noise=0.0, seed=1):
    random = np.random.default_rng(seed)
    deaths = random.poisson(RATE * LIVES * np.exp(random.normal(0, noise, AGE.size)))
    return Observations(AGE, deaths=deaths, exposure=LIVES)


def codes(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    return {warning.message.note.code for warning in caught}


def test_an_overdispersed_fit_is_widened_as_scale_errors_would():
    plain, scaled = (mortkit.fit("gompertz", drawn(0.2), scale_errors=on) for on in (False, True))
    assert mortkit.widened(plain).standard_errors == pytest.approx(scaled.standard_errors)
    with pytest.warns(DataWarning, match="widened"):
        found = mortkit.confidence_interval(plain, "life_expectancy", 65)
    assert found.upper == pytest.approx(scaled.band("life_expectancy", 65).upper)


@pytest.mark.parametrize("noise", [0, 0.04, 0.07, 0.1, 0.2])
def test_a_plain_band_warns_exactly_when_the_command_would_widen_it(noise):
    fit = mortkit.fit("gompertz", drawn(noise))
    warned = "dispersion-ignored" in codes(lambda: fit.band("q", 60))
    assert warned == (mortkit.widened(fit) is not fit)
    assert warned == {0: False, 0.2: True}.get(noise, warned)


def test_two_fits_err_independently_and_one_fit_errs_alike_for_both_lives():
    """A continuous joint annuity under constant hazards is 1/(a + b), and each has 400 deaths."""
    one, other = (
        mortkit.fit("exponential", Observations([50, 51], deaths=deaths, exposure=[2000, 2000]))
        for deaths in ([200, 200], [199, 201])
    )
    terms = (mortkit.annuity, (50, 50), 0.0)
    for pair, error in (((one, other), math.sqrt(2) * 0.005), ((one, one), 2 * 0.005)):
        found = mortkit.confidence_interval(pair, *terms, timing="continuous")
        assert found.estimate == pytest.approx(5, rel=1e-4)
        assert found.standard_error == pytest.approx(error / 0.2**2, rel=1e-3)


@pytest.mark.parametrize("law", ["gompertz", "makeham", "perks"])
def test_rates_that_are_already_smooth_have_no_interval_and_say_why(law):
    fit = mortkit.fit_many(law, [Observations(AGE, qx=(RATE + 1e-3).round(6))])[0]
    for interval in (lambda: fit.band("q", 60), lambda: fit.bootstrap(5).band("q", 60)):
        with pytest.warns(DataWarning, match="already smooth"):
            band = interval()
        assert np.isnan([band.lower, band.upper]).all()
        assert "already-smooth" in [note.code for note in band.notes]


def test_crude_rates_keep_their_intervals():
    data = drawn()
    band = mortkit.fit("gompertz", Observations(AGE, mx=data.deaths / LIVES)).band("q", 60)
    assert band.lower < 1 - math.exp(-4e-5 * math.exp(0.095 * 60.5)) < band.upper


def test_an_absurdly_wide_interval_is_never_silent():
    data = Observations([40, 41, 42, 43], deaths=[2, 1, 2, 3], exposure=[1000] * 4)
    fit = mortkit.fit("gompertz", data)
    with pytest.warns(ConvergenceWarning, match="too wide"):
        band = fit.band("hazard", [41, 90])
    assert np.isfinite(band.upper[0])
    assert np.isnan(band.upper[1])
    assert "interval-too-wide" not in codes(lambda: fit.band("hazard", 41))


@pytest.mark.parametrize(("first", "law"), [(0, "siler"), (40, "gompertz"), (70, "kannisto")])
def test_advice_names_an_installed_law_that_mends_the_table(first, law):
    age = np.arange(first, 95)
    rates = 0.02 * np.exp(-age) + 3e-4 + 3e-5 * np.exp(0.1 * age)
    data = Observations(age, mx=np.where(age == 80, np.nan, rates))
    with pytest.raises(MortkitError) as refusal:
        mortkit.life_table(data)
    advice = refusal.value.note.fields["mend"].fields["advice"]
    assert advice.keywords == {"law": law}
    assert mortkit.life_tables([data], **advice.keywords)[0].error is None


def test_with_no_law_installed_the_advice_has_no_blank():
    with mortkit.using_plugins(["mortkit-core"]):
        (table,) = mortkit.life_tables([Observations([60, 61], qx=[0.1, 0.2])])
    assert table.warnings[0].fields["mend"].code == "no-law-installed"
