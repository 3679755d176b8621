"""The ways in which the columns of a file could tell when each life was seen, the likeliest first.

A column earns points in a role for its header, and a few for its cells. A reading's points are the
sum of its columns', so the best reading is the one that explains most of the file. A column with
fewer points than a hint earns is a guess, which may be offered but is never used unasked.
"""

import numpy as np

from mortkit_workbench._reading.labels.headings import OTHER_SUBJECTS, measure_in
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.records.columns import ADULT, NEARLY_ALL, Column
from mortkit_workbench._reading.records.evidence import (
    CLEAR,
    affinity,
    correlation,
    is_always_before,
    is_follow_up,
    is_spread_as_ages,
    precedes,
    starts_at_nothing,
    statuses_among,
)
from mortkit_workbench._reading.records.status import names_a_death

_USUAL = 4.0
# As "time" is for a follow-up, and "age" for an entry.
_VAGUE = 2.8
_HINTED = 2.0
# Guesses, by what they add to a reading that does without them.
STRONG = 1.5
LIKELY = 1.0
_POSSIBLE = 0.5
_UNKNOWN = -1.5
# What settles a tie; what a date adds to a column; and what it adds to a reading as its end.
_SLIGHT = 0.1
_EXACT = 0.5
_DATED_END = 2.6
# What a reading loses if no row has an end.
_ENDLESS = 3.0
_BEST_COLUMNS = 4
_BEST_READINGS = 40
# Beside so many measurements, of which a date is worth two, a bare age is most often at entry.
_MANY_MEASURES = 5
# As "RIDAGEYR" does, and "cage", "stage", "dosage", "average" and "percentage" do not.
_NAMES_AN_AGE = pattern(r"(?<!\bc)(?<!st|os|er|nt)age")
ENDS = ("exit", "death", "duration")


class ByRole(dict[str, Column]):
    """Columns by their roles."""

    @property
    def end(self) -> Column:
        return next(self[role] for role in ENDS if role in self)

    def has(self, *roles: str) -> bool:
        return any(role in self for role in roles)


class Reading(ByRole):
    def __init__(self, columns: dict[str, Column], points: dict[str, float], bonus: float) -> None:
        super().__init__(columns)
        # By role, for the columns that the user has not named.
        self.points, self.bonus = points, bonus
        self.guesses = {role for role in points if points[role] < _HINTED}

    @property
    def total(self) -> float:
        return sum(self.points.values()) + self.bonus

    def plus(self, role: str, column: Column, points: float) -> "Reading":
        return Reading(self | {role: column}, self.points | {role: points}, self.bonus)


