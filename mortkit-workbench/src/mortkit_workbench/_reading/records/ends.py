"""When each spell ended and whether in death, from the columns of exits, deaths and status."""

from typing import NamedTuple

import numpy as np

from mortkit import Advice, Array, MortkitError
from mortkit_workbench._reading.questions import unsettled
from mortkit_workbench._reading.records.roles import Roles, as_role, doubt
from mortkit_workbench._reading.records.status import read_status


class Ends(NamedTuple):
    exit: Array
    # 1 for a death, 0 for a survivor, NaN where it is not known.
    died: Array
    died_before: Array | None = None


def find_ends(roles: Roles, times: dict[str, Array]) -> Ends:
    """`times` has the entry, exit, death and so on, all as dates or all as ages in one unit."""
    exit, death, status = times.get("exit"), times.get("death"), _status(roles)
    if death is not None and exit is None and status is not None:
        # A lifespan that the survivors have too is the time for which each was seen.
        survivors = death[status == 0]
        if 2 * np.count_nonzero(~np.isnan(survivors)) > survivors.size:
            exit, death = death, None
    if (withdrawn := times.get("withdrawn")) is not None:
        if death is None and exit is not None and status is not None:
            status = np.where(withdrawn < exit, 0.0, status)
        exit = withdrawn if exit is None else np.fmin(exit, withdrawn)
    if death is not None:
        return Ends(*_first_of(roles, exit, death, status), times.get("died_before"))
    if exit is None:
        raise MortkitError(f"The column {roles.end.header} is empty, and no other gives the exit.")
    if (before := times.get("died_before")) is not None:
        return _within_intervals(roles, exit, status, before)
    if status is None:
        _check_all_died(roles, times)
        return Ends(exit, np.ones(exit.size))
    # One who has neither a status nor an exit has yet to leave.
    return Ends(exit, np.where(np.isnan(status) & np.isnan(exit) & roles.end.is_dated, 0, status))


def _status(roles: Roles) -> Array | None:
    if "status" not in roles or roles.options.died == ("all",):
        if roles.options.died not in ((), ("all",)):
            raise MortkitError(_no_status(roles, []))
        return None
    status, rule = read_status(roles["status"], roles.options.died, "died" in roles.stated)
    roles.said.append(rule)
    return status


def _first_of(
    roles: Roles, exit: Array | None, death: Array, status: Array | None
) -> tuple[Array, Array]:
    """The end of each spell and its status, where deaths have a column of their own."""
    dated = ~np.isnan(death)
    if exit is None:
        exit = np.full_like(death, "NaT" if death.dtype.kind == "M" else np.nan)
    # A death after the life had left is no death of this study. But a last visit is no leaving.
    later, last_visit = exit < death, "exit" in roles and "last" in roles["exit"].words
    followed = later & (last_visit if status is None else status == 1)
    died = dated & (followed | ~later)
    roles.changes["the death is after the exit, and is followed to its date"] = followed
    roles.changes["the death is after the exit, and is not counted"] = later & ~followed
    if status is not None:
        roles.faults["the status is alive, yet there is a death"] = died & (status == 0)
        died |= (status == 1) & ~dated
    elif dated.all() and roles.options.died != ("all",):
        hinted = [one for one in roles.spare if one.is_coded and one.hints("status")]
        template = "Every row is taken to end in a death, though another column could say who died."
        doubt("spare-status", template, as_role("status", hinted))
    return np.where(died & dated, death, exit), died.astype(float)


def _within_intervals(roles: Roles, exit: Array, status: Array | None, before: Array) -> Ends:
    if status is None:
        # As in R, an interval with no upper end is a survivor's, unless it is "died before".
        endless = np.isinf(before) | (np.isnan(before) & (roles["died_before"].role is None))
        status = np.where(endless, 0.0, 1.0)
        roles.said.append(f"a survivor where {roles['died_before'].header} has no end")
    if exit.dtype.kind != "M":
        exit = np.where(np.isnan(exit) & np.isfinite(before), 0.0, exit)
    return Ends(exit, status, before)


def _check_all_died(roles: Roles, times: dict[str, Array]) -> None:
    """With no status, the user must say that all died, unless the file is a register."""
    options, ranges = roles.options, []
    if "entry" in times and not {"entry", "exit"} <= roles.stated and roles["entry"].is_numeric:
        # A few ranges, each many times over, are estimates of the age at death.
        first, last = times["entry"], times["exit"]
        if 2 * np.unique(first + 1j * last).size <= first.size and np.unique(first).size > 2:
            named = {"exit": roles["entry"].address, "died_before": roles.end.address}
            youngest = {"first_age": float(np.nanmin(first))} if np.nanmin(first) > 0 else {}
            ranges = [Advice(column=named, **youngest)]
            if np.isin(last + 1, first).mean() > np.isin(last, first).mean():  # as 20-29, 30-39
                ranges.insert(0, Advice(column=named, completed_ages=True, **youngest))
    if options.died == ("all",) and ranges:
        template = (
            "{first} and {last} could be an entry and an exit, or the range of an age at death."
        )
        spell = {"entry": roles["entry"].address, "exit": roles.end.address}
        headers = {"first": spell["entry"], "last": spell["exit"]}
        candidates = [*ranges, Advice(column=spell)]
        raise MortkitError(
            unsettled("range-or-spell", template, candidates, always_ask=True, **headers)
        )
    if not (
        options.died == ("all",) or options.register or times.keys() & {"window_from", "window_to"}
    ):
        raise MortkitError(_no_status(roles, ranges))


def _no_status(roles: Roles, ranges: list[Advice]) -> str:
    coded = [one for one in roles.spare if one.is_coded and one.name != "sex"]
    hinted = [one for one in coded if one.hints("status") or one.role == "status"]
    binary = [one for one in coded if {*one.sample} == {"0", "1"}]
    dated = [one for one in roles.spare if one.is_dated and not one.filled.all()]
    candidates = [
        *ranges,
        *as_role("status", hinted or binary),
        *as_role("death", dated),
        Advice(died="all"),
    ]
    template, otherwise = "No column says who died.", "Add one, or name it if it is there."
    return unsettled("no-status", template, candidates, always_ask=True, otherwise=otherwise)
