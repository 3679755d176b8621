"""The kit catches laws, fitters and diagnostics that are wrong on purpose."""

import functools

import attrs
import numpy as np
import pytest

import mortkit
from mortkit import Diagnostic, Finding, Fitter, Law, Parameter
from mortkit.testing import ConformanceError, check_diagnostic, check_fitter, check_law

PARAMETERS = {
    "a": Parameter(3e-5, lower=0),
    "b": Parameter(0.1, lower=0),
    "c": Parameter(0, lower=0),
}


def hazard(x, a, b, c):
    return a * np.exp(b * x) + c


def slopes(x, a, b, c):
    return {"a": np.exp(b * x), "b": a * x * np.exp(b * x), "c": 1.0}


def law_with(**facts):
    return Law(name="mine", parameters=PARAMETERS, ages=(20, 100), **facts)


def test_a_sound_law_passes():
    assert len(check_law(law_with(hazard=hazard, derivatives=slopes))) == 8


def test_a_jump_that_is_meant_passes():
    assert check_law(law_with(hazard=doubling_at(70), jumps=True))


def test_a_diagnostic_that_rules_out_every_fit_fails():
    veto = Diagnostic(name="veto", test=lambda seen: Finding("No.", unusable="I dislike it"))
    with pytest.raises(ConformanceError, match="rules out the law that made the data 100 times"):
        check_diagnostic(veto)


def doubling_at(age):
    return functools.partial(doubled, age)


def doubled(age, x, **p):
    return hazard(x, **p) * np.where(x < age, 1, 2)


WRONG = {
    "hazard jumps from .* at age 70": {"hazard": doubling_at(70)},
    # Past the ages that it is meant for, where every life table goes.
    "hazard jumps from .* at age 104.3": {"hazard": doubling_at(104.3)},
    "q jumps from .* at age 50": {"q": lambda x, **p: doubling_at(50)(x, **p) / 10},
    "hazard jumps from .* at age 61": {
        "cumulative_hazard": lambda x, a, b, c: a / b * np.exp(b * x) + c * np.maximum(x - 61, 0)
    },
    "survivors never rise.*negative at age 20": {"hazard": lambda x, **p: hazard(x, **p) - 1e-3},
    r"q lies in \[0, 1\].*passes 1 at age 9": {"q": lambda x, **p: 3 * hazard(x, **p)},
    "q lies in.*give it as limit=": {"survivors": lambda x, a, b, c: 9 - b * x},
    "q lies in.*no value at age 20": {"hazard": lambda x, a, b, c: a * np.sqrt(x - 50)},
    # Right at the rough value, c = 0, and wrong at any other.
    "closed forms.*Correct cumulative_hazard": {
        "hazard": hazard,
        "cumulative_hazard": lambda x, a, b, c: a / b * np.expm1(b * x) + 2 * c * x,
    },
    "closed forms.*Correct survivors": {
        "density": lambda x, a, b, c: np.exp(-b * x),
        "survivors": lambda x, a, b, c: np.exp(-1.001 * b * x),
    },
    "derivatives.*slope in c": {
        "hazard": hazard,
        "derivatives": lambda x, **p: slopes(x, **p) | {"c": 1.01},
    },
    "derivatives lacks 'b'": {"hazard": hazard, "derivatives": lambda x, **p: {"a": x}},
    "batches.*no sum, max or index": {"hazard": lambda x, a, b, c: hazard(x, a, np.max(b), c)},
    "batches.*which other ages": {"q": lambda x, **p: hazard(x - x.min(), **p)},
    "np.where in place of if": {"hazard": lambda x, a, b, c: a if x > 50 else b},
    "contained laws.*another curve": {
        "hazard": hazard,
        "contains": [(law_with(hazard=hazard), lambda **p: {**p, "b": 2 * p["b"]})],
    },
    "recovered.*misses the rate": {
        "hazard": lambda x, a, b, c: a * (2 + np.sin(10 * b * x)),
        "start": lambda rates: {"b": 0.02},
    },
    "pickles.*top of a module": {"hazard": lambda x, **p: hazard(x, **p)},
}


@pytest.mark.parametrize("message", WRONG)
def test_a_wrong_law_is_caught_and_told_the_mend(message):
    with pytest.raises(ConformanceError, match=message):
        check_law(law_with(**WRONG[message]))


def test_a_wrong_part_of_a_composite_is_named():
    wrong = law_with(hazard=hazard, cumulative_hazard=hazard)
    whole = mortkit.sum_of_hazards({"one": wrong, "two": mortkit.law("gompertz")}, ages=(20, 90))
    with pytest.raises(ConformanceError, match="In the part mine"):
        check_law(whole)


def test_absurd_rough_values_are_not_blamed_on_the_data():
    law = Law(name="mine", hazard=hazard, parameters=PARAMETERS | {"a": Parameter(1e9, lower=0)})
    with pytest.raises(ConformanceError, match="Give rough values that suit") as caught:
        check_law(law)
    assert "missing" not in str(caught.value)


@pytest.mark.parametrize("fitter", mortkit.fitters(), ids=lambda fitter: fitter.name)
def test_every_installed_fitter_passes(fitter):
    assert "the fitter pickles" in check_fitter(fitter.name)


@pytest.mark.parametrize("diagnostic", mortkit.diagnostics(), ids=lambda test: test.name)
def test_every_installed_diagnostic_passes(diagnostic):
    assert "the diagnostic pickles" in check_diagnostic(diagnostic.name)


POISSON = next(fitter for fitter in mortkit.fitters() if fitter.name == "poisson").likelihood
NOISE = np.random.default_rng(0)
WRONG_FITTERS = {
    "misses the rates by 50": {"residual": lambda observed, fitted: fitted / observed - 1.5},
    "With rates with zeros.*TypeError": {
        "estimate": lambda law, data: {"level": 0.01 + 0 * data.deaths[0], "slope": 0.1}
    },
    "two results": {
        "estimate": lambda law, data: {"level": NOISE.normal(0.01, 1e-9), "slope": 0.1}
    },
    "total probability": {
        "likelihood": attrs.evolve(POISSON, log_probability=lambda d, e, m: d * np.log(m) - e * m)
    },
    "their variance is 6": {"likelihood": attrs.evolve(POISSON, variance=lambda e, m: 2 * e * m)},
    "scoring disagrees": {
        "likelihood": attrs.evolve(POISSON, scoring=lambda o, f, e: POISSON.scoring(o, f, 2 * e))
    },
    "pickles": {"residual": lambda observed, fitted: fitted - observed},
}
WRONG_DIAGNOSTICS = {
    "With four cells it raised IndexError": lambda seen: Finding("", statistic=seen.z[5]),
    "Return a mortkit.Finding": lambda seen: 0.5,
    "two findings": lambda seen: Finding("", statistic=NOISE.random()),
    "rejects the law that made the data": lambda seen: Finding("", p_value=float(seen.z[0] > 0)),
}


@pytest.mark.parametrize("message", WRONG_FITTERS)
def test_a_wrong_fitter_is_caught(message):
    with pytest.raises(ConformanceError, match=message):
        check_fitter(Fitter(name="mine", **WRONG_FITTERS[message]))


@pytest.mark.parametrize("message", WRONG_DIAGNOSTICS)
def test_a_wrong_diagnostic_is_caught(message):
    with pytest.raises(ConformanceError, match=message):
        check_diagnostic(Diagnostic(name="mine", test=WRONG_DIAGNOSTICS[message]))
