"""Exact derivatives of plain numpy formulas, by forward differentiation.

A Dual holds a value and its partial derivatives, kept only for the parameters that it depends on.
A law's terms mostly have a few parameters each, so this costs little more than derivatives by hand.
A factor that is common to several partials waits beside them, so that a chain of functions costs
one product for each link, and not one for each parameter too.
"""

import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from mortkit._model.arrays import Array, Value

Partials = dict[Hashable, Any]

# The cube root of machine precision balances rounding against truncation in a central difference.
DIFFERENCE_STEP = 6e-6


class Dual(NDArrayOperatorsMixin):
    """Anything but a ufunc, np.where or np.diff raises TypeError: then use differences."""

    __slots__ = ("factor", "slopes", "value")

    def __init__(self, value: Any, slopes: Partials, factor: Any = None) -> None:
        self.value = value
        self.slopes = slopes
        self.factor = factor

    @property
    def partials(self) -> Partials:
        if self.factor is None:
            return self.slopes
        return {key: slope * self.factor for key, slope in self.slopes.items()}

    def __add__(self, other: Value) -> "Dual":
        if type(other) is Dual:
            return _summed(self.value + other.value, self, other)
        return Dual(self.value + other, self.slopes, self.factor)

    def __mul__(self, other: Value) -> "Dual":
        if type(other) is Dual:
            value = self.value * other.value
            return _summed(
                value, self.through(value, other.value), other.through(value, self.value)
            )
        return self.through(self.value * other, other)

    def __neg__(self) -> "Dual":
        return self.through(-self.value, -1.0)

    def __sub__(self, other: Value) -> "Dual":
        return self.__add__(-other)

    def __rsub__(self, other: Value) -> "Dual":
        return (-self).__add__(other)

    def __truediv__(self, other: Value) -> "Dual":
        return _divide(self, other)

    def __rtruediv__(self, other: Value) -> "Dual":
        return _divide(other, self)

    def __pow__(self, other: Value) -> "Dual":
        return _power(self, other)

    def __rpow__(self, other: Value) -> "Dual":
        return _power(other, self)

    __radd__ = __iadd__ = __add__
    __rmul__ = __imul__ = __mul__
    __isub__ = __sub__
    __itruediv__ = __truediv__

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch on a parameter")

    def __array__(self, *args: Any, **kwargs: Any) -> Array:
        raise TypeError("a plain array would lose the derivatives")

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function is np.where and len(args) == 3:
            return _where(*args)
        if function is np.diff and len(args) < 3 and kwargs.keys() <= {"n"}:
            return along_ages(lambda values: np.diff(values, *args[1:], **kwargs), self)
        return NotImplemented

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if method != "__call__" or kwargs:
            return NotImplemented
        if operation := _BINARY.get(ufunc):
            return operation(*inputs)
        if slope_of := _SLOPES.get(ufunc.__name__):
            result = ufunc(self.value)
            return self.through(result, slope_of(self.value, result))
        if ufunc.nout != 1 or ufunc.signature:
            return NotImplemented
        values = [plain(argument) for argument in inputs]
        result = ufunc(*values)
        if result.dtype == bool:
            return result
        slopes = [
            (argument, _slope_in(ufunc, values, position))
            for position, argument in enumerate(inputs)
            if type(argument) is Dual
        ]
        return chained(result, slopes)

    def through(self, value: Any, slope: Any) -> "Dual":
        """A function of this one, from its value and its slope."""
        factor = slope if self.factor is None else self.factor * slope
        if len(self.slopes) == 1:
            ((key, own),) = self.slopes.items()
            return Dual(value, {key: own * factor})
        return Dual(value, self.slopes, factor)


def plain(value: Value) -> Any:
    return value.value if type(value) is Dual else value


def along_ages(operation: Callable[[Array], Array], value: Value) -> Value:
    """Apply a linear operation on the last axis, such as a sum or a slice, derivatives included."""
    if type(value) is not Dual:
        return operation(value)
    size = value.value.shape[-1]
    partials = {key: operation(filled(slope, size)) for key, slope in value.partials.items()}
    return Dual(operation(value.value), partials)


def filled(value: Any, size: int) -> Array:
    """An array with `size` ages on its last axis, even if the value does not vary with age."""
    array = np.asarray(value, dtype=float)
    if array.shape[-1:] == (size,):
        return array
    return np.broadcast_to(array, (*array.shape[:-1], size))


def chained(value: Any, slopes: list[tuple[Dual, Any]]) -> Dual:
    """The chain rule, from each argument and the slope of the value in it."""
    if not slopes:
        return Dual(value, {})
    total = slopes[0][0].through(value, slopes[0][1])
    for argument, slope in slopes[1:]:
        total = _summed(value, total, argument.through(value, slope))
    return total


def _summed(value: Any, one: Dual, other: Dual) -> Dual:
    """The value, with the sum of the derivatives of both."""
    if one.slopes is other.slopes:
        factors = (1.0 if each.factor is None else each.factor for each in (one, other))
        return Dual(value, one.slopes, _sum_of_slopes(*factors))
    ones, others = one.partials, other.partials
    total = ones | others
    if len(total) < len(ones) + len(others):
        for key in ones.keys() & others.keys():
            total[key] = _sum_of_slopes(ones[key], others[key])
    return Dual(value, total)


def _sum_of_slopes(one: Any, other: Any) -> Any:
    both = one + other
    return both if _is_finite(both) else nan_as_zero(one) + nan_as_zero(other)


