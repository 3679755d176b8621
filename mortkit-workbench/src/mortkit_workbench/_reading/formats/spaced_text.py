"""Rows from text whose columns are set apart by spaces."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise, starmap

from mortkit import MortkitError
from mortkit_workbench._reading.formats.sheet import RUN, Run, runs_of, spaced_run
from mortkit_workbench._reading.labels.ages import parse_age
from mortkit_workbench._reading.labels.headings import is_age_header
from mortkit_workbench._reading.labels.numbers import is_missing, is_number
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import period_of

_GAP = pattern(r"\s{2,}|\t")
_DATE = pattern(r"\d{1,4}([-/.])\d\d?\1\d{1,4}")
_ENOUGH_LINES = 30
_LEADERS = pattern(r"(?: ?\.){5,}")


def _is_datum(cell: str) -> bool:
    return bool(is_number(cell) or is_missing(cell) or parse_age(cell) or _DATE.fullmatch(cell))


def share_of_data(cells: Sequence[str]) -> float:
    filled = [cell.strip('" \n') for cell in cells[:40] if cell.strip('" \n')]
    return sum(map(_is_datum, filled)) / len(filled) if len(cells) > 1 and filled else 0


def has_row_names(rows: Sequence[Sequence[str]]) -> bool:
    """R and pandas write no header over the names of the rows, so the header is one cell short."""
    if len(rows) < 6 or any(len(row) != len(rows[0]) + 1 or not row[-1] for row in rows[1:]):
        return False
    numbered = [row[0] for row in rows[1:]] == list("12345")
    if numbered and rows[0][1:] and not any(map(is_number, rows[0])):
        return True
    column = next((j + 1 for j, cell in enumerate(rows[0]) if is_age_header(cell)), 0)
    if not column and not all(period_of(cell) for cell in rows[0]):
        return False
    # Nothing less than a run of ages tells this from numbers that the separator has cut in two.
    ages = [age.start for row in rows[1:] if (age := parse_age(row[column]))]
    return [b - a for a, b in pairwise(ages)] in ([1] * 4, [5] * 4, [10] * 4, [1, 4, 5, 5])


def aligned_runs(name: str, head: list[str], rest: Iterator[str]) -> Iterator[Run]:
    """Titles stay whole. A row must have every cell, unless its alignment shows which is absent."""
    head = [_LEADERS.sub("  ", line) for line in head]
    if has_row_names([line.split() for line in head[:6]]):
        head[0] = f"{'age' if all(map(period_of, head[0].split())) else 'row'} {head[0]}"
    counts = _cell_counts(head)
    count = Counter(counts.values()).most_common(1)[0][0] if counts else 0
    first = min((index for index, found in counts.items() if found == count), default=0)
    full = head[first]
    worded = (i for i in range(first) if re.search(r"\w", head[i]))
    header = max((i for i in worded if not _by_position(head[i], full)), default=0)

    def row(index: int, line: str) -> list[str]:
        cells = line.split()
        if len(cells) == count and index >= header:
            return cells
        if index > header and len(cells) < count and (placed := _by_position(line, full)):
            return placed
        if index == header and len(cells) == count + 1 and cells[0] in "#%":
            return cells[1:]
        if index < header and len(_GAP.split(line.strip())) != count:
            is_header = len(cells) == count and index and any(map(is_age_header, cells[:3]))
            return cells if is_header else [line]
        place = f"{name}, line {index + 1}"
        return _irregular_row(_LEADERS.sub("  ", line), count, place, index >= first)

    remaining, start = chain(head, rest), 0
    while lines := list(islice(remaining, RUN)):
        regular = spaced_run(lines, count) if start else None
        yield regular or next(runs_of(starmap(row, enumerate(lines, start))))
        start += len(lines)


def _cell_counts(head: Sequence[str]) -> dict[int, int]:
    """For each line of data, its cells, with "5 to 9" or an aligned "99 600" counted as one."""
    counts = {}
    for index, line in enumerate(head):
        cells, wide = _with_whole_age(line.split()), _GAP.split(line.strip())
        if share_of_data(cells) >= 0.5 and _is_datum(cells[-1]):
            counts[index] = len(wide if len(wide) > 1 and all(map(_is_datum, wide)) else cells)
        if len(counts) == _ENOUGH_LINES:
            break
    return counts


def _with_whole_age(cells: list[str]) -> list[str]:
    """The words of an age label joined: the fewest that leave only values after them."""
    last_word = max((j for j, cell in enumerate(cells[:8]) if not _is_datum(cell)), default=-1)
    for size in range(2, 7) if last_word >= 0 else ():
        for start in range(max(last_word - size + 1, 0), last_word + 1):
            label = " ".join(cells[start : start + size])
            if parse_age(label):
                return [*cells[:start], label, *cells[start + size :]]
    return cells


def _irregular_row(line: str, count: int, place: str, in_body: bool) -> list[str]:
    cells = line.split()
    for row in (cells, _GAP.split(line.strip())):
        if len(row) == count:
            return row
    extra = len(cells) - count
    for at in range(min(count, 4) if 0 < extra < 6 else 0):
        words = cells[at : at + extra + 1]
        is_label = parse_age(" ".join(words)) and not all(map(is_number, words))
        if is_label and all(map(_is_datum, cells[at + extra + 1 :])):
            return [*cells[:at], " ".join(words), *cells[at + extra + 1 :]]
    if in_body and share_of_data(cells) >= 0.5 and _is_datum(cells[-1]) and _is_datum(cells[0]):
        raise MortkitError(
            f"{place} has {len(cells)} cells where the others have {count}. "
            "Mend it, writing '.' for a missing value."
        )
    return [line]


def _by_position(line: str, full: str) -> list[str]:
    """A short line's values, if all end, or all start, just where cells of a full line do."""
    found, columns = list(re.finditer(r"\S+", line)), list(re.finditer(r"\S+", full))
    if len(found) > 1 and "  " in full.strip() and all(_is_datum(cell[0]) for cell in found):
        for edge in (re.Match.end, re.Match.start):
            cells, edges = {edge(cell): cell[0] for cell in found}, list(map(edge, columns))
            if edges[0] in cells and cells.keys() <= {*edges}:
                return [cells.get(at, "") for at in edges]
    return []
