"""Finding the ages: the column that holds them.

The signs are tried from the surest down: the user's word, a header such as Age, labels such as 1-4,
an unheaded first column, a header such as Day, and numbers that span a whole life.
"""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.ages import (
    Age,
    is_part_of_year,
    is_unit,
    parse_age,
    unit_in,
    why_no_age,
)
from mortkit_workbench._reading.labels.headings import (
    cohort_count_in,
    is_age_header,
    is_time_header,
    mentions_age,
    parse_heading,
)
from mortkit_workbench._reading.labels.numbers import is_number, read_numbers
from mortkit_workbench._reading.labels.words import fold, key_of, unaccented
from mortkit_workbench._reading.options import Options

Rows = Sequence[Sequence[str]]

HEAD = 120


def named_column(wanted: str, headers: Sequence[Sequence[str]]) -> list[int]:
    """The columns that the user means: by a header cell or all of them together, or by number."""
    for normal in (unaccented, fold):
        found = [
            index
            for index, cells in enumerate(headers)
            if normal(wanted) in map(normal, [*cells, " ".join(cells)])
        ]
        if found:
            return found
    return [int(wanted) - 1] if re.fullmatch(r"[1-9]\d{0,2}", wanted) else []


def stated_age_columns(sheet: Sheet, options: Options) -> list[int]:
    role = "age" if "age" in options.column else "issue_age"
    if role not in options.column:
        return []
    columns = zip(*sheet.head(HEAD), strict=True)
    texts = [[cell for cell in column if cell and not is_number(cell)] for column in columns]
    named = set()
    for wanted in options.column[role]:
        for j in named_column(wanted, texts):
            if j < sheet.width:
                options.matched.add((role, wanted))
                named.add(j)
    return sorted(named)


def age_columns(sheet: Sheet, options: Options) -> list[int]:
    """The column of ages, where the user names none; several where tables stand side by side."""
    head = sheet.head(HEAD)
    columns = list(zip(*head, strict=True))
    headed = []
    for j, column in enumerate(columns):
        for i, cell in enumerate(column[:60]):
            is_header = cell and not cell[0].isdigit() and is_age_header(cell)
            unit = is_header and (options.age_unit or unit_in(cell) or "years")
            if unit and (ages := ages_in(_below(sheet, column[i + 1 :], j), unit)):
                if _only_looks_like_ages(cell, ages):
                    break
                # Of a code and a label, the one that tells where the groups end.
                vague = all(age.bare for age in ages), all(math.isnan(age.end) for age in ages)
                headed.append((key_of(cell) == "issue_age", vague, j, i))
                break
    if headed:
        *_, first, row = min(headed)
        # pandas marks a repeated header as age.1.
        headers = [re.sub(r"\.\d$", "", fold(cell)) for cell in head[row]]
        twins = [j for *_, j, _ in headed if headers[j] == fold(head[row][first])]
        # Side by side, each has values of its own: a code beside its label has none.
        apart = [j for k, j in enumerate(twins) if k == 0 or j > twins[k - 1] + 1]
        # Nor has the copy that wide printed tables carry at their right edge.
        return [j for j in apart if j == apart[0] or any(map(any, columns[j + 1 :]))]
    found = [j for j, column in enumerate(columns) if _are_plainly_ages(column)]
    if found:
        return [j for j in found if columns[j][-1] == columns[found[0]][-1] and j != found[0] + 1]
    if columns and _is_unheaded_stub(head):
        return [0]
    # Biologists head the ages "day" or "week".
    if found := [j for j, cells in enumerate(columns) if any(map(is_unit, cells[:10]))]:
        return found[:1]
    lifelong = [j for j, cells in enumerate(columns) if _span_a_life(cells)]
    return lifelong if len(lifelong) == 1 else []


def _only_looks_like_ages(header: str, ages: Sequence[Age]) -> bool:
    """An x may be anything, and a table of rates may be called "CSO, age last birthday"."""
    if len(header) == 1:
        return _wander(ages)
    return len(header.split()) > 2 and max(ages).start <= 1 and (len(ages) == 1 or len(ages) > 20)


def _wander(ages: Sequence[Age]) -> bool:
    """Whether they go down nearly as often as up."""
    steps = [later.start - age.start for age, later in pairwise(ages) if later != age]
    falls = sum(step < 0 for step in steps)
    return len(steps) > 20 and 0.3 < falls / len(steps) < 0.7 and len(set(steps)) > 4


def _below(sheet: Sheet, cells: Sequence[str], column: int) -> Sequence[str]:
    """The first cells under a header; or later ones, where the totals of every place come first."""
    if sheet.height > HEAD and cells and all(map(why_no_age, cells)):
        return [cell for cell in dict.fromkeys(sheet.column(column)[HEAD:]) if cell][:HEAD]
    return cells


