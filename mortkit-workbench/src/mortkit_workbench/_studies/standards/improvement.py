"""Yearly falls in mortality: at a flat rate, by age, or by age and calendar year.

With a scale g, q(x, y) is q(x) in the base year times the product of 1 − g(x, t) over the years
t from then to y. A positive rate is a fall, whichever way the publisher printed it.
"""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mortkit import Array, MortkitError, Note
from mortkit_workbench._reading import ImprovementRates, read_improvement
from mortkit_workbench._studies.standards.matching import matching

# No scale has mortality fall or rise by so much in a year: such a rate was meant in per cent.
_STEEPEST = 0.5


def as_scales(improvement: Any, sign: str | None = None) -> list[ImprovementRates]:
    """From a flat rate, {age: rate}, a file, or several of these. `sign` is for the files."""
    if isinstance(improvement, ImprovementRates):
        return [improvement]
    if isinstance(improvement, list | tuple):
        return [scale for one in improvement for scale in as_scales(one, sign)]
    if isinstance(improvement, numbers.Real):
        return [_by_age({0: float(improvement)}, f"{100 * abs(float(improvement)):g}% a year")]
    if isinstance(improvement, Mapping):
        return [_by_age(improvement, "the given rates by age")]
    return list(read_improvement(improvement, improvement_sign=sign))


def scale_for(improvement: Any, group: Mapping[str, Any]) -> ImprovementRates:
    mend = "Give one alone, or give the table a column for sex."
    return matching(as_scales(improvement), group, "improvement scale", lambda _: mend)


def _by_age(rates: Mapping[float, float], source: str) -> ImprovementRates:
    try:
        age, rate = np.array(sorted(rates.items()), dtype=float).T
    except (TypeError, ValueError):
        raise MortkitError("improvement maps ages to rates, as {60: 0.02, 90: 0.01}.") from None
    if not (np.abs(rate) < _STEEPEST).all():
        raise MortkitError(
            f"An improvement of {rate[np.argmax(np.abs(rate))]:g} is no yearly fall in mortality. "
            "Give a fraction, such as 0.015 for 1.5%."
        )
    return ImprovementRates(age=age, year=None, rates=rate[:, None], group={}, source=source)


def improvement_factors(
    scale: ImprovementRates, ages: Array, years: Array, base_year: int
) -> Array:
    """q in each of `years` over q in the base year, at each of `ages`.

    A year's rate is the fall from the year before. The scale's first and last ages serve for
    those beyond them, and its last year for all later ones.
    """
    known = np.flatnonzero(~np.isnan(scale.rates).all(axis=1))
    rows = known[np.maximum(np.searchsorted(scale.age[known], ages, side="right") - 1, 0)]
    span = np.arange(min(years.min(), base_year), max(years.max(), base_year)) + 1
    columns = np.zeros(span.size, dtype=int)
    if scale.year is not None:
        _check_years(scale, span)
        columns = np.searchsorted(scale.year, span, side="right") - 1
    passed = (span <= years[:, None]).astype(float) - (span <= base_year)
    rates = np.where(passed == 0, 0.0, scale.rates[np.ix_(rows, columns)])
    if not (rates < 1).all():
        row, column = np.argwhere(~(rates < 1))[0]
        raise MortkitError(
            f"{scale.source} has no usable rate at age {ages[row]:g} in {span[column]:g}. "
            "Fill it in, as a fraction below 1."
        )
    return np.asarray(np.exp((passed * np.log1p(-rates)).sum(axis=1)))


def _check_years(scale: ImprovementRates, span: Sequence[float] | Array) -> None:
    assert scale.year is not None
    if len(span) and span[0] < scale.year[0]:
        note = Note(
            "scale-begins-late",
            "{source} begins in {first:g}, and this needs it from {needed:g}. Check the base "
            "year, or begin at a later age or in a later year.",
            source=scale.source,
            first=scale.year[0],
            needed=span[0],
        )
        raise MortkitError(note)
