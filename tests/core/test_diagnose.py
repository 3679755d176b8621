import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortkit
from mortkit import Diagnostic, Finding, MortkitError, Observations
from mortkit._plugins import registry

AGE = np.arange(40.0, 80)
GOMPERTZ = mortkit.law("gompertz")(a=5e-5, b=0.09)
RATE = 5e-5 / 0.09 * np.exp(0.09 * AGE) * np.expm1(0.09)
LIVES = np.full(AGE.size, 1e5)
DEATHS = np.random.default_rng(3).poisson(RATE * LIVES)
DATA = Observations(AGE, deaths=DEATHS, exposure=LIVES)


def test_the_variance_is_poisson_or_binomial_as_the_data_are():
    poisson = mortkit.diagnose(GOMPERTZ, DATA).evidence
    assert poisson.z == pytest.approx((DEATHS - RATE * LIVES) / np.sqrt(RATE * LIVES))
    q, initial = 1 - np.exp(-RATE), Observations(AGE, deaths=DEATHS, initial_exposure=LIVES)
    binomial = mortkit.diagnose(GOMPERTZ, initial).evidence
    assert binomial.z == pytest.approx((DEATHS - q * LIVES) / np.sqrt(q * (1 - q) * LIVES))


def test_only_estimated_constants_cost_freedom():
    def freedom(*arguments, **keywords):
        found = mortkit.diagnose(*arguments, **keywords)
        return found["chi-square"].details["degrees_of_freedom"]

    fit = mortkit.fit("gompertz", DATA)
    assert freedom(fit) == freedom(fit, DATA) == 38
    assert freedom(mortkit.fit("gompertz", DATA, fixed={"b": 0.09}, ages=(50, 69))) == 19
    assert freedom(fit.curve, DATA) == 40
    assert freedom(fit, Observations(AGE, deaths=DEATHS + 1, exposure=LIVES), ages=(50, 59)) == 10


@pytest.mark.filterwarnings("ignore:The data stop")
def test_a_standard_table_against_a_portfolio():
    q = np.linspace(0.002, 0.05, 60)
    table = Observations(np.arange(30, 90), qx=q)
    portfolio = Observations(AGE, deaths=DEATHS, initial_exposure=LIVES)
    for standard in (table, mortkit.life_table(table)):
        assert mortkit.diagnose(standard, portfolio).evidence.expected == pytest.approx(
            q[10:50] * LIVES
        )
    grouped = Observations([40, 45], deaths=[5, 9], initial_exposure=[100, 100], width=5)
    assert mortkit.diagnose(table, grouped).evidence.expected == pytest.approx(
        100 * (1 - (1 - q[10:20]).reshape(2, 5).prod(axis=1))
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((GOMPERTZ,), "data is missing"),
        (("gompertz", DATA), "takes a Fit"),
        ((Observations(AGE[:10], mx=RATE[:10]), DATA), "no usable rate at age 50"),
        ((Observations(AGE[::5], mx=RATE[::5]), DATA), "one rate from age 40 up to 45"),
        ((mortkit.law("de-moivre")(omega=60), DATA), "no rate at age 59"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(MortkitError, match=words):
        mortkit.diagnose(*arguments)


def spoil(evidence):
    evidence.z[:] = 0


@pytest.mark.parametrize(
    ("test", "words"),
    [
        (lambda evidence: 1 / 0, "ZeroDivisionError"),
        (lambda evidence: 0.5, "not a mortkit.Finding"),
        (lambda evidence: Finding("Odd.", p_value=2), "lies in [0, 1]"),
        (spoil, "read-only"),
    ],
)
def test_one_that_raises_is_reported_and_the_others_run(monkeypatch, test, words):
    sound = dict(mortkit.diagnose(GOMPERTZ, DATA))
    installed = [Diagnostic(name="broken", test=test), *mortkit.diagnostics()]
    monkeypatch.setattr(registry, "diagnostics", lambda: installed)
    found = dict(mortkit.diagnose(GOMPERTZ, DATA))
    assert words in found.pop("broken").summary
    assert found == sound


def test_with_none_installed_it_says_so(monkeypatch):
    monkeypatch.setattr(registry, "diagnostics", list)
    assert "mortkit-diagnostics" in repr(mortkit.diagnose(GOMPERTZ, DATA))


@pytest.mark.parametrize("counts", [True, False])
def test_the_sentence_names_the_ages_that_were_disturbed(counts):
    factor = np.select([(AGE >= 50) & (AGE <= 55), (AGE >= 70) & (AGE <= 74)], [1.6, 0.85], 1)
    deaths = np.random.default_rng(4).poisson(10 * RATE * LIVES * factor)
    columns = {"deaths": deaths, "exposure": 10 * LIVES} if counts else {"mx": deaths / 1e6}
    misfit = mortkit.diagnose(GOMPERTZ, Observations(AGE, **columns)).misfit
    assert set(misfit.split("; ")) == {"too low at 50-55", "too high at 70-74"}


@given(st.lists(st.sampled_from([0.5, 0.97, 1, 1.03, 2]), min_size=40, max_size=40))
def test_named_stretches_never_overlap(factors):
    data = Observations(AGE, deaths=RATE * LIVES * factors, exposure=LIVES)
    named = re.findall(r"(\d+)(?:-(\d+))?", mortkit.diagnose(GOMPERTZ, data).misfit)
    ages = [x for first, last in named for x in range(int(first), int(last or first) + 1)]
    assert len(ages) == len(set(ages))


def test_chance_and_trifles_are_not_named():
    assert mortkit.diagnose(GOMPERTZ, DATA).misfit == "no ages stand out"
    vast = Observations(AGE, deaths=1.01e10 * RATE, exposure=1e5 * LIVES)
    assert mortkit.diagnose(GOMPERTZ, vast).misfit == "no ages stand out"


def test_a_failed_fit_gives_its_reason():
    (fit,) = mortkit.fit_many("gompertz", [Observations(AGE, deaths=0 * AGE, exposure=LIVES)])
    found = mortkit.diagnose(fit)
    assert found.evidence is None
    assert all("no deaths" in finding.summary for finding in found.values())


def test_a_diagnosis_pickles_and_becomes_columns():
    found = mortkit.diagnose(GOMPERTZ, DATA)
    assert pickle.loads(pickle.dumps(found)) == found
    assert found.to_dict()["diagnostic"] == [test.name for test in mortkit.diagnostics()]
    with pytest.raises(KeyError, match="Did you mean chi-square"):
        found["chi-squared"]