def _span_a_life(cells: Sequence[str]) -> bool:
    """Under a header in any language: from birth to old age, by single years or by fives."""
    starts = [age.start for age in ages_in(cells)]
    return any(starts[: len(run)] == run for run in (list(range(80)), [0, 1, *range(5, 75, 5)]))


def unit_of_ages(sheet: Sheet, column: int, options: Options) -> str | None:
    """As `parse_age` takes it: None for years, among which days and months are only details."""
    if options.age_unit not in (None, "years"):
        return options.age_unit
    cells = [row[column] for row in sheet.head(HEAD)]
    years = [age for cell in cells if cell and (age := parse_age(cell))]
    parts = {unit_in(cell) for cell in set(cells) if not cell.isdecimal() and is_part_of_year(cell)}
    if parts and not any(age.start == 0 for age in years):
        return parts.pop() if len(parts) == 1 and not years and not options.age_unit else "years"
    first = next((i for i, cell in enumerate(cells) if parse_age(cell, "days")), 0)
    above = [cell for cell in cells[:first] if cell][-2:]
    named = {unit_in(cell) for cell in above if is_age_header(cell) or is_unit(cell)} - {None}
    # A table may begin with months, under a line that says so, and then start again in years.
    again = any(unit_in(cell) == "years" and not parse_age(cell) for cell in cells[first:][:30])
    if len(named) != 1 or named == {"years"} or parts or again or options.age_unit:
        return None
    return named.pop()


def ages_in(cells: Sequence[str], unit: str | None = None) -> list[Age]:
    """The ages among cells, if most cells that have a digit are ages."""
    likely = [cell for cell in cells if len(cell) < 30 and any(map(str.isdigit, cell))]
    ages = [age for cell in cells if cell and (age := parse_age(cell, unit))]
    return ages if ages and len(ages) >= 0.6 * len(likely) else []


def _are_plainly_ages(cells: Sequence[str]) -> bool:
    ages = set(ages_in(cells))
    worded = [age for age in ages if not age.bare]
    whole = all(age.start.is_integer() for age in ages)
    return whole and len(ages) > 2 and (len(worded) > 1 or any(age.end > 1e9 for age in worded))


def _is_unheaded_stub(head: Rows) -> bool:
    """Rising numbers under an empty corner, as a matrix or a frame's index is written."""
    first = next((i for i, row in enumerate(head) if parse_age(row[0])), 0)
    starts = [age.start for age in ages_in([row[0] for row in head[first:]])]
    rising = len(starts) > 4 and all(b - a in (1, 4, 5, 10) for a, b in pairwise(starts[1:5]))
    if not (first and rising) or head[first - 1][0]:
        return False
    # Where some other column could be the ages, these are row numbers.
    headings = [parse_heading(cell) for cell in head[first - 1][1:] if cell]
    titled = any(mentions_age(row[0]) for row in head[:first])
    return titled or all(heading.plain or heading.names_measure for heading in headings)


def runs_by_age(sheet: Sheet) -> bool:
    """Whether the first rows go age by age, as those of a table do and those of lives do not."""
    for j, cells in enumerate(zip(*sheet.head(30), strict=True)):
        words = (i for i, cell in enumerate(cells) if cell[:1].isalpha() and is_age_header(cell))
        if max(cells) < "A" or (top := next(words, None)) is None:
            continue
        ages = [age for row in sheet.head(60)[top + 1 :] if (age := parse_age(row[j]))]
        # An age in words, such as "5 years", may have a row for each sex.
        starts = [age.start for i, age in enumerate(ages) if age.bare or age not in ages[:i][-1:]]
        if len(starts) > 11 and {b - a for a, b in pairwise(starts[2:12])} in ({1}, {5}):
            return True
    return False


def counts_a_cohort(sheet: Sheet) -> bool:
    """Whether rising times stand beside the censored and counts of the dead, which no status is."""
    head = sheet.head(HEAD)
    for top, row in enumerate(head[:12]):
        if not any(cohort_count_in(cell) == "censored" for cell in row):
            continue
        columns = zip(*head[top + 1 :], strict=True)
        whole = {
            header: [int(n) for n in read_numbers(cells, ".").values if n.is_integer()]
            for header, cells in zip(row, columns, strict=False)
        }
        dead = [own for header, own in whole.items() if parse_heading(header).measure == "deaths"]
        rising = any(
            len(own) > 2 and own[:4] == sorted(set(own[:4]))
            for h, own in whole.items()
            if is_unit(h) or is_age_header(h) or is_time_header(h)
        )
        return rising and any(max(own, default=0) > 2 for own in dead)
    return False
