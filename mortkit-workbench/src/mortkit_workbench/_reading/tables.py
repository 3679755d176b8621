"""One reading of tables by age: drafts → selection → schedules → pairs → Observations."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from mortkit import MortkitError, Observations
from mortkit_workbench._reading.files import File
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
from mortkit_workbench._reading.questions import Outcome
from mortkit_workbench._reading.refusals import NoMortality
from mortkit_workbench._reading.selection import Selection, describe_groups
from mortkit_workbench._reading.summary import understood

_FAULTS_TOLD = 3


def read_tables_by_age(
    files: Sequence[tuple[File, Options]], selection: Selection, counts: bool
) -> Outcome[Populations]:
    options = files[0][1]
    scale = options.scale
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
    return Outcome(
        Populations(members, " | ".join(lines), tuple(dict.fromkeys(left_out))),
        "",
        [],
        doubts=doubts,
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
