"""A law, an objective and a batch of populations: the loss and its derivatives at any points.

This is all that the search sees. For each point it gives the loss and the normal equations of
Fisher scoring, in which a penalty's terms count as further cells. Unbounded parameters, such as a
polynomial's, are turned to an orthonormal basis, so that those equations stay well conditioned.
"""

from typing import Any

import attrs
import numpy as np

from mortkit._fitting.cells import Cells
from mortkit._fitting.objective import Objective
from mortkit._fitting.parameter_space import ParameterSpace
from mortkit._fitting.sample import PLACEHOLDER, Sample
from mortkit._model.arrays import Array, Value
from mortkit._model.calculus.dual import Dual, filled, plain
from mortkit._model.errors import MortkitError, crash
from mortkit._model.law import Law
from mortkit._model.likelihood import Penalty

# Rows are evaluated this many cells at a time, so that temporaries stay in the processor's cache.
_BLOCK_CELLS = 16_000
# Directions that the data fix less well than this, relative to the best, count as unfixed.
_RIDGE = 1e-13
# With caution, a cell counts as holding at least this share of the mean cell's information.
_LEAST_SHARE = 1e-4


@attrs.frozen(eq=False)
class Problem:
    """Each row of `points` is one set of coordinates, for the population named in `owners`."""

    law: Law
    space: ParameterSpace
    objective: Objective
    sample: Sample
    cells: Cells

    @property
    def penalty(self) -> Penalty | None:
        return self.law.penalty or self.objective.penalty

    def fitted(self, points: Array, owners: Array) -> Array:
        parts = [
            self._rates(points[block], self.sample.weight[owners[block]], differentiate=False)
            for block in self.blocks(len(points))
        ]
        return np.concatenate(parts)

    def loss(self, points: Array, owners: Array) -> Array:
        fitted = self.fitted(points, owners)
        sample = self.sample.take(owners)
        loss = _valid_total(self.objective.evaluate(sample, fitted)[0], fitted)
        if sample.smoothing is None:
            return loss
        return loss + _half_squares(self.penalty_columns(points, sample, None))

    def quadratic(
        self,
        points: Array,
        owners: Array,
        basis: Array | None,
        cautious: Array,
        jacobian: Array | None = None,
    ) -> tuple[Array, Array]:
        """The loss, infinite where the law is invalid, and the normal equations: the curvature
        matrix of each row, with its gradient below. Give the `jacobian` there if it is known."""
        size = len(self.space)
        loss, normal = np.empty(len(points)), np.zeros((len(points), size + 1, size + 1))
        for block in self.blocks(len(points)):
            sample = self.sample.take(owners[block])
            axes = None if basis is None else basis[block]
            if jacobian is None:
                dual = self._rates(points[block], sample.weight)
                rates = plain(dual)
                cells, slope, root = self.weigh(sample, rates, cautious[block])
                columns = self.columns(dual, root, axes)
            else:
                rates = jacobian[block, size]
                cells, slope, root = self.weigh(sample, rates, cautious[block])
                columns = self.on_basis(jacobian[block] * root[:, None], axes)
            np.divide(slope, root, out=columns[:, size])
            loss[block] = _valid_total(cells, rates)
            if sample.smoothing is not None:
                columns = self.with_penalty(columns, points[block], sample, axes)
                loss[block] += _half_squares(columns[:, :, root.shape[1] :])
            normal[block, :, :size] = cross_products(columns)
            # The corner is free to hold the size of the loss at rates that are wholly wrong.
            normal[block, size, size] = squared_lengths(root * rates)
            if self.cells.hides_steps and (careful := np.flatnonzero(cautious[block])).size:
                rows = block.start + careful
                least = _LEAST_SHARE * normal[rows, size, size] / root.shape[1]
                stiffness = self._stiffness(
                    points[rows], sample.weight[careful], None if axes is None else axes[careful]
                )
                normal[rows, :size, :size] += least[:, None, None] * stiffness
        loss[~np.isfinite(normal.reshape(len(points), -1).sum(axis=1))] = np.inf
        return loss, normal

    def jacobian(self, points: Array, owners: Array) -> Array:
        """Derivatives of the rates by row, coordinate and cell; and the rates, in one more slot."""
        columns = np.empty((len(points), len(self.space) + 1, self.sample.age.size))
        for block in self.blocks(len(points)):
            rates = self.rates(points[block], owners[block])
            _weigh_into(columns[block], rates, 1.0)
            columns[block, -1] = plain(rates)
        return columns

    def weigh(self, sample: Sample, rates: Array, cautious: Array) -> tuple[Array, Array, Array]:
        """Per cell: half the loss, its slope in the rate, and the root of its curvature.

        In `cautious` rows no rate may change much in a step: slower, but safe where one nears 0.
        """
        cells, slope, curvature = self.objective.evaluate(sample, rates)
        if cautious.any():
            # Fisher's curvature is far too small where a rate lies far below the crude one.
            least = _LEAST_SHARE * (curvature * rates**2).mean(axis=1, keepdims=True)
            stiffness = np.maximum(-slope * rates, least * (sample.weight > 0))
            stiffened = np.maximum(curvature, stiffness / rates**2)
            curvature = np.where(cautious[:, None], stiffened, curvature)
        return cells, slope, np.sqrt(curvature + 1e-300)

    def basis(self, points: Array, owners: Array, cautious: Array) -> Array | None:
        """For each row, the combinations of the unbounded parameters that are orthonormal there.
        For a polynomial's coefficients these are Chebyshev's polynomials on the data's ages."""
        if not self.space.block.size:
            return None
        parts = []
        for block in self.blocks(len(points)):
            sample = self.sample.take(owners[block])
            rates = self._rates(points[block], sample.weight)
            root = self.weigh(sample, plain(rates), cautious[block])[2]
            columns = self.with_penalty(
                self.columns(rates, root, None), points[block], sample, None
            )
            parts.append(self.orthonormal(columns)[0])
        return np.concatenate(parts)

    def orthonormal(self, columns: Array) -> tuple[Array, Array]:
        """The basis for these weighted derivatives, and their lengths."""
        block = np.nan_to_num(columns[:, self.space.block], posinf=0, neginf=0).transpose(0, 2, 1)
        lengths = np.sqrt((block**2).sum(axis=1))
        lengths[~((lengths > 1e-100) & (lengths < 1e150))] = 1.0
        size = lengths.shape[1]
        ridge = np.broadcast_to(_RIDGE * np.eye(size), (len(block), size, size))
        r = np.linalg.qr(np.concatenate([block / lengths[:, None], ridge], axis=1), mode="r")
        return np.linalg.inv(r) / lengths[:, :, None], lengths

    def columns(self, rates: Value, root: Array, basis: Array | None) -> Array:
        """Weighted derivatives of the rates, by row, coordinate and cell; and one spare slot."""
        columns = np.empty((len(self.space) + 1, *root.shape)).transpose(1, 0, 2)
        _weigh_into(columns, rates, root)
        return self.on_basis(columns, basis)

    def on_basis(self, columns: Array, basis: Array | None) -> Array:
        """The derivatives in the unbounded parameters, turned in place into those on the basis."""
        if basis is not None:
            block = self.space.block
            columns[:, block] = basis.transpose(0, 2, 1) @ columns[:, block]
        return columns

    def with_penalty(
        self,
        columns: Array,
        points: Array,
        sample: Sample,
        basis: Array | None,
        root: Array | None = None,
    ) -> Array:
        """`columns` with the penalty's terms as further cells. Give `root` if they were weighted
        by the information: with a scale estimated from residuals, it is not the curvature."""
        if sample.smoothing is None:
            return columns
        terms = self.penalty_columns(points, sample, basis)
        if root is not None:
            fitted = self._rates(points, sample.weight, differentiate=False)
            curvature = self.objective.evaluate(sample, fitted)[2]
            terms *= np.sqrt((root**2).sum(axis=1) / curvature.sum(axis=1))[:, None, None]
        return np.concatenate([columns, terms], axis=2)

    def penalty_columns(self, points: Array, sample: Sample, basis: Array | None) -> Array:
        """As `columns`, for the weighted terms of the penalty, with their values in the slot."""
        assert self.penalty is not None
        assert sample.smoothing is not None
        values, size = self._values(points), len(self.space)
        try:
            rates = self.cells.rates(self.law._scale, values)
            terms = list(self.penalty.terms(rates, values))
            ends = np.cumsum([0, *(np.atleast_1d(plain(term)).shape[-1] for term in terms)])
            columns = np.zeros((len(points), size + 1, ends[-1]))
            for term, start, end in zip(terms, ends.tolist(), ends[1:].tolist(), strict=False):
                for column, slope in {**getattr(term, "partials", {}), size: plain(term)}.items():
                    columns[:, column, start:end] = slope
        except Exception as error:
            owner = self.law.label if self.law.penalty else self.objective.fitter.name
            raise crash(f"The penalty of {owner}", error) from error
        columns *= np.sqrt(sample.smoothing)[:, :, None]
        return self.on_basis(columns, basis)

    def rates(self, points: Array, owners: Array) -> Value:
        """The fitted rates, with their derivatives."""
        return self._rates(points, self.sample.weight[owners])

    def blocks(self, rows: int) -> list[slice]:
        length = max(1, _BLOCK_CELLS // self.cells.grid.edges.size)
        return [slice(start, start + length) for start in range(0, rows, length)]

    def _stiffness(self, points: Array, weight: Array, basis: Array | None) -> Array:
        """A curvature that resists relative changes in the hazard of each step within the cells."""
        increments = self.cells.increments(self.law._scale, self._values(points))
        root = (weight[:, self.cells.cell_of_step] > 0) / plain(increments)
        columns = np.nan_to_num(self.columns(increments, root, basis)[:, :-1], posinf=0, neginf=0)
        return np.asarray(columns @ columns.transpose(0, 2, 1))

    def _values(self, points: Array, differentiate: bool = True) -> dict[str, Any]:
        values: dict[str, Any] = {name: np.float64(v) for name, v in self.space.held.items()}
        natural = np.ascontiguousarray(self.space.natural(points).T)[:, :, None]
        for column, (name, log) in enumerate(
            zip(self.space.names, self.space.log.tolist(), strict=True)
        ):
            value = natural[column]
            values[name] = Dual(value, {column: value if log else 1.0}) if differentiate else value
        return values

    def _rates(self, points: Array, weight: Array, differentiate: bool = True) -> Value:
        try:
            rates = self.cells.rates(self.law._scale, self._values(points, differentiate))
        except MortkitError:
            raise
        except Exception as error:
            mend = (
                "It is given arrays for x and for each parameter, so use numpy's functions, and "
                "np.where in place of if."
            )
            raise crash(f"The formula of {self.law.label}", error, mend) from error
        if plain(rates).shape != weight.shape:
            rates = rates + filled(np.zeros((len(weight), 1)), weight.shape[1])
        return rates if weight.all() else np.where(weight > 0, rates, PLACEHOLDER)


def cross_products(columns: Array) -> Array:
    """Of every slot with each derivative. The square product is symmetric, and numpy's routine for
    that is three times as slow on small matrices."""
    return np.asarray(columns @ columns[:, :-1].transpose(0, 2, 1))


def squared_lengths(rows: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


def _weigh_into(columns: Array, rates: Value, weight: Any) -> None:
    partials = rates.slopes if type(rates) is Dual else {}
    if type(rates) is Dual and rates.factor is not None:
        weight = weight * rates.factor
    for column in range(columns.shape[1] - 1):
        np.multiply(partials.get(column, 0.0), weight, out=columns[:, column])


def _valid_total(cells: Array, fitted: Array) -> Array:
    loss, valid = cells.sum(axis=1), fitted.min() >= 0 or fitted.min(axis=1) >= 0
    return np.where(valid & np.isfinite(loss), loss, np.inf)


def _half_squares(penalty_columns: Array) -> Array:
    total = 0.5 * squared_lengths(penalty_columns[:, -1])
    return np.where(np.isnan(total), np.inf, total)
