"""From the prior and the data to the curve: Bayes's rule, by Laplace's method.

Near a trial curve the data are a linear model (`tangent`), under which each member of the prior
has a normal posterior and a weight. Their mean is the next trial curve. Once that stands still,
the covariance is that of the whole mixture, so it counts the doubt about which member holds.
"""

import functools
from collections.abc import Callable

import numpy as np

from mortkit import Advice, Array, Estimate, Note, ObservedCells
from mortkit_laws_wholelife._pattern.noise import dispersion_of
from mortkit_laws_wholelife._pattern.prior import ANY_CURVE, ROOMS, Prior
from mortkit_laws_wholelife._pattern.spline import YEARS
from mortkit_laws_wholelife._pattern.tangent import (
    Records,
    Standardised,
    Table,
    with_infants_pooled,
)

_MOST_ROUNDS = 40
# The search ends when ln m moves less than this.
_SETTLED = 2e-3
# No step moves it more than this.
_LONGEST_STEP = 1.0
# The first, rough curve takes the data as worth no more than so many deaths.
_ROUGH_DEATHS = 2000.0
_ROUGHLY_SETTLED = 0.2
# From this age ln m rises by at least so much a year: old ages that seem not to are misreported.
_RISING_FROM = 80
_LEAST_RISE = 1e-3
# An age rests on the data if those within so many years of it decide this share of its rate.
_NEARBY = 7.5
_DECIDING_SHARE = 0.5
# Rates by groups of age that are worth so many deaths are a life table, to be given back as it is.
_TABLE_WORTH = 3000.0
# The error that is left to each of its log rates, up to the age of centenarians.
_AS_GIVEN = 2e-4
_CENTENARIANS = 100.0
# Rates are odd if they leave this share of the weight to the widest members of the prior.
_ODD = 0.8
# They are high if they are on average so many times those of the pattern as a whole.
_HIGH = 2.0

# From the values at the knots to the data's linear model there.
_Model = Callable[[Array], Standardised]


def estimate(cells: ObservedCells, prior: Prior, spline: Array, offset: Array) -> Estimate:
    """ln m in each year of age is `offset` + `spline` @ the values."""
    cells = with_infants_pooled(cells)
    table = Table(cells, spline, offset)

    # First a curve near enough to the data for their tangent to hold, whatever their noise.
    rough = functools.partial(table.standardised, max(table.deaths / _ROUGH_DEATHS, 1.0))
    values, _ = _settle(prior.broad, rough, prior.broad.means[0], _ROUGHLY_SETTLED)

    # Then the noise about it, the weight of each member of the prior, and the curve itself.
    tangent = table.tangent(values)
    dispersion, doubt = dispersion_of(table, tangent, values, prior)
    mean_dispersion = float(np.average(dispersion, weights=1 / tangent.chance))
    model_at: _Model = functools.partial(table.standardised, dispersion)
    if cells.likelihood is not None:
        model_at = Records(cells.likelihood, spline, offset, mean_dispersion).standardised
        values, _ = _settle(prior.broad, model_at, values, _ROUGHLY_SETTLED)
    weighed = prior.given(model_at(values), values)
    values, converged = _settle(weighed, model_at, values, _SETTLED)

    model, tangent = model_at(values), table.tangent(values)
    within, _ = _covariances(weighed, model, values)
    wider = float(np.average(doubt / dispersion, weights=1 / tangent.chance))
    covariance = leeway = np.add(*_covariances(weighed, model.noisier(wider), values))
    noise = table.noise(tangent, dispersion)
    # How the values move with the true ones, and with each cell's log rate.
    response = within @ model.slopes.T @ model.slopes
    if cells.likelihood is None:
        influence = within @ tangent.slopes.T / noise
    else:
        influence = response @ np.linalg.pinv(tangent.slopes, 1e-3)

    if _is_abridged_table(cells, table.deaths / mean_dispersion):
        # The interval must still reach the smooth curve, which may be the truer one.
        smooth = values
        values, leeway = _giving_back(table, values, covariance, noise)
        covariance = covariance + np.outer(values - smooth, values - smooth)
    return Estimate(
        values=_rising_in_old_age(values, leeway, spline, offset),
        covariance=covariance,
        effective_parameters=float(np.trace(response)),
        rests_on_data=_ages_decided(cells, spline @ influence),
        objection=_objection(weighed),
        caution=_caution(weighed, table, prior.broad.means[0]),
        converged=converged,
    )


def _objection(weighed: Prior) -> str:
    if weighed.share_of(ANY_CURVE) > 0.5:
        return Note("unlike-pattern", "these rates are unlike any that it was learnt from")
    return ""


