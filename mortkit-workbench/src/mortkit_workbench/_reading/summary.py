"""The line that says what was understood of a file."""

from collections.abc import Sequence

import numpy as np

from mortkit_workbench._reading.files import File
from mortkit_workbench._reading.left_out import LeftOut
from mortkit_workbench._reading.measures.schedule import Schedule
from mortkit_workbench._reading.options import EXPOSURES, MEASURES
from mortkit_workbench._reading.selection import describe_groups

_NAMED = 3


def understood(
    file: File, schedules: Sequence[Schedule], left_out: Sequence[LeftOut], before: str
) -> str:
    """`before` is the line of the previous file, whose ages and populations are not said twice."""
    if file.refusal:
        return " ".join(f"Skipped: {file.refusal}".split())
    if not schedules:
        return f"{file.name}: nothing selected"
    readings: dict[str, str] = {}
    for schedule in schedules:
        for measure, reading in schedule.readings.items():
            readings.setdefault(measure, reading)
    # Deaths and exposures on separate sheets make one population.
    halves = sum(one.columns.keys() <= EXPOSURES for one in schedules)
    size = max(halves, len(schedules) - halves)
    count = "1 population" if size == 1 else f"{size:,} populations"
    groups = describe_groups([schedule.draft.group for schedule in schedules])
    extent = f"{_ages(schedules)}; {count}" + (f" ({groups})" if groups else "")
    parts = [
        ", ".join(readings[measure] for measure in MEASURES if measure in readings),
        "ages and populations likewise" if f"; {extent};" in f"{before};" else extent,
    ]
    parts += list(dict.fromkeys(note for s in schedules for note in s.draft.notes))[:4]
    if items := list(dict.fromkeys(f"{one.what[:60]} ({one.reason[:60]})" for one in left_out)):
        more = f", and {len(items) - _NAMED} more, which mortkit read lists" * (len(items) > _NAMED)
        parts.append(f"left out: {', '.join(items[:_NAMED])}{more}")
    return " ".join(f"{file.name}: {'; '.join(parts)}".split())


def _ages(schedules: Sequence[Schedule]) -> str:
    first = min(schedule.age[0] for schedule in schedules)
    last, width = max((schedule.age[-1], schedule.width[-1]) for schedule in schedules)
    end = f"{last:g}+" if np.isinf(width) else f"{last + max(width - 1, 0):g}"
    distinct = {schedule.width.tobytes(): schedule.width for schedule in schedules}.values()
    widths = sorted({round(width, 6) for own in distinct for width in own.tolist()} - {np.inf})
    unit = schedules[0].age_unit
    if widths in ([], [1]):
        return f"single ages {first:g}-{end}" + f" in {unit}" * (unit != "years")
    return f"ages {first:g}-{end} in groups of {', '.join(f'{w:g}' for w in widths[:5])} {unit}"
