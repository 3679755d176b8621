"""Two features of early life, sought in the data and in the curve: the minimum and the hump.

The data's rates are first averaged over five years of age. The minimum is the lowest before 30 with
higher rates on both sides. The hump is the greatest height of the log rate above a straight line
from a younger age to an older one. Both apply to people only.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mortkit import Array, Batched, Diagnostic, EvidenceStack, Finding
from mortkit_diagnostics._common import NOT_PEOPLE, ages_text, middle_ages, not_applicable, rows

# Rates are averaged over five years of age, to tame their noise.
_SPAN_YEARS = 5.0
_CHILDHOOD_ENDS = 30
# The top of a hump stands between these ages,
_HUMP_AGES = (15, 40)
# above a line whose ends lie between these.
_LINE_AGES = (7, 55)
# In the log rate: a hump must add a tenth to the rate.
_LEAST_HEIGHT = math.log(1.1)
# In the data it must be this many standard errors high: many, because every line is tried.
_CLEAR_HEIGHT = 3.5
# A log rate that never bends down by more than this rises above none of the lines.
_STRAIGHT = 1e-9


def childhood_minimum(stack: EvidenceStack) -> Iterator[Finding]:
    ages = middle_ages(stack)
    cells = int(((stack.age < _CHILDHOOD_ENDS) & np.isfinite(ages)).sum())
    if cells < 3 or stack.age[0] > 5 or ages[cells - 1] < 15 or not any(stack.is_human):
        yield from _none_applies(stack, "it needs ages from 5 or less to 15 or more")
        return

    def where(cell: int | None) -> str:
        return "has no minimum" if cell is None else f"is lowest at {ages_text(stack, cell)}"

    for human, in_data, in_curve, crude_age in rows(
        stack.is_human,
        _lowest(_means(stack, ages[:cells], tapered=True)[0]),
        _lowest(stack.fitted_m[:, :cells]),
        stack.age[stack.observed_m[:, :cells].argmin(axis=1)],
    ):
        if not human:
            yield not_applicable(NOT_PEOPLE)
            continue
        data_age, curve_age = (
            None if c is None else stack.age.item(c) for c in (in_data, in_curve)
        )
        yield Finding(
            f"In childhood the smoothed rate of the data {where(in_data)}, and the curve "
            f"{where(in_curve)}.",
            statistic=curve_age,
            details={"data_age": data_age, "curve_age": curve_age, "crude_age": crude_age},
        )


def _none_applies(stack: EvidenceStack, reason: str) -> list[Finding]:
    return [not_applicable(reason if human else NOT_PEOPLE) for human in stack.is_human]


def _lowest(rates: Array) -> list[int | None]:
    """The cell of a minimum that has higher rates on both sides; the middle one of a tie."""
    ties = rates <= np.fmin.reduce(rates, axis=1, keepdims=True) * (1 + 1e-9)
    count = np.cumsum(ties, axis=1)
    middle = (count > count[:, -1:] // 2).argmax(axis=1)
    inside = ties.any(axis=1) & ~ties[:, 0] & ~ties[:, -1]
    return [cell if found else None for cell, found in rows(middle, inside)]


class _Hump(NamedTuple):
    shows: bool
    cell: int
    height: float


def young_adult_hump(stack: EvidenceStack) -> Iterator[Finding]:
    """Between two inflections the log rate is concave, so it stands above a straight line from a
    younger age to an older one. The hump's excess is the greatest such height."""
    ages = middle_ages(stack)
    inside = np.flatnonzero((ages >= _LINE_AGES[0]) & (ages <= _LINE_AGES[1]))
    cells = inside[np.unique(np.floor(ages[inside]), return_index=True)[1]]
    centres = ages[cells]
    lines = _lines(centres.tobytes())
    if not lines.top.size or centres[0] > 16 or centres[-1] < 32 or not any(stack.is_human):
        yield from _none_applies(stack, "it needs ages from 15 or less to 35 or more")
        return
    observed, fitted, scatter = _means(stack, centres)
    observed, fitted = np.log(observed), np.log(fitted)
    margins = np.nan_to_num((_CLEAR_HEIGHT * scatter) ** 2, posinf=0)
    bends = np.diff(np.diff(fitted) / np.diff(centres))
    least_bend, level = bends.min(axis=1), np.zeros(lines.top.size)
    # There are thousands of lines, so the rows take turns: together they would outgrow the cache.
    for row, human in enumerate(stack.is_human):
        if not human:
            yield not_applicable(NOT_PEOPLE)
            continue
        in_data = lines.heights(observed[row])
        in_curve = level if least_bend[row] > -_STRAIGHT else lines.heights(fitted[row])
        assured = in_data - np.sqrt(lines.variances(margins[row]))
        data_at, curve_at = assured.argmax(), in_curve.argmax()
        data_shows = bool(assured[data_at] > 0 and in_data[data_at] > _LEAST_HEIGHT)
        data = _Hump(data_shows, cells.item(lines.top[data_at]), in_data.item(data_at))
        # A curve that is concave to the end has no second inflection.
        curve_shows = in_curve.item(curve_at) > _LEAST_HEIGHT and bool(
            (bends[row, lines.top[curve_at] :] > 0).any() or centres[-1] < 45
        )
        curve = _Hump(curve_shows, cells.item(lines.top[curve_at]), in_curve.item(curve_at))
        missed = data.shows and not (curve.shows and in_curve.item(data_at) >= data.height / 2)
        yield _humps_found(stack, data, curve, missed)


