"""The groups of a fit with covariates: each one's data, its curve and a confidence band.

A group is a combination of the levels of the covariates. A covariate that is a number has no
levels. It is held at each group's median; or, if nothing else divides the data, it cuts them in
thirds. Of many populations along a number, such as the year, the first, middle and last are kept.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from mortkit import Array, Curve, MortkitError
from mortkit_workbench._reading.records.plugin import is_records
from mortkit_workbench._studies.quiet import quietly

if TYPE_CHECKING:
    from mortkit_records import Effects, Records

# A number that takes no more values than this, such as a dose, has a group for each.
MAX_VALUES_AS_LEVELS = 4
# The step of the numerical derivative, in standard errors.
DERIVATIVE_STEP = 1e-3


@attrs.frozen
class EffectGroup:
    """`name` is what sets the group apart, and `profile` the covariates of its curve."""

    name: Mapping[str, Any]
    profile: Mapping[str, Any]
    populations: Sequence[Any] = ()


def effect_groups(
    found: Effects, data: Any = None, profiles: Sequence[Mapping[str, Any]] = ()
) -> list[EffectGroup]:
    """The groups of the data that were fitted; or the `profiles`, each with any data of its own."""
    members = [data] if is_records(data) else list(data or ())
    if not members:
        groups = _of_levels(found)
    elif is_records(members[0]):
        groups = _of_lives(found, members[0])
    else:
        groups = _of_counts(found, members, thinned=not profiles)
    if not profiles:
        return groups
    return [EffectGroup(one, one, _data_of(found, one, groups)) for one in profiles]


def band(
    found: Effects, profile: Mapping[str, Any], quantity: Callable[[Curve], Array]
) -> tuple[Array, Array, Array]:
    """A positive function of a profile's curve, with its interval at the level of `found`.

    It is the delta method on the logarithm, with a step along each axis of the covariance. Those
    axes are found from the correlations, since parameters differ by many powers of ten.
    """
    names = [*found.parameters, *found.effects]
    estimates = np.array([*found.parameters.values(), *found.effects.values()])

    def logarithm(values: Array) -> Array:
        moved = dict(zip(names, values.tolist(), strict=True))
        parameters = {name: moved.pop(name) for name in found.parameters}
        curve = attrs.evolve(found, parameters=parameters, effects=moved).curve(profile)
        return np.asarray(np.log(quantity(curve)))

    covariance = np.nan_to_num(found.covariance)
    errors = np.sqrt(covariance.diagonal())
    units = np.where(errors > 0, errors, 1.0)
    variances, axes = np.linalg.eigh(covariance / units / units[:, None])
    steps = DERIVATIVE_STEP * (axes * np.sqrt(np.maximum(variances, 0))).T * errors
    with quietly():
        centre = logarithm(estimates)
        try:
            slopes = [(logarithm(estimates + step) - centre) / DERIVATIVE_STEP for step in steps]
        except MortkitError:  # a parameter at the very edge of its range
            slopes = [np.full(centre.shape, np.nan)]
        reach = NormalDist().inv_cdf((1 + found.level) / 2) * np.sqrt(np.square(slopes).sum(axis=0))
        return np.exp(centre), np.exp(centre - reach), np.exp(centre + reach)


def _of_levels(found: Effects) -> list[EffectGroup]:
    levels = {name: own or (found.reference[name],) for name, own in found.levels.items()}
    profiles = [dict(zip(levels, row, strict=True)) for row in itertools.product(*levels.values())]
    return [EffectGroup(profile, profile) for profile in profiles]


def _of_counts(found: Effects, populations: Sequence[Any], thinned: bool) -> list[EffectGroup]:
    for name, levels in found.levels.items():
        if not all(name in one.group for one in populations):
            raise MortkitError(f"These are not the data that were fitted: they have no {name}.")
        values = sorted({one.group[name] for one in populations}, key=str if levels else float)
        if thinned and not levels and len(values) > MAX_VALUES_AS_LEVELS:
            kept = (values[0], values[len(values) // 2], values[-1])
            populations = [one for one in populations if one.group[name] in kept]
    alike: dict[tuple[Any, ...], list[Any]] = {}
    for one in populations:
        alike.setdefault(tuple(one.group[name] for name in found.levels), []).append(one)
    profiles = [dict(zip(found.levels, values, strict=True)) for values in alike]
    return [EffectGroup(p, p, own) for p, own in zip(profiles, alike.values(), strict=True)]


def _of_lives(found: Effects, lives: Records) -> list[EffectGroup]:
    if "year" in found.levels and "year" not in lives.covariates:
        lives = lives.by_year()
    keys = [
        name
        for name, levels in found.levels.items()
        if name in lives.covariates
        and (levels or np.unique(lives.covariates[name]).size <= MAX_VALUES_AS_LEVELS)
    ]
    if keys:
        parts = [({key: part.group[key] for key in keys}, part) for part in lives.split(*keys)]
    else:
        parts = _thirds(lives, next(iter(found.levels)))
    groups = []
    for name, part in parts:
        medians = {key: _median(part, key) for key in found.levels if key not in keys}
        profile = {key: name[key] for key in keys} | medians
        try:
            found.curve(profile)
        except MortkitError:  # lives without a value of the covariate, which were not fitted
            continue
        groups.append(EffectGroup(name, profile, [part]))
    return groups


def _thirds(lives: Records, covariate: str) -> list[tuple[dict[str, Any], Records]]:
    key = covariate if covariate in lives.covariates else covariate.removeprefix("log_")
    values = lives.covariates[key]
    third = np.searchsorted(np.nanquantile(values, [1 / 3, 2 / 3]), values)
    parts = []
    for number in np.unique(third[np.isfinite(values)]):
        rows = (third == number) & np.isfinite(values)
        span = f"{values[rows].min():.6g} to {values[rows].max():.6g}"
        parts.append(({key: f"{key} {span}"}, lives.select(rows)))
    return parts


def _median(lives: Records, covariate: str) -> float:
    if covariate in lives.covariates:
        return float(np.nanmedian(lives.covariates[covariate]))
    values = lives.covariates[covariate.removeprefix("log_")]
    return float(np.log(np.median(values[values > 0])))


def _data_of(
    found: Effects, profile: Mapping[str, Any], groups: Sequence[EffectGroup]
) -> Sequence[Any]:
    """Those of the group that the profile names. One such as the year 2030 has none."""
    wanted = {key: str(value).casefold() for key, value in {**found.reference, **profile}.items()}
    for group in groups:
        named = {key: str(value).casefold() for key, value in group.name.items()}
        if profile.keys() <= named.keys() and named.items() <= wanted.items():
            return group.populations
    return ()
