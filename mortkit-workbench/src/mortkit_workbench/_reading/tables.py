"""One reading of tables by age: drafts → selection → schedules → pairs → a judged result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mortkit import Advice, MortkitError, Note, Observations
from mortkit_workbench._reading.files import File
from mortkit_workbench._reading.formats.sheet import file_of
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.labels.ages import UNITS_IN_A_YEAR
from mortkit_workbench._reading.layout.drafts import Draft, unify_keys
from mortkit_workbench._reading.layout.unnamed_columns import RADIXES
from mortkit_workbench._reading.left_out import LeftOut
from mortkit_workbench._reading.measures.causes import add_up_causes
from mortkit_workbench._reading.measures.credibility import (
    death_rates,
    in_brief,
    is_beyond_any_species,
    is_misread,
    is_of_young_adults,
    is_possible,
    judge,
    spans_a_human_life,
)
from mortkit_workbench._reading.measures.pairing import pair
from mortkit_workbench._reading.measures.scales import EXPOSURE_SCALES, SCALES
from mortkit_workbench._reading.measures.schedule import CellError, Schedule, population_name
from mortkit_workbench._reading.measures.settle import settle
from mortkit_workbench._reading.options import EXPOSURES, MEASURES, Options
from mortkit_workbench._reading.populations import Populations
from mortkit_workbench._reading.questions import Outcome, closed, unsettled
from mortkit_workbench._reading.refusals import NoMortality, doubt, refusal
from mortkit_workbench._reading.selection import Selection, describe_groups
from mortkit_workbench._reading.summary import understood

_FAULTS_TOLD = 3
# Of more populations than this, an even sample is judged.
_MOST_JUDGED = 40
# The share of them that may be incredible, as small or stricken ones are, in a credible reading.
_ODD_SHARE = 0.05

# A population that cannot be used, and why.
_Fault = tuple[Draft, Note]


def read_tables_by_age(files: Sequence[File]) -> Outcome[Populations]:
    options = files[0].options
    selection, account = Selection.of(options.where), File("", options)
    unify_keys([draft for file in files for draft in file.drafts] if len(files) > 1 else [])
    tables: list[Schedule] = []
    lines: list[str] = []
    for file in files:
        chosen = selection.narrow([draft.keys for draft in file.drafts])
        settled = _settle_all([file.drafts[index] for index in chosen], file.options, file)
        tables += settled
        unused = [*file.left_out, *(one for table in settled for one in table.left_out)]
        lines.append(understood(file, settled, unused, lines[-1] if lines else ""))
        account.left_out += unused
        distinct = dict.fromkeys(one for table in settled for one in table.doubts)
        account.doubts += file.doubts + [one.after(f"{file.name}: ") for one in distinct]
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
    return _judged(result, list(observed), options, account.doubts)


def _check_scales(tables: Sequence[Schedule], options: Options) -> None:
    scaled = (("scale", "rates", {"mx", "qx"}), ("exposure_scale", "exposures", EXPOSURES))
    for name, what, measures in scaled:
        value = getattr(options, name)
        if value and not any(table.columns.keys() & measures for table in tables):
            template = "{given} is for {what}, and no {what} are read here. Leave it out."
            raise refusal("needless-option", template, given=Advice(**{name: value}), what=what)


def _judged(
    result: Populations, tables: Sequence[Schedule], options: Options, doubts: list[Note]
) -> Outcome[Populations]:
    """The last check, which also tells the search how this reading fares."""
    sample = tables[:: len(tables) // _MOST_JUDGED + 1]
    verdicts = [judge(table) for table in sample]
    wrong = [(table, v.fault) for table, v in zip(sample, verdicts, strict=True) if v.fault]
    credible = len(wrong) <= _ODD_SHARE * len(sample) and any(map(is_possible, sample))
    rates = [death_rates(table) for table in sample]
    if options.first_age == 0 and spans_a_human_life(sample[0]):
        credible = credible and rates[0][0] > rates[0][1]  # as it is among infants
    people = [verdict.human for verdict in verdicts]
    of_people = any(people)
    if options.scale:
        of_people = 2 * sum(people) > len(people) or is_of_young_adults(sample[0])
    # Some scale makes any two columns pass, so it must be borne out, and is never assumed.
    forced = bool(options.scale and "age" in options.column)
    forced |= bool(options.exposure_scale and options.column)
    credible = credible and (any(people) or not forced)
    for table, fault in wrong[:1]:
        may_stand = credible or options.scale or options.exposure_scale or options.age_unit
        misread = not may_stand and is_misread(table)
        note = _incredible(table, fault, rescale=not credible, misread=misread)
        if misread or (is_beyond_any_species(table) and not (may_stand or options.column)):
            raise MortkitError(note)
        doubts.append(note)
    # Any falling column can pass for survivors, but for a radix; any counts can pass for dx.
    columns = sample[0].columns
    from_radix = "lx" in columns and columns["lx"][0] in RADIXES
    telling = (from_radix or columns.keys() & {"deaths", "mx", "qx"}) and options.first_age is None
    size_and_unit = [len(tables), UNITS_IN_A_YEAR.get(sample[0].age_unit, 0)]
    summary = in_brief(sample[0])
    if len(tables) > 1:
        summary = f"{len(tables):,} populations, the first with {summary}"
    return Outcome(
        result,
        summary,
        figures=np.concatenate([size_and_unit, *(one.age for one in sample), *rates]).tolist(),
        credible=credible,
        checked=bool(telling) and of_people and not (wrong or forced),
        doubts=doubts,
    )


def _incredible(table: Schedule, fault: str, *, rescale: bool, misread: bool) -> Note:
    """A misread table is read in other units, if its counts or ages leave little doubt which."""
    counted = "deaths" in table.columns
    per_thousand = misread and not counted and is_of_young_adults(table)
    candidates = []
    if rescale and table.columns.keys() == {"lx"}:
        candidates = [Advice(age_unit=unit) for unit in ("days", "weeks", "months")]
    elif misread and not counted and "px" in table.found:
        candidates = [Advice(column={"lx": table.found["px"].heading.address})]
    elif rescale and counted:
        candidates = [Advice(exposure_scale=units) for units in EXPOSURE_SCALES]
        fault += ", as if the exposures were in thousands or more" if misread else ""
    elif rescale:
        scales = SCALES if per_thousand else (1, *sorted(SCALES))
        candidates = [Advice(scale=per) for per in scales]
        # Over a group of ages, a "q" may be the rate for one year.
        candidates += [Advice(measure="mx")] if np.median(table.width) > 1 else []
    return unsettled(
        "incredible-rates",
        "{population}: {fault}.",
        candidates,
        always_ask=not (per_thousand or (misread and counted)),
        likeliest_stands=per_thousand,
        otherwise="Check the columns, the unit of age, whether a column is in thousands, and "
        "that the deaths are from all causes.",
        population=table.name,
        fault=fault,
    )


def _settle_all(drafts: Sequence[Draft], options: Options, file: File) -> list[Schedule]:
    tables: list[Schedule] = []
    refusals: list[_Fault] = []
    faults: list[_Fault] = []
    for draft in drafts:
        try:
            tables.append(settle(draft, options))
        except NoMortality as error:
            refusals.append((draft, error.note.after(f"{draft.label}: ")))
        except CellError as error:
            faults.append((draft, error.note))
        except MortkitError as error:
            # A doubt about the columns or the scale casts doubt on the other populations too,
            # unless the user has settled it for those that are wanted.
            note = error.note.after(f"{population_name(draft)}: ")
            if not (note.code == "two-columns" and options.column.keys() & MEASURES):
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
        groups = [
            draft.group | {key: keys[key]}
            if key in keys.keys() - draft.group.keys()
            else draft.group
            for draft, keys in zip(drafts, spare, strict=True)
        ]
        if len({frozenset(group.items()) for group in groups}) > distinct:
            for draft, group in zip(drafts, groups, strict=True):
                draft.group = group


def _observe_all(tables: Sequence[Schedule], account: File) -> dict[Schedule, Observations]:
    members, faults = {}, []
    words = {one.draft.place_key for one in tables}
    renamed = {"location": words.pop()} if len(words) == 1 else {}
    for one in tables:
        group = {
            key if one.draft.settled is not None else renamed.get(key, key): value
            for key, value in one.draft.group.items()
        }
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
