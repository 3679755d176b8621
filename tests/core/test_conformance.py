"""The kit catches laws that are wrong on purpose."""

import numpy as np
import pytest

import mortkit
from mortkit import Law, Parameter
from mortkit.testing import ConformanceError, check_law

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


WRONG = {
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
