"""Whether a sheet has a row for each life, which row is its header, and its columns.

Headers alone cannot tell, since a table by age also has "age" and "dead". But a table's ages rise
by steps and its deaths are counts, while those of lives are in no order and beside a status.
"""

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
from mortkit_workbench._reading.records.status import names_a_death
from mortkit_workbench._reading.refusals import doubt

# The header is among the first rows, and those below it are sampled.
_HEADER_ROWS = 12
_ROWS_SEEN = 200
# A status has no more values than this, and a time has more.
_FEW = 4
_AGE_RANGE = pattern(r"(\d{1,3}) ?(?:[-–] ?(\d{1,3})|\+)")
_SUMMARY = pattern(rf"(?:{WORDS['ages']['all']}|mean|average|median|sd|sem):?")
ALIASES = {"born": "birth", "died": "status", "life": "id", "frequency": "count"}
# Naming a column for one of these says that the file holds records.
_TELLING = {"birth", "entry", "exit", "death", "died_before", "withdrawn"}
_OF_TABLES = pattern(
    r"deaths|.*exposure.*|exposed.*|pop|population|person ?years|n? ?[mqld] ?x|survivors|.*at risk|n risk"
    r"|(?!.*(?:heart|pulse|resp)).*\brates?|(?:number|no) (?:of )?(?:deaths|dead|alive|dying)"
)


def header_of_lives(sheet: Sheet, options: Options, *, surely: bool) -> int | None:
    """The row of the header, if the sheet holds records; or without `surely`, if it might."""
    named = {ALIASES.get(name, name): header for name, header in options.stated_columns()}
    # A table too may have durations, or a key called status.
    told = bool(named.keys() & _TELLING) or named.keys() >= {"duration", "status"}
    if not told and (
        named.keys() & VALUE_ROLES or counts_a_cohort(sheet) or (surely and runs_by_age(sheet))
    ):
        return None
    if "age" in options.on_trial.get("column", ()):
        return None  # what is tried for a table by age must not turn it into records
    head = sheet.head(_ROWS_SEEN)
    filled = np.array([at for at, row in enumerate(head) if any(row)])
    for top in filled[:-1][:_HEADER_ROWS].tolist():
        if not _is_header(head[top], head[top + 1 :]):
            continue
        columns = [
            Column(sheet, at, cell, filled[filled > top]) for at, cell in enumerate(head[top])
        ]
        for role, header in ((role, header) for role, header in named.items() if role != "spare"):
            for at in named_column(header, [[cell] for cell in head[top]])[:1]:
                columns[min(at, sheet.width - 1)].role = role
        if told or _are_lives(columns, surely):
            return top
    return 0 if told else None


def _is_header(cells: list[str], below: list[list[str]]) -> bool:
    """Mostly words, and wider than a title."""
    words = sum(bool(cell) and not cell[0].isdigit() for cell in cells)
    return 2 * words > max((sum(map(bool, row)) - 1 for row in below[:20]), default=0)


def _are_lives(columns: list[Column], surely: bool) -> bool:
    roles = {one.role: one for one in reversed(columns)}
    personal = "id" in roles and roles.keys() & {"birth", "entry"}
    if not personal and any(_OF_TABLES.fullmatch(x.phrase) and x.is_numeric for x in columns):
        return False
    ages = [one for one in columns if one.says_age or mentions_age(one.header)]
    end = next((roles[role] for role in (*ENDS, "age") if role in roles), None)
    # A table may be by year of birth, and its columns "dead" and "alive" hold counts.
    born = "birth" in roles and not (roles["birth"].unit and end is roles.get("age"))
    if end and (born or roles.keys() & {"window_from", "window_to"} or _are_graves(end, columns)):
        return True
    headed = [x for x in columns if x.role == "status" and not x.is_calendar]
    counted = bool(headed) and all(
        x.is_numeric and len(x.sample) > 3 and "stat" not in x.words for x in headed
    )
    if end and headed and not counted:
        by_age = end.role in ("age", "duration") and not roles.keys() & {"entry", "id"}
        return not (by_age and _is_axis(end))
    if end and end.role in ("exit", "death") and not (headed or "count" in roles or _is_axis(end)):
        return True
    # Mere hints are enough only if no column could be the ages of a table.
    return (not surely or all(map(_is_shuffled, ages))) and _hint_at_lives(
        columns, ages, surely, counted
    )