class Candidates:
    """Each method whose name is a role gives a column's points in it, or None if it cannot be."""

    def __init__(self, free: list[Column], status: Column | None) -> None:
        self._free = free
        self._statuses = [status] if status else statuses_among(free)[:8]

    def ranked(self, stated: dict[str, Column]) -> list[Reading]:
        """Each role in turn is filled in the likeliest ways, or left empty."""
        readings = [Reading(stated, {}, 0)]
        for role in ("duration", "death", "exit", "died_before"):
            readings += [more for one in readings for more in self._with(one, role)]
        readings = [Reading(one, one.points, _bonus(one)) for one in readings if one.has(*ENDS)]
        for role in ("withdrawn", "birth", "entry", "entry_age", "duration", "count"):
            readings = sorted(readings, key=lambda one: -one.total)[:_BEST_READINGS]
            readings += [more for one in readings for more in self._with(one, role)]
        return sorted(filter(_is_whole, readings), key=lambda one: -one.total)

    def _with(self, reading: Reading, role: str) -> list[Reading]:
        if reading.has(role):
            return []
        free = (column for column in self._free if column not in reading.values())
        points = {x: own for x in free if (own := getattr(self, role)(x, reading)) is not None}
        best = sorted(points, key=lambda column: -points[column])[:_BEST_COLUMNS]
        return [reading.plus(role, column, points[column]) for column in best]

    def duration(self, column: Column, reading: Reading) -> float | None:
        if column.is_calendar or column.says_age:
            return None
        if not column.is_numeric or self._is_date_part(column):
            return None
        if reading.has(*ENDS):
            # A follow-up that ends at a known age or date gives the entry.
            placed = reading.end.says_age or (reading.end.is_dated and reading.has("birth"))
            open_start = not reading.has("entry", "entry_age", "died_before")
            return LIKELY if placed and open_start and usual_role(column) == "duration" else None
        if usual_role(column) == "duration":
            return _VAGUE if column.phrase in ("time", "t") else _USUAL
        if not column.is_quantity or column.role in ("entry", "exit", "death"):
            return None
        affinities = [affinity(column, status) for status in self._statuses]
        merit = 4 * _SLIGHT * max(affinities, default=0)
        if (column.hints("duration") or column.role == "age") and not column.hints("entry"):
            return _HINTED + merit
        followed = any(is_follow_up(column, status) for status in self._statuses)
        return (LIKELY if followed else _UNKNOWN) + merit

    def death(self, column: Column, reading: Reading) -> float | None:
        if reading.has("duration") or (reading.has("exit") and not _alike(column, reading.end)):
            return None
        if usual_role(column) == "death":
            return _USUAL
        timed = column.is_calendar or (column.is_quantity and column.says_age)
        # The time to death may have a column, and the time to the last visit another.
        partial = column.is_quantity and column.hints("duration") and not column.is_full
        return _HINTED if column.hints("death") and (timed or partial) else None

    def exit(self, column: Column, reading: Reading) -> float | None:
        if reading.has("duration") or self._is_date_part(column):
            return None
        if reading.has("death"):
            return _exit_beside(reading["death"], column)
        if usual_role(column) == "exit":
            return _USUAL + _SLIGHT
        if column.is_calendar:
            return _HINTED if column.hints("exit") else _UNKNOWN
        if column.is_numeric and column.hints("died_after"):
            ends = (one for one in self._free if usual_role(one) in ENDS)
            return _HINTED if all(one.hints("died_before") for one in ends) else None
        if column.role == "age" and column.unit and column.is_numeric:
            return _VAGUE
        if column.is_quantity and column.says_age:
            crowded = sum(one.is_quantity + 2 * one.is_dated for one in self._free) > _MANY_MEASURES
            if column.hints("exit") or (column.role == "age" and not crowded):
                return _HINTED
            return _HINTED - _SLIGHT if column.role == "age" else _UNKNOWN
        # In lifelines a duration runs from birth, and then none is less than its entry.
        as_duration = self.duration(column, reading)
        return as_duration and as_duration - 2 * _SLIGHT

    def _is_date_part(self, column: Column) -> bool:
        """Beside an age, a "month" from 1 to 12 is more often the calendar's than a follow-up."""
        highest = {"day": 31, "week": 53, "month": 12}.get(column.phrase, 0)
        labels = {str(number) for number in range(1, highest + 1)}
        return {*column.sample} <= labels and any(one.says_age for one in self._free)

    def died_before(self, column: Column, reading: Reading) -> float | None:
        if not reading.has("exit") or reading.has("death"):
            return None
        paired = reading.end.hints("died_after") and column.hints("died_before")
        paired = paired and column.is_numeric and precedes(reading.end, column)
        if paired or column.role == "died_before":
            return _USUAL
        return None

    def withdrawn(self, column: Column, reading: Reading) -> float | None:
        timed = column.is_calendar or (column.is_quantity and column.says_age)
        fits = timed and reading.has("exit") and _alike(column, reading.end)
        return _HINTED if fits and column.hints("withdrawn") and not column.filled.all() else None

    def birth(self, column: Column, reading: Reading) -> float | None:
        end = reading.end
        # A program may number its days, but a "birth month" is no birth.
        numbered = column.is_numeric and not (column.is_coded or column.unit)
        if usual_role(column) == "birth" and (column.is_calendar or numbered):
            return _USUAL + _EXACT * column.is_dated
        if not column.is_calendar or (end.is_calendar and not precedes(column, end)):
            return None
        if column.hints("birth"):
            # A date of birth is better than any age at entry.
            return _USUAL - _EXACT if column.is_dated else _HINTED
        return _POSSIBLE if end.is_calendar and not column.hints("entry") else None

    def entry(self, column: Column, reading: Reading) -> float | None:
        end, usual = reading.end, usual_role(column) == "entry"
        if column.is_calendar or (column.says_date and column.is_numeric and end.is_calendar):
            return self._date_of_entry(column, reading)
        out_of_order = end.role == "duration" and (end.unit or not precedes(column, end))
        if end.is_calendar or not column.is_numeric or (out_of_order and reading.has("exit")):
            return None
        if usual:
            return _USUAL
        if reading.has("entry_age") or not column.is_quantity:
            return None
        if reading.has("duration"):
            if reading.guesses and not starts_at_nothing(end):
                return None
            return self._age_at_entry(column)
        if column.says_age and column.hints("entry") and end.says_age:
            return _HINTED
        if column.role == "duration" or reading.guesses or reading.has("died_before"):
            return None
        if column.is_full and is_always_before(column, end):
            return LIKELY + 2 * _SLIGHT
        return _POSSIBLE if column.hints("entry") and precedes(column, end) else None

    def _date_of_entry(self, column: Column, reading: Reading) -> float | None:
        end, birth = reading.end, reading.get("birth")
        if not (end.is_calendar or birth or reading.has("duration")):
            return None
        if usual_role(column) == "entry":
            return _USUAL + _EXACT * column.is_dated
        too_late = end.is_calendar and not precedes(column, end)
        if too_late or not column.is_full or (birth and not precedes(birth, column)):
            return None
        if column.hints("entry") and (end.is_calendar or reading.has("duration")):
            return _HINTED + _EXACT * column.is_dated
        if not _alike(column, end):
            return None
        # Adults who are known by a date that none of them died before were not seen from birth.
        late = birth and np.mean(column.some_numbers - birth.some_numbers > ADULT) >= NEARLY_ALL
        some_survive = self._statuses or not reading.get("death", end).is_full
        of_other_event = measure_in(column.phrase) in OTHER_SUBJECTS  # such as a marriage
        return STRONG if late and some_survive and not of_other_event else _POSSIBLE

    def entry_age(self, column: Column, reading: Reading) -> float | None:
        """It ties to ages a date of entry, or times that run from the start of a study."""
        end, entry = reading.end, reading.get("entry")
        points = self._age_at_entry(column) if column.is_quantity else None
        if not points or end.says_age or end.role == "age" or (entry and entry.says_age):
            return None
        if entry and entry.is_calendar:
            return None if reading.has("birth") else points
        of_entry, headed = points > _VAGUE, usual_role(end) in ("exit", "death")
        if end.is_calendar:
            if not (reading.has("birth") and column.says_age):
                return None
            return points if of_entry else _POSSIBLE
        if reading.has("duration") or (entry and not headed):
            return None
        return min(points, LIKELY) if headed and not of_entry else points

    def _age_at_entry(self, column: Column) -> float | None:
        if column.role in ("exit", "death"):
            return None
        if column.says_age and (column.role == "entry" or column.hints("entry")):
            return _VAGUE + 2 * _SLIGHT
        if column.says_age and column.role == "age":
            return _VAGUE
        if column.is_full and is_spread_as_ages(column):
            # The old die more often.
            ties = (correlation(column.some_numbers, x.some_numbers) for x in self._statuses)
            if _NAMES_AN_AGE.search(column.phrase):
                return LIKELY
            return _SLIGHT if not column.role and max(ties, default=0) > CLEAR else None
        return _POSSIBLE if column.says_age or (column.hints("entry") and not column.unit) else None

    def count(self, column: Column, reading: Reading) -> float | None:
        # Beside a person's own id or dates, an "n" or a "frequency" is of something else.
        personal = reading.has("id") or reading.end.is_dated or "0" in column.sample
        vague = column.words in ("n", "freq", "frequency")
        if usual_role(column) == "count" and not (personal and vague):
            return _USUAL
        whole = column.is_full and "".join(column.sample).isdecimal()
        return _POSSIBLE if whole and (column.role == "count" or column.hints("count")) else None


