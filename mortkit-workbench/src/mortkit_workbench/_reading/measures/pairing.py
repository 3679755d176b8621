"""Joining deaths from one file or sheet to exposures from another.

Two halves are partners if their groups agree and their titles name no different countries. Where
their ages differ, the finer groups are added up to the coarser.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from mortkit import Advice, Array, MortkitError, Note
from mortkit_workbench._reading.formats.sheet import file_of
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import fold, places_in
from mortkit_workbench._reading.layout.drafts import USUAL_KEYS
from mortkit_workbench._reading.left_out import LeftOut, listed
from mortkit_workbench._reading.measures.common_ages import common_groups, rows_within, span_label
from mortkit_workbench._reading.measures.identify import likely_role
from mortkit_workbench._reading.measures.schedule import Schedule
from mortkit_workbench._reading.options import EXPOSURES
from mortkit_workbench._reading.questions import unsettled
from mortkit_workbench._reading.refusals import as_role, doubt
from mortkit_workbench._reading.selection import describe_groups

_MEASURE_IN_NAME = pattern(r"deaths?|expos[a-z]*|pop[a-z]*|deces|[de]x\b")
# So few are older that a table which ends at this age fills an open group that starts well below.
_NEARLY_NOBODY = 100
_OR_A_COHORT = Note(
    "or-a-cohort",
    "Only if they are all the deaths of one cohort, say so in the form {form}.",
    form=Advice(column={"dx": "HEADER"}),
)


def pair(
    schedules: Sequence[Schedule], doubts: list[Note], left_out: list[LeftOut]
) -> list[Schedule]:
    """The schedules that are whole, and the pairs, in the order of the deaths."""
    exposures = [s for s in schedules if s.columns.keys() <= EXPOSURES]
    deaths = [s for s in schedules if s.columns.keys() == {"deaths"}]
    for stand_in in ("dx", "mx") if exposures else ():
        deaths = deaths or [s for s in schedules if s.columns.keys() == {stand_in}]
    if not exposures and not deaths:
        return list(schedules)
    partners = _match(deaths, exposures) if deaths and exposures else {}
    halves = {*deaths, *exposures}
    if not partners:
        # A workbook of whole tables may have a sheet of counts on the side.
        whole = [s for s in schedules if s not in halves]
        if (deaths and exposures) or not {*map(_book, halves)} <= {*map(_book, whole)} - {None}:
            raise MortkitError(_no_pairs(deaths, exposures))
    used = set(partners.values())
    for what, lacking, left in (
        ("deaths", "exposures", [s for s in deaths if s not in partners]),
        ("exposures", "deaths", [s for s in exposures if s not in used]),
    ):
        if left and partners:
            said = f"{_files(left)}: {what} without {lacking} are left out{_groups(left)}"
            doubts.append(doubt("unpaired", "{said}.", said=said))
        left_out += [LeftOut(s.draft.label, _count(s), f"no {lacking}") for s in left]
    return [
        _join(s, partners[s], doubts) if s in partners else s
        for s in schedules
        if s in partners or s not in halves
    ]


def _book(schedule: Schedule) -> str | None:
    file = file_of(schedule.draft.label)
    return file if file != schedule.draft.label else None


def _count(schedule: Schedule) -> str:
    measure, values = next(iter(schedule.columns.items()))
    total = np.nansum(values) + sum(schedule.deaths_left_out.values())
    what = f"{total:,.12g} deaths" if measure in ("deaths", "dx") else measure
    return f"{what}{_groups([schedule])}"


def _files(schedules: Sequence[Schedule]) -> str:
    labels = list(dict.fromkeys(s.draft.label for s in schedules))
    return ", ".join(labels[:3]) + (" …" if len(labels) > 3 else "")


def _groups(schedules: Sequence[Schedule]) -> str:
    groups = describe_groups([_place(s) | s.draft.group for s in schedules])
    return f" ({groups})" if groups else ""


def _place(schedule: Schedule) -> dict[str, Any]:
    keys = schedule.draft.keys
    place = keys.get("location") or ", ".join(sorted(schedule.draft.places)).title()
    return {"location": place} if place else {}


def _no_pairs(deaths: Sequence[Schedule], exposures: Sequence[Schedule]) -> Note:
    if deaths and exposures:
        template = (
            "The deaths of {deaths} and the exposures of {exposures} do not match: "
            "they share no population."
        )
        sides = [_files(side) + _groups(side) for side in (deaths, exposures)]
        return Note("no-pairs", template, deaths=sides[0], exposures=sides[1])
    half = (deaths or exposures)[0]
    unknown = half.draft.unknown
    candidates = as_role("exposure" if deaths else "deaths", unknown)
    counts = [one for one, numbers in unknown.items() if not (numbers % 1).any()]
    if exposures and len(counts) > 2:  # deaths by cause
        candidates.insert(0, Advice(column={"deaths": counts}))
    if deaths and half.age_unit != "years":
        candidates.append(Advice(inspected_every=float(np.min(half.width))))
    if deaths:
        role = "qx" if likely_role("deaths", half.found["deaths"]) == "qx" else "dx"
        candidates += [Advice(measure=role), *as_role(role, [half.found["deaths"].heading.address])]
    else:
        # "Population" is also in the headers of a population's rates.
        rates = [one for one in unknown if one not in counts]
        rates += [s.heading.address for s in half.found.values() if not (s.values > 1).any()]
        candidates += as_role("qx", rates) + as_role("mx", rates)
    held = "deaths but no exposures" if deaths else "exposures or populations but no deaths"
    template = "{files} holds {held}. Give their file too, if there is one."
    fields: dict[str, Any] = {"files": _files(deaths or exposures), "held": held}
    return unsettled(
        "half-a-table", template, candidates, otherwise=_OR_A_COHORT if deaths else "", **fields
    )


def _match(deaths: Sequence[Schedule], exposures: Sequence[Schedule]) -> dict[Schedule, Schedule]:
    sides = [[s.draft.group for s in side] for side in (deaths, exposures)]
    keys = [{key for group in side for key in group} for side in sides]
    # A key that one side lacks does no harm if the other has only one value for it, or if it
    # splits the deaths alone, as their cause does.
    ignored = (keys[0] - keys[1] - set(USUAL_KEYS)) | {
        key
        for key in (keys[0] ^ keys[1]) - {"cohort"}
        if len({group.get(key) for side in sides for group in side} - {None}) == 1
    }

    def identity(schedule: Schedule) -> frozenset[tuple[str, str]]:
        items = schedule.draft.group.items()
        return frozenset((key, fold(str(value))) for key, value in items if key not in ignored)

    def in_new_territory(schedule: Schedule) -> frozenset[tuple[str, str]]:
        """Where borders change, the year's deaths go with the population marked 1959+."""
        return frozenset(
            (key, f"{value}+" if key == "year" else value) for key, value in identity(schedule)
        )

    waiting: dict[frozenset[tuple[str, str]], list[Schedule]] = {}
    for exposure in exposures:
        waiting.setdefault(identity(exposure), []).append(exposure)
    partners = {}
    for one in deaths:
        alike = waiting.get(identity(one)) or waiting.get(in_new_territory(one), [])
        candidates = [exposure for exposure in alike if _same_place(one, exposure)]
        for likeness in _LIKENESSES if len(candidates) > 1 else ():
            candidates = [e for e in candidates if likeness(e) == likeness(one)] or candidates
        if len(candidates) > 1:
            raise MortkitError(
                f"The deaths of {one.name} could go with the exposures of any of "
                f"{_files(candidates)}. Read each pair by itself."
            )
        if candidates:
            partners[one] = candidates[0]
    return partners


