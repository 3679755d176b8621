"""The mean, spread, quantiles and mode of remaining life, on any curve or table.

Each takes a `Lifetime` and ages, follows the lives to their end, and integrates or searches over
those steps. Where survivors never die out, the result may be infinite, with a warning.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mortkit._model.age_limits import END_OF_CHILDHOOD
from mortkit._model.age_units import time_scale
from mortkit._model.arrays import Array
from mortkit._model.errors import MortkitError, warn
from mortkit._model.lifetime.follow_up import (
    FEW_SURVIVORS,
    NO_SURVIVORS,
    FollowUp,
    diverges,
    follow,
    gauss_points,
    hazard_totals,
)
from mortkit._model.lifetime.valid_ages import Lifetime
from mortkit._model.notes import ExtrapolationWarning, Note

# A result leans on the ages up to the one that only this share of lives reach.
MATERIAL_SHARE = 1e-3


def mean(life: Lifetime, ages: Array) -> Array:
    return _for_the_living(life, ages, lambda alive: _moment(life, ages[alive], 1))


def spread(life: Lifetime, ages: Array) -> Array:
    return _for_the_living(life, ages, lambda alive: _moment(life, ages[alive], 2))


def quantile(life: Lifetime, ages: Array, share: Any) -> Array:
    try:
        ages, shares = np.broadcast_arrays(ages, np.asarray(share, dtype=float))
    except (TypeError, ValueError):
        shares = np.array(np.nan)
    if not ((shares > 0) & (shares < 1)).all():
        raise MortkitError(
            f"share is a number between 0 and 1, such as 0.25, or one for each age; not {share!r}."
        )
    return _for_the_living(life, ages, lambda alive: _quantile(life, ages[alive], shares[alive]))


def mode(life: Lifetime, ages: Array) -> Array:
    return ages + _for_the_living(life, ages, lambda alive: _years_to_mode(life, ages[alive]))


def years_lived(life: Lifetime, follow_up: FollowUp) -> tuple[Array, Array]:
    """For one life at the start of each step, ∫ S dt and ∫ t S dt over the step."""
    offsets, weights = gauss_points(follow_up.edges)
    totals = hazard_totals(life, follow_up.edges[:-1, None] + np.pad(offsets, ((0, 0), (1, 0))))
    with np.errstate(invalid="ignore"):
        lived = weights * np.nan_to_num(np.exp(totals[:, :1] - totals[:, 1:]))
    return lived.sum(axis=1), (lived * offsets).sum(axis=1)


def accumulate_back(own: Array, survival: Array, after: float) -> Array:
    """v[i] = own[i] + survival[i] v[i + 1], which needs no division by vanishing survivors."""
    values = [after]
    for amount, chance in zip(own[::-1].tolist(), survival[::-1].tolist(), strict=True):
        after = amount + chance * after if chance else amount
        values.append(after)
    return np.array(values[::-1])


def mean_beyond(follow_up: FollowUp) -> float:
    """The life expectancy at the last edge."""
    if follow_up.ending != "endless":
        return 0.0
    power = follow_up.tail_power()
    return np.inf if diverges(power, 1) else float(follow_up.edges[-1] / (power - 1))


def unfollowed_note(life: Lifetime, follow_up: FollowUp, left: float) -> str | None:
    """What to say of the share `left` who outlive the follow-up. Raises if they are too many."""
    end = follow_up.edges[-1]
    if follow_up.ending == "stragglers":
        return Note(
            "few-lives-never-end",
            "Under {law} a few lives never end, so strictly the mean is infinite. Years after "
            "age {age:g}, which under one in a million reach, are not counted.",
            ExtrapolationWarning,
            law=life._name,
            age=end,
        )
    if follow_up.ending != "undefined" or left < NO_SURVIVORS:
        return None
    facts: dict[str, Any] = {"law": life._name, "age": end, "percent": 100 * left}
    stop = "{law} holds only until age {age:g}, when {percent:.3g}% are still alive"
    if left > FEW_SURVIVORS:
        refusal = (
            ", and this result depends on their later years. Use a law that holds at the oldest "
            "ages, or this curve's life table, which goes on at the last rate."
        )
        raise MortkitError(Note("law-ends-early", stop + refusal, **facts))
    template = stop + ". Their later years are not counted."
    return Note("law-ends-early", template, ExtrapolationWarning, **facts)


def last_material_age(follow_up: FollowUp, age: float) -> float:
    """The age after which few of those aged `age` are alive, and few of their years are lived."""
    first = int(np.searchsorted(follow_up.edges, age))
    alive = np.exp(follow_up.totals[first] - follow_up.totals[first:])
    to_come = np.cumsum((alive[1:] * np.diff(follow_up.edges[first:]))[::-1])
    material = max(
        (alive > MATERIAL_SHARE).sum(),
        (to_come > MATERIAL_SHARE / 10 * to_come.max(initial=0)).sum(),
    )
    reached = first + int(material)
    # Just past the edge, so that a curve which is cut short there says so.
    return float(np.nextafter(follow_up.edges[min(reached, follow_up.steps.size)], np.inf))


def _for_the_living(life: Lifetime, ages: Array, years: Callable[[Array], Array]) -> Array:
    alive = np.asarray((ages < life._valid_ages.last_lived) | (not life._valid_ages.extinct))
    result = np.zeros(ages.shape)
    if alive.any():
        result[alive] = years(alive)
    if not alive.all():
        warn(
            Note(
                "nobody-left",
                "Under {law} nobody lives past {age:g}: no years remain there.",
                ExtrapolationWarning,
                law=life._name,
                age=life._valid_ages.last,
            )
        )
    return result


def _note_following(life: Lifetime, ages: Array, last: float) -> None:
    for note in life._notes_on_following(ages.min(), last):
        warn(note)


def _follow_to_the_end(life: Lifetime, ages: Array, order: int) -> FollowUp:
    follow_up = follow(life, ages)
    note = unfollowed_note(life, follow_up, float(follow_up.left(ages.max())))
    last = last_material_age(follow_up, ages.max())
    if order == 1:
        last = min(last, max(ages.max(), life._mean_given_at))
    _note_following(life, ages, last)
    if note:
        warn(note)
    return follow_up


def _moment(life: Lifetime, ages: Array, order: int) -> Array:
    """The mean of remaining life, or for order 2 its standard deviation."""
    follow_up = _follow_to_the_end(life, ages, order)
    if follow_up.ending == "endless" and diverges(follow_up.tail_power(), order):
        warn(
            Note(
                "infinite-lifetime",
                "Under {law} survivors die out too slowly, or never, so the {statistic} of "
                "remaining life is infinite. Use median_life or life_quantile, or another law for "
                "the oldest ages.",
                ExtrapolationWarning,
                law=life._name,
                statistic="mean" if order == 1 else "spread",
            )
        )
        return np.full(ages.shape, np.inf)
    lived, weighted = years_lived(life, follow_up)
    survival, at = np.exp(-follow_up.steps), np.searchsorted(follow_up.edges, ages)
    means = accumulate_back(lived, survival, mean_beyond(follow_up))
    if order == 1:
        return means[at]
    beyond = (
        2 * means[-1] * follow_up.edges[-1] / (follow_up.tail_power() - 2) if means[-1] else 0.0
    )
    own = 2 * (weighted + survival * np.diff(follow_up.edges) * means[1:])
    squares = accumulate_back(own, survival, beyond)
    return np.asarray(np.sqrt(np.maximum(squares - means**2, 0.0))[at])


def _quantile(life: Lifetime, ages: Array, shares: Array) -> Array:
    follow_up = follow(life, ages)
    wanted = follow_up.total_at(ages) - np.log1p(-shares)
    step = np.searchsorted(follow_up.totals, wanted)
    found = step < follow_up.edges.size
    if not found.all() and follow_up.ending != "endless":
        raise MortkitError(
            f"{life._name} holds only until age {follow_up.edges[-1]:g}, and fewer than "
            f"{100 * shares[~found][0]:g}% of those aged {ages[~found][0]:g} die by then. "
            "Use a law that holds at the oldest ages."
        )
    step = np.clip(step, 1, follow_up.steps.size)
    start = low = follow_up.edges[step - 1]
    high, needed = follow_up.edges[step], wanted - follow_up.totals[step - 1]
    columns = np.arange(ages.size)
    for _ in range(8):
        tried = np.linspace(low, high, 65)
        totals = hazard_totals(life, np.vstack([start, tried[1:-1]]))
        short = (totals[1:] - totals[0] < needed).sum(axis=0)
        low, high = tried[short, columns], tried[short + 1, columns]
    _note_following(life, ages, high.max())
    if not found.all():
        warn(
            Note(
                "infinite-quantile",
                "Under {law} fewer than {percent:g}% of those aged {age:g} ever die, so that "
                "quantile of remaining life is infinite.",
                ExtrapolationWarning,
                law=life._name,
                percent=100 * shares[~found][0],
                age=ages[~found][0],
            )
        )
    return np.where(found, np.maximum(high - ages, 0.0), np.inf)


def _years_to_mode(life: Lifetime, ages: Array) -> Array:
    follow_up = follow(life, ages)
    if follow_up.ending == "undefined" and follow_up.left(ages.max()) > MATERIAL_SHARE:
        unfollowed_note(life, follow_up, float(follow_up.left(ages.max())))
    edges = life._bins(float(ages.min()), float(follow_up.edges[-1]))
    totals = hazard_totals(life, edges)
    with np.errstate(all="ignore"):
        logs = np.log(-np.expm1(-np.diff(totals)) / np.diff(edges)) - totals[:-1]
    # Rounded, so that the first of a run of equal densities is the one found.
    logs = np.round(np.where(np.isnan(logs), -np.inf, logs), 10)
    lifespan = last_material_age(follow_up, float(ages.min()))
    grown = (
        END_OF_CHILDHOOD * time_scale(lifespan, life.age_unit)
        if life.age_unit != "years"
        else END_OF_CHILDHOOD
    )
    peaks = np.array([_peak(life, edges, logs, age, grown) for age in ages.tolist()])
    _note_following(life, ages, peaks.max())
    return np.asarray(peaks - ages)


def _peak(life: Lifetime, edges: Array, logs: Array, age: float, grown: float) -> float:
    """`logs` is the logarithm of the mean density of deaths between neighbouring edges."""
    first, adult = np.searchsorted(edges[:-1], [age, max(age, grown)], "right") - 1
    best = adult + int(np.argmax(logs[adult:]))
    if best == adult:
        best = first + int(np.argmax(logs[first:]))
    around = slice(max(best - 1, 0), best + 3)
    if not life._is_stepped(edges[best], edges[best + 1]):
        return _smooth_peak(life, max(age, edges[around][0]), edges[around][-1])
    if best == 0 or logs[best - 1] > logs[best]:
        return age
    middles = (edges[around][1:] + edges[around][:-1]) / 2
    if middles.size < 3:
        return max(age, float(middles[-1]))
    # Rates by interval place the peak only through a parabola over three of them.
    curvature, slope, _ = np.polyfit(middles - middles[1], np.exp(logs[around][:3] - logs[best]), 2)
    return max(age, float(middles[1] - (slope / (2 * curvature) if curvature < -1e-12 else 0)))


def _smooth_peak(life: Lifetime, low: float, high: float) -> float:
    start = low
    for _ in range(3):
        edges = np.linspace(low, high, 65)
        deaths = -np.diff(np.exp(-hazard_totals(life, edges)))
        best = int(np.argmax(deaths >= deaths.max() * (1 - 1e-9)))
        low, high = edges[max(best - 1, 0)], edges[min(best + 2, 64)]
    return float(start if low == start else (low + high) / 2)