def _hint_at_lives(columns: list[Column], ages: list[Column], surely: bool, counted: bool) -> bool:
    """Two columns of dates; or times in no order, beside a status or an interval's other end."""
    dates = [
        x
        for x in columns
        if x.is_dated or (x.role in ("birth", "status", "death") and x.is_calendar)
    ]
    times = [x for x in columns if x.is_numeric and len(x.sample) > _FEW and not _is_axis(x)]
    codes = [x for x in columns if 1 < len(x.sample) <= _FEW and x.name != "sex"]
    statuses = [x for x in codes if x.hints("status") or names_a_death(x)]
    ranged = (
        bool(times)
        and not any(map(_is_axis, ages))
        and all(
            any(x.hints(end) and x.is_numeric and not _is_axis(x) for x in columns)
            for end in ("died_after", "died_before")
        )
    )
    hinted = [
        x for x in times if x.role in (*ENDS, "age") or x.hints("duration") or x.hints("exit")
    ]
    if len(dates) > 1 or (not counted and (ranged or (hinted and statuses))):
        return True
    if counted or (surely and not ages):
        return not counted and any(x.role in ("duration", "age") and _is_shuffled(x) for x in times)
    # A table of several populations has the same ages for each.
    by_age = any(_is_axis(x) and len(x.sample) < x.rows.size / 1.5 for x in columns)
    flagged = statuses or any(x.is_flag or {*x.sample} == {"1", "2"} for x in codes)
    timed = any(x.hints("duration") or _is_shuffled(x) for x in times)
    spanned = any(x.unit and x.hints("duration") and _is_shuffled(x) for x in times)
    return bool(
        (((flagged and timed) or spanned) and not by_age)
        or (times and any(x.role == "status" for x in codes))
    )


def _are_graves(age: Column, columns: list[Column]) -> bool:
    """Ranges of ages that recur, with no numbers beside them but those that count the rows."""
    ranges = [cell for cell in age.some_cells if _AGE_RANGE.fullmatch(cell)]
    recur = len(ranges) > max(age.rows.size / 2, 1.5 * len({*ranges}))
    return recur and all((np.diff(x.some_numbers) > 0).all() for x in columns if x.is_numeric)


def _is_shuffled(column: Column) -> bool:
    if not column.is_numeric or len(column.sample) <= 3 * _FEW or _is_axis(column):
        return False
    values = column.some_numbers[~np.isnan(column.some_numbers)]
    return bool(np.sum(np.diff(values) < 0) > values.size / 4)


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
        table = _with_ranges_split(sheet, top)
        if not (rows := table.filled_rows(top + 1)).size:
            raise MortkitError(f"{sheet.label} has no rows below its header.")
        sums = 0
        while rows.size > sums + 1 and _is_summary(table, rows[: rows.size - sums]):
            sums += 1
        used = rows[: rows.size - sums]
        columns = [Column(table, at, header, used) for at, header in enumerate(table.row(top))]
        sheet.kept[top, skipped] = columns, rows[used.size :] + 1
    columns, sums_up = sheet.kept[top, skipped]
    for row in sums_up:
        template = "{source}: Row {row} sums up the others, and is left out."
        warnings.warn(
            doubt("summary-row", template, source=sheet.label, row=row).warning(), stacklevel=1
        )
    return list(columns)


def _is_summary(sheet: Sheet, rows: Array) -> bool:
    """Whether the last begins with a word such as "Total" that is no label of those above."""
    at, label = next((at, cell) for at, cell in enumerate(sheet.row(rows[-1])) if cell)
    return bool(_SUMMARY.fullmatch(fold(label))) and label not in sheet.column(at, rows[:-1])


def _with_ranges_split(sheet: Sheet, top: int) -> Sheet:
    """A column of ages at death such as 20-30 and 60+ becomes two, one for each end."""
    below = sheet.head(_ROWS_SEEN)[top + 1 :]
    for at, header in enumerate(map(Header, sheet.row(top))):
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
