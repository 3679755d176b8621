"""Crude rates of a batch of populations, from which a law may guess its starting values.

A law's `start` function gets these, and returns rough values of its parameters. The methods are
weighted regressions on the logarithms of the rates, done for all the populations at once. With
counts a rate's weight is its deaths, since the variance of ln m is about 1/deaths.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from mortkit._model.arrays import Array

if TYPE_CHECKING:
    from mortkit._model.law import Law, Start


@attrs.frozen(eq=False)
class CrudeRates:
    """What a law's ``start`` function is given: the rates of a batch of populations.

    Each method's guess is a column, with a row for each population.

    Attributes
    ----------
    age, width : array
        The middle and the length of each interval.
    rate : array
        The crude hazard, always positive, with a row for each population.
    weight : array
        The weight of its logarithm, which is 0 where a cell is left out.
    """

    age: Array
    width: Array
    rate: Array
    weight: Array

    def between(self, first: float, end: float = np.inf) -> CrudeRates:
        """The intervals whose middle is in [first, end), or the three nearest if there is none."""
        cells = np.flatnonzero((self.age >= first) & (self.age < end))
        if not cells.size:
            cells = np.sort(np.argsort(np.maximum(first - self.age, self.age - end))[:3])
        part = slice(cells[0], cells[-1] + 1)
        return CrudeRates(
            self.age[part], self.width[part], self.rate[:, part], self.weight[:, part]
        )

    def mean(self) -> Array:
        """The weighted harmonic mean of the rates: with counts, deaths over exposure."""
        weight = self.weight + 1e-100
        return np.asarray(_total(weight) / _total(weight / self.rate))

    def log_line(self, target: Array | None = None) -> tuple[Array, Array]:
        """a and b of the weighted regression of the rates, or of `target`, on a e^(bx)."""
        weight = self.weight + 1e-100
        share = weight / _total(weight)
        logs = np.log(self.rate if target is None else target)
        centre = _total(share * self.age)
        offset = self.age - centre
        slope = _total(share * offset * logs) / (_total(share * offset**2) + 1e-12)
        return np.exp(_total(share * logs) - slope * centre), slope

    def mean_slope(self, function: Callable[[Array], Array]) -> Array:
        """The mean slope of a function over each interval: the rate of a cumulative hazard."""
        start = self.age - self.width / 2
        return np.asarray((function(start + self.width) - function(start)) / self.width)

    def regress(
        self, columns: Sequence[Any], target: Array | None = None, *, log: bool = False
    ) -> tuple[list[Array], Array]:
        """Coefficients of `columns` for the rates, or for a `target` that is nearly proportional
        to them, and the weighted squared error. Errors are relative, or with `log` the columns
        add up to the logarithm. The error is infinite where the sum has the wrong sign."""
        target = self.rate if target is None else target
        root = np.sqrt(self.weight) if log else np.sqrt(self.weight) / np.abs(target)
        target, size = np.log(target) if log else target, len(columns)
        # A faint ridge keeps dependent columns, and fewer cells than columns, solvable.
        stacked = np.zeros((len(root), size + 1, self.age.size + size + 1))
        stacked[:, :, self.age.size :] = 1e-11 * np.eye(size + 1)
        weighted = stacked[:, :, : self.age.size]
        for position, column in enumerate([*columns, target]):
            np.multiply(column, root, out=weighted[:, position])
        norms = np.sqrt((weighted**2).sum(axis=2, keepdims=True)) + 1e-300
        weighted[:] = np.nan_to_num(weighted / norms, copy=False)
        r: Any = np.linalg.qr(stacked.transpose(0, 2, 1), mode="r")
        solution = np.linalg.solve(r[:, :size, :size], r[:, :size, size:])
        coefficients = list((solution * norms[:, size:] / norms[:, :size]).transpose(1, 0, 2))
        fitted = sum(c * column for c, column in zip(coefficients, columns, strict=True))
        miss = fitted - target if log else np.log(fitted / target)
        error = _total(np.where(self.weight > 0, self.weight * miss**2, 0.0))
        return coefficients, np.where(np.isnan(error), np.inf, error)


def _total(values: Array) -> Array:
    return np.asarray(values.sum(axis=-1, keepdims=True))


def law_starts(law: Law, rates: CrudeRates) -> list[Start]:
    """The law's own starts. A parameter that a start leaves out takes its rough value."""
    starts = law.start(rates) if law.start else {}
    return [starts] if isinstance(starts, Mapping) else list(starts)
