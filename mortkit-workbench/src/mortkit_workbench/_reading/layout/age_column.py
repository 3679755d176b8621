"""Finding the ages: the column that holds them."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.ages import Age, parse_age
from mortkit_workbench._reading.labels.headings import is_age_header, mentions_age, parse_heading
from mortkit_workbench._reading.labels.numbers import is_number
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


def age_columns(sheet: Sheet, options: Options) -> list[int]:
    """The column of ages; several where tables stand side by side."""
    head = sheet.head(HEAD)
    columns = list(zip(*head, strict=True))
    if "age" in options.columns:
        texts = [[cell for cell in column if cell and not is_number(cell)] for column in columns]
        named = [j for j in named_column(options.columns["age"], texts) if j < sheet.width]
        if named:
            options.matched.add("age")
            return named
    headed = []
    for j, column in enumerate(columns):
        for i, cell in enumerate(column[:60]):
            is_header = cell and not cell[0].isdigit() and is_age_header(cell)
            if is_header and (ages := ages_in(column[i + 1 :])):
                # Of a code and a label, the one that tells where the groups end.
                vague = all(age.bare for age in ages), all(math.isnan(age.end) for age in ages)
                headed.append((key_of(cell) == "issue_age", vague, j, i))
                break
    if headed:
        *_, first, row = min(headed)
        twins = [j for *_, j, _ in headed if _same_header(head, row, first, j)]
        # Side by side, each has values of its own: a code beside its label has none.
        apart = [j for k, j in enumerate(twins) if k == 0 or j > twins[k - 1] + 1]
        # Nor has the copy that wide printed tables carry at their right edge.
        return [j for j in apart if j == apart[0] or any(map(any, columns[j + 1 :]))]
    found = [j for j, column in enumerate(columns) if _are_plainly_ages(column)]
    if found:
        return [j for j in found if columns[j][-1] == columns[found[0]][-1] and j != found[0] + 1]
    return [0] if columns and _is_unheaded_stub(head) else []


def _same_header(head: Rows, row: int, one: int, other: int) -> bool:
    # pandas marks a repeated header as age.1.
    return fold(head[row][one]) == re.sub(r"\.\d$", "", fold(head[row][other]))


def ages_in(cells: Sequence[str]) -> list[Age]:
    """The ages among cells, if most cells that have a digit are ages."""
    likely = [cell for cell in cells if len(cell) < 30 and any(map(str.isdigit, cell))]
    ages = [age for cell in cells if cell and (age := parse_age(cell))]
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
    rising = len(starts) > 4 and all(b - a in (1, 4, 5, 10) for a, b in pairwise(starts[:5]))
    if not (first and rising) or head[first - 1][0]:
        return False
    # Where some other column could be the ages, these are row numbers.
    headings = [parse_heading(cell) for cell in head[first - 1][1:] if cell]
    titled = any(mentions_age(row[0]) for row in head[:first])
    return titled or all(heading.plain or heading.names_measure for heading in headings)
