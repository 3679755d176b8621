"""Whether a sheet has a row for each life, which row is its header, and its columns.

Headers alone cannot tell, since a table by age also has "age" and "dead". But a table's ages rise
by steps and its deaths are counts, while those of lives are in no order and beside a status.
"""

import itertools
import warnings
from itertools import pairwise

import numpy as np

from mortkit import Array, MortkitError
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.headings import mentions_age
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import WORDS, fold
from mortkit_workbench._reading.layout.age_column import counts_a_cohort, named_column, runs_by_age
from mortkit_workbench._reading.options import VALUE_ROLES, Options
from mortkit_workbench._reading.records.candidates import ENDS
from mortkit_workbench._reading.records.columns import Column, Header
from mortkit_workbench._reading.records.dates import is_date
from mortkit_workbench._reading.records.status import names_a_death
from mortkit_workbench._reading.refusals import doubt

# The header is among the first rows, and those below it are sampled.
_HEADER_ROWS = 12
_ROWS_SEEN = 200
# A status has no more values than this, and a time has more.
_FEW = 4
_AGE_RANGE = pattern(r"(\d{1,3}) ?(?:[-–] ?(\d{1,3})|\+)")
_SUMMARY = pattern(rf"(?:{WORDS['ages']['all']}|mean|average|median|sd|sem?|n|min|max):?")
ALIASES = {"born": "birth", "died": "status", "life": "id", "frequency": "count"}
# Naming a column for one of these says that the file holds records.
_TELLING = {"birth", "entry", "exit", "death", "died_before", "withdrawn"}
_OF_TABLES = pattern(WORDS["headers"]["of_tables"])


def header_of_lives(sheet: Sheet, options: Options, *, surely: bool) -> int | None:
    """The row of the header, if the sheet holds records; or without `surely`, if it might."""
    named = {ALIASES.get(role, role): header for role, header in options.stated_columns()}
    named.pop("spare", None)
    # A table too may have durations, or a key called status.
    told = bool(named.keys() & _TELLING) or named.keys() >= {"duration", "status"}
    of_table = named.keys() & VALUE_ROLES or "age" in options.on_trial.get("column", ())
    if not told and (of_table or counts_a_cohort(sheet) or (surely and runs_by_age(sheet))):
        return None
    head = sheet.head(_ROWS_SEEN) if sheet.width else []
    by_number = told and all(map(str.isdecimal, named.values()))
    if by_number and head and not _is_header(head, 0) and all(head[0][:2]):
        return -1  # it has none
    filled = [at for at, row in enumerate(head) if any(row)]
    for top in (top for top in filled[:-1][:_HEADER_ROWS] if _is_header(head, top)):
        rows = np.array([at for at in filled if at > top])
        columns = [Column(sheet, at, header, rows) for at, header in enumerate(head[top])]
        places = {role: named_column(named[role], [[cell] for cell in head[top]]) for role in named}
        for role, column in itertools.product(named, columns):
            column.role = role if column.index in places[role] else column.role
        if all(places.values()) and (told or _Signs(columns).show_lives(surely)):
            return top
    # No row has all the headers that were named, and `Roles` will say so of the widest.
    widths = [sum(map(bool, row)) for row in head[:_HEADER_ROWS]]
    return widths.index(max(widths)) if told and head else None


def _is_header(head: list[list[str]], top: int) -> bool:
    """Mostly words and no date, wider than a title, and not among comments."""
    words = sum(bool(cell) and not cell[0].isdigit() for cell in head[top])
    widest = max((sum(map(bool, row)) for row in head[top + 1 :][:20]), default=0)
    comments = sum(row[0].startswith("#") for row in head[max(top - 1, 0) : top + 2])
    return 2 * words >= max(widest, 1) and comments < 2 and not any(map(is_date, head[top][:40]))


class _Signs:
    """The columns of a sheet by their kind, as its first rows show."""

    def __init__(self, columns: list[Column]) -> None:
        self.columns, self.roles = columns, {one.role: one for one in reversed(columns)}
        self.ages = [one for one in columns if one.says_age or mentions_age(one.header)]
        self.statuses = [one for one in columns if one.role == "status" and not one.is_calendar]
        # A table's columns "dead" and "alive" hold counts, which differ as no codes do.
        numeric = [one for one in self.statuses if one.is_numeric]
        counts = [one for one in numeric if one.sample[3:] and "stat" not in one.words]
        self.counted = 0 < len(counts) == len(self.statuses) or len(counts) > 1

    def show_lives(self, surely: bool) -> bool:
        personal = "id" in self.roles and self.roles.keys() & {"birth", "entry"}
        measures = (one for one in self.columns if _OF_TABLES.fullmatch(one.phrase))
        if not personal and any(one.is_numeric for one in measures):
            return False
        if (shown := self._by_usual_headers()) is not None:
            return shown
        # Mere hints are enough only if no column could be the ages of a table.
        return (not surely or all(map(_is_shuffled, self.ages))) and self._by_hints(surely)

    def _by_usual_headers(self) -> bool | None:
        roles = self.roles
        if not (end := next((roles[role] for role in (*ENDS, "age") if role in roles), None)):
            return None
        # A table may be by year of birth.
        born = "birth" in roles and not (roles["birth"].unit and end.role == "age")
        if born or roles.keys() & {"window_from", "window_to"} or _are_graves(end, self.columns):
            return True
        by_age = end.role in ("age", "duration")
        if self.statuses and not self.counted:
            return not (by_age and _is_axis(end)) or bool(roles.keys() & {"entry", "id"})
        return None if by_age or self.statuses or "count" in roles or _is_axis(end) else True

    def _by_hints(self, surely: bool) -> bool:
        """Two columns of dates; or times in no order, beside a status or an interval's end."""
        columns = self.columns
        if self.counted:
            return False
        years = [x for x in columns if x.role in ("birth", "status", "death") and x.is_calendar]
        if sum(one.is_dated or one in years for one in columns) > 1:
            return True
        unordered = [one for one in columns if one.is_numeric and not _is_axis(one)]
        times = [one for one in unordered if one.sample[_FEW:]]
        codes = [one for one in columns if 1 < len(one.sample) <= _FEW and one.name != "sex"]
        statuses = [one for one in codes if one.hints("status") or names_a_death(one)]
        ends = (x.role in (*ENDS, "age") or x.hints("duration") or x.hints("exit") for x in times)
        ranged = all(any(x.hints(end) for x in unordered) for end in ("died_after", "died_before"))
        ranged = ranged and columns[0].rows.size > 3 * _FEW and not any(map(_is_axis, self.ages))
        if ranged or (statuses and any(ends)):
            return True
        shuffled = list(filter(_is_shuffled, times))
        if surely and not self.ages:
            return any(one.role in ("duration", "age") for one in shuffled)
        if times and any(one.role == "status" for one in codes):
            return True
        # A table of several populations has the same ages for each.
        if any(_is_axis(one) and len(one.sample) < one.rows.size / 1.5 for one in columns):
            return False
        if statuses or any(one.is_flag or {*one.sample} == {"1", "2"} for one in codes):
            return bool(shuffled) or any(one.hints("duration") for one in times)
        return any(one.unit and one.hints("duration") for one in shuffled)


