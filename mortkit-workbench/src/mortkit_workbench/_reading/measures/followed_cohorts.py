"""Sheets that follow one cohort: the dead and the censored at each age or inspection.

They become deaths with the lives at risk, in one of two ways.

- A row is an interval of age. The censored and any entrants count for half of it, which is the
  actuarial estimate q = d / (n - w/2).
- A row is an inspection, as in a laboratory. Its dead died since the inspection before, and its
  censored were alive until this one.
"""

import re
from typing import NamedTuple

import attrs
import numpy as np

from mortkit import Array
from mortkit_workbench._reading.labels.headings import Heading
from mortkit_workbench._reading.layout.drafts import Draft, Series
from mortkit_workbench._reading.options import COHORT_COUNTS, Options
from mortkit_workbench._reading.refusals import doubt

# What other measures and letters mean in such a sheet.
_ROLES = dict.fromkeys(("lx", "initial_exposure", "population", "l", "N"), "lives")
_ROLES |= dict.fromkeys(("dx", "d", "D"), "deaths")
# Rows of counts that never fall, after which they can only be running totals.
_ENOUGH_ROWS = 6
# In fewer rows, a population may fall by just its deaths by chance.
_ROWS_BEYOND_CHANCE = 4


class _Cohort(NamedTuple):
    """Each row's own events, in order of age."""

    size: float
    dead: Array
    # The censored, less any entrants.
    left: Array
    # Whether the living are counted after each row's events, which only an inspection does.
    counted_after: bool = False
    running: bool = False


def with_lives_at_risk(draft: Draft, options: Options) -> Draft:
    """The draft as deaths and initial exposure, if it follows a cohort."""
    roles = _roles(draft, options)
    if not roles:
        return draft
    deaths, order = roles["deaths"], np.argsort(roles["deaths"].age)
    counts = {role: one.values[order] for role, one in roles.items()}
    if (cohort := _cohort(counts, options, draft.age_unit)) is None:
        return draft
    age, lost = deaths.age[order], dict(deaths.unplaced)
    notes = ["the counts are running totals"] if cohort.running else []
    if cohort.counted_after or options.inspected_every or _are_inspections(draft, roles):
        if age[0] == 0 and cohort.dead[0]:
            lost["at the very start"] = float(cohort.dead[0])
        age, width, dead, at_risk = _between_inspections(age, cohort, options.inspected_every)
        notes.append("the dead died since the inspection before")
    else:
        width, dead = deaths.width[order], cohort.dead
        at_risk = cohort.size - np.append(0, np.cumsum(dead + cohort.left)[:-1]) - cohort.left / 2
        notes.append("the censored and any entrants count for half their interval")
    if not (rows := at_risk > 0).any():
        return draft
    used = ", ".join(one.heading.text for one in roles.values())
    ages = age[rows], width[rows]
    series = [
        Series(deaths.heading.stated_as("deaths"), *ages, dead[rows], unplaced=lost),
        Series(Heading(used).stated_as("initial_exposure"), *ages, at_risk[rows]),
    ]
    doubts = [one for one in draft.doubts if one.code != "day-as-age"]
    doubts += [one.doubt for one in roles.values() if one.doubt]
    if not roles.keys() & {"lives", "entrants"} and (cohort.running or draft.age_unit == "years"):
        template = "no column counts the living, so {used!r} are taken as {kind} of one cohort."
        kind = "the running totals" if cohort.running else "all the lives"
        doubts.append(doubt("closed-cohort", template, used=used, kind=kind))
    return attrs.evolve(draft, series=series, notes=(*draft.notes, *notes), doubts=tuple(doubts))


