"""A plugin's own likelihood, with no help from mortkit-records."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy.optimize import minimize

import mortkit

AGES, TESTED, DEAD = np.array([40, 55, 70, 85.0]), 200, np.array([9, 31, 102, 189])


class DeadByThen(mortkit.ExactLikelihood):
    """Each life is looked at once, and is found alive or dead."""

    edges, deaths = np.append(0, AGES), DEAD.sum()
    exposure = np.diff(edges) * TESTED

    def evaluate(self, increments, own):
        spent = np.cumsum(increments[0])
        value = DEAD @ np.log(-np.expm1(-spent)) - (TESTED - DEAD) @ spent
        slopes = DEAD / np.expm1(spent) - (TESTED - DEAD)
        return value, np.cumsum(slopes[::-1])[::-1], own


class Census(mortkit.Microdata):
    def observations(self):
        rough = {"deaths": [9, 22, 71, 87], "exposure": [7800, 2700, 2000, 800]}
        return mortkit.Observations([0, 40, 55, 70], width=[40, 15, 15, 15], **rough)

    def likelihood(self, first, end):
        return DeadByThen()


def minus_log_likelihood(point):
    spent = np.exp(point[0]) / point[1] * np.expm1(point[1] * AGES)
    return (TESTED - DEAD) @ spent - DEAD @ np.log(-np.expm1(-spent))


def test_a_plugins_likelihood_is_maximised():
    tight = {"xatol": 1e-9, "fatol": 1e-12}
    best = minimize(minus_log_likelihood, [-8, 0.08], method="Nelder-Mead", options=tight)
    fit = mortkit.fit("gompertz", Census())
    assert (fit.exact, fit.fitter, fit.data) == (True, "exact", Census().observations())
    assert fit.parameters["b"] == pytest.approx(best.x[1], rel=1e-5)
    assert fit.aic == pytest.approx(2 * best.fun + 4)
    assert fit.bic == pytest.approx(2 * best.fun + 2 * np.log(DEAD.sum()))


def test_constraints_hold():
    assert mortkit.fit("gompertz", Census(), fixed={"b": 0.05}).parameters["b"] == 0.05
    bounded = mortkit.fit("gompertz", Census(), bounds={"b": (0.01, 0.05)})
    assert bounded.parameters["b"] == 0.05
    assert np.isnan(bounded.standard_errors["b"])
    held = mortkit.fit("gompertz", Census(), fixed={"a": 3e-4, "b": 0.08})
    assert held.log_likelihood == pytest.approx(-minus_log_likelihood([np.log(3e-4), 0.08]))


@pytest.mark.parametrize("keywords", [{"fitter": "poisson"}, {"weights": [1, 1, 1, 2]}])
def test_a_fitter_or_weights_mean_the_table_by_age(keywords):
    grouped = mortkit.fit("gompertz", Census().observations(), **keywords)
    assert mortkit.fit("gompertz", Census(), **keywords) == grouped


def test_an_executor_changes_nothing():
    both = [Census(), Census().observations()]
    with ProcessPoolExecutor(1) as pool:
        fits = mortkit.fit_many("gompertz", both, executor=pool)
    assert list(fits) == [mortkit.fit("gompertz", one) for one in both]
    assert [fit.exact for fit in fits] == [True, False]


def test_maximise_needs_no_start():
    best = mortkit.maximise(mortkit.law("gompertz"), DeadByThen())
    assert best.parameters == pytest.approx(mortkit.fit("gompertz", Census()).parameters, rel=1e-4)


@pytest.mark.parametrize("name", ["makeham", "heligman-pollard", "de-moivre"])
def test_a_multiplied_law_raises_survivors_to_a_power(name):
    law = mortkit.law(name)
    values = {key: parameter.typical for key, parameter in law.parameters.items()}
    doubled = mortkit.multiplied(law)(**values, multiple=2)
    assert doubled.survival(70, 20) == pytest.approx(law(**values).survival(70, 20) ** 2)
