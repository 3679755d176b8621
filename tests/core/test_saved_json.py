import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortkit
from mortkit import Fit, MortkitError, Observations
from mortkit_workbench import dataset

# Written by the first release. Never regenerate it: every release must read it as it is.
VERSION_1 = Path(__file__).with_name("saved_fit_v1.json").read_text(encoding="utf-8")
# Likewise: its graduation of invented deaths among three laws, with its rivals.
GRADUATION = Path(__file__).with_name("saved_graduation_v1.json").read_text(encoding="utf-8")
SWISS = dataset("swiss-1921-counts")
OPEN = Observations(
    [60, 70, 80, 90],
    width=[10, 10, 10, math.inf],
    mx=[0.01, 0.03, 0.09, 0.25],
    group={"year": 2000, "région": ("Zürich", 1), "$float": math.inf},
)


def test_version_1_still_loads():
    fit, saved = Fit.from_json(VERSION_1), json.loads(VERSION_1)
    assert (fit.law.label, fit.fitter, fit.ages) == ("gm:r=1", "poisson", (50, 84))
    assert fit.group == {"year": 2020, "sex": "female"}
    assert fit.covariance.tolist() == saved["covariance"]
    a0, b0, b1 = saved["parameters"].values()
    assert fit.curve.hazard(70) == pytest.approx(a0 + math.exp(b0 + 70 * b1))
    slopes = np.array([1, 1, 70]) * [1, *[math.exp(b0 + 70 * b1)] * 2]
    error = math.sqrt(slopes @ saved["covariance"] @ slopes)
    assert fit.band("hazard", 70).standard_error == pytest.approx(error, rel=1e-3)
    assert mortkit.diagnose(fit)["chi-square"].details["degrees_of_freedom"] == 4


@pytest.mark.filterwarnings("ignore::mortkit.ExtrapolationWarning")
def test_a_graduation_of_the_first_release_gives_the_interval_that_it_gave_then():
    fit, saved = Fit.from_json(GRADUATION), json.loads(GRADUATION)
    band = fit.band(mortkit.annuity, 65, 0.03)
    # Without the rivals, the interval is 13.0665 to 13.5347.
    released = 13.300612875, 13.040765658, 13.560460092
    assert (band.estimate, band.lower, band.upper) == pytest.approx(released, abs=1e-6)
    assert fit.reason == saved["reason"]
    assert Fit.from_json(fit.to_json()) == fit


def test_every_key_of_version_1_is_still_written():
    assert json.loads(Fit.from_json(VERSION_1).to_json()).keys() >= json.loads(VERSION_1).keys()


@pytest.mark.parametrize(
    ("law", "data", "keywords"),
    [
        ("frechet:degree=3", SWISS, {"scale_errors": True}),
        ("makeham", SWISS, {"ages": (30, None), "fixed": {"c": 0}, "bounds": {"b": (0.01, None)}}),
        ("gompertz", SWISS, {"ages": (40, 70), "fitter": "negative-binomial"}),
        ("gompertz", SWISS, {"ages": (30, 70), "fitter": "through-ages", "through": [35, 50, 65]}),
        ("gompertz", OPEN, {"include_open": True, "weights": {60: 1, 70: 2, 80: 2, 90: 1}}),
        ("gompertz", dataset("graunt-1662"), {"weights": [1.0] * 10}),
        ("siler", OPEN, {}),
    ],
)
def test_a_fit_comes_back_the_same(law, data, keywords):
    (fit,) = mortkit.fit_many(law, [data], **keywords)
    assert bool(fit.error) == (law == "siler")
    # As strict JSON, and through a tool that sorts the keys.
    text = json.dumps(json.loads(fit.to_json()), allow_nan=False, sort_keys=True)
    loaded = Fit.from_json(text)
    assert loaded == fit
    assert list(loaded.parameters) == list(fit.parameters)
    assert loaded.data.source == data.source


def test_a_law_from_no_plugin_must_be_given_and_be_the_same():
    def law(power):
        return mortkit.Law(name="own", parameters={"a": 1e-6}, hazard=lambda x, a: a * x**power)

    fit = mortkit.fit(law(2), OPEN)
    with pytest.raises(MortkitError, match="pass the same one as law="):
        Fit.from_json(fit.to_json())
    assert Fit.from_json(fit.to_json(), law=law(2)).parameters == fit.parameters
    with pytest.raises(MortkitError, match="does not give the curve that was saved"):
        Fit.from_json(fit.to_json(), law=law(3))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 2}, "Upgrade mortkit"),
        ({"format": "other"}, "not a saved fit"),
        ({"law": {"name": "gm", "plugin": "absent"}}, "plugin absent"),
        ({"parameters": {"a0": 0.001, "b0": -9, "b1": 0.1}}, "file was changed"),
        ({"covariance": [[1]]}, "damaged"),
        ({"cells": 3}, "damaged"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(MortkitError, match=words):
        Fit.from_json(json.dumps(json.loads(VERSION_1) | changes))


@pytest.mark.parametrize("key", json.loads(VERSION_1))
def test_rubbish_under_any_key_is_refused_or_harmless(key):
    for rubbish in (None, "x", 7, [], [1], {}, {"x": 1}, True):
        try:
            fit = Fit.from_json(json.dumps(json.loads(VERSION_1) | {key: rubbish}))
        except MortkitError:
            continue
        assert repr(fit).startswith("gm:r=1")
        assert fit.parameters == json.loads(VERSION_1)["parameters"]


@given(st.integers(0, len(VERSION_1.rstrip()) - 1))
def test_a_cut_file_is_refused(length):
    with pytest.raises(MortkitError, match="damaged"):
        Fit.from_json(VERSION_1[:length])
