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
) -> tuple[Array, dict[str, float]]:
    """Which rows to keep where intervals overlap: empty rows go, and then groups that finer rows
    cover. Also, by its label, the deaths of each such group that the finer rows do not hold."""

    def overlap(keep: Array) -> bool:
        return bool(
            ((age + np.nan_to_num(width, nan=1e-3))[keep][:-1] > age[keep][1:] + 1e-6).any()
        )

    if are_in_order(age, width):
        return np.ones(age.size, bool), {}
    keep = np.any([~np.isnan(column) for column in columns.values()], axis=0)
    if not keep.any():
        keep = ~(width > 1)
    end = age + np.where(np.isnan(width), 1, width)
    covered = []
    for row in np.argsort(age - end, kind="stable"):
        if not overlap(keep):
            break
        inside = keep & (age >= age[row]) & (end <= end[row])
        inside[row] = False
        if keep[row] and inside.any() and age[inside].min() == age[row]:
            keep[row] = end[inside].max() < end[row] < np.inf
            covered += [] if keep[row] else [row]
    deaths = columns.get("deaths", columns.get("dx"))
    lost: dict[str, float] = {}
    counted = np.zeros(age.size)
    for row in reversed(covered) if deaths is not None else ():
        assert deaths is not None
        within = (age >= age[row]) & (end <= end[row])
        inside = keep & within
        excess = deaths[row] - np.nansum(deaths[inside]) - counted[within].sum()
        # Offices round counts, some of them to multiples of three or five.
        if abs(excess) > 0.005 * deaths[row] + 1.5 * np.sqrt(inside.sum()):
            whole = np.isfinite(deaths[inside].sum()) and (end - age)[inside].sum() == width[row]
            counted[row] = deaths[row] if whole or excess < 0 else excess
            lost[span_label(age[row], width[row])] = float(counted[row])
    return keep, lost


def span_label(age: float, width: float) -> str:
    if np.isinf(width):
        return f"{age:g}+"
    return f"{age:g}-{age + width - 1:g}" if width > 1 else f"{age:g}"


def common_groups(one: tuple[Array, Array], other: tuple[Array, Array]) -> tuple[Array, Array]:
    """The finest age groups that the rows of each of two tables fill exactly."""
    sides = [np.round([age, age + width], 6) for age, width in (one, other)]
    edges = np.intersect1d(sides[0], sides[1])
    start, end = edges[:-1], edges[1:]
    full = np.ones(start.size, bool)
    for first, last in sides:
        within = (first >= start[:, None]) & (last <= end[:, None])
        filled = np.where(within, np.minimum(last, 1e6) - first, 0).sum(axis=1)
        full &= np.abs(filled - (np.minimum(end, 1e6) - start)) < 1e-4
    return start[full], (end - start)[full]


def rows_within(age: Array, groups: tuple[Array, Array]) -> Array:
    """A row for each group, that marks the ages which begin in it."""
    start, width = (column[:, None] for column in groups)
    return np.asarray((age > start - 1e-5) & (age < start + width - 1e-5))