# What tells the right exposures from others of the same group, most telling first.
_LIKENESSES: tuple[Callable[[Schedule], Any], ...] = (
    lambda s: s.age.tolist(),
    lambda s: _MEASURE_IN_NAME.sub("", fold(s.draft.label)),
    lambda s: re.sub(r"[^/\\]*$", "", s.draft.label),
    lambda s: "population" in fold(s.readings.get("exposure", "")),
)


def _same_place(one: Schedule, other: Schedule) -> bool:
    places = [s.draft.keys.get("location") for s in (one, other)]
    if None in places:
        mentioned = [
            s.draft.places if place is None else places_in(str(place))
            for s, place in zip((one, other), places, strict=True)
        ]
        return not all(mentioned) or bool(mentioned[0] & mentioned[1])
    if places[0] == places[1]:
        return True
    first, second = (re.sub(r"^the |\W", "", fold(str(place))) for place in places)
    return first == second


def _join(deaths: Schedule, exposure: Schedule, doubts: list[Note]) -> Schedule:
    if deaths.age_unit != exposure.age_unit:
        raise MortkitError(
            f"The ages of {deaths.draft.label} are in {deaths.age_unit}, and those of "
            f"{exposure.draft.label} in {exposure.age_unit}. Give both in one unit."
        )
    draft = attrs.evolve(
        deaths.draft,
        label=" with ".join(dict.fromkeys([deaths.draft.label, exposure.draft.label])),
        group=exposure.draft.group | deaths.draft.group,
        context=exposure.draft.context | deaths.draft.context,
    )
    both = attrs.evolve(deaths, draft=draft, readings=deaths.readings | exposure.readings)
    ((measure, events),), ((kind, people),) = deaths.columns.items(), exposure.columns.items()
    same = deaths.age.tobytes(), deaths.width.tobytes()
    if same != (exposure.age.tobytes(), exposure.width.tobytes()):
        events, people = _on_common_ages(both, deaths, exposure, doubts)
    if measure == "mx":
        events = events * people
        both.notes.append("deaths are the rates times the exposures")
    both.columns = {"deaths": events, kind: people}
    return both


