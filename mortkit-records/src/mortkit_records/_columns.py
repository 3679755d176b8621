"""A user's lists, arrays and series as columns of one length."""

from typing import Any

import numpy as np

from mortkit import Array, MortkitError

# Rows are taken so many at a time, so that temporaries stay in the processor's cache.
CHUNK = 1 << 15


def is_missing(value: Any) -> bool:
    return value is None or str(value) in ("", "nan", "<NA>", "NaT")


def numbers(values: Any, name: str, size: int | None = None) -> Array:
    """Floats, with NaN where one is missing. A single number stands for `size` rows."""
    try:
        if np.asarray(values).dtype.kind in "mM":
            raise MortkitError(f"{name} holds dates or durations. Use Records.from_dates.")
        column = np.array(values, dtype=float)
    except MortkitError:
        raise
    except (TypeError, ValueError):
        cells = np.ravel(np.asarray(values, dtype=object))
        column = np.array([_number(cell, name, row) for row, cell in enumerate(cells, 1)])
    return sized(column, name, size)


def labels(values: Any, name: str, size: int) -> Array:
    """Numbers if they all are, or else text, with "" where one is missing."""
    # An array that cannot change is shared: copies of a million labels take long.
    frozen = isinstance(values, np.ndarray) and values.flags.owndata and not values.flags.writeable
    column = np.asarray(values) if frozen else np.array(values)
    if column.dtype.kind in "iuf":
        return sized(column, name, size)
    if column.dtype.kind == "b":
        return sized(column.astype(int), name, size)
    if column.dtype.kind != "U":
        cells = [None if is_missing(cell) else cell for cell in np.ravel(column).tolist()]
        if all(cell is None or isinstance(cell, int | float) for cell in cells):
            return numbers(cells, name, size)
        column = np.array(["" if cell is None else str(cell) for cell in cells])
    return sized(column, name, size)


def unknown(column: Array) -> Array:
    return np.asarray(column == "" if column.dtype.kind == "U" else np.isnan(column))


def sized(column: Array, name: str, size: int | None) -> Array:
    if column.ndim == 0 and size is not None:
        return np.broadcast_to(column, size)
    if column.ndim != 1:
        raise MortkitError(f"{name} must be one column, but its shape is {column.shape}.")
    if size is not None and column.size != size:
        raise MortkitError(
            f"{name} has {column.size} values but exit has {size}. Give columns of equal length."
        )
    return column


def _number(cell: Any, name: str, row: int) -> float:
    try:
        return np.nan if is_missing(cell) else float(cell)
    except (TypeError, ValueError):
        raise MortkitError(
            f"{name} holds {cell!r} in row {row}. Give a number, or None where it is missing."
        ) from None
