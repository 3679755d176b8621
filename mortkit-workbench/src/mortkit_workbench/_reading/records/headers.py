"""Whether a sheet has a row for each life, and which row is its header.

Headers alone cannot tell, since a table by age also has "age" and "dead". But a table's ages rise
by steps and its deaths are counts, while those of lives are in no order and beside a status.
"""

import itertools
import re
from collections.abc import Mapping, Sequence

from mortkit import Array
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.numbers import is_number
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import WORDS, entry_of, fold, period_of
from mortkit_workbench._reading.records.columns import FLAGS, Header, is_blank
from mortkit_workbench._reading.records.dates import is_date

# The header is among the first rows, and those below it are sampled.
_HEADER_ROWS = 12
_ROWS_SEEN = 200
# A status has no more values than this, and a time has more.
_FEW = 4
# So many rows with no more than one death each are lives, whatever their other columns.
_MANY_LIVES = 100
_ENDS = ("duration", "exit", "died_after")
# The cells below a header, by column.
Cells = Sequence[Sequence[str]]
AGE_RANGE = pattern(r"(\d{1,3}) ?(?:[-–] ?(\d{1,3})|\+)")
_AGE = pattern(WORDS["headers"]["age"])
_SUMMARY = pattern(rf"(?:{WORDS['ages']['all']}|mean|average|median|sd|sem):?")
ALIASES = {"born": "birth", "died": "status", "life": "id", "frequency": "count"}
# Naming a column for one of these says that the file holds records.
_TELLING = {"birth", "entry", "exit", "death", "died_before", "duration", "status", "withdrawn"}
_OF_TABLES = pattern(
    r"deaths|.*exposure.*|exposed.*|population|person ?years|n? ?[mqld] ?x|survivors|.*at risk"
    r"|(?!.*(?:heart|pulse|resp)).*\brates?|(?:number|no) (?:of )?(?:deaths|dead|alive|dying)"
)


def header_row(sheet: Sheet, columns: Mapping[str, str], *, surely: bool = True) -> int | None:
    """The row of the header, if the sheet holds records; or without `surely`, if it might."""
    named = {ALIASES.get(name, name) for name in columns}
    if named & {"deaths", "dx", "lx", "qx", "mx"} and not named & _TELLING:
        return None
    # A table too may have durations, or a key called status.
    told = bool(named & _TELLING - {"duration", "status"}) or {"duration", "status"} <= named
    head = sheet.head(_ROWS_SEEN)
    for row, cells in enumerate(head[:_HEADER_ROWS]):
        places = {name: position(header, cells) for name, header in columns.items()}
        if None in places.values() or not _is_header(cells, head[row + 1 :]):
            continue
        headers = list(map(Header, cells))
        for name, at in places.items():
            headers[at or 0].role = ALIASES.get(name, name)
        below = list(zip(*filter(any, head[row + 1 :]), strict=True))
        likely = below and (
            _are_lives(headers, below)
            or (
                not surely and (_may_be_lives(headers, below) or _has_flag_and_time(headers, below))
            )
        )
        if told or likely:
            return row
    # No row has all the headers that were named, and `Roles` will say so of the widest.
    widths = [sum(map(bool, cells)) for cells in head[:_HEADER_ROWS]]
    return widths.index(max(widths)) if told and head else None


def position(wanted: str, headers: Sequence[str]) -> int | None:
    folded = [fold(header) for header in headers]
    if fold(wanted) in folded:
        return folded.index(fold(wanted))
    return int(wanted) - 1 if wanted.isdecimal() and 0 < int(wanted) <= len(headers) else None


def _is_header(cells: list[str], below: list[list[str]]) -> bool:
    """Mostly words, and wider than a title."""
    words = sum(bool(cell) and not cell[0].isdigit() for cell in cells)
    return 2 * words > max((sum(map(bool, row)) - 1 for row in below[:20]), default=0)


def _are_lives(headers: list[Header], below: Cells) -> bool:
    roles = {header.role: at for at, header in reversed(list(enumerate(headers)))}
    personal = "id" in roles and roles.keys() & {"birth", "entry"}
    measures = (below[at] for at, one in enumerate(headers) if _OF_TABLES.fullmatch(one.phrase))
    if not personal and any(is_number(cell) for cells in measures for cell in cells):
        return False
    ages = [at for at, one in enumerate(headers) if one.says_age or _AGE.search(one.phrase)]
    # Mere hints are enough only if no column could be the ages of a table.
    hinted = _may_be_lives(headers, below) or (bool(ages) and _has_flag_and_time(headers, below))
    hinted = hinted and all(_is_shuffled(below[at]) for at in ages)
    last = next((roles[r] for r in ("exit", "death", "duration", "age") if r in roles), None)
    if last is None:
        return hinted
    # A table may be by year of birth.
    born = "birth" in roles and not (headers[roles["birth"]].unit and last == roles.get("age"))
    if born or roles.keys() & {"window_from", "window_to"} or _are_graves(below, last):
        return True
    by_age = headers[last].role in ("age", "duration")
    if "status" in roles:
        steady = by_age and not roles.keys() & {"entry", "id"} and _is_axis(below[last])
        # The ages of a table are in order, whatever its other columns hold.
        shuffled = "age" in roles and _is_shuffled(below[roles["age"]])
        coded = any(
            x.role == "status" and len({*y}) <= _FEW for x, y in zip(headers, below, strict=True)
        )
        return not steady and (not _are_counts(headers, below) or (shuffled and coded))
    if by_age:
        return hinted or (not ages and _is_shuffled(below[last]))
    return not ("count" in roles or _is_axis(below[last]))


