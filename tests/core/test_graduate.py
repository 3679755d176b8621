"""graduate: the invented cases with known answers, its limits, and how it travels."""

import functools
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortkit
from mortkit import Diagnostic, Finding, Fit, MortkitError, MortkitWarning, Observations
from mortkit._plugins import registry
from mortkit_workbench import dataset, read
from national import schedules
from support import CASES, needs_outside

pytestmark = pytest.mark.filterwarnings("ignore:.*extrapolation")
AGE = np.arange(60.0, 90)
FEW = ["gompertz", "makeham", "kannisto", "kannisto-makeham", "log-quadratic"]
WHOLE_LIFE = ["siler", "heligman-pollard", "frechet", "wittstein"]


def case(name):
    return read(CASES / "answers" / f"{name}.csv")[0]


@functools.cache
def graduated(name):
    return mortkit.graduate(case(name))


def drawn(seed=0, size=500, **facts):
    rate = 1 / (1 + np.exp(-0.11 * (AGE + 0.5 - 101)))
    deaths = np.random.default_rng(seed).poisson(size * rate)
    return Observations(AGE, deaths=deaths, exposure=np.full(AGE.size, size), **facts)


def annuity(curve, age):
    return mortkit.annuity(curve, age, interest=0.03)


def assert_ends_well(fit):
    q = fit.curve.q(np.arange(80, 121))
    assert (np.diff(q) >= -1e-9).all()
    assert 0.25 < q[20] < 0.7


def hide(monkeypatch, *plugins):
    listed = registry._listed
    monkeypatch.setattr(
        registry, "_listed", lambda *given: [e for e in listed(*given) if e.plugin not in plugins]
    )


@pytest.mark.parametrize("name", ["adult_6089_dies", "adult_6089_refused"])
def test_adults_to_89_give_the_values_of_the_law_that_made_them(name):
    fit = graduated(name)
    assert annuity(fit.curve, 85) == pytest.approx(5.182, rel=0.03)
    assert annuity(fit.curve, 65) == pytest.approx(13.205, rel=0.01)
    assert fit.curve.life_expectancy(65) == pytest.approx(16.896, abs=0.15)
    assert 2 <= fit.reason.count(". ") + 1 <= 3
    assert_ends_well(fit)


def test_a_small_area_keeps_its_open_group():
    fit = graduated("small_area")
    assert "89 deaths, the open group 85+ included" in fit.reason
    assert fit.curve.life_expectancy(65) == pytest.approx(18.26, abs=0.5)
    assert fit.constants <= 5


def test_amounts_get_limits_as_wide_as_their_lives_allow():
    band = graduated("amounts").band(annuity, 65)
    assert (band.lower, band.upper) == pytest.approx((12.45, 13.37), abs=0.15)


@pytest.mark.parametrize(("name", "e0"), [("rates_zeros", 75.1), ("lx1000", 78.07)])
def test_zero_rates_count(name, e0):
    fit = mortkit.graduate(case(name), WHOLE_LIFE)
    assert fit.curve.life_expectancy(0) == pytest.approx(e0, abs=0.3)


@pytest.mark.parametrize("name", ["fly", "cohort_crash"])
def test_a_cohort_followed_to_extinction_keeps_its_mean_life(name):
    data, fit = case(name), graduated(name)
    mean = data.exposure.sum() / data.deaths.sum()
    assert fit.curve.life_expectancy(data.age[0]) == pytest.approx(mean, rel=0.01)
    assert fit.constants <= 3


def test_an_incredible_open_group_is_left_out_in_so_many_words():
    fit = mortkit.graduate(case("ward"), ["gompertz", "kannisto", "weibull"])
    assert "without the 1 death of the open group" in fit.reason
    assert_ends_well(fit)


def test_data_that_lead_to_no_credible_old_age_get_the_usual_ending():
    deaths = [6, 4, 9, 6, 10, 12]
    data = Observations(AGE[::5], deaths=deaths, exposure=[586, 532, 398, 392, 342, 300])
    fit = mortkit.graduate(data, ["gompertz"])
    assert "not estimated from these data" in fit.reason
    assert_ends_well(fit)
    loaded = Fit.from_json(fit.to_json())
    assert loaded.band("q", 100).lower < mortkit.fit("gompertz", data).curve.q(100) + 0.05