def _exit_beside(death: Column, column: Column) -> float | None:
    """Where deaths have a column of their own, another may say when the survivors left."""
    if not _alike(column, death) or (death.role is None and death.filled.all()):
        return None
    if usual_role(column) == "exit":
        return _USUAL + _SLIGHT
    timed = column.says_age or column.unit == death.unit is not None
    if death.filled.all() if column.is_calendar else death.is_full or not timed:
        return None
    if column.hints("exit") or column.hints("withdrawn"):
        # Where most deaths are later, it ends something else, such as a term of office.
        later = np.mean(death.some_numbers > column.some_numbers) > 0.5
        return _POSSIBLE if later and "last" not in column.words else _HINTED
    if column.is_calendar and not (column.filled & death.filled).any():
        return STRONG  # only survivors have it
    return _POSSIBLE if "last" in column.words else None


def _alike(one: Column, other: Column) -> bool:
    """Whether they could tell the time in one way. Numbered days may have any header."""
    kinds = {(x.is_dated, x.is_numeric, x.in_calendar_years) for x in (one, other)}
    days, span = sorted((one, other), key=lambda column: not column.is_calendar)
    if days.is_calendar and not span.is_calendar:
        return len(kinds) == 1 and np.nanmedian(span.some_numbers) > np.nanmin(days.some_numbers)
    return len(kinds) == 1


