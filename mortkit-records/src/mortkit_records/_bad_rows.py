"""The rule for each kind of bad row. None is left out or changed without being counted."""

from collections.abc import Iterator, Mapping
from itertools import chain

import attrs
import numpy as np

from mortkit import Array, DataWarning, Note
from mortkit_records._columns import unknown
from mortkit_records._spells import Spells

_ROWS_NAMED = 8
LEFT_OUT, NO_AMOUNT = "left out", "left out of results by amount"


@attrs.frozen
class BadRows:
    """The rows that one rule applied to, numbered from 1 or as in their file."""

    reason: str
    rows: tuple[int, ...] = attrs.field(repr=False)
    # What was done with them, and how many deaths were lost by it.
    action: str = LEFT_OUT
    deaths: float = 0.0

    @property
    def note(self) -> Note:
        """The rule as a message, with the code "bad-rows"."""
        template = "1 row {action}" if len(self.rows) == 1 else "{count:,} rows {action}"
        if self.deaths:
            template += ", with 1 death" if self.deaths == 1 else ", with {deaths:g} deaths"
        template += (
            ": {reason} (row {named})." if len(self.rows) == 1 else ": {reason} (rows {named})."
        )
        named = ", ".join(map(str, self.rows[:_ROWS_NAMED]))
        if len(self.rows) > _ROWS_NAMED:
            named += ", …"
        fields = {"action": self.action, "deaths": self.deaths, "reason": self.reason}
        return Note("bad-rows", template, DataWarning, count=len(self.rows), named=named, **fields)

    def __str__(self) -> str:
        return str(self.note)


def sound_rows(spells: Spells, known: Mapping[str, Array]) -> tuple[Spells, list[BadRows]]:
    """The spells that can be used, and the rules that applied. `known` marks further rows to leave
    out, by reason."""
    found, kept = [], np.ones(len(spells), dtype=bool)
    counts, deaths, rows = spells.count, spells.died, spells.row

    def note(reason: str, at: Array, action: str = LEFT_OUT, lost: bool = True) -> None:
        if at.size:
            dead = at[deaths[at]] if lost else at[:0]
            total = dead.size if counts is None else np.nansum(np.maximum(counts[dead], 0))
            found.append(BadRows(reason, tuple(rows[at].tolist()), action, float(total)))

    with np.errstate(invalid="ignore"):
        for reason, wrong in chain(known.items(), _faults(spells)):
            if wrong.any():
                note(reason, np.flatnonzero(wrong & kept))
                kept &= ~wrong
    if spells.amount is not None and (absent := ~_is_weight(spells.amount)).any():
        # Such a row still counts as a life, so it stays, and weighs nothing by amount.
        note("the amount is missing or negative", np.flatnonzero(absent & kept), NO_AMOUNT)
        spells = attrs.evolve(spells, amount=np.where(absent, 0.0, spells.amount))
        kept &= not absent.all()
    spells = spells.take(kept)
    if spells.life is not None and len(spells):
        spells, changes = _one_life_at_a_time(spells)
        for reason, action, changed in changes:
            note(reason, np.flatnonzero(kept)[changed], action, lost=False)
    if spells.count is not None:
        spells = spells.take(spells.count > 0)
    return spells, found


def _is_weight(column: Array) -> Array:
    return np.asarray((column >= 0) & (column < np.inf))


def _faults(spells: Spells) -> Iterator[tuple[str, Array]]:
    entry, exit, died = spells.entry, spells.exit, spells.died
    if spells.calendar is not None:
        yield "the date of birth or entry is missing", np.isnan(spells.calendar.origin)
    no_exit = ~np.isfinite(exit)
    yield "a death with no age or date", no_exit & died
    yield "the entry or the exit is missing", no_exit | ~np.isfinite(entry)
    yield "an age is negative, or a date is before the birth", (entry < 0) | (exit < 0)
    if spells.count is not None:
        yield "the count is missing or negative", ~_is_weight(spells.count)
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
    if spells.life.dtype.kind == "i" and (np.diff(spells.life) > 0).all():
        return attrs.evolve(spells, life=np.arange(len(spells))), []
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
