"""Array types, and the conversion of users' columns to them.

A list, an array or a series becomes a read-only column of floats, with NaN for what is missing. A
value that is no number is refused with its column and row.
"""

import math
import numbers
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mortkit._model.errors import MortkitError

Array: TypeAlias = NDArray[Any]

# What a law's formula takes and gives: a number, an array, or an array that carries derivatives.
Value: TypeAlias = Any


def as_column(values: Any, name: str) -> Array:
    """A read-only copy of a list, array or series as floats. Missing values become NaN."""
    try:
        # Asking for the attribute first saves importing numpy.ma.
        if type(values) is not np.ndarray and hasattr(values, "filled") and np.ma.isMA(values):
            values = np.ma.filled(values.astype(float), np.nan)
        column = np.array(values, dtype=float)
    except (TypeError, ValueError):
        column = _convert_each(values, name)
    if column.ndim != 1:
        raise MortkitError(
            f"{name} must be one column of numbers, but its shape is {column.shape}."
        )
    column.flags.writeable = False
    return column


def _convert_each(values: Any, name: str) -> Array:
    if isinstance(values, str) or not hasattr(values, "__iter__"):
        raise MortkitError(f"{name} must be a column of numbers, not {values!r}.")
    converted = []
    for row, value in enumerate(values, start=1):
        try:
            converted.append(np.nan if value is None or str(value) == "<NA>" else float(value))
        except (TypeError, ValueError):
            raise MortkitError(
                f"{name} holds {value!r} in row {row}. Give a number, or None where it is missing."
            ) from None
    return np.array(converted)


def float_or_array(values: Any) -> Any:
    return float(values) if np.ndim(values) == 0 else values


def as_number(value: Any, name: str, example: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise MortkitError(f"{name} must be a number, such as {example}, not {value!r}.")
    return float(value)


def _same_values(one: Any, other: Any) -> bool:
    if one is None or other is None:
        return one is other
    return bool(np.array_equal(one, other, equal_nan=True))


# For attrs fields that hold an array or a number that may be NaN.
SAME_VALUES = attrs.cmp_using(eq=_same_values, require_same_type=False)
