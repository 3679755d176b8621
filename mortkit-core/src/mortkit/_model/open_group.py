"""The crude rate of an open age group, against that of a life table.

A life table's population is stationary. A real one has mostly been growing, so its open group is
younger, and dies more slowly, than the same rates by age would make a stationary one. As Horiuchi
and Coale (1982) did, we tell the growth from those who pass an age less those who die above it.

If the growth is the same above every age, the population is stable, and the gap follows from it.
Real populations are not, and their old people's mortality has been falling too. Their gap is that
found in 18 countries of the Human Mortality Database since 1965: see learn_pattern.py.
"""

import math

import numpy as np

from mortkit._model.arrays import Array
from mortkit._model.observations import Observations
from mortkit._model.tail import is_human

# The usual crude rate of a group open at 70, and the yearly rise of its logarithm with that age.
_RATE_AT_70 = 0.07
_RISE = 0.053
# The constants were fitted from this age up, and to crude rates down to this share of the usual.
_YOUNGEST = 50.0
_LOWEST_SHARE = 0.65
# The error of ln(crude rate / stationary rate) is this over √(crude rate). It is half as much again
# as those countries show, since others differ more.
_ERROR = 0.015
_STABLE_ERROR = 0.005
# The growth is measured above the open age, and above ages so many years before it.
_YEARS_BACK = (0, 10, 20)
# A population is far from stable if those growth rates differ by this share of the crude rate.
_UNSTABLE = 0.05
# Those who pass an age are estimated from so many years before it, where ln m rises so fast.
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
    ...     [55, 60, 65, 70],
    ...     width=[5, 5, 5, float("inf")],
    ...     deaths=[630, 872, 1195, 9947],
    ...     exposure=[77634, 70211, 61770, 147820],
    ... )
    >>> [round(value, 2) for value in mortkit.open_group_correction(growing)]
    [-0.05, 0.02]
    """
    is_table = not data.has_counts and any(c is not None for c in (data.lx, data.Lx, data.ex))
    if math.isfinite(data.width[-1]) or data.measure not in ("exposure", "mx") or is_table:
        return 0.0, 0.0
    rates = data._crude()
    if np.isnan(rates[-1]) or not is_human(data.age, rates, data.age_unit, data.exposure):
        return 0.0, 0.0
    years_past_70 = max(float(data.age[-1]), _YOUNGEST) - 70
    rate = max(float(rates[-1]), _LOWEST_SHARE * _RATE_AT_70 * math.exp(_RISE * years_past_70))
    growths = _growths(data)
    # Without exposures, the growth is taken as the usual quarter of the crude rate.
    growth = float(np.clip(growths[0], -rate / 4, rate)) if growths else rate / 4
    # Near to the exact figure under Makeham's law, for groups open at 60 to 90.
    stable = -0.123 * growth / math.pow(rate + 0.35 * growth, 1.37)
    real = (
        -(0.062 + 1.71 * growth)
        * math.pow(_RATE_AT_70 / rate, 1.92)
        * math.exp(0.049 * years_past_70)
    )
    unstable = 1.0
    if len(growths) > 1:
        unstable = min((float(np.ptp(growths)) / (_UNSTABLE * rate)) ** 2, 1.0)
    error = _STABLE_ERROR + unstable * (_ERROR - _STABLE_ERROR)
    return stable + unstable * (real - stable), error / math.sqrt(rate)


def _growths(data: Observations) -> list[float]:
    """The yearly growth of the open group, and of wider ones, as far as the data show it."""
    if data.deaths is None or data.exposure is None:
        return []
    found = []
    for row in dict.fromkeys(np.searchsorted(data.age, data.age[-1] - _YEARS_BACK).tolist()):
        first = min(int(np.searchsorted(data.age, data.age[row] - _YEARS_BEFORE)), row - 1)
        deaths, exposure = data.deaths[first:], data.exposure[first:]
        known = first >= 0 and data._adjoining()[first:].all() and np.isfinite(deaths).all()
        if not (known and (exposure > 0).all()):
            break
        found.append(_growth(deaths, exposure, row - first, data.age[row] - data.age[first]))
    return found


def _growth(deaths: Array, exposure: Array, row: int, years: float) -> float:
    """That of those from `row` on. The rows before it span so many years."""
    lived, above = float(exposure[:row].sum()), float(exposure[row:].sum())
    rate, dying, growth = float(deaths[:row].sum()) / lived, float(deaths[row:].sum()), 0.0
    for _ in range(10):
        # In a stable population numbers thin out with age by the death rate plus the growth.
        thinning = min(max(years * (rate + growth), -5), 5) or 1e-9
        entrants = lived / years * thinning / math.expm1(thinning)
        entrants *= math.exp(-_AGEING * rate * years**2 / 12)
        growth = (growth + (entrants - dying) / above) / 2
    return growth
