"""The widths of intervals whose labels give only their first age.

A row runs to the next label. The work is to tell a wide group from a missing row, and to say
whether the last row is open.
"""

import math
import re
import statistics
from functools import lru_cache

import numpy as np

from mortkit import Advice, Array, Note
from mortkit_workbench._reading.measures.schedule import Schedule
from mortkit_workbench._reading.questions import unsettled
from mortkit_workbench._reading.refusals import NoMortality


def widths(table: Schedule, stated: float | None) -> Array:
    """A width for every row, to serve where its label gives none."""
    age, columns, in_years = table.age, table.columns, table.age_unit == "years"
    if stated:
        return np.minimum(stated, np.diff(age, append=np.inf))
    if "lx" in columns and (len(columns) == 1 or not in_years) and age.size > 1:
        # Survivors are counted at exact ages, so a missing row does make a wider interval.
        return np.append(np.diff(age), age[-1] - age[-2])
    start = _starts_of_midpoints(age)
    if in_years and start is not None and np.isnan(table.width[:-1]).all():
        table.age = age = start
        said = "the ages are taken as the midpoints of five-year groups, not their starts"
        table.doubts.append(_width_doubt("midpoints", said, 5))
    width, doubt = _widths_of(age.tobytes())
    table.doubts += [doubt] if doubt else []
    rate = table.found.get("qx") or table.found.get("px")
    if rate and (span := re.fullmatch(r"(\d\d?) ?[qp]_?x", rate.heading.text)) and age.size > 3:
        if int(span[1]) > width.max():
            raise NoMortality(
                f"{span[0]!r} spans {span[1]} years, so its rows overlap. Keep fewer."
            )
        if span[1] == "1" and "lx" not in columns:
            return np.ones(age.size)
    if "qx" in columns and width[-1] > 1 and in_years:
        abridged = age[:3].tolist() in ([0, 1, 5], [0, 1, 2])
        over_n = (table.found["qx"].heading.letter or "").startswith("n")
        if "lx" in columns and _is_annual(columns, width):
            return np.ones(age.size)
        if not (abridged or over_n or doubt or "lx" in columns or columns["qx"][-1] == 1):
            said = f"qx is taken as the probability of dying within {width[-1]:g} years"
            table.doubts.append(_width_doubt("annual-or-not", said, float(width[-1]), 1))
    return width


def _width_doubt(code: str, said: str, *others: float) -> Note:
    candidates = [Advice(width=width) for width in others]
    return unsettled(code, "{said}.", candidates, always_ask=True, said=said)


def ends_open(table: Schedule) -> bool:
    """Whether a last row that is labelled only by its first age holds everyone older too."""
    age, width, columns = table.age, table.width, table.columns
    if "qx" in columns:
        # A bare list of annual qx ends at 1 by decree.
        tabulated = width[-1] > 1 or bool(columns.keys() & {"mx", "Lx", "ax"})
        # Some offices print survivors and their expectancy there, and no q.
        unstated = math.isnan(columns["qx"][-1]) and "ex" in columns and columns["ex"][-1] > 0
        return bool(unstated or (columns["qx"][-1] == 1 and tabulated))
    old = age[-1] >= 75 and table.age_unit == "years"
    return bool(width[-1] > 1 and age[0] == 0 and old and columns.keys() != {"lx"})


def _is_annual(columns: dict[str, Array], width: Array) -> bool:
    """Whether every fifth row of a table by single ages was printed."""
    lx, wide = columns["lx"], width[:-1] > 1
    share = (columns["qx"][:-1] / (1 - lx[1:] / lx[:-1]))[wide]
    share = share[np.isfinite(share)]
    return bool(share.size and np.median(share) < 0.6)


@lru_cache(maxsize=64)
def _widths_of(ages: bytes) -> tuple[Array, Note | None]:
    """Each width, and a doubt where a wide step could be either a wide group or a missing row.

    Remembered, since a file's thousands of populations have the same ages.
    """
    age = np.frombuffer(ages)
    if age.size == 1:
        return np.ones(1), None
    step = np.round(np.diff(age), 9)
    beyond_infancy = step[age[:-1] >= 5] if age[-1] > 5 else step
    if age[0] % 1 != 0.5 and step.min() == 1 and (step.max() == 1 or 1 in beyond_infancy):
        return _single_years(age, step)
    width = np.append(step, step[-1])
    doubt = None
    usual = statistics.mode(np.sort(beyond_infancy if beyond_infancy.size else step))
    for at in np.flatnonzero(step > usual):
        lasting = step[at:].min() >= step[at] and (step[at:] == step[at]).sum() + (at < 2) > 1
        if not lasting and step[at] > usual > 0:
            # After age 0 alone, the next group ends at 5.
            width[at] = usual - 1 if age[at] == 1 and usual == 5 else usual
            width[-1] = width[-2]
            said = (
                f"ages go in steps of {usual:g} except after {age[at]:g}, which is taken as a "
                "missing row. If that group is wider, write the ages as ranges"
            )
            doubt = doubt or _width_doubt("missing-row", said)
    if (age % 1 == 0.5).all():
        said = "ages end in .5, and are taken as the starts of intervals, not their middles"
        doubt = _width_doubt("half-ages", said)
    return width, doubt


def _starts_of_midpoints(age: Array) -> Array | None:
    """Labels 2, 7, 12 or 2.5, 7.5, 12.5 are the middles of five-year groups."""
    if age.size < 4 or age[3] % 5 not in (2, 2.5):
        return None
    middle = (age % 5 == 2) | (age % 5 == 2.5)
    if middle.sum() < max(4, age.size - 3) or (np.diff(age[middle]) != 5).any():
        return None
    start = age // 5 * 5
    if start[1] == 0:  # infants have a row of their own
        start[1] = 1
    return start if (np.diff(start) > 0).all() else None


def _single_years(age: Array, step: Array) -> tuple[Array, Note | None]:
    """Gaps are missing rows, unless the table ends in a run of groups of five or ten years."""
    width = np.ones(age.size)
    grouped = int(np.cumprod((((step == 5) | (step == 10)) & (age[:-1] % 5 == 0))[::-1]).sum())
    if grouped < 3:
        return width, None
    width[-grouped - 1 :] = np.append(step[-grouped:], step[-1])
    said = (
        f"single ages give way to wider steps at {age[-grouped - 1]:g}, which are taken as groups"
    )
    return width, _width_doubt("wider-steps", said, 1)