def _are_graves(age: Column, columns: list[Column]) -> bool:
    """Ranges of ages that recur, with no numbers beside them but those that count the rows."""
    ranges = [cell for cell in age.some_cells if _AGE_RANGE.fullmatch(cell)]
    recur = len(ranges) > max(age.rows.size / 2, 1.5 * len({*ranges}))
    return recur and all((np.diff(x.some_numbers) > 0).all() for x in columns if x.is_numeric)


def _is_shuffled(column: Column) -> bool:
    if not column.is_numeric or len(column.sample) <= 3 * _FEW or _is_axis(column):
        return False
    values = column.some_numbers[~np.isnan(column.some_numbers)]
    return bool(0.25 < np.mean(np.diff(values) < 0) < 0.75)


def _is_axis(column: Column) -> bool:
    """Whether these are the ages of a table: labels such as 5-9, or steps that recur."""
    cells = [cell for cell in column.some_cells[:30] if cell]
    if 2 * sum(bool(_AGE_RANGE.fullmatch(cell)) for cell in cells) > len(cells):
        return True
    steps = [b - a for a, b in pairwise(int(cell) for cell in cells if cell.isdecimal())]
    usual = max(map(steps.count, set(steps) - {0}), default=0)
    return len(steps) > 1 and usual > len(steps) / 2


def columns_of_lives(sheet: Sheet, top: int, skipped: tuple[int, ...]) -> list[Column]:
    """Those under the header in row `top`, without any last rows that sum up the others."""
    if (top, skipped) not in sheet.kept:
        sheet.kept[top, skipped] = _columns_under(_with_ranges_split(sheet, top), top)
    columns, sums_up = sheet.kept[top, skipped]
    for row in sums_up:
        template = "{source}: Row {row} sums up the others, and is left out."
        note = doubt("summary-row", template, source=sheet.label, row=row)
        warnings.warn(note.warning(), stacklevel=1)
    return list(columns)


def _columns_under(sheet: Sheet, top: int) -> tuple[list[Column], Array]:
    used = rows = sheet.filled_rows(top + 1)
    if not rows.size:
        raise MortkitError(f"{sheet.label} has no rows below its header.")
    while used.size > 1 and _is_summary(sheet, used):
        used = used[:-1]
    headers = sheet.row(top) if top >= 0 else [""] * sheet.width
    columns = [Column(sheet, at, header, used) for at, header in enumerate(headers)]
    for column in columns:
        if column.role in (*ENDS, "age") and headers.count(column.header) > 1:
            raise MortkitError(
                f"{sheet.label} has {column.header!r} twice. If two lists stand side by side, "
                "put one below the other."
            )
    return columns, rows[used.size :] + 1


def _is_summary(sheet: Sheet, rows: Array) -> bool:
    """Whether the last begins with a word such as "Total" that is no label of those above."""
    at, label = next((at, cell) for at, cell in enumerate(sheet.row(rows[-1])) if cell)
    return bool(_SUMMARY.fullmatch(fold(label))) and label not in sheet.column(at, rows[:-1])


def _with_ranges_split(sheet: Sheet, top: int) -> Sheet:
    """A column of ages at death such as 20-30 and 60+ becomes two, one for each end."""
    below = sheet.head(_ROWS_SEEN)[top + 1 :]
    for at, header in enumerate(map(Header, sheet.row(top) if top >= 0 else ())):
        ranges = sum(bool(_AGE_RANGE.fullmatch(row[at])) for row in below)
        if header.role not in ("age", "death") or 2 * ranges <= len(below):
            continue
        rows = [sheet.row(index) for index in range(sheet.height)]
        if any(Header(cell).role in ("exit", "duration") for cell in rows[top]):
            break
        for row in rows:
            ends = _AGE_RANGE.fullmatch(row[at])
            row[at : at + 1] = [ends[1], ends[2] or "inf"] if ends else [row[at]] * 2
        unit = f" ({header.unit})" if header.unit else ""
        rows[top][at : at + 2] = [f"age{unit} from", f"age{unit} to"]
        return sheet.rewritten(rows, sheet.place)
    return sheet
