"""The greatest value of an exact likelihood, within a law's bounds, and the errors there.

It takes a `Surface` and one start, climbs by Levenberg-Marquardt steps, and gives a `Maximum`. The
covariance is the inverse of the observed information, or the sandwich estimate where the likelihood
gives its terms one by one.
"""

from collections.abc import Iterable, Mapping
from typing import cast

import attrs
import numpy as np

from mortkit._fitting.covariance import precision, square_root
from mortkit._fitting.exact_surface import Place, Surface
from mortkit._fitting.problem import Problem
from mortkit._fitting.settings import Settings
from mortkit._fitting.step import propose
from mortkit._fitting.time_scale import on_time_scale
from mortkit._model.age_units import time_scale
from mortkit._model.arrays import Array
from mortkit._model.errors import MortkitError
from mortkit._model.law import Law
from mortkit._model.microdata import ExactLikelihood

# The most steps by the information of counted deaths, which is cheap and comes first.
_CHEAP_STEPS = 30
# The most steps after those, by the observed information.
_OBSERVED_STEPS = 25
# How often a step that gains nothing is shortened and tried again.
_MOST_TRIES = 12
# In log-likelihood: the cheap steps end when the next promises less than this,
_CHEAP_TOLERANCE = 1e-4
# and the search ends at this.
_TOLERANCE = 1e-8
# A ridge is not worth following if it gains less log-likelihood than this
_RIDGE_GAIN = 2e-3
# in so many steps together.
_RIDGE_STEPS = 4


@attrs.frozen(eq=False)
class Maximum:
    """What `maximise` finds. Arrays follow `parameters`: the law's, then the likelihood's own.

    Attributes
    ----------
    parameters, standard_errors : mapping
        The error is NaN for a parameter that is fixed, on a bound or not identified.
    covariance : array
        Zero for a parameter that is fixed or on a bound.
    on_lower, on_upper, unidentified : array of bool
    naive_covariance : array or None
        With sandwich errors, what the covariance would be without them.
    increments, own : array
        The arguments of the likelihood's `evaluate` at the maximum.
    """

    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float]
    covariance: Array
    log_likelihood: float
    converged: bool
    on_lower: Array
    on_upper: Array
    unidentified: Array
    naive_covariance: Array | None
    increments: Array
    own: Array


def maximise(
    law: Law,
    likelihood: ExactLikelihood,
    *,
    start: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
) -> Maximum:
    """Climb an exact likelihood from one start. It serves a plugin whose model is more than one
    curve, as with covariates; `fit` does the same for one curve, and finds its own start.

    Parameters
    ----------
    law : Law
    likelihood : ExactLikelihood
    start : mapping, optional
        Such as the parameters of a simpler fit. What it lacks takes the law's rough values.
    fixed, free, bounds
        As for `fit`.

    Returns
    -------
    Maximum
    """
    if law.penalty:
        raise MortkitError(f"{law.label} is smoothed by a penalty. Choose a law without one.")
    law = on_time_scale(law, time_scale(likelihood.edges[-1], likelihood.age_unit))
    with np.errstate(all="ignore"):
        surface = Surface(law, likelihood, Settings(fixed=fixed, free=free, bounds=bounds))
        return climb(surface, start or {})


def climb(surface: Surface, start: Mapping[str, float]) -> Maximum:
    place, converged = _first_place(surface, start), True
    columns = np.zeros((1, 1, 0))
    if place.point.size:
        # The information of counts knows nothing of the likelihood's own parameters.
        if not surface.likelihood.parameters:
            place, _, _ = _search(surface, place, observed=False)
        place, columns, converged = _search(surface, place, observed=True)
    return _summary(surface, place, columns, converged)


def _first_place(surface: Surface, start: Mapping[str, float]) -> Place:
    """A start may be valid for whole cells and not within them. Then move it to rough values."""
    given, rough = surface.space.points(start, 1)[0], surface.space.points({}, 1)[0]
    for share in (0, *4.0 ** np.arange(-8, 1)):
        place = surface.at(given + share * (rough - given))
        if np.isfinite(place.loss):
            return place
    raise MortkitError(
        f"{surface.law.label} gives no valid, smooth hazard at some of the ages observed. Choose "
        "other ages, give start, or name a fitter such as poisson to fit the table by age."
    )


def _search(surface: Surface, place: Place, observed: bool) -> tuple[Place, Array, bool]:
    """Levenberg-Marquardt steps. Returns the last place, the curvature there, and if it settled."""
    space, block = surface.space, surface.space.block
    damping, losses = 1e-9, [place.loss]
    while True:
        (columns, root), basis = surface.curvature(place, observed), None
        if block.size:
            basis = cast(Problem, surface).orthonormal(columns)[0]
            columns[:, block] = basis.transpose(0, 2, 1) @ columns[:, block]
        normal = columns @ columns.transpose(0, 2, 1)
        if len(losses) > _RIDGE_STEPS and losses[-1 - _RIDGE_STEPS] - place.loss < _RIDGE_GAIN:
            return place, root, True
        if len(losses) > (_OBSERVED_STEPS if observed else _CHEAP_STEPS):
            return place, root, False
        rounding = 1e-13 * abs(place.loss)
        for attempt in range(_MOST_TRIES):
            radius = np.array([0.5**attempt])
            step = propose(space, place.point[None], normal, basis, np.array([damping]), radius)
            if step.promise[0] < (_TOLERANCE if observed else _CHEAP_TOLERANCE) + rounding:
                return place, root, True
            trial = surface.at(step.trial[0])
            if trial.loss < place.loss:
                break
            damping = max(damping * 10, 1e-5)
        else:
            return place, root, bool(step.promise[0] < _RIDGE_GAIN)
        good = place.loss - trial.loss > step.predicted[0] / 2
        damping = max(damping * (0.03 if good else 1.0), 1e-12)
        place = trial
        losses.append(place.loss)


def _summary(surface: Surface, place: Place, columns: Array, converged: bool) -> Maximum:
    space, names = surface.space, list(surface.parameters)
    natural = space.natural(place.point)
    values = space.held | dict(zip(space.names, natural.tolist(), strict=True))
    free = np.array([names.index(name) for name in space.names], dtype=int)
    covariance, naive = np.zeros((len(names), len(names))), None
    flags = np.zeros((3, len(names)), dtype=bool)
    if free.size:
        deaths = np.array([surface.likelihood.deaths])
        found = precision(cast(Problem, surface), place.point[None], columns, deaths)
        flags[:, free] = found.on_lower[0], found.on_upper[0], found.unidentified[0]
        covariance[np.ix_(free, free)] = found.covariance[0]
        factor = square_root(found.covariance[0])
        middle = surface.sandwich(place, factor / np.where(space.log, natural, 1.0))
        if middle is not None and middle.size:
            naive = covariance.copy()
            covariance[np.ix_(free, free)] = factor.T @ middle @ factor
    variance = covariance.diagonal()
    errors = np.sqrt(np.where((variance > 0) & (variance < np.inf) & ~flags[2], variance, np.nan))
    return Maximum(
        {name: values[name] for name in names},
        dict(zip(names, errors.tolist(), strict=True)),
        covariance,
        float(place.log_likelihood),
        converged,
        flags[0],
        flags[1],
        flags[2],
        naive,
        place.increments,
        np.array([values[name] for name in surface.likelihood.parameters]),
    )