def nan_as_zero(slope: Any) -> Any:
    """A term that vanishes, as x^k does at birth, leaves 0 × ∞ in its slope. The limit is 0."""
    return slope if _is_finite(slope) else np.where(np.isnan(slope), 0.0, slope)


def _is_finite(values: Any) -> bool:
    """Quick, and wrong only for numbers so large that their squares overflow."""
    return math.isfinite(np.vdot(values, values))


def _slope_in(ufunc: Any, values: list[Any], position: int) -> Any:
    if position == 1 and ufunc.__name__ in ("gammainc", "gammaincc"):
        # These are slow, and their slope in x is the gamma density.
        from scipy.special import gammaln

        shape, x = values
        density = np.where(x > 0, np.exp((shape - 1) * np.log(x) - x - gammaln(shape)), 0.0)
        return density if ufunc.__name__ == "gammainc" else -density
    at = values[position]
    step = DIFFERENCE_STEP * np.where(at == 0, 1.0, np.abs(at))
    above, below = list(values), list(values)
    above[position], below[position] = at + step, at - step
    return (ufunc(*above) - ufunc(*below)) / (2 * step)


def _divide(top: Value, bottom: Value) -> Dual:
    inverse = np.divide(1.0, plain(bottom))
    result = plain(top) * inverse
    slopes = [(top, inverse)] if type(top) is Dual else []
    if type(bottom) is Dual:
        slopes.append((bottom, -result * inverse))
    return chained(result, slopes)


def _power(base: Value, exponent: Value) -> Dual:
    b, e = plain(base), plain(exponent)
    if type(exponent) is not Dual and np.ndim(e) == 0:
        if e == 2:
            return chained(b * b, [(base, 2 * b)])
        return chained(b**e, [(base, e * b ** (e - 1.0))])
    # An exponential is several times faster than a power, and the logarithm is needed anyway.
    log = np.log(b)
    result, positive = np.exp(e * log), _is_finite(log)
    if not positive:
        result = np.where(b > 0, result, b**e)
    slopes = [(exponent, result * log)] if type(exponent) is Dual else []
    if type(base) is Dual:
        slope = result * (e / b)
        if not positive and type(exponent) is not Dual:
            slope = np.where(b > 0, slope, e * b ** (e - 1.0))
        slopes.append((base, slope))
    return chained(result, slopes)


def _where(condition: Any, one: Value, other: Value) -> Dual:
    value = np.where(condition, plain(one), plain(other))
    if type(one) is Dual and type(other) is not Dual:
        return _only_where(condition, value, one)
    if type(other) is Dual and type(one) is not Dual:
        return _only_where(np.logical_not(condition), value, other)
    ones, others = (side.partials if type(side) is Dual else {} for side in (one, other))
    partials = {
        key: np.where(condition, ones.get(key, 0.0), others.get(key, 0.0)) for key in ones | others
    }
    return Dual(value, partials)


def _only_where(condition: Any, value: Any, kept: Dual) -> Dual:
    """The factor stays apart, so a row's digits are the same whether or not a neighbour in its
    batch has called for a guard."""
    slopes = {
        key: slope if _is_finite(slope) else np.where(condition, slope, 0.0)
        for key, slope in kept.slopes.items()
    }
    return Dual(value, slopes, np.where(condition, 1.0 if kept.factor is None else kept.factor, 0))


def _extreme(ufunc: np.ufunc) -> Callable[[Value, Value], Dual]:
    def choose(one: Value, other: Value) -> Dual:
        result = ufunc(plain(one), plain(other))
        return Dual(result, _where(result == plain(one), one, other).partials)

    return choose


_BINARY: dict[np.ufunc, Callable[[Value, Value], Value]] = {
    np.add: lambda a, b: a + b if type(a) is Dual else b + a,
    np.subtract: lambda a, b: a - b if type(a) is Dual else -b + a,
    np.multiply: lambda a, b: a * b if type(a) is Dual else b * a,
    np.divide: _divide,
    np.power: _power,
    np.maximum: _extreme(np.maximum),
    np.minimum: _extreme(np.minimum),
}

# The slope of y = f(x), by the ufunc's name so that scipy.special need not be imported.
_SLOPES: dict[str, Callable[[Any, Any], Any]] = {
    "absolute": lambda x, y: np.sign(x),
    "cos": lambda x, y: -np.sin(x),
    "erf": lambda x, y: 2 / np.sqrt(np.pi) * np.exp(-x * x),
    "erfc": lambda x, y: -2 / np.sqrt(np.pi) * np.exp(-x * x),
    "exp": lambda x, y: y,
    "expit": lambda x, y: y * (1 - y),
    "expm1": lambda x, y: y + 1,
    "exprel": lambda x, y: np.where(np.abs(x) < 1e-5, 0.5 + x / 3, y + (1 - y) / x),
    "log": lambda x, y: 1 / x,
    "log10": lambda x, y: 1 / (x * np.log(10)),
    "log1p": lambda x, y: 1 / (1 + x),
    "ndtr": lambda x, y: np.exp(-0.5 * x * x) / np.sqrt(2 * np.pi),
    "negative": lambda x, y: -1.0,
    "positive": lambda x, y: 1.0,
    "sin": lambda x, y: np.cos(x),
    "sqrt": lambda x, y: 0.5 / y,
    "square": lambda x, y: 2 * x,
    "tanh": lambda x, y: 1 - y * y,
}
