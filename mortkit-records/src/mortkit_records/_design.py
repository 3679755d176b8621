"""How covariates enter a likelihood: as a factor on the hazard, or by moving a parameter."""

from collections.abc import Mapping

import attrs
import numpy as np

from mortkit import Array, ExactLikelihood, Value


@attrs.frozen(eq=False)
class Move:
    """The effects on one parameter: their names, and for each variant the covariates' values."""

    names: tuple[str, ...]
    values: Array
    multiplies: bool


@attrs.frozen(eq=False)
class Design:
    # The effects on the hazard, and for each row the covariates' values.
    names: tuple[str, ...] = ()
    values: Array | None = None
    # Rows whose parameters are moved alike are one variant of the law.
    variant: Array | None = None
    moves: Mapping[str, Move] = attrs.field(factory=dict)

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*self.names, *(name for move in self.moves.values() for name in move.names))

    @property
    def variants(self) -> int:
        return 1 if self.variant is None else int(self.variant.max()) + 1

    def multipliers(self, own: Array) -> Array | None:
        return None if self.values is None else np.exp(self.values @ own[: len(self.names)])

    def slopes(self, by_row: Array) -> Array:
        """Those in each effect, from those in each row's log multiplier."""
        assert self.values is not None
        return np.append(by_row @ self.values, np.zeros(len(self.parameters) - len(self.names)))


class WithCovariates(ExactLikelihood):
    def __init__(self, design: Design, age_unit: str) -> None:
        self._design, self.parameters, self.age_unit = design, design.parameters, age_unit

    def variants(self, values: Mapping[str, Value]) -> Mapping[str, Value]:
        moved = dict(values)
        for parameter, move in self._design.moves.items():
            shift = sum(values[name] * move.values[:, [k]] for k, name in enumerate(move.names))
            base = values[parameter]
            moved[parameter] = base * np.exp(shift) if move.multiplies else base + shift
        return moved
