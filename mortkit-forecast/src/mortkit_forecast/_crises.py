"""Finding the years of a war or an epidemic, which say little about the trend.

Mortality in each of a few broad age bands is compared with a line through the nearest years. The
line is Siegel's repeated median, which a crisis of several years cannot pull. A crisis is a short
run of years that begins with a leap above that line.
"""

from collections.abc import Sequence

import numpy as np

from mortkit import Array
from mortkit_forecast._series import FEWEST_YEARS, Series, standardised

# By the age at which each band begins, the least excess in ln m that makes a crisis. Hard winters
# and the rise of drug deaths stay below these.
_LEAST_EXCESS = {0: 0.25, 15: 0.25, 40: 0.12, 65: 0.12}
_LEAST_STANDARD_ERRORS = 4.5  # and it must be this far beyond chance
_OLDEST = 90  # later ages are too few, and too often misreported, to go by
_NEAREST_YEARS = 21
_LONGEST_CRISIS = 8  # years; what lasts longer is the new state of things
# COVID-19 is known to have struck, so these years count only if they are plainly on the trend.
PANDEMIC = (2020, 2021, 2022)
_ON_TREND = 0.025  # the greatest departure of ln m, over all ages, that is plainly on the trend
_YEARS_BEFORE_PANDEMIC = 10  # that give that trend


def crisis_years(family: Sequence[Series]) -> list[int]:
    """The years in which any of these sexes of one population was in a crisis."""
    bands = []
    for series in family:
        band = np.searchsorted(list(_LEAST_EXCESS), series.middle, side="right") - 1
        usable = np.isfinite(series.width) & (series.age < _OLDEST)
        for number, least in enumerate(_LEAST_EXCESS.values()):
            bands.append((series.take(cells=usable & (band == number)), least))
    found: set[int] = set()
    known = None
    # Each crisis that is found steadies the lines, and may bare the rest of a long war.
    while found != known:
        known = found
        found = known.union(*(_leaps(band, least, known) for band, least in bands))
    calm = [series.take(~np.isin(series.years, list(found))) for series in family]
    return sorted(found.union(*map(_pandemic_years, calm)))


def _pandemic_years(series: Series) -> list[int]:
    years, level, _ = standardised(series.take(cells=np.isfinite(series.width)))
    during = np.isin(years, PANDEMIC)
    before = (years < PANDEMIC[0]) & (years >= PANDEMIC[0] - _YEARS_BEFORE_PANDEMIC)
    if not during.any() or before.sum() < 2 or (~during).sum() < FEWEST_YEARS:
        return []
    trend = np.polyval(np.polyfit(years[before], level[before], 1), years[during])
    return years[during].tolist() if np.abs(level[during] - trend).max() > _ON_TREND else []


def _leaps(band: Series, least: float, known: set[int]) -> set[int]:
    """The years of crisis in one band of ages. The `known` ones have no part in any line."""
    years, level, deaths = standardised(band)
    calm = np.flatnonzero(~np.isin(years, [*known, *PANDEMIC]))
    count = min(_NEAREST_YEARS, calm.size)
    if count < FEWEST_YEARS:
        return set()
    first = np.clip(np.searchsorted(years[calm], years) - count // 2, 0, calm.size - count)
    nearest = calm[first[:, None] + np.arange(count)]
    time, values = years[nearest] - years[:, None], level[nearest]
    others = (np.arange(count)[:, None] + np.arange(1, count)) % count
    slopes = (values[:, others] - values[:, :, None]) / (time[:, others] - time[:, :, None])
    detrended = values - _median(_median(slopes))[:, None] * time
    line = _median(detrended)
    excess = level - line
    # 1.48 median deviations are one standard deviation.
    scatter = 1.48 * _median(np.abs(detrended - line[:, None]))
    chance = np.maximum(scatter, np.sqrt(np.exp(excess) / deaths))
    limit = np.maximum(least, _LEAST_STANDARD_ERRORS * chance)
    raised = (excess > limit / 2) & ~np.isin(years, PANDEMIC)
    found: set[int] = set()
    for run in np.split(np.arange(years.size), np.flatnonzero(np.diff(raised)) + 1):
        if not (raised[run] & (excess[run] > limit[run])).any():
            continue
        around = slice(max(run[0] - 1, 0), run[-1] + 2)
        leaps = np.diff(level[around]) / np.diff(years[around])
        # At the start of a series only the end of a crisis shows, and it must be the plainer.
        sudden = leaps.max() > 0.6 * limit[run[0]] if run[0] else -leaps.min() > limit[0]
        if sudden and years[run[-1]] - years[run[0]] < _LONGEST_CRISIS:
            found.update(years[run].tolist())
    return found


def _median(values: Array) -> Array:
    """Along the last axis. For many short rows, sorting is much quicker than numpy's median."""
    ordered, count = np.sort(values), values.shape[-1]
    return np.asarray((ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2)
