"""The widths of intervals whose labels give only their first age."""

from functools import lru_cache

import numpy as np

from mortkit import Array


def infer_widths(age: Array) -> tuple[Array, str | None]:
    """Each width, and a doubt where a wide step could be either a wide group or a missing row."""
    return _widths_of(age.tobytes())


@lru_cache(maxsize=64)
def _widths_of(ages: bytes) -> tuple[Array, str | None]:
    """Remembered, since a file's thousands of populations have the same ages."""
    age = np.frombuffer(ages)
    if age.size == 1:
        return np.ones(1), None
    step = np.round(np.diff(age), 9)
    beyond_infancy = step[age[:-1] >= 5] if age[-1] > 5 else step
    if age[0] % 1 != 0.5 and (
        (step == 1).all() or (step.min() == 1 and (beyond_infancy == 1).any())
    ):
        return _single_years(age, step)
    width = np.append(step, step[-1])
    doubt = None
    usual = _commonest(beyond_infancy if beyond_infancy.size else step)
    for at in np.flatnonzero(step > usual):
        lasting = step[at:].min() >= step[at] and (step[at:] == step[at]).sum() + (at < 2) > 1
        if not lasting and step[at] > usual > 0:
            # After age 0 alone, the next group ends at 5.
            width[at] = usual - 1 if age[at] == 1 and usual == 5 else usual
            width[-1] = width[-2]
            doubt = doubt or (
                f"ages go in steps of {usual:g} except after {age[at]:g}, which is taken as a "
                "missing row. If that group is wider, write the ages as ranges"
            )
    if (age % 1 == 0.5).all():
        doubt = "ages end in .5, and are taken as the starts of intervals, not their middles"
    return width, doubt


def starts_of_midpoints(age: Array) -> Array | None:
    """Labels 2, 7, 12 or 2.5, 7.5, 12.5 are the middles of five-year groups."""
    middle = (age % 5 == 2) | (age % 5 == 2.5)
    if middle.sum() < max(4, age.size - 3) or (np.diff(age[middle]) != 5).any():
        return None
    start = age // 5 * 5
    if start[1] == 0:  # infants have a row of their own
        start[1] = 1
    return start if (np.diff(start) > 0).all() else None


def _commonest(step: Array) -> float:
    values, counts = np.unique(step, return_counts=True)
    return float(values[np.argmax(counts)])


def _single_years(age: Array, step: Array) -> tuple[Array, str | None]:
    """Gaps are missing rows, unless the table ends in a run of groups of five or ten years."""
    width = np.ones(age.size)
    grouped = int(np.cumprod((((step == 5) | (step == 10)) & (age[:-1] % 5 == 0))[::-1]).sum())
    if grouped < 3:
        return width, None
    width[-grouped - 1 :] = np.append(step[-grouped:], step[-1])
    return width, (
        f"single ages give way to wider steps at {age[-grouped - 1]:g}, which are taken as "
        "groups. If they are single years, give --width 1"
    )
