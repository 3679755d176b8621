import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mortkit
from mortkit import MortkitError, Observations
from mortkit_workbench import dataset, read
from support import CASES

AGE = np.arange(30.0, 90)
RATE = 3e-5 / 0.095 * np.exp(0.095 * AGE) * np.expm1(0.095) + 1e-3
LAWS = ["beard-makeham", "exponential", "gompertz", "makeham", "weibull"]
SWISS = dataset("swiss-1921-counts")


def drawn(seed=0, size=2e4, noise=0.0, **keywords):
    generator = np.random.default_rng(seed)
    deaths = generator.poisson(RATE * size * np.exp(generator.normal(0, noise, AGE.size)))
    return Observations(AGE, deaths=deaths, exposure=np.full(AGE.size, size), **keywords)


def column(comparison, name):
    columns = comparison.to_dict()
    return dict(zip(columns["law"], columns[name], strict=True))


@pytest.fixture(scope="module")
def swiss():
    return mortkit.compare(SWISS)


def test_every_law_meant_for_the_ages_is_fitted_to_the_same_cells(swiss):
    meant = {law.name for law in mortkit.laws(ages=(0, 80)) if not law.penalty}
    assert {fit.law.name for fit in swiss} == meant
    assert {(fit.cells, fit.fitter, fit.error) for fit in swiss} == {(80, "binomial", None)}
    assert (np.diff([fit.aic for fit in swiss]) > -1e-3).all()


def test_heligman_pollard_finds_the_hump_that_frechet_misses(swiss):
    assert "too low at 18-27" in column(swiss, "misfit")["frechet"]
    assert column(swiss, "misfit")["heligman-pollard"] == "no ages stand out"
    poisson = mortkit.compare(SWISS, ["frechet", "heligman-pollard"], fitter="poisson")
    assert [fit.deviance for fit in poisson] == pytest.approx([76, 147], abs=2)


def test_the_view_leads_with_the_answer_and_fits_100_columns(swiss):
    lines = repr(swiss).splitlines()
    assert lines[0].startswith(f"{swiss[0].law.label} is the best of {len(swiss)} laws")
    assert max(map(len, lines)) <= 100


def test_a_law_is_marked_if_no_smaller_one_has_a_lower_deviance(swiss):
    for fit in swiss:
        smaller = [other.deviance for other in swiss if other.constants < fit.constants]
        unbeaten = fit.deviance < min(smaller, default=math.inf) - 1e-3
        assert column(swiss, "unbeaten")[fit.law.label] == unbeaten


def test_the_true_law_wins_and_each_fit_is_the_one_that_fit_gives():
    comparison = mortkit.compare(drawn(), LAWS, rank_by="bic")
    assert comparison[0].law.name == "makeham"
    for name in LAWS:
        assert comparison[name] == mortkit.fit(name, drawn())
    error = math.sqrt(comparison[0].deviance / drawn().deaths.sum())
    assert column(comparison, "relative_error")["makeham"] == pytest.approx(error)


def test_the_weights_allow_for_overdispersion():
    data = drawn(size=1e6, noise=0.05)
    comparison = mortkit.compare(data, LAWS)
    expected = comparison[0].curve.cumulative_hazard(AGE + 1, AGE) * 1e6
    dispersion = ((data.deaths - expected) ** 2 / expected).sum() / (60 - comparison[0].constants)
    assert comparison.dispersion == pytest.approx(dispersion)
    assert dispersion > 20
    for name, penalty in (("aic", 2), ("bic", math.log(60))):
        quasi = np.array([f.deviance / dispersion + penalty * f.constants for f in comparison])
        support = np.exp((quasi.min() - quasi) / 2)
        columns = comparison.to_dict(tests=False)
        assert columns[f"delta_q{name}"] == pytest.approx(quasi - quasi.min(), abs=1e-6)
        assert columns[f"{name}_weight"] == pytest.approx(support / support.sum(), abs=1e-6)
    assert "The weights allow for it" in " ".join(comparison.notes)


def test_cross_validation_agrees_with_lines_fitted_by_numpy():
    logs = np.log(drawn().deaths / 2e4)
    errors = []
    for fold in range(4):
        out = np.arange(1, 59)[fold::4]
        line = np.polyfit(np.delete(AGE, out), np.delete(logs, out), 1)
        errors += list(logs[out] - np.polyval(line, AGE[out]))
    comparison = mortkit.compare(Observations(AGE, mx=np.exp(logs)), "gompertz", cross_validate=4)
    found = column(comparison, "cross_validated_error")["gompertz"]
    assert found == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=1e-5)


def test_cross_validation_punishes_a_law_that_follows_the_noise():
    data, laws = drawn(size=2e3).select((60, 75)), ["gompertz", "frechet"]
    assert mortkit.compare(data, laws, rank_by="error")[0].law.name == "frechet"
    assert mortkit.compare(data, laws, rank_by="cross-validation")[0].law.name == "gompertz"


def test_of_exact_fits_the_smallest_and_plainest_wins():
    laws = ["gm", "french-af", "martinelle", "makeham", "gompertz"]
    comparison = mortkit.compare(Observations(AGE, mx=RATE), laws)
    order = ["makeham", "french-af", "gm", "martinelle", "gompertz"]
    assert [fit.law.name for fit in comparison] == order
    assert column(comparison, "delta_aic")["gm"] == pytest.approx(2)
    assert not column(comparison, "unbeaten")["gm"]


