"""A curve's rates beside the data's, cell by cell."""

import functools
import math
from typing import Any

import attrs
import numpy as np

from mortkit._arrays import Array
from mortkit._display import age_list
from mortkit._errors import MortkitError
from mortkit._fitting.api import _objective
from mortkit._fitting.cells import Cells
from mortkit._fitting.fit import Fit
from mortkit._fitting.likelihoods import Binomial, Poisson
from mortkit._fitting.objective import Objective
from mortkit._fitting.sample import Sample, chosen_rows, stack
from mortkit._fitting.settings import Settings
from mortkit._model.curve import Curve
from mortkit._observations import Observations
from mortkit._plugins.diagnostic import Evidence


def sample_of(data: Observations, settings: Settings) -> Sample:
    """The chosen cells of one population, as they were observed."""
    with np.errstate(all="ignore"):
        sample, errors = stack([data], settings)
    if errors:
        raise MortkitError(errors[0])
    return sample


def as_fitted(fit: Fit) -> tuple[Sample, Objective]:
    """The cells as the fitter saw them, and what it made least."""
    objective = _objective(fit._fitter, fit.data, fit._settings)
    with np.errstate(all="ignore"):
        sample = objective.prepare(sample_of(fit.data, fit._settings))
    if objective.nuisance_name:
        sample = attrs.evolve(sample, nuisance=np.array([[fit.nuisance[objective.nuisance_name]]]))
    return sample, objective


def rates_of(curve: Curve, sample: Sample, probabilities: bool | None = None) -> Array:
    """The curve's q or m in each cell, by default as the sample has it. NaN where it has none."""
    probabilities = sample.probabilities if probabilities is None else probabilities
    cells = _cells(sample.age.tobytes(), sample.width.tobytes(), probabilities)
    values = {name: np.full((1, 1), value) for name, value in curve.parameters.items()}
    with np.errstate(all="ignore"):
        rates = np.ravel(cells.rates(curve.law._scale, values))
    valid = (rates > 0) & (rates < np.inf) & (sample.age >= curve.law.origin)
    return np.where(valid, rates, np.nan)


@functools.lru_cache(maxsize=16)
def _cells(age: bytes, width: bytes, probabilities: bool) -> Cells:
    return Cells(np.frombuffer(age), np.frombuffer(width), probabilities)


def squared_errors(sample: Sample, objective: Objective, fitted: Array) -> tuple[Array, Array]:
    """Per cell, a squared relative error times its weight, and that weight.

    Under a likelihood of counts these are the deviance and the deaths: their ratio is the squared
    relative error to second order, and it stays finite where nobody died.
    """
    weight, observed = sample.weight[0], sample.observed[0]
    with np.errstate(all="ignore"):
        if objective.is_count_likelihood:
            assert sample.exposure is not None
            counts = Binomial() if sample.probabilities else Poisson()
            squares = 2 * np.maximum(counts.evaluate(sample, fitted[None])[0][0], 0)
            return np.where(weight > 0, squares, 0.0), weight * observed * sample.exposure[0]
        weight = np.where(observed > 0, weight, 0.0)
        return np.where(weight > 0, weight * np.log(observed / fitted) ** 2, 0.0), weight


def root_mean(squares: Array, weights: Array) -> float:
    return math.sqrt(squares.sum() / weights.sum()) if weights.any() else math.nan


def evidence_of_fit(fit: Fit) -> Evidence:
    # Cells without deaths count against the curve even where its fitter could not use them.
    sample = sample_of(fit.data, fit._settings)
    optional = ~fit._used[chosen_rows(fit.data, fit._settings)]
    return evidence_of(fit.curve, sample, fit.constants, optional)


def evidence_of(curve: Curve, sample: Sample, constants: int, optional: Any = False) -> Evidence:
    """`optional` marks cells that may be passed over if the curve has no rate there."""
    m, q = rates_of(curve, sample, False), rates_of(curve, sample, True)
    used, lacking = sample.weight[0] > 0, np.isnan(m + q)
    if (used & lacking & ~np.asarray(optional)).any():
        raise MortkitError(
            f"{curve.law.label} gives no rate at age {age_list(sample.age[used & lacking])}, "
            "where the data have one. Leave that out with ages=(first, last)."
        )
    used &= ~lacking
    if not used.any():
        raise MortkitError("Every cell is missing or has no exposure. Choose other ages.")
    m, q, observed, width = m[used], q[used], sample.observed[0, used], sample.width[used]
    with np.errstate(all="ignore"):
        # m and q are converted by the curve's shape within the cell, so that data which lie on
        # the curve in one measure lie on it in the other. In a single year this is 1 − e^(−m).
        years = np.where((width > 1) & (q < 1), -np.log1p(-q) / m, width)
        observed_m = -np.log1p(-observed) / years if sample.probabilities else observed
        observed_q = observed if sample.probabilities else -np.expm1(-observed * years)
    exposure = actual = expected = variance = z = np.empty(0)
    if sample.exposure is not None:
        exposure = sample.exposure[0, used]
        actual, expected = observed * exposure, (q if sample.probabilities else m) * exposure
        variance = expected * np.maximum(1 - q, 1e-16) if sample.probabilities else expected
        z = (actual - expected) / np.sqrt(variance)
    columns = {
        "age": sample.age[used],
        "width": width,
        "observed_m": observed_m,
        "fitted_m": m,
        "observed_q": np.where(np.isinf(width), 1.0, observed_q),
        "fitted_q": np.where(np.isinf(width), 1.0, q),
        "exposure": exposure,
        "actual": actual,
        "expected": expected,
        "variance": variance,
        "z": z,
    }
    for column in columns.values():
        column.flags.writeable = False  # so that no diagnostic can spoil them for the next
    return Evidence(curve=curve, constants=constants, **columns)
