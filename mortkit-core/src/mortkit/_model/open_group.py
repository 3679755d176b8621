"""The crude rate of an open age group, against that of a life table.

A life table's population is stationary. A real one has mostly been growing, so its open group is
younger, and dies more slowly, than the same rates by age would make a stationary one. As Horiuchi
and Coale (1982) did, we tell the growth from those who enter the group less those who die in it.
The constants were fitted to 18 countries of the Human Mortality Database since 1950.
"""

import math

import numpy as np

from mortkit._model.arrays import Array
from mortkit._model.observations import Observations
from mortkit._model.tail import is_human

# ln(crude rate / stationary rate) is about −_SHIFT × (crude rate)^−_SHIFT_POWER.
_SHIFT = 0.0068
_SHIFT_POWER = 1.19
# It fades out where the group grows or shrinks by less than this a year.
_STEADY_GROWTH = 0.03
# Its error is _ERROR / √(crude rate): 1.6 times what those countries show, as others differ more.
_ERROR = 0.016
# The lowest crude rate that the constants were fitted to, that of a group open at about 45.
_LOWEST_RATE = 0.025
# The entrants are estimated from so many years of age before the group, where ln m rises so fast.
_YEARS_BEFORE = 5.0
_AGEING = 0.1


def open_group_correction(data: Observations) -> tuple[float, float]:
    """How the crude rate of an open last group differs from the one in a life table.

    Parameters
    ----------
    data : Observations

    Returns
    -------
    shift, error : float
        ln(crude rate / the rate of a stationary population), and its standard deviation. Both are
        0 if there is no open group with a central rate, for a life table, and for other species.

    Examples
    --------
    >>> import mortkit
    >>> growing = mortkit.Observations(
    ...     [65, 70], width=[5, float("inf")], deaths=[1195, 9947], exposure=[61770, 147820]
    ... )
    >>> [round(value, 2) for value in mortkit.open_group_correction(growing)]
    [-0.05, 0.06]
    """
    is_table = not data.has_counts and any(c is not None for c in (data.lx, data.Lx, data.ex))
    if math.isfinite(data.width[-1]) or data.measure not in ("exposure", "mx") or is_table:
        return 0.0, 0.0
    rates = data._crude()
    if np.isnan(rates[-1]) or not is_human(data.age, rates, data.age_unit, data.exposure):
        return 0.0, 0.0
    growth = _growth(data, rates)
    unsteady = 1.0 if math.isnan(growth) else math.tanh(abs(growth) / _STEADY_GROWTH)
    rate = max(float(rates[-1]), _LOWEST_RATE)
    return -_SHIFT * unsteady / math.pow(rate, _SHIFT_POWER), _ERROR / math.sqrt(rate)


def _growth(data: Observations, rates: Array) -> float:
    """The open group's yearly rate of growth; NaN if the data do not show it."""
    if data.deaths is None or data.exposure is None or len(data) < 2:
        return math.nan
    first = min(int(np.searchsorted(data.age, data.age[-1] - _YEARS_BEFORE)), len(data) - 2)
    years, lived = data.width[first:-1].sum(), data.exposure[first:-1].sum()
    if not (lived > 0 and data._adjoining()[first:].all()):
        return math.nan
    rate, growth = data.deaths[first:-1].sum() / lived, 0.0
    for _ in range(5):
        # In a stable population numbers thin out with age by the death rate plus the growth.
        thinning = float(np.clip(years * (rate + growth), -5, 5)) or 1e-9
        entrants = lived / years * thinning / math.expm1(thinning)
        entrants *= math.exp(-_AGEING * rate * years**2 / 12)
        growth = entrants / data.exposure[-1] - rates[-1]
    return float(growth)
