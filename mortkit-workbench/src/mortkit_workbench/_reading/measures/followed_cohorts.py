"""Sheets that follow one cohort: the dead and the censored at each age or inspection.

They become deaths with the lives at risk, in one of two ways.

- A row is an interval of age. The censored and any entrants count for half of it, which is the
  actuarial estimate q = d / (n - w/2).
- A row is an inspection, as in a laboratory. Its dead died since the inspection before, and its
  censored were alive until this one.
"""

import re

import attrs
import numpy as np

from mortkit import Array
from mortkit_workbench._reading.labels.headings import Heading
from mortkit_workbench._reading.layout.drafts import Draft, Series
from mortkit_workbench._reading.options import COHORT_COUNTS, Options
from mortkit_workbench._reading.refusals import doubt

_LIVES = ("lives", "lx", "initial_exposure", "population", "l", "N")
# Rows of counts that never fall, after which they can only be running totals.
_ENOUGH_ROWS = 6


@attrs.frozen
class _Counts:
    """In order of age. `lives` is the sheet's own count of the living, if it has one."""

    age: Array
    width: Array
    dead: Array
    censored: Array
    entrants: Array
    lives: Array | None


def with_lives_at_risk(draft: Draft, options: Options) -> Draft:
    """The draft as deaths and initial exposure, if it follows a cohort."""
    roles = _roles(draft, options)
    counts = _counts(roles) if roles else None
    start = None if counts is None else _lives_at_start(counts, roles.keys() & COHORT_COUNTS)
    if counts is None or start is None:
        return draft
    counts, size, says_inspected, note = start
    by_interval = draft.age_unit == "years" or not np.isnan(counts.width[:-1]).all()
    by_interval = by_interval or bool(
        "lives" in roles and re.search("(?i)start|begin|enter", roles["lives"].heading.text)
        and np.ptp(roles["lives"].values) > 0
    )  # fmt: skip
    lost = dict(roles["deaths"].unplaced)
    if says_inspected or options.inspected_every or not by_interval:
        age, width, dead, at_risk = _between_inspections(counts, size, options.inspected_every)
        if early := float(counts.dead[counts.age == 0].sum()):
            lost["at the very start"] = early
        note += "; the dead died since the inspection before"
    else:
        age, width, dead = counts.age, counts.width, counts.dead
        change = counts.entrants - counts.censored
        at_risk = size + np.append(0, np.cumsum(change - dead)[:-1]) + change / 2
        note += "; the censored and any entrants count for half their interval"
    rows = at_risk > 0
    if not rows.any():
        return draft
    used = ", ".join(one.heading.text for one in roles.values())
    series = [
        Series(
            Heading(text, measure, stated=True), age[rows], width[rows], values[rows], unplaced=lost
        )
        for text, measure, values in (
            (roles["deaths"].heading.text, "deaths", dead),
            (used, "initial_exposure", at_risk),
        )
    ]
    doubts = [one for one in draft.doubts if one.code != "day-as-age"]
    if counts.lives is None and draft.age_unit == "years" and "entrants" not in roles:
        template = "no column counts the living, so the lives are taken as those in {used!r}."
        doubts.append(doubt("closed-cohort", template, used=used))
    series += [one for one in draft.series if one not in roles.values()]
    return attrs.evolve(draft, series=series, notes=(*draft.notes, note), doubts=tuple(doubts))


def _roles(draft: Draft, options: Options) -> dict[str, Series]:
    """One column for each role, or nothing if the table has rates or exposures of its own."""
    roles: dict[str, Series] = {}
    if options.paired or options.measure or not 1 < len(draft.series) < 6:
        return {}
    for series in draft.series:
        name = series.heading.measure or series.heading.letter
        if series.heading.stated and name in _LIVES:
            return {}
        role = "lives" if name in _LIVES else "deaths" if name in ("d", "D", "dx") else str(name)
        if role in roles or role not in ("deaths", *COHORT_COUNTS) or series.fault:
            return {}
        roles[role] = series
    return roles if "deaths" in roles else {}


def _counts(roles: dict[str, Series]) -> _Counts | None:
    dead = roles["deaths"]
    if any(one.age is not dead.age for one in roles.values()) or dead.age.size < 2:
        return None
    order = np.argsort(dead.age)
    columns = {role: series.values[order] for role, series in roles.items()}
    # In such a sheet, a cell is left empty when nothing happened.
    deaths, censored, entrants = (
        np.nan_to_num(columns.get(role, 0.0 * order)) for role in ("deaths", "censored", "entrants")
    )
    return _Counts(
        dead.age[order], dead.width[order], deaths, censored, entrants, columns.get("lives")
    )


def _lives_at_start(counts: _Counts, roles: set[str]) -> tuple[_Counts, float, bool, str] | None:
    """Each row's own events, the cohort's size, whether rows must be inspections, and a note.

    A count of the living shows how the sheet was kept. None if it fits no way of keeping it.
    """
    lives, gone = counts.lives, counts.dead + counts.censored - counts.entrants
    has_leavers = bool(roles - {"lives"})
    never_fall = (np.diff([counts.dead, counts.censored]) >= 0).all() and gone[-1] > gone[0]
    is_size = lives is not None and np.nanmax(lives, initial=0) == np.nanmin(lives, initial=np.inf)
    if lives is not None and not is_size:
        if np.array_equal(-np.diff(lives), gone[:-1]) and lives[-1] >= gone[-1]:
            return (
                (counts, lives[0], False, "the living are counted before each row")
                if has_leavers
                else None
            )
        if np.array_equal(-np.diff(lives), gone[1:]):
            return counts, lives[0] + gone[0], True, "the living are counted after each row"
        if not (never_fall and np.ptp(lives + gone) == 0):
            return None
        return _differenced(counts), lives[0] + gone[0], True, "the counts are running totals"
    if not has_leavers:
        return None
    stated = None if lives is None else float(np.nanmax(lives))
    running = never_fall and (gone.size >= _ENOUGH_ROWS if stated is None else gone.sum() > stated)
    counts, total = (_differenced(counts), gone[-1]) if running else (counts, gone.sum())
    size = stated or (0.0 if "entrants" in roles else float(total))
    note = "the counts are running totals" if running else "each row has its own counts"
    return (counts, size, bool(running), note) if size >= total else None


def _differenced(counts: _Counts) -> _Counts:
    dead, censored = np.diff([counts.dead, counts.censored], prepend=0)
    return attrs.evolve(counts, dead=dead, censored=censored)


def _between_inspections(
    counts: _Counts, size: float, step: float | None
) -> tuple[Array, Array, Array, Array]:
    """The intervals that end at each inspection, with their deaths and their lives at risk."""
    times, gone = counts.age, counts.dead + counts.censored - counts.entrants
    gaps = np.diff(times)
    # A sheet with no empty row may omit the inspections at which nothing was found.
    if step is None and (gone[1:] > 0).all() and (gaps % gaps.min() == 0).all():
        step = float(gaps.min())
    earlier = np.maximum(times - (step or 0), np.append(0, times[:-1]))
    edges = np.unique(np.round([0, *times, *earlier], 9))
    rows = np.searchsorted(edges, np.round(times, 9))
    dead, left = (np.bincount(rows, column, edges.size) for column in (counts.dead, gone))
    return edges[:-1], np.diff(edges), dead[1:], size - np.cumsum(left)[:-1]
