"""Putting columns on one list of age intervals that rise and do not overlap."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mortkit import Array


def are_in_order(age: Array, width: Array) -> bool:
    return _are_in_order(age.tobytes(), width.tobytes())


@lru_cache(maxsize=64)
def _are_in_order(ages: bytes, widths: bytes) -> bool:
    """Remembered, since a file's thousands of populations have the same ages."""
    age, width = np.frombuffer(ages), np.frombuffer(widths)
    return bool((age[1:] > age[:-1]).all() and not (age[:-1] + width[:-1] > age[1:] + 1e-6).any())


def align(
    parts: Sequence[tuple[Array, Array, dict[str, Array]]],
) -> tuple[Array, Array, dict[str, Array]]:
    """Columns over different intervals, put on all of those intervals in order."""
    spans = [
        list(zip(age.tolist(), np.nan_to_num(width, nan=-1, posinf=np.inf).tolist(), strict=True))
        for age, width, _ in parts
    ]
    rows = {span: row for row, span in enumerate(sorted(set().union(*spans)))}
    columns = {}
    for own, (_, _, values) in zip(spans, parts, strict=True):
        for name, column in values.items():
            columns[name] = np.full(len(rows), np.nan)
            columns[name][[rows[span] for span in own]] = column
    age, width = np.array(list(rows)).T
    return age, np.where(width == -1, np.nan, width), columns


def without_subtotals(
    age: Array, width: Array, columns: dict[str, Array]
) -> tuple[Array, Array, dict[str, Array]]:
    """Where intervals overlap, empty rows go, and then groups that finer rows cover in full."""

    def overlap(keep: Array) -> bool:
        return bool(
            ((age + np.nan_to_num(width, nan=1e-3))[keep][:-1] > age[keep][1:] + 1e-6).any()
        )

    if are_in_order(age, width):
        return age, width, columns
    keep = np.any([~np.isnan(column) for column in columns.values()], axis=0)
    if not keep.any():
        keep = ~(width > 1)
    end = age + np.where(np.isnan(width), 1, width)
    for row in np.argsort(age - end, kind="stable"):
        if not overlap(keep):
            break
        inside = keep & (age >= age[row]) & (end <= end[row])
        inside[row] = False
        if keep[row] and inside.any() and age[inside].min() == age[row]:
            keep[row] = end[inside].max() < end[row] < np.inf
    return age[keep], width[keep], {name: column[keep] for name, column in columns.items()}