def test_mice_in_days():
    truth, age = mortkit.law("gompertz")(a=3e-5, b=0.0062), np.arange(0.0, 1200, 60)
    lives = np.round(300 * truth.survival(np.append(age, 1200)))
    data = Observations(age, deaths=-np.diff(lives), initial_exposure=lives[:-1], age_unit="days")
    fit = mortkit.graduate(data)
    assert fit.constants == 2
    assert "days" in fit.reason
    band = fit.band("life_expectancy", 0)
    assert band.estimate == pytest.approx(truth.life_expectancy(0), rel=0.01)
    assert band.standard_error == pytest.approx(truth.life_spread(0) / 300**0.5, rel=0.2)


def test_graunts_table_keeps_its_survivors():
    data = dataset("graunt-1662")
    fit = mortkit.graduate(data)
    assert 100 * fit.curve.survival(data.age[:7]) == pytest.approx(data.lx[:7], abs=2)
    assert_ends_well(fit)


@needs_outside
@pytest.mark.parametrize("year", [1800, 1918])
def test_sweden_long_ago(year):
    data = schedules()["SWE", year, "male"]
    fit = mortkit.graduate(data, ["siler", "heligman-pollard", "whittaker-henderson"])
    # With a constant hazard in each year, which is how a fit takes a rate.
    rates = data.deaths[:97] / data.exposure[:97]
    alive = np.exp(rates - np.cumsum(rates))
    lived = alive * -np.expm1(-rates) / rates
    crude = [lived[age:].sum() / alive[age] for age in (0, 65)]
    assert fit.curve.life_expectancy([0, 65]) == pytest.approx(crude, abs=0.1)
    assert_ends_well(fit)


@needs_outside
def test_the_winner_for_swedish_men_to_89_is_ruled_out():
    assert mortkit.fit("frechet", schedules()["SWE", 2000, "male"], ages=(60, 89)).unusable


@needs_outside
def test_swedish_men_to_89_give_the_annuity_of_all_ages():
    fit = mortkit.graduate(schedules()["SWE", 2000, "male"], ages=(60, 89))
    assert annuity(fit.curve, 85) == pytest.approx(4.93, rel=0.03)


@needs_outside
def test_pearson_is_closed_for_american_men():
    data = schedules()["USA", 2015, "male"]
    assert "falls" in mortkit.fit("pearson", data).unusable
    fit = mortkit.graduate(data, ["pearson"])
    assert fit.law.label.startswith("pearson/")
    assert_ends_well(fit)


def test_a_smoother_is_chosen_where_large_data_reject_every_formula():
    rate = 2e-5 * np.exp(0.1 * AGE + 0.1 * np.sin(AGE / 2) * (AGE < 75))
    deaths = np.random.default_rng(0).poisson(1e6 * rate)
    data = Observations(AGE, deaths=deaths, exposure=np.full(AGE.size, 1e6))
    fit = mortkit.graduate(data, [*FEW, "whittaker-henderson"])
    assert fit.law.label.startswith("whittaker-henderson/")
    assert fit.curve.cumulative_hazard(AGE + 1, AGE) == pytest.approx(rate, rel=0.03)


@pytest.fixture(scope="module")
def closed():
    return mortkit.graduate(case("adult_6089_dies"), ["frechet"])


def test_a_law_that_ends_badly_is_closed_without_a_step(closed):
    assert mortkit.fit("frechet", case("adult_6089_dies")).unusable
    assert closed.law.label.startswith("frechet/")
    at = closed.law.options["at"]
    assert closed.curve.hazard(at) == pytest.approx(closed.curve.hazard(at - 0.5), rel=0.07)
    fine = np.linspace(at, at + 10, 2001)
    hazard = closed.curve.hazard((fine[1:] + fine[:-1]) / 2)
    assert closed.curve.cumulative_hazard(at + 10, at) == pytest.approx(10 * hazard.mean())
    assert annuity(closed.curve, 85) == pytest.approx(5.182, rel=0.04)


def test_a_closed_fit_saves_pickles_and_is_found_by_its_label(closed):
    loaded = Fit.from_json(closed.to_json())
    assert loaded == closed == pickle.loads(pickle.dumps(closed))
    assert loaded.band(annuity, 85) == closed.band(annuity, 85)
    again = mortkit.fit(closed.law.label, closed.data)
    assert again.deviance == pytest.approx(closed.deviance)


