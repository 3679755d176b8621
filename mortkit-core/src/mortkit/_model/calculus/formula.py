"""Calls to a law's own functions, with derivatives by the best means that each allows.

A formula is first tried on dual numbers, which carry exact derivatives through numpy's functions.
If it uses something that cannot take them, central differences stand in. Derivatives that the law
gives itself come before either.
"""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from mortkit._model.arrays import Value
from mortkit._model.calculus.dual import DIFFERENCE_STEP, Dual, chained, filled, nan_as_zero, plain

Values = Mapping[str, Value]


@attrs.frozen
class Formula:
    function: Callable[..., Any]
    derivatives: Callable[..., Mapping[str, Any]] | None = None

    def __call__(self, x: Value, values: Values) -> Value:
        size = plain(x).shape[-1]
        if type(x) is not Dual and Dual not in map(type, values.values()):
            return filled(self.function(x, **values), size)
        if self.derivatives is not None and type(x) is not Dual:
            result = self._by_given_derivatives(self.derivatives, x, values)
        else:
            try:
                result = self.function(x, **values)
            except (TypeError, AttributeError):
                result = self._by_differences(x, values)
        if type(result) is not Dual:
            return filled(result, size)
        return Dual(
            filled(result.value, size),
            {key: nan_as_zero(slope) for key, slope in result.partials.items()},
        )

    def _by_given_derivatives(
        self, derivatives: Callable[..., Mapping[str, Any]], x: Value, values: Values
    ) -> Dual:
        numbers = {name: plain(value) for name, value in values.items()}
        slopes = derivatives(x, **numbers)
        varying = [(value, slopes[name]) for name, value in values.items() if type(value) is Dual]
        return chained(self.function(x, **numbers), varying)

    def _by_differences(self, x: Value, values: Values) -> Dual:
        arguments = [x, *values.values()]

        def at(position: int, shift: Any) -> Any:
            numbers = [plain(argument) for argument in arguments]
            numbers[position] = numbers[position] + shift
            return self.function(numbers[0], **dict(zip(values, numbers[1:], strict=True)))

        centre, slopes = at(0, 0.0), []
        for position, argument in enumerate(arguments):
            if type(argument) is Dual:
                size = np.maximum(np.abs(argument.value), 1e-2 if argument is x else 0)
                step = DIFFERENCE_STEP * np.where(size == 0, 1e-3, size)
                above, below = at(position, step), at(position, -step)
                # At the edge of its domain a formula has a value on one side only.
                slope = np.where(np.isnan(below), above - centre, (above - below) / 2) / step
                slopes.append((argument, slope))
        return chained(centre, slopes)