def _caution(weighed: Prior, table: Table, usual: Array) -> str:
    """Rates that are both odd and high. Those of long-lived animals are, and so are a famine's."""
    odd = weighed.share_of(ROOMS[-1], ANY_CURVE) > _ODD
    if not odd or 1 + np.average(table.tangent(usual).residuals, weights=table.exposure) < _HIGH:
        return ""
    template = (
        "These rates are unusual for people, but the curve takes them as people's, above all where "
        "the data are thin. For another species, give the unit of age, or graduate with {advice}."
    )
    return Note("unusual-for-people", template, advice=Advice(formula=True))


def _settle(prior: Prior, model_at: _Model, values: Array, tolerance: float) -> tuple[Array, bool]:
    """Move to the posterior's mean until it stands still; and whether it did."""
    for _ in range(_MOST_ROUNDS):
        model = model_at(values)
        shared = model.slopes @ prior.covariances
        errors = model.errors_about(prior.means, values)[:, :, None]
        pulls = np.linalg.solve(shared @ model.slopes.T + np.eye(len(model.slopes)), errors)
        step = prior.shares @ (prior.means + (pulls * shared).sum(axis=1)) - values
        length = np.abs(step).max()
        values = values + step / max(length / _LONGEST_STEP, 1.0)
        if length < tolerance:
            return values, True
    return values, False


def _covariances(prior: Prior, model: Standardised, values: Array) -> tuple[Array, Array]:
    """The posterior's covariance within its members, and that between their means."""
    shared = model.slopes @ prior.covariances
    gains = np.linalg.solve(shared @ model.slopes.T + np.eye(len(model.slopes)), shared)
    within = np.tensordot(
        prior.shares, prior.covariances - shared.transpose(0, 2, 1) @ gains, axes=1
    )
    means = prior.means + (model.errors_about(prior.means, values)[:, :, None] * gains).sum(axis=1)
    apart = means - prior.shares @ means
    return (within + within.T) / 2, apart.T * prior.shares @ apart


def _is_abridged_table(cells: ObservedCells, worth: float) -> bool:
    """Rates alone, by groups of age, and with little noise."""
    grouped = np.median(cells.width) > 1
    return bool(cells.exposure is None and grouped and cells.rate.all() and worth > _TABLE_WORTH)


def _giving_back(
    table: Table, values: Array, covariance: Array, noise: Array
) -> tuple[Array, Array]:
    """The likeliest curve that has each group's rate, and how it could still vary."""
    cells = table.cells
    # Groups of centenarians are too thin to be taken at their word, and an open one may be young.
    doubtful = (cells.age >= _CENTENARIANS) | (np.isinf(cells.width) & (cells.open_error > 0))
    allowed = np.where(doubtful, noise, _AS_GIVEN**2)
    about = Prior(values[None], covariance[None], np.ones(1), rooms=())

    def model_at(trial: Array) -> Standardised:
        return table.tangent(trial).standardised(allowed)

    values = _settle(about, model_at, values, _SETTLED)[0]
    return values, _covariances(about, model_at(values), values)[0]


def _rising_in_old_age(values: Array, covariance: Array, spline: Array, offset: Array) -> Array:
    """The likeliest curve whose rate never falls in old age."""
    rises = np.diff(spline[_RISING_FROM:], axis=0)
    lacking = _LEAST_RISE - rises @ values - np.diff(offset[_RISING_FROM:])
    if (lacking <= 0).all():
        return values
    from scipy.optimize import nnls  # slow to import, and seldom needed

    # The dual of this quadratic programme is least squares with no negative weight.
    factor = np.linalg.cholesky(rises @ covariance @ rises.T + 1e-12 * np.eye(len(rises)))
    pushes = nnls(factor.T, np.linalg.solve(factor, lacking), maxiter=100 * len(rises))[0]
    return np.asarray(values + covariance @ rises.T @ pushes)


def _ages_decided(cells: ObservedCells, influence: Array) -> tuple[tuple[float, float], ...]:
    """The ranges of age that rest on the data. `influence` has the slope of each year's log rate
    in each cell's."""
    start = cells.age
    end = start + np.where(np.isinf(cells.width), 1.0, cells.width)
    middle = YEARS[:, None] + 0.5
    near = np.clip(np.minimum(end, middle + _NEARBY) - np.maximum(start, middle - _NEARBY), 0, None)
    share = (influence * near / (end - start)).sum(axis=1)
    closed_end = cells.age[-1] + np.nan_to_num(cells.width[-1], posinf=0)
    observed = (start[0] < YEARS + 1) & (closed_end > YEARS)
    # Averaged over five ages, so that one odd cell does not split a range.
    window = np.ones(5)
    share = np.convolve(share * observed, window, "same") / np.maximum(
        np.convolve(observed, window, "same"), 1
    )
    decided = observed & (share >= _DECIDING_SHARE)
    edges = np.flatnonzero(np.diff(decided, prepend=False, append=False)).reshape(-1, 2)
    return tuple((float(first), float(after - 1)) for first, after in edges)
