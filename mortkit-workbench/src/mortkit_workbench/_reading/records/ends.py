"""When each spell ended and whether in death, from the columns of exits, deaths and status.

The earliest of a death, an exit and a withdrawal ends the spell. Nobody is taken to have died
unless a status, a column of deaths, a register or the user says so.
"""

import re
from collections.abc import Iterator

import numpy as np

from mortkit import Advice, Array, MortkitError
from mortkit_workbench._reading.questions import ask
from mortkit_workbench._reading.records.evidence import affinity, statuses_among
from mortkit_workbench._reading.records.roles import Roles
from mortkit_workbench._reading.records.status import BLANK, read_status
from mortkit_workbench._reading.refusals import as_role

# No more than this share of an experiment is lost to it.
_RARE = 0.35
# The values of each role: all dates, or all numbers.
Times = dict[str, Array]


def find_ends(roles: Roles, times: Times) -> tuple[Array, Array]:
    """The exits; and 1 for a death, 0 for a survivor or NaN. `times` are all dates or all ages."""
    exit, death, status = times.get("exit"), times.get("death"), _status(roles)
    # A lifespan that most survivors have too is the time for which each was seen.
    alive = status == 0
    if exit is None and death is not None and 2 * np.sum(alive & ~np.isnan(death)) > np.sum(alive):
        exit, death = death, None
    if (withdrawn := times.get("withdrawn")) is not None:
        if exit is not None and status is not None and death is None:
            status = np.where(withdrawn < exit, 0.0, status)
        exit = withdrawn if exit is None else np.fmin(exit, withdrawn)
    if death is not None:
        return _first_of(roles, exit, death, status)
    if exit is None:
        raise MortkitError(f"The column {roles.end.header} is empty, and no other gives the exit.")
    if "died_before" in times:
        return _within_intervals(roles, exit, status, times["died_before"])
    if status is None:
        _check_all_died(roles, times)
        return exit, np.ones(exit.size)
    # One who has neither a status nor a date of exit has yet to leave.
    return exit, np.where(np.isnan(status) & np.isnan(exit) & roles.end.is_dated, 0, status)


def _status(roles: Roles) -> Array | None:
    if roles.options.died == ("all",) or not ("status" in roles or roles.options.died):
        return None
    if "status" not in roles:
        raise _no_status(roles, [])
    status, rule = read_status(roles["status"], roles.options.died, "died" in roles.stated)
    roles.said.append(rule)
    return status


def _first_of(
    roles: Roles, exit: Array | None, death: Array, status: Array | None
) -> tuple[Array, Array]:
    """Where deaths have a column of their own."""
    dated = ~np.isnan(death)
    if exit is None:
        exit = np.full_like(death, "NaT" if death.dtype.kind == "M" else np.nan)
    # A death after the life had left is no death of this study. But a last visit is no leaving.
    later, last_visit = exit < death, "last" in roles.end.words
    followed = later & (last_visit if status is None else status == 1)
    died = dated & (followed | ~later)
    roles.changes["the death is after the exit, and is followed to its date"] = followed
    roles.changes["the death is after the exit, and is not counted"] = later & ~followed
    if status is not None:
        roles.faults["the status is alive, yet there is a death"] = died & (status == 0)
        died |= (status == 1) & ~dated
    elif dated.all() and not roles.options.died:
        template = "Every row is taken to end in a death, though a column could say who died."
        roles.doubt("spare-status", template, list(_marks_of_survivors(roles)))
    return np.where(died & dated, death, exit), died.astype(float)


def _marks_of_survivors(roles: Roles) -> Iterator[Advice]:
    """Any rare flag or remark may mark those that were lost to an experiment."""
    for column in sorted(roles.spare, key=lambda one: not one.hints("withdrawn")):
        as_status, lost = {"status": str(column)}, column.hints("withdrawn")
        if column.is_coded and column.filled.mean() < _RARE:
            yield Advice(column=as_status, died=BLANK)
        elif column.is_flag and not lost and np.nanmean(column.some_numbers) < _RARE:
            yield Advice(column=as_status, died=min(column.sample))
        if len(column.sample) < 3 and (lost or column.hints("status")):
            yield Advice(column=as_status)


def _within_intervals(
    roles: Roles, exit: Array, status: Array | None, before: Array
) -> tuple[Array, Array]:
    if status is None:
        # As in R, an interval with no upper end is a survivor's, unless it is "died before".
        endless = np.isinf(before) | (np.isnan(before) & (roles["died_before"].role is None))
        status = np.where(endless, 0.0, 1.0)
        if endless.any():
            roles.said.append(f"a survivor where {roles['died_before'].header} has no end")
    if exit.dtype.kind != "M":
        exit = np.where(np.isnan(exit) & np.isfinite(before), 0.0, exit)
    return exit, status


def _check_all_died(roles: Roles, times: Times) -> None:
    """With no status, the user must say that all died, unless the file is a register."""
    ranges = _as_ranges(roles, times)
    if roles.options.died and ranges:
        spell = {"entry": str(roles["entry"]), "exit": str(roles.end)}
        template = "{entry} and {exit} could be an entry and an exit, or a range of ages at death."
        raise ask("range-or-spell", template, [*ranges, Advice(column=spell)], **spell)
    listed = roles.options.register or roles.has("window_from", "window_to")
    if not (roles.options.died or listed):
        raise _no_status(roles, ranges)


def _as_ranges(roles: Roles, times: Times) -> list[Advice]:
    """A few pairs of ages, each many times over, are estimates of the age at death."""
    spell = {"entry", "exit"}
    if not spell <= roles.keys() & times.keys() or spell <= roles.stated or roles.end.is_calendar:
        return []
    first, last = times["entry"], times["exit"]
    if np.unique(first).size < 3 or len({*zip(first, last, strict=True)}) > 0.6 * first.size:
        return []
    named = {"column": {"exit": str(roles["entry"]), "died_before": str(roles.end)}}
    youngest = {"first_age": float(np.nanmin(first))} if np.nanmin(first) > 0 else {}
    ranges = [Advice(**named, **youngest), Advice(**named, **youngest, completed_ages=True)]
    return ranges[::-1] if ends_inclusive(first, last) else ranges


def ends_inclusive(first: Array, last: Array) -> bool:
    """Whether ranges go as 20-29 and 30-39, and not as 20-30 and 30-40."""
    return bool(np.isin(last + 1, first).mean() > np.isin(last, first).mean())


def _no_status(roles: Roles, ranges: list[Advice]) -> MortkitError:
    flags = sorted(statuses_among(roles.spare), key=lambda one: -affinity(roles.end, one))[:2]
    dated = [one for one in roles.spare if one.is_calendar and not one.filled.all()]
    candidates = [*as_role("status", flags), *as_role("death", dated)]
    hinted = any(flag.hints("status") for flag in flags)
    lifespans = re.search("life|longev", roles.end.words) and not hinted
    candidates.insert(0 if lifespans else len(candidates), Advice(died="all"))
    return ask("no-status", "No column says who died.", ranges + candidates, otherwise="Add one.")