def _bonus(reading: Reading) -> float:
    """Dates are exact, and a reading should end most lives."""
    roles = [role for role in ENDS if reading.has(role) and role not in reading.guesses]
    ends = [reading[role] for role in roles] or [reading.end]
    ended = [~np.isnan(column.some_numbers) for column in ends]
    return float(_DATED_END * reading.end.is_dated - _ENDLESS * (1 - np.any(ended, axis=0).mean()))


def _is_whole(reading: Reading) -> bool:
    """Whether each column has the others that it needs. The user's own are not questioned."""
    end, entry, chosen = reading.end, reading.get("entry"), reading.points.keys()
    if end.is_calendar:
        return reading.has("birth", "entry_age") or (bool(entry) and "entry" not in reading.guesses)
    if entry and entry.is_calendar and "entry" in chosen:
        return reading.has("birth", "entry_age")
    if "exit" in chosen and not (end.says_age or end.role in ("exit", "age")):
        return reading.has("entry", "death", "died_before")
    return "death" not in chosen or end.says_age or end.role != "duration" or reading.has("exit")


def usual_role(column: Column) -> str | None:
    """That of its header, unless its cells say otherwise."""
    role = column.role
    if role == "status" and not column.is_coded and (column.is_dated or column.is_numeric):
        return "death" if column.hints("death") else None
    if role == "id" and column.is_coded and names_a_death(column):
        return "status"
    if role == "count" and (kinds := column.distinct.first.size) > 20:
        # "n" or "num" may number the lives, and then none recurs once it has passed.
        return "id" if np.count_nonzero(np.diff(column.distinct.codes)) < kinds else role
    if role == "duration" and (column.is_flag or not column.is_numeric):
        return "status" if column.words == "survival" else None
    labels = column.is_flag or (column.is_coded and not column.is_numeric)
    return None if role in ("entry", "exit", "birth") and labels else role