def _roles(draft: Draft, options: Options) -> dict[str, Series]:
    """One column for each role, or nothing if the table has rates or exposures of its own."""
    roles: dict[str, Series] = {}
    if options.paired or options.measure:
        return {}
    for one in draft.series:
        name = str(one.heading.measure or one.heading.letter)
        role = _ROLES.get(name, name)
        is_stated_otherwise = one.heading.stated and role != name
        if role in roles or role not in ("deaths", *COHORT_COUNTS) or is_stated_otherwise:
            return {}
        if one.fault or one.age is not draft.series[0].age or one.age.size < 2:
            return {}
        roles[role] = one
    if roles.keys() == {"lives", "censored"}:
        # The dead are those who are neither alive nor censored at an inspection.
        alive, censored = roles["lives"].values, np.nan_to_num(roles["censored"].values)
        if ((dead := -np.diff(alive, prepend=alive[0] + censored[0]) - censored) >= 0).all():
            roles["deaths"] = attrs.evolve(roles["lives"], values=dead)
    return roles if "deaths" in roles else {}


def _are_inspections(draft: Draft, roles: dict[str, Series]) -> bool:
    """Days are, unless they come as ranges, or beside the lives at the start of each."""
    lives = roles.get("lives")
    if lives and np.ptp(lives.values) and re.search("(?i)start|begin|enter", lives.heading.text):
        return False
    return draft.age_unit != "years" and bool(np.isnan(roles["deaths"].width[:-1]).all())


def _cohort(columns: dict[str, Array], options: Options, unit: str) -> _Cohort | None:
    """How the sheet was kept, as a count of the living shows. None if it fits no known way."""
    # In such a sheet, a cell is left empty when nothing happened.
    empty = np.nan * columns["deaths"]
    events = [columns.get(role, empty) for role in ("deaths", "censored", "entrants")]
    dead, censored, entrants = np.nan_to_num(events)
    left = censored - entrants
    gone, lives = dead + left, columns.get("lives", empty)
    never_fall = (np.diff([dead, left]) >= 0).all() and gone[-1] > gone[0]
    as_running = _Cohort(gone[-1], np.diff(dead, prepend=0), np.diff(left, prepend=0), True, True)
    has_leavers = columns.keys() & {"censored", "entrants"} or options.inspected_every
    sizes = set(lives[~np.isnan(lives)].tolist())
    if len(sizes) > 1:
        if gone.size < _ROWS_BEYOND_CHANCE and not has_leavers:
            return None
        if np.array_equal(-np.diff(lives), gone[:-1]) and lives[-1] >= gone[-1]:
            return _Cohort(lives[0], dead, left) if has_leavers else None
        if np.array_equal(-np.diff(lives), gone[1:]):
            return _Cohort(lives[0] + gone[0], dead, left, counted_after=True)
        adds_up = never_fall and np.ptp(lives + gone) == 0
        return as_running._replace(size=lives[0] + gone[0]) if adds_up else None
    if not (has_leavers or (sizes and unit != "years")):
        return None
    # At most, the sheet gives the number at the start.
    running = never_fall and (gone.sum() > max(sizes) if sizes else gone.size >= _ENOUGH_ROWS)
    cohort = as_running if running else _Cohort(gone.sum(), dead, left)
    size = max(sizes, default=0 if "entrants" in columns else cohort.size)
    return cohort._replace(size=size) if size >= cohort.size else None


def _between_inspections(times: Array, cohort: _Cohort, step: float | None) -> tuple[Array, ...]:
    """The start and width of each interval, its deaths and its lives at risk."""
    gone, gaps = cohort.dead + cohort.left, np.diff(times)
    # A sheet with no empty row may omit the inspections at which nothing was found.
    if step is None and (gone[1:] > 0).all() and (gaps % gaps.min() == 0).all():
        step = float(gaps.min())
    earlier = np.maximum(times - (step or 0), np.append(0, times[:-1]))
    edges = np.unique(np.round([0, *times, *earlier], 9))
    rows = np.searchsorted(edges, np.round(times, 9))
    dead, gone = (np.bincount(rows, column, edges.size) for column in (cohort.dead, gone))
    return edges[:-1], np.diff(edges), dead[1:], cohort.size - np.cumsum(gone)[:-1]
