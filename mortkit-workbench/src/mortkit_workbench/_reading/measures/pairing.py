"""Joining deaths from one file or sheet to exposures from another."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from mortkit import MortkitError
from mortkit_workbench._reading.labels.words import fold
from mortkit_workbench._reading.measures.common_ages import align
from mortkit_workbench._reading.measures.schedules import Schedule
from mortkit_workbench._reading.selection import describe_groups

_EXPOSURES = {"exposure", "initial_exposure"}
_MEASURE_IN_NAME = re.compile(r"deaths?|expos[a-z]*|pop[a-z]*|deces|[de]x\b")


def pair(schedules: Sequence[Schedule], doubts: list[str]) -> list[Schedule]:
    """The schedules that are whole, and the pairs, in the order of the deaths."""
    exposures = [s for s in schedules if s.columns.keys() <= _EXPOSURES]
    deaths = [s for s in schedules if s.columns.keys() == {"deaths"}]
    if exposures and not deaths:
        deaths = [s for s in schedules if s.columns.keys() == {"dx"}]
    if not exposures and not deaths:
        return list(schedules)
    partners = _match(deaths, exposures) if deaths and exposures else {}
    if not partners:
        raise MortkitError(_no_pairs(deaths, exposures))
    used = set(partners.values())
    for what, lacking, left in (
        ("deaths", "exposures", [s for s in deaths if s not in partners]),
        ("exposures", "deaths", [s for s in exposures if s not in used]),
    ):
        if left:
            doubts.append(f"{_files(left)}: {what} without {lacking} are left out{_groups(left)}.")
    halves = {*deaths, *exposures}
    return [
        _join(s, partners[s], doubts) if s in partners else s
        for s in schedules
        if s in partners or s not in halves
    ]


def _files(schedules: Sequence[Schedule]) -> str:
    labels = list(dict.fromkeys(s.draft.label for s in schedules))
    return ", ".join(labels[:3]) + " …" * (len(labels) > 3)


def _groups(schedules: Sequence[Schedule]) -> str:
    groups = describe_groups([_place(s) | s.draft.group for s in schedules])
    return f" ({groups})" if groups else ""


def _place(schedule: Schedule) -> dict[str, Any]:
    keys = schedule.draft.keys
    return {"location": keys["location"]} if "location" in keys else {}


def _no_pairs(deaths: Sequence[Schedule], exposures: Sequence[Schedule]) -> str:
    if not exposures:
        return (
            f"{_files(deaths)} holds deaths but no exposures. Give the exposures file too, or name "
            "their column with --column exposure=HEADER; for a life table's deaths, --column "
            "dx=HEADER."
        )
    if not deaths:
        return (
            f"{_files(exposures)} holds exposures or populations but no deaths. Give the deaths "
            "file too, or name their column with --column deaths=HEADER."
        )
    return (
        f"The deaths of {_files(deaths)}{_groups(deaths)} and the exposures of "
        f"{_files(exposures)}{_groups(exposures)} do not match: they share no population."
    )


def _match(deaths: Sequence[Schedule], exposures: Sequence[Schedule]) -> dict[Schedule, Schedule]:
    sides = [[s.draft.group for s in side] for side in (deaths, exposures)]
    keys = [{key for group in side for key in group} for side in sides]
    # A key that one side lacks does no harm if the other has only one value for it.
    ignored = {
        key
        for key in (keys[0] ^ keys[1]) - {"cohort"}
        if len({group.get(key) for side in sides for group in side} - {None}) == 1
    }

    def identity(schedule: Schedule) -> frozenset[tuple[str, str]]:
        items = schedule.draft.group.items()
        return frozenset((key, fold(str(value))) for key, value in items if key not in ignored)

    def in_new_territory(schedule: Schedule) -> frozenset[tuple[str, str]]:
        """Where borders change, the year's deaths go with the population marked 1959+."""
        return frozenset((key, value + "+" * (key == "year")) for key, value in identity(schedule))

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
                f"{_files(candidates)}. Read each pair by itself, or choose with --sheet."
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
    if None in places or places[0] == places[1]:
        return True
    first, second = (re.sub(r"^the |\W", "", fold(str(place))) for place in places)
    return first == second


def _join(deaths: Schedule, exposure: Schedule, doubts: list[str]) -> Schedule:
    age, width = deaths.age, deaths.width
    counts = {"deaths": next(iter(deaths.columns.values()))}
    columns = counts | exposure.columns
    if (age.tobytes(), width.tobytes()) != (exposure.age.tobytes(), exposure.width.tobytes()):
        age, width, columns = align(
            [(age, width, counts), (exposure.age, exposure.width, exposure.columns)]
        )
        own = [set(zip(s.age.tolist(), s.width.tolist(), strict=True)) for s in (deaths, exposure)]
        shared = own[0] & own[1]
        mismatch = (
            f"The ages of {deaths.draft.label} ({len(own[0])} groups) and {exposure.draft.label} "
            f"({len(own[1])} groups) do not match at age {min(own[0] ^ own[1])[0]:g}"
        )
        if len(shared) <= min(map(len, own)) / 2:
            raise MortkitError(f"{mismatch}. Give deaths and exposures in the same age groups.")
        doubts.append(f"{mismatch}; only the groups that both have are kept.")
        keep = np.array([span in shared for span in zip(age.tolist(), width.tolist(), strict=True)])
        age, width, columns = age[keep], width[keep], {k: v[keep] for k, v in columns.items()}
    draft = attrs.evolve(
        deaths.draft,
        label=" with ".join(dict.fromkeys([deaths.draft.label, exposure.draft.label])),
        group=exposure.draft.group | deaths.draft.group,
        context=exposure.draft.context | deaths.draft.context,
    )
    return Schedule(draft, age, width, columns, deaths.readings | exposure.readings, [])