def _on_common_ages(
    both: Schedule, deaths: Schedule, exposure: Schedule, doubts: list[Note]
) -> tuple[Array, Array]:
    """Finer groups are added up to the coarser. Ages that only one side has are named."""
    both.age, both.width = common_groups(_reach(deaths, exposure), _reach(exposure, deaths))
    within = [rows_within(side.age, (both.age, both.width)) for side in (deaths, exposure)]
    names = f"The ages of {deaths.draft.label} and {exposure.draft.label}"
    is_rate = "mx" in deaths.columns and (within[0].sum(axis=1) > 1).any()
    if is_rate or both.age.size < min(3, deaths.age.size, exposure.age.size):
        raise MortkitError(f"{names} do not match. Give them in groups that add up to each other.")
    sums = []
    for side, rows, lacking in ((deaths, within[0], "exposures"), (exposure, within[1], "deaths")):
        ((measure, values),) = side.columns.items()
        if measure == "initial_exposure":  # the lives at the start of a group are its first row's
            sums.append(values[rows.argmax(axis=1)])
        else:
            sums.append(np.where(rows, values, 0).sum(axis=1))
        if (alone := ~rows.any(axis=0)).any():
            ages = listed("age", map(span_label, side.age[alone], side.width[alone]), 6)
            both.leave_out(ages, f"no {lacking}")
            template = "{names} do not match: there are no {lacking} for {ages}."
            doubts.append(doubt("unpaired-ages", template, names=names, lacking=lacking, ages=ages))
        if measure in ("deaths", "dx"):
            spoilt = rows[np.isnan(sums[0])].any(axis=0)
            reasons = {"at ages with no exposure": alone, "in a group with a missing cell": spoilt}
            for reason, lost in reasons.items():
                if count := float(np.nansum(values[lost])):
                    both.deaths_left_out[reason] = count
    if any((rows.sum(axis=1) > 1).any() for rows in within):
        both.notes.append("finer age groups are added up to the coarser")
    return sums[0], sums[1]


def _reach(one: Schedule, other: Schedule) -> tuple[Array, Array]:
    """Its ages and widths, the last made open if that is to fill the other's open group."""
    fills = np.isinf(other.width[-1]) and one.age[-1] >= max(_NEARLY_NOBODY, other.age[-1] + 5)
    return one.age, np.append(one.width[:-1], np.inf) if fills else one.width