def test_a_law_that_fails_is_listed_last_with_the_reason():
    broken = mortkit.Law(name="broken", parameters={"a": 1.0}, hazard=lambda x, a: 1 / 0)
    comparison = mortkit.compare(drawn(), [broken, "siler", "gompertz"], ages=(60, 63))
    assert [bool(fit.error) for fit in comparison] == [False, True, True]
    assert "ZeroDivisionError" in comparison["broken"].error
    assert "Not fitted, siler: the law has 5 parameters" in repr(comparison)
    assert column(comparison, "aic_weight")["gompertz"] == 1


def test_one_bad_population_stops_nothing():
    empty = Observations(AGE, deaths=np.nan * AGE, exposure=AGE, group={"year": 1915})
    young = Observations([1, 2], mx=[0.1, 0.1])
    results = mortkit.compare_many([empty, drawn(), young], LAWS, ages=(30, 89))
    assert "missing" in results[0].error
    assert "year=1915" in repr(results[0])
    assert results[1] == mortkit.compare(drawn(), LAWS, ages=(30, 89))
    assert "selects nothing" in results[2].error
    with pytest.raises(MortkitError, match="missing"):
        mortkit.compare(empty, LAWS)


def test_results_depend_neither_on_the_executor_nor_on_the_company():
    populations, calls = [drawn(seed) for seed in range(9)], []
    keywords = {"laws": LAWS, "cross_validate": 2}
    together = mortkit.compare_many(populations, **keywords)
    with ThreadPoolExecutor(2) as pool:
        shared = mortkit.compare_many(
            populations, executor=pool, progress=lambda *call: calls.append(call), **keywords
        )
    assert shared == together
    assert mortkit.compare(populations[4], **keywords) == together[4]
    assert calls == sorted(calls)
    assert calls[-1] == (9 * 5 * 3, 9 * 5 * 3)


def test_a_comparison_pickles_and_remembers_its_options():
    comparison = mortkit.compare(drawn(), LAWS, ages=(40, 80), scale_errors=True)
    assert comparison.options == {"ages": (40, 80), "scale_errors": True}
    assert pickle.loads(pickle.dumps(comparison)) == comparison


def test_text_in_a_group_stays_text_in_a_notebook():
    assert "<i>" not in mortkit.compare(drawn(group={"x": "<i>"}), "gompertz")._repr_html_()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"laws": []}, "laws is empty"),
        ({"laws": ["makham"]}, "Did you mean makeham"),
        ({"rank_by": "luck"}, "rank_by is one of"),
        ({"cross_validate": 1}, "cross_validate"),
        ({"ages": (100, 110)}, "selects nothing"),
        ({"laws": "gompertz", "age": (40, 50)}, "'age'"),
    ],
)
def test_refusals(keywords, words):
    with pytest.raises(MortkitError, match=words):
        mortkit.compare(drawn(), **keywords)


def answer_case(name):
    return read(CASES / "answers" / f"{name}.csv")


def test_the_first_lines_say_when_the_winner_cannot_be_used_and_what_to_use():
    comparison = mortkit.compare(answer_case("adult_6089_dies"), ["risser-2", "kannisto-makeham"])
    assert comparison[0].law.name == "risser-2"
    assert (
        "nobody alive after age 92. For a table use graduate, or kannisto-m" in comparison.summary
    )
    assert comparison.usable is comparison[1]
    assert comparison.to_dict()["usable"] == [False, True]
    # The mean of the survivors, by the trapezium rule.
    alive = comparison[1].curve.survival(np.arange(60, 130, 0.1), 60)
    assert comparison.life_expectancies[1] == pytest.approx(0.1 * alive.sum() - 0.05, abs=1e-3)


def test_one_curve_under_three_names_takes_one_line():
    comparison = mortkit.compare(
        drawn(), ["gompertz", "gompertz-modal", "strehler-mildvan", "siler"]
    )
    assert sorted(map(len, comparison.distinct)) == [1, 3]
    assert column(comparison, "same_as")["strehler-mildvan"] == "gompertz"
    assert sum("gompertz-modal" in line for line in repr(comparison).splitlines()) == 1


def test_the_view_shows_the_leaders_unless_all_are_asked_for(swiss):
    last = f"\n{swiss[-1].law.label} "
    assert last not in repr(swiss)
    assert last in swiss.text(all=True)


@pytest.mark.parametrize("name", ["fly", "cohort_crash"])
def test_a_losing_law_with_no_rate_at_the_last_age_stops_nothing(name):
    laws = ["gompertz", "gram-charlier", "de-moivre", "frechet", "wittstein"]
    comparison = mortkit.compare(answer_case(name), laws)
    assert "gompertz" in repr(comparison)
    for fit, misfit in zip(comparison, comparison.to_dict()["misfit"], strict=True):
        assert bool(fit.error) == (misfit == "not fitted")


def test_rates_near_zeros_are_not_held_against_a_good_law():
    diagnosis = mortkit.compare(answer_case("rates_zeros"), "siler").diagnoses[0]
    assert diagnosis.misfit == "no ages stand out"
    assert diagnosis["signs"].p_value > 0.05
