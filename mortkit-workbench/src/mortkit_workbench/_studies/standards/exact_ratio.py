"""Actual over expected for records that do not show all the time at risk.

A register lists only those who died, and a death may be known only within an interval. The exposure
in their table by age is then an estimate made from the deaths themselves, and to treat it as
observed gives intervals that are far too narrow. Instead the ratio is the multiple k of the
standard's hazard that maximises the records' own likelihood, and its interval holds every k whose
log-likelihood lies within χ²(1)/2 of the top. For complete records that k is actual over expected.
"""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from mortkit import Microdata, MortkitError, Note, Standard
from mortkit_workbench._studies.standards.expected import Cells

LogLikelihood = Callable[[float], float]
# The logarithms of the multiples that are searched: from a thousandth to a thousand times.
_GRID = np.linspace(-7, 7, 29)
# Stands for a log-likelihood of minus infinity, which a root finder cannot use.
_IMPOSSIBLE = -1e100
_TOO_ROUGH = Note(
    "standard-too-rough",
    "These records need their exact likelihood, and the standard is too rough for that. Graduate "
    "the standard first.",
)


@attrs.frozen(eq=False)
class IncompleteRecords:
    """Records, a standard with a continuous hazard, and the ages [first, end) that are studied."""

    lives: Microdata
    standard: Standard
    first: float
    end: float

    def log_likelihood(self, first: float, end: float) -> LogLikelihood:
        first, end = max(first, self.first), min(end, self.end)
        try:
            likelihood = self.lives.likelihood(first, end) if first < end else None
        except MortkitError:  # nobody was seen at these ages
            likelihood = None
        if likelihood is None:
            return lambda multiple: 0.0
        increments = np.diff(self.standard.cumulative_hazard(likelihood.edges))[None]
        return lambda multiple: likelihood.evaluate(multiple * increments, np.zeros(0))[0]


def exact_ratio(
    parts: Sequence[IncompleteRecords | Cells], first: float, end: float, level: float
) -> dict[str, float]:
    """The ratio of several populations together at ages [first, end), its interval and its test."""
    from scipy.optimize import brentq, minimize_scalar
    from scipy.special import chdtrc, chdtri

    terms = [part.log_likelihood(first, end) for part in parts]

    def profile(log_ratio: float) -> float:
        with np.errstate(all="ignore"):
            total = sum(term(math.exp(log_ratio)) for term in terms)
        return total if math.isfinite(total) else _IMPOSSIBLE

    heights = np.array([profile(point) for point in _GRID])
    if heights.max() == _IMPOSSIBLE:
        raise MortkitError(_TOO_ROUGH)
    peak = int(heights.argmax())
    around = _GRID[max(peak - 1, 0)], _GRID[min(peak + 1, _GRID.size - 1)]
    best = minimize_scalar(lambda x: -profile(x), bounds=around, options={"xatol": 1e-7}).x
    top = profile(best)
    cut = top - chdtri(1, 1 - level) / 2

    def end_of_interval(side: int) -> float:
        outside = _GRID[(heights < cut) & (side * (_GRID - best) > 0)]
        if not outside.size:
            return math.inf if side > 0 else 0.0
        nearest = outside[0] if side > 0 else outside[-1]
        return math.exp(brentq(lambda x: profile(x) - cut, best, nearest))

    # A top at the edge of the search means that the records favour no finite positive multiple.
    ratio = {0: 0.0, _GRID.size - 1: math.nan}.get(peak, math.exp(best))
    bend = (2 * profile(0) - profile(0.01) - profile(-0.01)) / 0.01**2
    slope = (profile(0.01) - profile(-0.01)) / 0.02
    # The information about k at 1, from the derivatives in its logarithm.
    information = bend + slope
    return {
        "ratio": ratio,
        "standard_error": information**-0.5 if information > 0 else math.nan,
        "lower": end_of_interval(-1),
        "upper": end_of_interval(1),
        "p_value": float(chdtrc(1, max(2 * (top - profile(0)), 0))),
    }
