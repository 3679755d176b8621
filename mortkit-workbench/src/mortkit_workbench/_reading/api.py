"""The `read` function: sources → drafts → selection → schedules → pairs → Observations."""

import os
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from mortkit import MortkitError, MortkitWarning, Observations
from mortkit_workbench._reading.files import File, read_source
from mortkit_workbench._reading.formats.cells import read_sheets
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.layout.drafts import Draft, unify_keys
from mortkit_workbench._reading.left_out import LeftOut
from mortkit_workbench._reading.measures.identify import Ambiguous
from mortkit_workbench._reading.measures.pairing import pair
from mortkit_workbench._reading.measures.scales import implausibility
from mortkit_workbench._reading.measures.schedule import CellError, Schedule, population_name
from mortkit_workbench._reading.measures.settle import settle
from mortkit_workbench._reading.options import MEASURES, Options
from mortkit_workbench._reading.populations import Populations
from mortkit_workbench._reading.refusals import NoMortality
from mortkit_workbench._reading.selection import Selection, describe_groups
from mortkit_workbench._reading.summary import understood

_FAULTS_TOLD = 3


def read(
    *sources: Any,
    where: Mapping[str, Any] | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
    measure: str | Sequence[str] | None = None,
    scale: float | None = None,
    width: float | None = None,
    decimal: str | None = None,
    dash: str | None = None,
    encoding: str | None = None,
    first_age: float | None = None,
    age_unit: str | None = None,
    counts: bool = False,
    records: Mapping[str, Any] | None = None,
) -> Populations:
    """Read mortality by age, and return the `Observations` of each population.

    Deaths and exposures from different files are paired by population. A population with a bad
    cell is left out with a warning, unless most have one. All but `where` and `sheet` state what
    a file leaves unclear.

    Parameters
    ----------
    *sources
        Paths, "-" for standard input, open files, pandas or polars frames, or the names of
        bundled data sets.
    where : dict, optional
        The populations to keep, such as {"year": (1950, 2000), "sex": "female"}.
    sheet : str, int or list, optional
        A workbook's sheets, by name or by number from 1.
    columns : dict, optional
        Our name for a column, and its header or number, or a list of them: {"deaths": "Décès"}.
        {"ages": "3-14"} says that columns 3 to 14 each hold one age.
    measure : str or list, optional
        What the values are, such as "qx"; or one for each source, "deaths,exposure".
    scale : float, optional
        1000 for rates per 1,000.
    width : float, optional
        The length of each interval, where the labels give only its first age.
    decimal : {".", ","}, optional
    dash : {"zero", "missing"}, optional
        What a cell "-" means.
    encoding : str, optional
        Such as "cp1250".
    first_age : float, optional
        The age of the first row, for a table with no ages. Later rows go up by `width`.
    age_unit : {"years", "months", "weeks", "days"}, optional
    counts : bool
        Whether lx or dx are lives that were counted, as in an experiment.
    records : dict, optional
        For a file with a row for each life: by, study_start, study_end, died, dates, amounts,
        register and completed_ages.

    Returns
    -------
    Populations
        A sequence of `Observations`, with what was `understood` and what was `left_out`.

    Examples
    --------
    >>> import io
    >>> (data,) = read(io.StringIO("Age,Deaths,Population\\n60,8,1000\\n61,9,990\\nUnknown,2,"))
    >>> data.deaths.tolist(), data.deaths_left_out
    ([8.0, 9.0], {'of unknown age': 2.0})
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
        first_age=first_age,
        age_unit=age_unit,
    )
    files = [
        (file, own)
        for source, own in zip(sources, options.for_sources(len(sources), measure), strict=True)
        for file in _bundled(source) or read_source(source, own, selection)
    ]
    if any(file.lives for file, _ in files):
        return _lives([file for file, _ in files], files[0][1], where, records or {})
    for key in (key for key, value in (records or {}).items() if value and key != "by"):
        flag = f"--{key.replace('_', '-')}"
        raise MortkitError(f"{flag} is for a file with a row for each life. Leave it out.")
    _check_all_used(options, [file for file, _ in files])
    unify_keys([draft for file, _ in files for draft in file.drafts] if len(files) > 1 else [])
    schedules, lines, doubts, left_out = [], [], [], []
    for file, own in files:
        chosen = selection.narrow([draft.keys for draft in file.drafts])
        settled = _settle_all([file.drafts[index] for index in chosen], own, file)
        schedules += settled
        unused = [*file.left_out, *(one for s in settled for one in s.left_out)]
        lines.append(understood(file, settled, unused))
        left_out += unused
        doubts += file.doubts + [f"{file.name}: {doubt}." for s in settled for doubt in s.doubts]
    if not schedules:
        selection.choose([draft.keys for file, _ in files for draft in file.drafts])
        raise MortkitError("--where matches nothing in these files.")
    if options.scale and not any(s.columns.keys() & {"mx", "qx"} for s in schedules):
        raise MortkitError("--scale is for rates, and no rates are read here. Leave it out.")
    schedules = pair(schedules, doubts, left_out)
    schedules = [schedules[i] for i in selection.choose([s.draft.keys for s in schedules])]
    _tell_apart([schedule.draft for schedule in schedules])
    lines += dict.fromkeys(note for s in schedules for note in s.notes)
    left_out += [one for s in schedules for one in s.left_out]
    members = _observe_all(schedules, doubts, left_out)
    members = tuple(one.as_counts() for one in members) if counts else members
    # A file has one unit, so its first population speaks for it.
    for one in {s.draft.label: s for s in reversed(schedules)}.values() if not scale else ():
        if one.age_unit == "years" and (doubt := implausibility(one.age, one.width, one.columns)):
            doubts.append(f"{one.name}: {doubt}.")
    for doubt in dict.fromkeys(doubts):
        warnings.warn(doubt, MortkitWarning, stacklevel=2)
    return Populations(members, " | ".join(lines), tuple(dict.fromkeys(left_out)))


def _lives(
    files: Sequence[File], options: Options, where: Any, stated: Mapping[str, Any]
) -> Populations:
    from mortkit_workbench._reading.records.reading import read_records

    sheets = [sheet for file in files for sheet in file.lives]
    for draft in (draft for file in files for draft in file.drafts):
        raise MortkitError(
            f"{sheets[0].label} has a row for each life, and {draft.label} a row for each age. "
            "Read each by itself."
        )
    for name in ("measure", "scale", "width", "first_age"):
        if getattr(options, name) is not None:
            raise MortkitError(
                f"--{name.replace('_', '-')} is for tables by age, and {sheets[0].label} has a "
                "row for each life. Leave it out."
            )
    members, line = read_records(
        sheets,
        columns=options.one_header_each(),
        where=where,
        age_unit=options.age_unit,
        decimal=options.decimal,
        source=files[0].credit if len(files) == 1 else None,
        **stated,
    )
    lives: tuple[Any, ...] = tuple(members)
    return Populations(lives, line, tuple(x for file in files for x in file.left_out))


def _bundled(source: Any) -> list[File]:
    if not isinstance(source, str) or os.path.isfile(source):
        return []
    from mortkit_workbench._reading.datasets import find_dataset, populations_of

    if (record := find_dataset(source)) is None:
        return []
    if record.kind == "records":
        return [File(record.name, lives=list(read_sheets(record.path)), credit=record.source)]
    drafts = [
        Draft.of(record.name, table, (record.note.rstrip("."),)) for table in populations_of(record)
    ]
    return [File(record.name, drafts)]


def _check_all_used(options: Options, files: Sequence[File]) -> None:
    names = ", ".join(file.name for file in files[:3])
    if options.sheets and not any(file.is_workbook for file in files):
        raise MortkitError(f"--sheet is for workbooks, and {names} has no sheets.")
    for name, header in options.stated_columns():
        if (name, header) not in options.matched:
            headers = ", ".join(list(options.headers)[:30])
            raise MortkitError(
                f"--column {name}={header}: {names} has no such column. "
                + (f"The headers are {headers}." if headers else "Leave the option out.")
            )


def _settle_all(drafts: Sequence[Draft], options: Options, file: File) -> list[Schedule]:
    schedules, refusals, faults = [], [], []
    for draft in drafts:
        try:
            schedules.append(settle(draft, options))
        except NoMortality as error:
            refusals.append((draft, f"{draft.label}: {error}"))
        except CellError as error:
            faults.append((draft, str(error)))
        except MortkitError as error:
            # A doubt about the columns or the scale casts doubt on the other populations too,
            # unless the user has settled it for those that are wanted.
            message = f"{population_name(draft)}: {error}"
            if not (isinstance(error, Ambiguous) and options.columns.keys() & MEASURES):
                raise MortkitError(message) from None
            refusals.append((draft, message))
    _leave_out(faults, len(schedules), file.doubts, file.left_out)
    if refusals and not schedules:
        raise MortkitError(refusals[0][1])
    file.doubts += [f"Skipped: {refusal}" for _, refusal in refusals[:1]]
    file.left_out += _as_left_out(refusals)
    return schedules


def _as_left_out(faults: Sequence[tuple[Draft, str]]) -> list[LeftOut]:
    return [
        LeftOut(draft.label, group_text(draft.group) or "a population", why.rstrip("."))
        for draft, why in faults
    ]


def _leave_out(
    faults: Sequence[tuple[Draft, str]], sound: int, doubts: list[str], left_out: list[LeftOut]
) -> None:
    """One bad population stops no other. Where most are bad, the file has been misunderstood."""
    if len(faults) > sound:
        raise MortkitError(faults[0][1])
    left_out += _as_left_out(faults)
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


def _observe_all(
    schedules: Sequence[Schedule], doubts: list[str], left_out: list[LeftOut]
) -> tuple[Observations, ...]:
    members, faults = [], []
    words = {one.draft.place_key for one in schedules}
    renamed = {"location": words.pop()} if len(words) == 1 else {}
    for one in schedules:
        group = {
            key if one.draft.settled is not None else renamed.get(key, key): value
            for key, value in one.draft.group.items()
        }
        source = one.draft.source or one.draft.label
        columns: dict[str, Any] = dict(one.columns)
        columns |= {"age_unit": one.age_unit, "deaths_left_out": one.deaths_left_out}
        try:
            members.append(
                Observations(one.age, width=one.width, **columns, group=group, source=source)
            )
        except MortkitError as error:
            faults.append((one.draft, f"{one.name}: {error}"))
    _leave_out(faults, len(members), doubts, left_out)
    return tuple(members)
