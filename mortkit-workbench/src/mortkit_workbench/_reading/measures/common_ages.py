"""Putting columns on one list of age intervals that rise and do not overlap."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mortkit import Array
from mortkit_workbench._reading.left_out import listed
from mortkit_workbench._reading.measures.schedule import Schedule
from mortkit_workbench._reading.refusals import NoMortality, doubt


def are_in_order(age: Array, width: Array) -> bool:
    return _are_in_order(age.tobytes(), width.tobytes())


@lru_cache(maxsize=64)
def _are_in_order(ages: bytes, widths: bytes) -> bool:
    """Remembered, since a file's thousands of populations have the same ages."""
    age, width = np.frombuffer(ages), np.frombuffer(widths)
    return bool((age[1:] > age[:-1]).all() and not (age[:-1] + width[:-1] > age[1:] + 1e-6).any())


def align(parts: Sequence[tuple[Array, Array, Array]]) -> tuple[Array, Array, Array]:
    """Columns over different intervals, put on all of those intervals in order."""
    spans = [
        list(zip(age.tolist(), np.nan_to_num(width, nan=-1, posinf=np.inf).tolist(), strict=True))
        for age, width, _ in parts
    ]
    rows = {span: row for row, span in enumerate(sorted(set().union(*spans)))}
    columns = np.full((len(parts), len(rows)), np.nan)
    for column, own, (_, _, values) in zip(columns, spans, parts, strict=True):
        column[[rows[span] for span in own]] = values
    age, width = np.array(list(rows)).T
    return age, np.where(width == -1, np.nan, width), columns


def drop_subtotals(table: Schedule) -> None:
    """Where intervals overlap, empty rows go, and then groups that finer rows cover. The deaths
    of each such group that the finer rows do not hold are noted, by its label."""
    age, width, keep = table.age, table.width, table.rows_with_values()
    if not keep.any():
        keep = ~(width > 1)
    if not keep.any():
        raise NoMortality("its age groups overlap, and none is left.")
    end, least_end = (age + np.where(np.isnan(width), unknown, width) for unknown in (1, 1e-3))
    covered = []
    for row in np.argsort(age - end, kind="stable"):
        if not (least_end[keep][:-1] > age[keep][1:] + 1e-6).any():
            break
        inside = keep & (age >= age[row]) & (end <= end[row])
        inside[row] = False
        if keep[row] and inside.any() and age[inside].min() == age[row]:
            keep[row] = end[inside].max() < end[row] < np.inf
            if not keep[row]:
                covered.append(row)
    if (deaths := table.columns.get("deaths", table.columns.get("dx"))) is not None:
        _note_lost_deaths(table, deaths, keep, covered)
    if not keep.all():
        labels = map(span_label, age[~keep], width[~keep])
        table.leave_out(listed("age group", labels), "covered by other rows")
    table.keep_rows(keep)


def _note_lost_deaths(table: Schedule, deaths: Array, keep: Array, covered: list[int]) -> None:
    age, width, counted = table.age, table.width, np.zeros(deaths.size)
    end = age + np.where(np.isnan(width), 1, width)
    for row in reversed(covered):
        within = (age >= age[row]) & (end <= end[row])
        inside = keep & within
        excess = deaths[row] - np.nansum(deaths[inside]) - counted[within].sum()
        # Offices round counts, some of them to multiples of three or five.
        if abs(excess) > 0.005 * deaths[row] + 1.5 * np.sqrt(inside.sum()):
            whole = np.isfinite(deaths[inside].sum()) and (end - age)[inside].sum() == width[row]
            counted[row] = deaths[row] if whole or excess < 0 else excess
            label = span_label(age[row], width[row])
            table.deaths_left_out[f"in the overlapping group {label}"] = float(counted[row])
            template = (
                "the group {group} overlaps other rows and is not their sum, so it is left out "
                "with its deaths. Share them out among those rows."
            )
            table.doubts.append(doubt("overlapping-group", template, group=label))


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
