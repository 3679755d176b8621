"""The rule for each kind of bad row. None is left out or changed without being counted."""

from collections.abc import Iterator, Mapping
from itertools import chain

import attrs
import numpy as np

from mortkit import Array
from mortkit_records._columns import unknown
from mortkit_records._spells import Spells

_ROWS_NAMED = 8


@attrs.frozen
class BadRows:
    """The rows that one rule applied to, numbered from 1 or as in their file."""

    reason: str
    rows: tuple[int, ...] = attrs.field(repr=False)
    # What was done with them, and how many deaths were lost by it.
    action: str = "left out"
    deaths: float = 0.0

    def __str__(self) -> str:
        count, s = len(self.rows), "s" * (len(self.rows) > 1)
        named = ", ".join(map(str, self.rows[:_ROWS_NAMED])) + ", …" * (count > _ROWS_NAMED)
        deaths = f", with {self.deaths:g} death{'s' * (self.deaths != 1)}" if self.deaths else ""
        return f"{count:,} row{s} {self.action}{deaths}: {self.reason} (row{s} {named})."


def sound_rows(
    spells: Spells, known: Mapping[str, Array], rows: Array | None
) -> tuple[Spells, list[BadRows]]:
    """`known` marks rows to leave out, by reason. `rows` numbers the rows, if not from 1."""
    found, kept = [], np.ones(len(spells), dtype=bool)
    counts, deaths = spells.count, spells.died

    def note(reason: str, at: Array, action: str = "left out", lost: bool = True) -> None:
        if at.size:
            dead = at[deaths[at]] if lost else at[:0]
            total = dead.size if counts is None else np.nansum(np.maximum(counts[dead], 0))
            numbers = at + 1 if rows is None else rows[at]
            found.append(BadRows(reason, tuple(numbers.tolist()), action, float(total)))

    with np.errstate(invalid="ignore"):
        for reason, wrong in chain(known.items(), _faults(spells)):
            if wrong.any():
                note(reason, np.flatnonzero(wrong & kept))
                kept &= ~wrong
    spells = spells.take(kept)
    if spells.life is not None and len(spells):
        spells, changes = _one_life_at_a_time(spells)
        for reason, action, changed in changes:
            note(reason, np.flatnonzero(kept)[changed], action, lost=False)
    if spells.count is not None:
        spells = spells.take(spells.count > 0)
    return spells, found


def _faults(spells: Spells) -> Iterator[tuple[str, Array]]:
    entry, exit, died = spells.entry, spells.exit, spells.died
    if spells.calendar is not None:
        yield "the date of birth or entry is missing", np.isnan(spells.calendar.origin)
    no_exit = ~np.isfinite(exit)
    yield "a death with no age or date", no_exit & died
    yield "the entry or the exit is missing", no_exit | ~np.isfinite(entry)
    yield "an age is negative, or a date is before the birth", (entry < 0) | (exit < 0)
    for name in ("count", "amount"):
        if (column := getattr(spells, name)) is not None:
            yield f"the {name} is missing or negative", ~((column >= 0) & (column < np.inf))
    if spells.windows is not None:
        low, high = spells.windows[..., 0], spells.windows[..., 1]
        yield "the window is missing or has no length", ~(high[:, 0] > low[:, 0])
        yield "the windows overlap", np.any(low[:, 1:] < high[:, :-1], axis=1)
        yield "a survivor in a register of deaths", spells.listed & ~died
        latest = exit if spells.died_before is None else np.fmax(exit, spells.died_before)
        inside = ((low <= exit[:, None]) & (latest[:, None] <= high)).any(axis=1)
        yield "the death is outside the window", spells.listed & ~inside
    yield "the exit is before the entry", exit < entry
    if spells.died_before is not None:
        yield "the interval of death ends before it begins", died & (spells.died_before < exit)
    instant = (exit == entry) & ~spells.vague & ~spells.listed
    yield "a death at the moment of entry, with no time at risk", instant & died
    yield "the spell has no length", instant


def _one_life_at_a_time(spells: Spells) -> tuple[Spells, list[tuple[str, str, Array]]]:
    """A life ends at its first death. By lives, time and death count once however many rows
    hold them; by amounts, the rows of a life add up."""
    assert spells.life is not None
    life = np.unique(spells.life, return_inverse=True)[1]
    nameless = unknown(spells.life)
    life[nameless] = life.max() + 1 + np.arange(nameless.sum())
    spells = attrs.evolve(spells, life=life)
    if np.bincount(life).max() == 1:
        return spells, []
    death = np.full(life.max() + 1, np.inf)
    np.minimum.at(death, life[spells.died], spells.exit[spells.died])
    late = spells.exit > death[life]
    entry, exit, died = spells.entry, np.minimum(spells.exit, death[life]), spells.died & ~late
    changes = [
        ("a second death of one life", "ended at the first death", late & spells.died),
        ("the spell runs on after the life's death", "ended at the death", late & ~spells.died),
    ]
    if spells.amount is None:
        order = np.lexsort([~died, entry, life])
        # Ranks let one running maximum serve all lives: each life's lie above those before it.
        by_exit = np.lexsort([exit, life])
        reach = by_exit[np.maximum.accumulate(np.argsort(by_exit)[order])]
        covered = np.full(life.size, -np.inf)
        covered[order[1:]] = np.where(np.diff(life[order]) == 0, exit[reach[:-1]], -np.inf)
        dead = order[died[order]]
        died[dead[1:][np.diff(life[dead]) == 0]] = False
        changes.append(("spells of one life overlap", "counted once", (covered > entry) & ~late))
        entry = np.maximum(entry, covered)
    cut = attrs.evolve(spells, entry=entry, exit=exit, died=died)
    return cut.take(died | (exit > entry)), changes
