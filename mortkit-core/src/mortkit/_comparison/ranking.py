"""The figures by which laws fitted to the same cells are ranked.

For each fit: its relative error, its distance from the best AIC and BIC, and its weight,
exp(−distance/2) as a share of all. Where the deaths are overdispersed, the weights come from QAIC
and QBIC, which divide the log-likelihood by the dispersion of the best law.
"""

import math
from collections.abc import Sequence

import numpy as np

from mortkit._comparison.relative_error import root_mean, squared_errors
from mortkit._fitting.assembly import failed
from mortkit._fitting.fitted_cells import as_fitted, rates_of
from mortkit._model.arrays import Array
from mortkit._model.display import age_list
from mortkit._results.fit import Fit

# For each value of rank_by, the column that it sorts and its name in a sentence.
CRITERIA = {
    "aic": ("delta_aic", "AIC"),
    "bic": ("delta_bic", "BIC"),
    "qaic": ("delta_qaic", "QAIC"),
    "qbic": ("delta_qbic", "QBIC"),
    "error": ("relative_error", "error"),
    "cross-validation": ("cross_validated_error", "cross-validation"),
}
# Errors this close are one optimum, reached twice.
_TIE = 1e-6
# An error below this is the solver's, and not the law's.
EXACT = 1e-6


def yardstick(fits: Sequence[Fit]) -> Fit | None:
    """The fit whose dispersion stands for the data's: the best, since misfit inflates the rest.
    None where the likelihood estimates its own variance."""
    measured = [fit for fit in fits if math.isfinite(fit.dispersion) and not fit.nuisance]
    if not measured:
        return None
    return measured[np.argmin(tied(_above_least(np.array([fit.aic for fit in measured]))))]


def figures(fits: Sequence[Fit], errors: Array, dispersion: float) -> dict[str, Array]:
    constants = np.array([fit.constants for fit in fits])
    beats = (constants[:, None] < constants) & (errors[:, None] <= errors * (1 + _TIE) + EXACT)
    columns = {"relative_error": errors, "unbeaten": np.isfinite(errors) & ~beats.any(axis=0)}
    log_likelihood = np.array([fit.log_likelihood for fit in fits])
    # Least squares would rank exact fits by their rounding, so they all get one likelihood.
    exact = (errors < EXACT) & np.isfinite(log_likelihood)
    excess = np.where(exact, log_likelihood - log_likelihood[exact].min(initial=np.inf), 0.0)
    for name in ("aic", "bic"):
        plain = np.array([getattr(fit, name) for fit in fits]) + 2 * excess
        # The quasi-criterion keeps the penalty, and divides the log-likelihood by the dispersion.
        quasi = plain + 2 * log_likelihood * (1 - 1 / dispersion) if dispersion > 1 else plain
        support = np.exp(-_above_least(quasi) / 2)
        columns[f"delta_{name}"] = _above_least(plain)
        columns[f"delta_q{name}"] = _above_least(quasi)
        columns[f"{name}_weight"] = support / (np.nansum(support) or 1.0)
    return columns


def error_by_chance(fit: Fit) -> float:
    """About the error of the true law, whose deviance is one a cell. NaN without counts."""
    sample, objective = as_fitted(fit)
    if not objective.is_count_likelihood:
        return math.nan
    deaths = squared_errors(sample, objective, sample.observed[0])[1]
    assert sample.exposure is not None
    # A cell that expects less than a death adds less than one.
    expected = np.nan_to_num(rates_of(fit.curve, sample)) * sample.exposure[0]
    return root_mean(sample.weight[0] * np.minimum(np.sqrt(2 * expected), 1), deaths)


def tied(values: Array) -> Array:
    """The values, with those that differ only by the solver's tolerance made equal."""
    order = np.argsort(values)
    ordered, result = values[order], values.copy()
    with np.errstate(invalid="ignore"):
        same = np.diff(ordered) <= _TIE * np.maximum(ordered[1:], 1)
    same &= np.isfinite(ordered[1:])
    first = np.maximum.accumulate(np.where(same, 0, np.arange(1, values.size)))
    result[order[1:]] = ordered[first]
    return result


def with_errors(fits: Sequence[Fit]) -> tuple[list[Fit], Array]:
    """The fits and their relative errors. One with no rate in some cell counts as failed."""
    checked, errors = list(fits), np.full(len(fits), np.nan)
    fitted = [(row, fit) for row, fit in enumerate(fits) if not fit.error]
    if fitted:
        sample, objective = as_fitted(fitted[0][1])
        for row, fit in fitted:
            rates = rates_of(fit.curve, sample)
            if (lacking := np.isnan(rates) & (sample.weight[0] > 0)).any():
                ages = age_list(sample.age[lacking])
                why = f"{fit.law.label} gives no rate at age {ages}, where the data have one."
                checked[row] = failed(Fit, fit.law, fit.data, fit._fitter, fit._settings, why)
            else:
                errors[row] = root_mean(*squared_errors(sample, objective, rates))
    return checked, errors


def _above_least(values: Array) -> Array:
    least = np.fmin.reduce(values, initial=np.inf)
    # An exact fit by least squares has a criterion of minus infinity.
    return np.asarray(np.subtract(values, least, out=np.zeros(values.size), where=values != least))
