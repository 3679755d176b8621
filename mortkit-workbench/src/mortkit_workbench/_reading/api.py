"""The `read` function: sources → drafts → selection → schedules → pairs → Observations."""

import os
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from mortkit import MortkitError, MortkitWarning, Observations
from mortkit_workbench._datasets import find_dataset, populations_of
from mortkit_workbench._reading.files import File, read_source
from mortkit_workbench._reading.layout.drafts import Draft
from mortkit_workbench._reading.measures.pairing import pair
from mortkit_workbench._reading.measures.scales import implausibility
from mortkit_workbench._reading.measures.schedules import (
    CellError,
    Schedule,
    population_name,
    settle,
)
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.populations import Populations
from mortkit_workbench._reading.refusals import NoMortality
from mortkit_workbench._reading.selection import Selection, describe_groups
from mortkit_workbench._reading.summary import understood

_FAULTS_TOLD = 3


def read(
    *sources: Any,
    where: Mapping[str, Any] | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    columns: Mapping[str, str | int] | None = None,
    measure: str | Sequence[str] | None = None,
    scale: float | None = None,
    width: float | None = None,
    decimal: str | None = None,
    dash: str | None = None,
    encoding: str | None = None,
) -> Populations:
    """Read mortality by age, and return the `Observations` of each population.

    A source is a path, "-" for standard input, an open file, a pandas or polars frame, or a
    bundled data set's name. Deaths and exposures from different files are paired by population.

    `where` selects by group, such as {"year": (1950, 2000), "sex": "female"}, and `sheet` by a
    sheet's name or number. The rest state what a file leaves unclear:

    - `columns`: our name for a column, and its header or number, such as {"deaths": "Décès"};
    - `measure`: what the values are, such as "qx"; or one for each source, "deaths,exposure";
    - `scale`: 1000 for rates per 1,000;
    - `width`: the years in each interval, where the labels give only its first age;
    - `decimal`: "." or ",";
    - `dash`: whether a cell "-" is "zero" or "missing";
    - `encoding`: such as "cp1250".

    A population with a bad cell is left out with a warning, unless most have one.
    """
    if not sources:
        raise MortkitError("Give a file, a frame or a bundled data set's name to read.")
    selection = Selection.of(where)
    options = Options(
        sheets=sheet,
        columns=columns,
        scale=scale,
        width=width,
        decimal=decimal,
        dash=dash,
        encoding=encoding,
    )
    files = [
        (file, own)
        for source, own in zip(sources, options.for_sources(len(sources), measure), strict=True)
        for file in _bundled(source) or read_source(source, own, selection)
    ]
    _check_all_used(options, [file for file, _ in files])
    schedules, lines, doubts = [], [], []
    for file, own in files:
        chosen = selection.narrow([draft.keys for draft in file.drafts])
        settled = _settle_all([file.drafts[index] for index in chosen], own, file.doubts)
        schedules += settled
        lines.append(understood(file, settled))
        doubts += file.doubts + [f"{file.name}: {doubt}." for s in settled for doubt in s.doubts]
    if not schedules:
        selection.choose([draft.keys for file, _ in files for draft in file.drafts])
        raise MortkitError("--where matches nothing in these files.")
    if options.scale and not any(s.columns.keys() & {"mx", "qx"} for s in schedules):
        raise MortkitError("--scale is for rates, and no rates are read here. Leave it out.")
    schedules = pair(schedules, doubts)
    schedules = [schedules[i] for i in selection.choose([s.draft.keys for s in schedules])]
    _tell_apart([schedule.draft for schedule in schedules])
    members = _observe_all(schedules, doubts)
    # A file has one unit, so its first population speaks for it.
    for one in {s.draft.label: s for s in reversed(schedules)}.values() if not scale else ():
        if doubt := implausibility(one.age, one.width, one.columns):
            doubts.append(f"{one.name}: {doubt}.")
    for doubt in dict.fromkeys(doubts):
        warnings.warn(doubt, MortkitWarning, stacklevel=2)
    return Populations(members, " | ".join(lines))