def test_limits_allow_for_the_choice_of_law():
    fit = mortkit.graduate(drawn(), FEW)
    alone = mortkit.fit(fit.law, drawn(), scale_errors=True)
    spread = np.ptp([mortkit.fit(law, drawn()).curve.q(110) for law in ("gompertz", "kannisto")])
    for ours, plain in ((fit, alone), (fit.bootstrap(50), alone.bootstrap(50))):
        assert plain.band("q", 110).standard_error < spread / 4 < ours.band("q", 110).standard_error
        assert ours.band("q", 110).lower < plain.band("q", 110).lower


def test_thin_data_leave_no_absurd_limit_in_childhood():
    band = graduated("small_area").band("q", np.arange(1, 30))
    assert 0 < band.lower.min() < band.upper.max() < 0.02


@settings(max_examples=4, derandomize=True, deadline=None)
@given(seed=st.integers(0, 1000), unit=st.floats(10, 1e5))
def test_the_currency_of_amounts_changes_nothing(seed, unit):
    lives = drawn(seed)
    small, large = (
        mortkit.graduate(
            Observations(AGE, deaths=size * lives.deaths, exposure=size * lives.exposure), FEW[:3]
        )
        for size in (100, 100 * unit)
    )
    assert small.law == large.law
    assert small.band(annuity, 65).lower == pytest.approx(large.band(annuity, 65).lower, rel=1e-4)


def test_weights_for_the_chosen_ages_serve_the_closing_law_too():
    fit = mortkit.graduate(case("adult_6089_dies"), "frechet", ages=(70, 89), weights=[1] * 20)
    assert_ends_well(fit)


def test_limits_cover_the_truth_in_small_schemes():
    truth = annuity(mortkit.law("kannisto")(a=np.exp(-0.11 * 101), b=0.11), 65)
    fits = mortkit.graduate_many([drawn(seed, 200) for seed in range(30)], FEW[:3])
    bands = [fit.band(annuity, 65) for fit in fits]
    assert sum(band.lower < truth < band.upper for band in bands) >= 26


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_many_give_what_each_gives_alone_on_any_executor(pool):
    empty = Observations(AGE, deaths=0 * AGE, exposure=AGE, group={"area": "empty"})
    populations, calls = [drawn(1, group={"area": "a"}), empty, drawn(2)], []
    with pool(2) as workers:
        fits = mortkit.graduate_many(
            populations, FEW, executor=workers, progress=lambda *call: calls.append(call)
        )
    assert fits[0] == mortkit.graduate(populations[0], FEW)
    assert "no deaths" in fits[1].error
    assert calls == [(1, 3), (2, 3), (3, 3)]
    assert fits.to_dict()["area"] == ["a", "empty", None]
    assert fits.to_dict()["reason"][0] == fits[0].reason


def test_any_diagnostic_can_rule_a_fit_out(monkeypatch):
    first = mortkit.graduate(drawn(), FEW).law.name

    def veto(evidence):
        return Finding(
            "Seen.", unusable="it is out of fashion" * (evidence.curve.law.name == first)
        )

    monkeypatch.setattr(registry, "diagnostics", lambda: [Diagnostic(name="veto", test=veto)])
    fit = mortkit.graduate(drawn(), FEW)
    assert fit.law.name != first
    assert "but it is out of fashion" in fit.reason
    assert mortkit.compare(drawn(), [first]).objections == ("it is out of fashion",)


@pytest.mark.parametrize(
    "absent", ["mortkit-diagnostics", "mortkit-laws-classic", "mortkit-laws-wholelife"]
)
def test_it_works_with_whichever_plugins_are_installed(monkeypatch, absent):
    hide(monkeypatch, absent)
    fit = mortkit.graduate(case("adult_6089_refused"))
    assert fit.law.plugin != absent
    assert annuity(fit.curve, 85) == pytest.approx(5.182, rel=0.04)


def test_childhood_alone_is_graduated_with_a_warning():
    with pytest.warns(MortkitWarning, match="long before old age"):
        fit = mortkit.graduate(dataset("swiss-1921-counts"), ["siler"], ages=(0, 14))
    assert fit.reason.startswith("No law")


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"laws": []}, "laws is empty"),
        ({"fixed": {"b": 0.1}}, "Use fit"),
        ({"ages": (100, 110)}, "selects nothing"),
        ({"laws": "gompertz", "age": (60, 70)}, "'age'"),
    ],
)
def test_refusals(keywords, words):
    with pytest.raises(MortkitError, match=words):
        mortkit.graduate(drawn(), **keywords)
