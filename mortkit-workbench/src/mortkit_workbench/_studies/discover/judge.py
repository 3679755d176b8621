"""How a law does where the search did not look, and whether a lead is more than chance.

A law's error is measured in the populations or at the ages that were held out. Two laws are
compared by a paired t-test on their misses there, whose p-value is multiplied by the number of
tests (Bonferroni).
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np

import mortkit
from mortkit import Array, Fit, Law
from mortkit_workbench._studies.discover.split import Split

# Errors below this are rounding, and all alike.
_EXACT = 1e-4
# Residuals whose neighbours agree by more standard errors than this show a pattern.
_PATTERN = 3.0


@attrs.frozen(eq=False)
class Record:
    """A law's showing on the data that judge it."""

    law: Law
    constants: int
    # √(deviance/deaths) in what was held out; for several populations, the geometric mean.
    error: float
    # What is paired with another law's in a test: one for each population or cell held out.
    misses: Array
    # The mean over populations, at all ages, with the dispersion taken as unknown.
    bic: float
    leaves_pattern: bool
    # The share of fits that can be used to the end of life.
    usable: float


def record(law: Law, split: Split) -> Record:
    fits = mortkit.fit_many(law, split.judged, **split.keywords)
    constants = max(fit.constants for fit in fits)
    whole = [_at_all_ages(fit, split) for fit in fits]
    if any(fit.error for fit in whole):
        return Record(law, constants, math.inf, np.empty(0), math.inf, True, 0.0)
    errors, misses, bics, products = [], [], [], []
    for fit in whole:
        age, squares, weights, residuals = _cells(fit)
        unseen = np.isin(age, list(split.hidden)) if split.hidden else np.full(age.size, True)
        overall = _error(squares, weights)
        errors.append(_error(squares[unseen], weights[unseen]))
        if split.hidden:
            misses += list(np.sqrt(squares[unseen]))
        else:
            misses.append(math.log(overall))
        bics.append(2 * age.size * math.log(overall) + constants * math.log(age.size))
        if overall > _EXACT:
            products += list(residuals[1:] * residuals[:-1])
    return Record(
        law,
        constants,
        float(np.exp(np.log(errors).mean())),
        np.array(misses),
        float(np.mean(bics)),
        bool(sum(products) > _PATTERN * np.linalg.norm(products)),
        float(np.mean([not fit.unusable for fit in fits])),
    )


def chance_of_lead(one: Record, other: Record, tests: int) -> float:
    """The p-value of a paired t-test that `one` misses by less, allowing for so many tests."""
    from scipy.special import stdtr

    if not math.isfinite(one.error) or one.misses.size != other.misses.size:
        return 1.0
    lead = one.misses - other.misses
    spread = lead.std(ddof=1) / math.sqrt(lead.size) + 1e-9
    return min(1.0, tests * float(stdtr(lead.size - 1, lead.mean() / spread)))


def sufficient(catalogue: Sequence[Record]) -> Record | None:
    """The catalogue's best law by BIC, if what it leaves unexplained looks like chance."""
    best = min(catalogue, key=lambda entry: entry.bic, default=None)
    return None if best is None or best.leaves_pattern else best


def _at_all_ages(fit: Fit, split: Split) -> Fit:
    """The same curve beside every cell, the hidden ones included."""
    if fit.error or not split.hidden:
        return fit
    ages = split.keywords["ages"]
    return mortkit.fit_many(fit.law, [fit.data], ages=ages, fixed=fit.parameters)[0]


def _cells(fit: Fit) -> tuple[Array, Array, Array, Array]:
    """Ages, deviances, deaths and residuals. Without counts: squared log errors, and ones."""
    from scipy.special import kl_div

    columns = {name: np.array(column) for name, column in fit.by_age().items()}
    age, residuals = columns["age"], columns["residual"]
    if "deaths" not in columns:
        known = columns["observed_m"] > 0
        return age[known], residuals[known] ** 2, np.ones(known.sum()), residuals[known]
    deaths, expected, lives = columns["deaths"], columns["expected"], columns["exposure"]
    halves = kl_div(deaths, expected)
    if fit.data.measure == "initial_exposure":
        halves += kl_div(lives - deaths, lives - expected)
    return age, 2 * np.maximum(halves, 0), deaths, np.nan_to_num(residuals)


def _error(squares: Array, weights: Array) -> float:
    return max(math.sqrt(squares.sum() / max(weights.sum(), 1.0)), _EXACT)