def _humps_found(stack: EvidenceStack, data: _Hump, curve: _Hump, missed: bool) -> Finding:
    def described(hump: _Hump) -> str:
        return (
            f"at age {ages_text(stack, hump.cell)}, {math.expm1(hump.height):.0%} above the trend"
        )

    if data.shows:
        summary = f"The data show a young-adult hump {described(data)}, and the curve "
        if not missed:
            summary += f"follows it ({described(curve)})."
        elif curve.shows:
            summary += f"misses it (it has only a smaller one, {described(curve)})."
        else:
            summary += "misses it."
    else:
        summary = "The data show no clear young-adult hump, and the curve has "
        summary += f"one {described(curve)}." if curve.shows else "none."
    curve_excess = math.expm1(curve.height) if curve.shows else 0.0
    return Finding(
        summary,
        statistic=curve_excess,
        details={
            "in_data": data.shows,
            "in_curve": curve.shows,
            "feature": "the young-adult hump" if data.shows else None,
            "missed": missed,
            "data_age": stack.age.item(data.cell) if data.shows else None,
            "curve_age": stack.age.item(curve.cell) if curve.shows else None,
            "data_excess": math.expm1(data.height) if data.shows else 0.0,
            "curve_excess": curve_excess,
        },
    )


class _Lines(NamedTuple):
    """Each possible top of a hump, with a younger and an older age whose means share no cell, and
    the weights of those two in the line between them."""

    # In order of the younger age, then of the top: how many lines have each younger age, and how
    # many each pair of the two. To repeat values is quicker than to gather them.
    per_left: Array
    pair_top: Array
    per_pair: Array
    top: Array
    right: Array
    weights: Array
    squares: Array

    def heights(self, logs: Array) -> Array:
        heights = self._sum(logs, -logs, self.weights)
        if np.isfinite(logs).all():
            return heights
        return np.where(np.isfinite(heights), heights, -np.inf)

    def variances(self, of_logs: Array) -> Array:
        return self._sum(of_logs, of_logs, self.squares)

    def _sum(self, tops: Array, ends: Array, weights: Array) -> Array:
        total: Array = tops[self.pair_top].repeat(self.per_pair)
        total += weights[0] * ends.repeat(self.per_left)
        total += weights[1] * ends.take(self.right)
        return total


@functools.lru_cache(maxsize=16)
def _lines(ages: bytes) -> _Lines:
    centres = np.frombuffer(ages)
    apart = centres[:, None] + _SPAN_YEARS - 1e-6 <= centres
    possible = (centres >= _HUMP_AGES[0]) & (centres <= _HUMP_AGES[1])
    left, top, right = map(np.ascontiguousarray, np.nonzero((apart & possible)[:, :, None] & apart))
    share = (centres[top] - centres[left]) / (centres[right] - centres[left])
    weights = np.array([1 - share, share])
    pairs, per_pair = np.unique(left * centres.size + top, return_counts=True)
    per_left = np.bincount(left, minlength=centres.size)
    return _Lines(per_left, pairs % centres.size, per_pair, top, right, weights, weights**2)


def _means(
    stack: EvidenceStack, centres: Array, tapered: bool = False
) -> tuple[Array, Array, Array]:
    """Around each centre: the mean observed rate, the mean fitted rate, and the standard deviation
    of the first one's logarithm."""
    rates, distance = stack.observed_m, np.abs(middle_ages(stack) - centres[:, None])
    weights = np.where(
        distance < _SPAN_YEARS / 2, _SPAN_YEARS / 2 + 0.5 - distance if tapered else 1.0, 0.0
    )
    # The data's own variance, so that what they show does not depend on the curve.
    variance = rates * (stack.fitted_m if stack.has_counts else rates) * stack.scatter**2

    def summed(weights: Array, values: Array | float) -> Array:
        # A product for each row: one product for the whole stack would round by its size.
        return np.asarray((weights @ np.where(np.isfinite(rates), values, 0.0)[..., None])[..., 0])

    whole, observed = summed(weights, 1.0), summed(weights, rates)
    scatter = np.sqrt(summed(weights**2, np.nan_to_num(variance, posinf=0))) / observed
    return observed / whole, summed(weights, stack.fitted_m) / whole, scatter


DIAGNOSTICS = [
    Diagnostic(
        name="childhood-minimum",
        title="The age of least mortality, in data and curve",
        needs="rates",
        test=Batched(childhood_minimum),
    ),
    Diagnostic(
        name="young-adult-hump",
        title="Whether data and curve show a hump, its age and its excess",
        needs="rates",
        test=Batched(young_adult_hump),
    ),
]