def _bundled(source: Any) -> list[File]:
    record = find_dataset(source) if isinstance(source, str) else None
    if record is None or os.path.isfile(source):
        return []
    drafts = [
        Draft.of(record.name, table, note=record.note.rstrip("."))
        for table in populations_of(record)
    ]
    return [File(record.name, drafts)]


def _check_all_used(options: Options, files: Sequence[File]) -> None:
    names = ", ".join(file.name for file in files[:3])
    if options.sheets and not any(file.is_workbook for file in files):
        raise MortkitError(f"--sheet is for workbooks, and {names} has no sheets.")
    for name, header in options.columns.items():
        if name not in options.matched:
            headers = ", ".join(list(options.headers)[:30])
            raise MortkitError(
                f"--column {name}={header}: {names} has no such column. "
                + (f"The headers are {headers}." if headers else "Leave the option out.")
            )


def _settle_all(drafts: Sequence[Draft], options: Options, doubts: list[str]) -> list[Schedule]:
    schedules, refusals, faults = [], [], []
    for draft in drafts:
        try:
            schedules.append(settle(draft, options))
        except NoMortality as error:
            refusals.append(f"{draft.label}: {error}")
        except CellError as error:
            faults.append((draft, str(error)))
        except MortkitError as error:
            # A doubt about the columns or the scale casts doubt on the other populations too.
            raise MortkitError(f"{population_name(draft)}: {error}") from None
    _leave_out(faults, len(schedules), doubts)
    if refusals and not schedules:
        raise MortkitError(refusals[0])
    doubts += [f"Skipped: {refusal}" for refusal in refusals[:1]]
    return schedules


def _leave_out(faults: Sequence[tuple[Draft, str]], sound: int, doubts: list[str]) -> None:
    """One bad population stops no other. Where most are bad, the file has been misunderstood."""
    if len(faults) > sound:
        raise MortkitError(faults[0][1])
    for draft, fault in faults[:_FAULTS_TOLD]:
        doubts.append(f"{fault} Left out: {describe_groups([draft.group]) or draft.label}.")
    if rest := [draft.group for draft, _ in faults[_FAULTS_TOLD:]]:
        doubts.append(f"{len(rest)} more with bad cells are left out: {describe_groups(rest)}.")


def _tell_apart(drafts: Sequence[Draft]) -> None:
    """Add the country, the sheet or the file to groups that would otherwise be the same."""

    def repeats() -> int:
        counts = Counter(frozenset(draft.group.items()) for draft in drafts)
        return len(drafts) - len(counts)

    if len({draft.keys.get("location") for draft in drafts}) > 1:
        for draft in drafts:
            if "location" in draft.context:
                draft.group = {"location": draft.context["location"]} | draft.group
    if not repeats():
        return
    spare = [
        draft.context | {"file": draft.label.partition(", sheet ")[0], "part": number}
        for number, draft in enumerate(drafts, start=1)
    ]
    last = ["sheet", "file", "table", "part"]
    for key in [*dict.fromkeys(k for keys in spare for k in keys if k not in last), *last]:
        before, groups = repeats(), [draft.group for draft in drafts]
        for draft, keys in zip(drafts, spare, strict=True):
            if key in keys and key not in draft.group:
                draft.group = draft.group | {key: keys[key]}
        if repeats() == before:
            for draft, group in zip(drafts, groups, strict=True):
                draft.group = group


def _observe_all(schedules: Sequence[Schedule], doubts: list[str]) -> tuple[Observations, ...]:
    members, faults = [], []
    words = {one.draft.place_key for one in schedules}
    renamed = {"location": words.pop()} if len(words) == 1 else {}
    for one in schedules:
        group = {renamed.get(key, key): value for key, value in one.draft.group.items()}
        source = one.draft.source or one.draft.label
        columns: dict[str, Any] = dict(one.columns)
        try:
            members.append(
                Observations(one.age, width=one.width, **columns, group=group, source=source)
            )
        except MortkitError as error:
            faults.append((one.draft, f"{one.name}: {error}"))
    _leave_out(faults, len(members), doubts)
    return tuple(members)