def _are_graves(below: Cells, age: int) -> bool:
    """Ranges of ages that recur, with no numbers beside them but those that count the rows."""
    ranges = [cell for cell in below[age] if AGE_RANGE.fullmatch(cell)]
    if len(ranges) <= max(len(below[age]) / 2, 1.5 * len({*ranges})):
        return False
    numeric = [cells for cells in below if 2 * sum(map(is_number, cells)) > len(cells)]
    return all(list(cells) == sorted({*cells}, key=lambda x: (len(x), x)) for cells in numeric)


def _is_shuffled(cells: Sequence[str]) -> bool:
    values = [float(cell) for cell in cells if re.fullmatch(r"\d+\.?\d*", cell)]
    falls = sum(after < before for before, after in itertools.pairwise(values))
    varied = len({*values}) > 3 * _FEW
    return varied and falls > len(values) / 4 and not _is_axis(cells)


def _may_be_lives(headers: list[Header], below: Cells) -> bool:
    """Two columns of dates or years; or times in no order, with a status or an interval's end."""
    dated = timed = ended = years = 0
    for header, cells in zip(headers, below, strict=True):
        values = {cell for cell in cells if not is_blank(cell)}
        if len(values) <= _FEW:
            ended += _is_status(header, values)
            timed += values == {"0", "1"} and header.hints("death") and len(cells) > _MANY_LIVES
        elif all(map(period_of, values)) and not any(map(is_date, values)):
            years += header.role in ("birth", "status", "death")
        else:
            dated += all(map(is_date, values))
            ends = header.role in ("exit", "death", "duration", "age")
            timed += (ends or any(map(header.hints, _ENDS))) and not _is_axis(cells)
        ended += header.hints("died_before") and any(x.hints("died_after") for x in headers)
    return years > 1 or (bool(dated > 1 or (timed and ended)) and not _are_counts(headers, below))


def _is_status(header: Header, values: set[str]) -> bool:
    if not 1 < len(values) <= _FEW:
        return False
    worded = {"dead", "alive"} <= {entry_of("statuses", fold(value)) for value in values}
    return worded or header.role == "status" or header.hints("status")


def _has_flag_and_time(headers: list[Header], below: Cells) -> bool:
    """Whatever the headers: two codes, and numbers that are no ages of a table."""
    flags, varied, timed, by_age = [], False, False, False
    for header, cells in zip(headers, below, strict=True):
        values, steady = {cell.lower() for cell in cells if not is_blank(cell)}, _is_axis(cells)
        if _OF_TABLES.fullmatch(header.phrase):
            return False
        # A table of several populations has the same ages for each.
        by_age |= steady and len(values) < len(cells) / 1.5
        if values in (*FLAGS, {"1", "2"}) or _is_status(header, values):
            flags += [header] * (header.name != "sex")
        elif len(values) > _FEW and not steady and all(map(is_number, values)):
            varied, timed = True, timed or header.hints("duration") or _is_shuffled(cells)
    if any(one.role == "status" for one in flags):
        return varied
    return bool(flags) and timed and not by_age


def _are_counts(headers: list[Header], below: Cells) -> bool:
    """A table's columns "dead", "alive" and "censored" hold counts, which differ as no codes do."""
    columns = zip(headers, below, strict=True)
    statuses = [cells for one, cells in columns if one.role == "status" and "stat" not in one.words]
    values = [{cell.partition(".")[0] for cell in cells if is_number(cell)} for cells in statuses]
    worded = any(entry_of("statuses", fold(x)) == "dead" for cells in statuses for x in {*cells})
    return bool(values) and not worded and min(map(len, values)) > 3


def _is_axis(cells: Sequence[str]) -> bool:
    """Whether these are the ages of a table: labels such as 5-9, or steps that recur."""
    cells = [cell for cell in cells[:30] if cell]
    if 2 * sum(bool(AGE_RANGE.fullmatch(cell)) for cell in cells) > len(cells):
        return True
    ages = [int(cell) for cell in cells if cell.isdecimal()]
    steps = [after - before for before, after in itertools.pairwise(ages)]
    usual = max(map(steps.count, set(steps) - {0}), default=0)
    return len(steps) > 1 and usual > len(steps) / 2


def is_summary(sheet: Sheet, row: int, above: Array) -> bool:
    """Whether it begins with a word such as "Total" or "Mean" that is no label of those above."""
    at, label = next((at, cell) for at, cell in enumerate(sheet.row(row)) if cell)
    return bool(_SUMMARY.fullmatch(fold(label))) and label not in sheet.column(at, above)


def with_ranges_split(sheet: Sheet, top: int) -> Sheet:
    """A column of ages at death such as 20-30 and 60+ becomes two, one for each end."""
    below = sheet.head(_ROWS_SEEN)[top + 1 :]
    for at, header in enumerate(map(Header, sheet.row(top))):
        ranges = sum(bool(AGE_RANGE.fullmatch(row[at])) for row in below)
        if header.role not in ("age", "death") or 2 * ranges <= len(below):
            continue
        rows = [sheet.row(index) for index in range(sheet.height)]
        if any(Header(cell).role in ("exit", "duration") for cell in rows[top]):
            break
        for row in rows:
            ends = AGE_RANGE.fullmatch(row[at])
            row[at : at + 1] = [ends[1], ends[2] or "inf"] if ends else [row[at]] * 2
        unit = f" ({header.unit})" if header.unit else ""
        rows[top][at : at + 2] = [f"age{unit} from", f"age{unit} to"]
        return sheet.rewritten(rows, sheet.place)
    return sheet
