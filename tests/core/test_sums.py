"""Sums of laws by name."""

import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortkit
from mortkit.testing import check_law
from national import invented

TERMS = [law.name for law in mortkit.laws(unlisted=True) if law.stage]
pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")


def evaluated(formula, values, x):
    """A printed formula, read as a reader would read it."""
    text = formula.partition(" = ")[2].replace("⌊x⌋", " floor(x) ").replace("√x", " sqrt(x) ")
    text = text.replace("ln²(x/F)", "log(x/F)²").replace("ln²( floor(x) /F)", "log(floor(x)/F)²")
    text = re.sub(r"\be\^", "exp", text).replace("^", "**").replace("²", "**2").replace("−", "-")
    text = re.sub(r"\b([a-zA-Z])x\b", r"\1 x", text)
    words = re.findall(r"[A-Za-z]\w*|[\d.]+|\*\*|\S", text)
    for i in range(len(words) - 1, 0, -1):
        after_a_value = words[i - 1] in (*values, "x", ")") or words[i - 1][0].isdigit()
        if after_a_value and re.match(r"[\w(]", words[i]):
            words.insert(i, "*")
    return eval(" ".join(words), {**vars(math), **values, "x": x})


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*TERMS, "siler", "kannisto", "makeham"]), min_size=2, max_size=4))
def test_the_printed_formula_gives_the_sum_of_the_hazards(names):
    total, terms = mortkit.law("+".join(names)), [mortkit.law(name) for name in names]
    values = {name: p.typical for name, p in total.parameters.items()}
    assert total.constants == sum(term.constants for term in terms)
    for age in (2.5, 21.25, 70.5):
        parts = [t(**{n: p.typical for n, p in t.parameters.items()}).hazard(age) for t in terms]
        x = math.floor(age) if total.formula.startswith("−ln p") else age
        assert total(**values).hazard(age) == pytest.approx(sum(parts))
        assert evaluated(total.formula, values, x) == pytest.approx(sum(parts))


def test_a_term_on_another_scale_is_printed_apart():
    assert mortkit.law("weibull+exponential").formula == (
        "μ = μ1 + a, where μ1 is the hazard of [H = (x/s)^k]"
    )


@pytest.mark.parametrize(
    "name",
    ["siler+kannisto", "gompertz+weibull", "child-power+youth-hump+middle-rise+old-logistic"],
)
def test_a_sum_recovers_its_own_curve(name):
    assert "the law pickles" in check_law(name)


def test_a_sum_fits_no_worse_than_either_of_its_laws():
    both, *each = (
        np.array([fit.deviance for fit in mortkit.fit_many(name, invented(), ages=(0, 100))])
        for name in ("siler+kannisto", "siler", "kannisto")
    )
    assert (both <= np.min(each, axis=0) * (1 + 1e-6)).all()


def test_a_fitted_sum_is_saved_and_sent():
    fit = mortkit.fit("child-reciprocal+youth-step+old-logistic", invented()[-1])
    assert fit.converged
    assert mortkit.Fit.from_json(fit.to_json()) == fit == pickle.loads(pickle.dumps(fit))


def test_a_law_with_every_parameter_held_is_only_measured():
    fit = mortkit.fit("makeham", invented()[0], ages=(30, 90))
    held = mortkit.fit("makeham", invented()[0], ages=(30, 90), fixed=fit.parameters)
    assert (held.constants, held.deviance) == (0, pytest.approx(fit.deviance))
