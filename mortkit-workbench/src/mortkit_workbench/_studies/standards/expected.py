"""Actual and expected deaths in each cell of age, and the limits of their ratio."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mortkit import Array, MortkitError, Observations, Standard

# A last group is compared if fewer than this share of it outlive the standard's rates.
_OUTLIVING = 0.05
_OPEN_YEARS = 150.0
# The scatter of deaths is measured in cells that expect at least so many.
_ENOUGH_DEATHS = 5.0
_SUMMED = ("exposure", "actual", "expected", "variance")


@attrs.frozen(eq=False)
class Cells:
    """`variance` is that of the actual deaths, if the standard holds."""

    age: Array
    width: Array
    exposure: Array
    actual: Array
    expected: Array
    variance: Array
    initial: bool

    def sums(self, keys: Array) -> "Cells":
        """One cell for each key, over the ages of those that have it."""
        _, key = np.unique(keys, axis=0, return_inverse=True)
        key = key.ravel()
        first, end = np.full(key.max() + 1, np.inf), np.zeros(key.max() + 1)
        np.minimum.at(first, key, self.age)
        np.maximum.at(end, key, self.age + self.width)
        totals = (np.bincount(key, getattr(self, name)) for name in _SUMMED)
        return Cells(first, end - first, *totals, self.initial)  # type: ignore[call-arg, arg-type]

    @classmethod
    def pooled(cls, parts: Sequence["Cells"]) -> "Cells":
        names = ("age", "width", *_SUMMED)
        columns = {name: np.concatenate([getattr(p, name) for p in parts]) for name in names}
        whole = cls(**columns, initial=all(part.initial for part in parts))
        return whole.sums(np.column_stack([whole.age, whole.width]))


def compared(data: Observations, standard: Standard, ages: Any) -> tuple[Cells, dict[str, float]]:
    """The cells that both have, and the deaths in the others, by reason."""
    if data.deaths is None:
        raise MortkitError(
            "Actual over expected needs deaths and exposures, or records, and these data are "
            "rates. Give the table as the standard, and the counts as the data."
        )
    initial, exposure = data.exposure is None, getattr(data, data.measure)
    first, end = standard.ages
    stop = data.age + np.where(np.isinf(data.width), _OPEN_YEARS, data.width)
    outliving = np.exp(
        standard.cumulative_hazard(data.age) - standard.cumulative_hazard(np.minimum(stop, end))
    )
    reasons = {
        "outside the chosen ages": ~np.isin(data.age, data.select(ages).age),
        "no exposure or no deaths given": np.isnan(data.deaths + exposure),
        "an open group has no q": initial & np.isinf(data.width),
        "the standard has no rate": (data.age < first) | ((stop > end) & (outliving > _OUTLIVING)),
    }
    used, left_out = np.ones(len(data), dtype=bool), dict(data.deaths_left_out)
    for reason, rows in reasons.items():
        if deaths := float(np.nansum(data.deaths[used & rows])):
            left_out[reason] = left_out.get(reason, 0.0) + deaths
        used &= ~rows
    used &= (exposure > 0) | (data.deaths > 0)
    if not exposure[used].sum() > 0:
        raise MortkitError(
            f"The data have no exposure at any age that the standard has, from {first:g} up to "
            f"{end:g}. Check the ages, or use another standard."
        )
    age, stop, exposure = data.age[used], stop[used], exposure[used]
    totals = standard.cumulative_hazard(stop) - standard.cumulative_hazard(age)
    rates = -np.expm1(-totals) if initial else totals / (stop - age)
    for row in () if initial else np.flatnonzero(stop - age > 1):
        rates[row] = _central_rate(standard, age[row], stop[row])
    expected = exposure * rates
    variance = expected * (1 - rates) if initial else expected
    cells = Cells(age, data.width[used], exposure, data.deaths[used], expected, variance, initial)
    return cells, left_out


def _central_rate(standard: Standard, first: float, end: float) -> float:
    """Over several years, the deaths of the standard's survivors over the time that they live."""
    edges = np.union1d([first, end], np.arange(math.ceil(first), end))
    totals = standard.cumulative_hazard(edges)
    deaths = -np.diff(np.exp(totals[0] - totals))
    return float(deaths.sum() / (deaths * np.diff(edges) / np.diff(totals)).sum())


def excess_scatter(cells: Cells) -> float:
    """How many times the variance of chance the deaths have, or 1 if that is not beyond doubt.

    It comes from the ratios of neighbouring cells, so that a standard of the wrong level or
    shape does not count as scatter. Deaths that are sums of money show a great deal.
    """
    # Infancy differs too much from the ages beside it to show scatter.
    enough = (cells.expected >= _ENOUGH_DEATHS) & (cells.age >= 1)
    if enough.sum() < 4 or not cells.actual[enough].any():
        return 1.0
    actual, expected, variance = (c[enough] for c in (cells.actual, cells.expected, cells.variance))
    local = (actual[1:] + actual[:-1]) / (expected[1:] + expected[:-1])
    chance = variance / expected**2
    squares = np.diff(actual / expected) ** 2 / np.where(local > 0, local, 1.0)
    scatter = float(np.mean(squares / (chance[1:] + chance[:-1])))
    # By chance alone this has mean 1 and variance 3/n, and a long upper tail.
    return scatter if scatter > (1 + 1.2 * math.sqrt(3 / squares.size)) ** 3 else 1.0


def ratios(cells: Cells, level: float) -> dict[str, Array]:
    """Actual over expected with Garwood's limits, exact for Poisson counts. Other deaths are
    counted in the unit that makes their variance equal their mean."""
    from scipy.special import gammainc, gammaincc, gammaincinv

    with np.errstate(all="ignore"):
        unit, tail = cells.variance / cells.expected, (1 - level) / 2
        actual, expected = cells.actual / unit, cells.expected / unit
        as_many = np.where(actual > 0, gammainc(actual, expected), 1.0)
        return {
            "actual": cells.actual,
            "expected": cells.expected,
            "ratio": cells.actual / cells.expected,
            "standard_error": np.sqrt(cells.variance) / cells.expected,
            "lower": np.where(actual > 0, gammaincinv(actual, tail), 0.0) / expected,
            "upper": gammaincinv(actual + 1, 1 - tail) / expected,
            "p_value": np.minimum(2 * np.minimum(as_many, gammaincc(actual + 1, expected)), 1),
        }
