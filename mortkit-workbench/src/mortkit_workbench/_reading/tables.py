"""One reading of tables by age: drafts → selection → schedules → pairs → a judged result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mortkit import Advice, MortkitError, Note, Observations
from mortkit_workbench._reading.files import File
from mortkit_workbench._reading.formats.sheet import file_of
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.layout.drafts import Draft, unify_keys
from mortkit_workbench._reading.left_out import LeftOut
from mortkit_workbench._reading.measures.causes import add_up_causes
from mortkit_workbench._reading.measures.last_check import last_check
from mortkit_workbench._reading.measures.pairing import pair
from mortkit_workbench._reading.measures.schedule import CellError, Schedule, population_name
from mortkit_workbench._reading.measures.settle import settle
from mortkit_workbench._reading.options import EXPOSURES, MEASURES, Options
from mortkit_workbench._reading.populations import Populations
from mortkit_workbench._reading.questions import Outcome, closed, unsettled
from mortkit_workbench._reading.refusals import NoMortality, doubt, refusal
from mortkit_workbench._reading.selection import Selection, describe_groups
from mortkit_workbench._reading.summary import understood

_FAULTS_TOLD = 3

# A population that cannot be used, and why.
_Fault = tuple[Draft, Note]


# Missing cells and zeros are common, and whatever is worked out from them is NaN or infinite.
@np.errstate(all="ignore")
def read_tables_by_age(files: Sequence[File]) -> Outcome[Populations]:
    options = files[0].options
    selection, account = Selection.of(options.where), File("", options)
    unify_keys([draft for file in files for draft in file.drafts] if len(files) > 1 else [])
    tables: list[Schedule] = []
    lines: list[str] = []
    for file in files:
        chosen = selection.narrow([draft.keys for draft in file.drafts])
        settled = _settle_all([file.drafts[index] for index in chosen], file)
        tables += settled
        unused = [*file.left_out, *(one for table in settled for one in table.left_out)]
        lines.append(understood(file, settled, unused, lines[-1] if lines else ""))
        account.left_out += unused
        # The same doubt may be met in every population, at other ages.
        kinds = {
            (x.template, x.fields.get("wrong") or x): x for one in settled[::-1] for x in one.doubts
        }
        account.doubts += file.doubts + [one.after(f"{file.name}: ") for one in kinds.values()]
    if not tables:
        selection.choose([draft.keys for file in files for draft in file.drafts])
        given = Advice(where=selection.conditions)
        raise refusal("no-match", "{given} matches nothing in these files.", given=given)
    _check_scales(tables, options)
    tables = pair(tables, account.doubts, account.left_out)
    tables = [tables[i] for i in selection.choose([table.draft.keys for table in tables])]
    tables = add_up_causes(tables, selection.conditions, account.doubts)
    said = {note.code: note for note in reversed(account.doubts)}
    if said.keys() >= {"causes-added", "population-left-out"}:
        raise MortkitError(said["population-left-out"].fields["fault"])  # the sum would lack it
    _tell_apart([table.draft for table in tables])
    lines += dict.fromkeys(note for table in tables for note in table.notes)
    account.left_out += [one for table in tables for one in table.left_out]
    observed = _observe_all(tables, account)
    members = tuple(one.as_counts() if options.counts else one for one in observed.values())
    result = Populations(members, " | ".join(lines), tuple(dict.fromkeys(account.left_out)))
    return last_check(result, list(observed), options, account.doubts)


def _check_scales(tables: Sequence[Schedule], options: Options) -> None:
    scaled = (("scale", "rates", {"mx", "qx"}), ("exposure_scale", "exposures", EXPOSURES))
    for name, what, measures in scaled:
        value = getattr(options, name)
        if value and not any(table.columns.keys() & measures for table in tables):
            template = "{given} is for {what}, and no {what} are read here. Leave it out."
            raise refusal("needless-option", template, given=Advice(**{name: value}), what=what)


def _settle_all(drafts: Sequence[Draft], file: File) -> list[Schedule]:
    tables: list[Schedule] = []
    refusals: list[_Fault] = []
    faults: list[_Fault] = []
    for draft in drafts:
        try:
            tables.append(settle(draft, file.options))
        except NoMortality as error:
            refusals.append((draft, error.note.after(f"{draft.label}: ")))
        except CellError as error:
            faults.append((draft, error.note))
        except MortkitError as error:
            # A doubt about the columns or the scale casts doubt on the other populations too,
            # unless the user has settled it for those that are wanted.
            note = error.note.after(f"{population_name(draft)}: ")
            if not (note.code == "two-columns" and file.options.column.keys() & MEASURES):
                raise MortkitError(note) from None
            refusals.append((draft, note))
    _leave_out(faults, len(tables), file)
    if refusals and not tables:
        raise MortkitError(refusals[0][1])
    file.doubts += [closed(note).after("Skipped: ") for _, note in refusals[:1]]
    file.left_out += _as_left_out(refusals)
    return tables


def _as_left_out(faults: Sequence[_Fault]) -> list[LeftOut]:
    return [
        LeftOut(draft.label, group_text(draft.group) or "a population", why.rstrip("."))
        for draft, why in faults
    ]


def _leave_out(faults: Sequence[_Fault], sound: int, account: File) -> None:
    """One bad population stops no other. Where most are bad, the file has been misunderstood."""
    if len(faults) > sound:
        raise MortkitError(faults[0][1])
    account.left_out += _as_left_out(faults)
    for draft, fault in faults[:_FAULTS_TOLD]:
        group = describe_groups([draft.group]) or draft.label
        note = doubt("population-left-out", "{fault} Left out: {group}.", fault=fault, group=group)
        account.doubts.append(note)
    if rest := [draft.group for draft, _ in faults[_FAULTS_TOLD:]]:
        template = "{count} more with bad cells are left out: {groups}."
        note = doubt("more-left-out", template, count=len(rest), groups=describe_groups(rest))
        account.doubts.append(note)


def _tell_apart(drafts: Sequence[Draft]) -> None:
    """Add the country, the sheet or the file to groups that would otherwise be the same."""
    if len({draft.keys.get("location") for draft in drafts}) > 1:
        for draft in (draft for draft in drafts if "location" in draft.context):
            draft.group = {"location": draft.context["location"]} | draft.group
    spare = [
        draft.context | {"file": file_of(draft.label), "part": number}
        for number, draft in enumerate(drafts, start=1)
    ]
    last = ["sheet", "file", "table", "part"]
    for key in [*dict.fromkeys(k for keys in spare for k in keys if k not in last), *last]:
        if (distinct := len({frozenset(draft.group.items()) for draft in drafts})) == len(drafts):
            return
        groups = [dict(draft.group) for draft in drafts]
        for group, keys in zip(groups, spare, strict=True):
            if key in keys:
                group.setdefault(key, keys[key])
        if len({frozenset(group.items()) for group in groups}) > distinct:
            for draft, group in zip(drafts, groups, strict=True):
                draft.group = group


def _observe_all(tables: Sequence[Schedule], account: File) -> dict[Schedule, Observations]:
    members, faults = {}, []
    words = {one.draft.place_key for one in tables}
    for one in tables:
        group = one.draft.group
        if len(words) == 1 and one.draft.settled is None:
            renamed = {"location": one.draft.place_key}
            group = {renamed.get(key, key): value for key, value in group.items()}
        columns: dict[str, Any] = dict(one.columns)
        columns |= {"age_unit": one.age_unit, "deaths_left_out": one.deaths_left_out}
        source = one.draft.source or one.draft.label
        try:
            members[one] = Observations(
                one.age, width=one.width, **columns, group=group, source=source
            )
        except MortkitError as error:
            # The fault may lie in a column that the table can do without.
            others = [Advice(measure=name) for name in ("mx", "qx", "lx") if name in columns]
            fields: dict[str, Any] = {"name": one.name, "fault": error.note}
            note = unsettled(
                "bad-value", "{name}: {fault}", others, likeliest_stands=True, **fields
            )
            faults.append((one.draft, note))
    _leave_out(faults, len(members), account)
    return members
