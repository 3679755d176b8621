"""Crude rates of a batch of populations, from which a law may guess its starting values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from mortkit._arrays import Array

if TYPE_CHECKING:
    from mortkit._model.law import Law, Start


@attrs.frozen(eq=False)
class CrudeRates:
    """What a law's `start` function is given. Each guess is a column, one row per population.

    `age` holds the middle of each interval. `rate` and `weight` have a row per population: the
    crude hazard, always positive, and the weight of its logarithm, 0 where a cell is left out.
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

    def regress(
        self, columns: Sequence[Any], target: Array, weight: Array | None = None
    ) -> tuple[list[Array], Array]:
        """Weighted least squares of `target` on `columns`: the coefficients, the fitted values.

        Columns and weights may carry further leading axes, to try many values of a nonlinear
        parameter at once.
        """
        root = np.sqrt(self.weight if weight is None else weight)
        *design, target, root = np.broadcast_arrays(*columns, target, root)
        plain = np.stack(design, axis=-1)
        weighted = np.stack([*design, target], axis=-1) * root[..., None]
        size = len(design)
        norms = np.sqrt((weighted**2).sum(axis=-2, keepdims=True)) + 1e-300
        # A faint ridge keeps dependent columns, and fewer cells than columns, solvable.
        ridge = np.broadcast_to(1e-11 * np.eye(size + 1), (*norms.shape[:-2], size + 1, size + 1))
        stacked = np.concatenate([np.nan_to_num(weighted / norms), ridge], axis=-2)
        r: Any = np.linalg.qr(stacked, mode="r")
        solution = np.linalg.solve(r[..., :size, :size], r[..., :size, size:])
        solution *= norms[..., size:] / np.swapaxes(norms[..., :size], -1, -2)
        return [solution[..., j, :] for j in range(size)], (plain @ solution)[..., 0]


def _total(values: Array) -> Array:
    return np.asarray(values.sum(axis=-1, keepdims=True))


def law_starts(law: Law, rates: CrudeRates) -> list[Start]:
    """The law's own starts. A parameter that a start leaves out takes its rough value."""
    starts = law.start(rates) if law.start else {}
    return [starts] if isinstance(starts, Mapping) else list(starts)
