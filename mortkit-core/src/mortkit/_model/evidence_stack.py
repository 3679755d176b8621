"""The evidence on many curves in the same cells, and what follows from it.

numpy takes about as long over one short row as over hundreds, so fits with the same ages are
stacked and tested together. What several tests need, such as the curves' tails, is worked out once,
when first asked for.
"""

import functools
import math

import attrs
import numpy as np

from mortkit._model.arrays import Array
from mortkit._model.curve import Curve
from mortkit._model.tail import Tail, is_human, tails

_RATES = ("observed_m", "fitted_m", "observed_q", "fitted_q")
COLUMNS = (*_RATES, "exposure", "actual", "expected", "variance", "z")
# The scatter of rates that come without counts is measured over this many neighbouring cells.
_NEIGHBOURS = 25
_NEAR_A_ZERO = 3


@attrs.frozen(kw_only=True, eq=False, repr=False)
class EvidenceStack:
    """What a `Batched` test is given: the `Evidence` on several fits, with a row for each.

    The rows share their cells and their unit of age, and either all have counts or none has. They
    may differ in law and in population.

    Attributes
    ----------
    curves : tuple of Curve
    constants : tuple of float
    age, width : array
        A value for each cell.
    observed_m, fitted_m, observed_q, fitted_q : array
        A row for each fit, and a column for each cell.
    exposure, actual, expected, variance, z : array
        Likewise, but with no columns where the data have no counts.
    """

    curves: tuple[Curve, ...]
    constants: tuple[float, ...]
    age: Array
    width: Array
    observed_m: Array
    fitted_m: Array
    observed_q: Array
    fitted_q: Array
    exposure: Array
    actual: Array
    expected: Array
    variance: Array
    z: Array

    def __len__(self) -> int:
        return len(self.curves)

    @property
    def has_counts(self) -> bool:
        """Whether the data are deaths with exposures."""
        return self.actual.size > 0

    @functools.cached_property
    def sparse(self) -> Array:
        """`Evidence.sparse`, with a row for each fit."""
        near = np.zeros(self.observed_m.shape, dtype=bool)
        if not self.has_counts:
            zeros = self.observed_m == 0
            near |= zeros
            for step in range(1, _NEAR_A_ZERO + 1):
                near[:, step:] |= zeros[:, :-step]
                near[:, :-step] |= zeros[:, step:]
        return _locked(near)

    @functools.cached_property
    def is_human(self) -> tuple[bool, ...]:
        """`Evidence.is_human` of each fit."""
        exposure = self.exposure if self.has_counts else None
        return tuple(is_human(self.age, self.observed_m, self.curves[0].age_unit, exposure))

    @functools.cached_property
    def tails(self) -> tuple[Tail, ...]:
        """`Evidence.tail` of each fit."""
        first, last, width = float(self.age[0]), float(self.age[-1]), float(self.width[-1])
        end = last if math.isinf(width) else last + width
        found = {}
        for human in set(self.is_human):
            alike = [c for c, own in zip(self.curves, self.is_human, strict=True) if own == human]
            found[human] = iter(tails(alike, first, end, human))
        return tuple(next(found[human]) for human in self.is_human)

    @functools.cached_property
    def scatter(self) -> Array:
        """`Evidence.scatter`, with a row for each fit."""
        with np.errstate(all="ignore"):
            if not self.has_counts:
                return _locked(
                    np.array([*map(_roughness, np.log(self.observed_m / self.fitted_m))])
                )
            # With initial exposure this is q, and m moves more than q does. Otherwise it is 0.
            q = 1 - self.variance / self.expected
            stretch = np.where(q > 1e-9, q / ((q - 1) * np.log1p(-q)), 1.0)
            return _locked(stretch * np.sqrt(self.variance) / self.expected)

    def _lock(self) -> None:
        for name in ("age", "width", *COLUMNS):
            _locked(getattr(self, name))


def _locked(values: Array) -> Array:
    values.flags.writeable = False  # so that no diagnostic can spoil them for the next
    return values


def _roughness(errors: Array) -> Array:
    known = np.flatnonzero(np.isfinite(errors))
    if known.size < 6:
        return np.zeros(errors.size)
    # Third differences remove a smooth misfit, and have 20 times the variance of the noise.
    sizes = np.abs(np.diff(errors[known], 3)) / math.sqrt(20)
    length = min(_NEIGHBOURS, sizes.size)
    nearby = np.lib.stride_tricks.sliding_window_view(sizes, length)
    # Capped, so that one wild cell, such as infancy under an adult law, is not taken for noise.
    capped = np.minimum(nearby, 4 * np.median(nearby, axis=1, keepdims=True))
    centres = known[np.arange(len(nearby)) + (length + 2) // 2]
    return np.asarray(np.interp(np.arange(errors.size), centres, np.sqrt((capped**2).mean(axis=1))))
