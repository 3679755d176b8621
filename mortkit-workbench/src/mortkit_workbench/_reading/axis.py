"""Finding the ages: down a column, or along a row."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from mortkit_workbench._reading.ages import Age, is_no_age, parse_age
from mortkit_workbench._reading.cells import is_missing, is_number
from mortkit_workbench._reading.grid import Grid
from mortkit_workbench._reading.headings import is_age_header, mentions_age
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.words import fold, key_of, unaccented

Rows = Sequence[Sequence[str]]

HEAD = 120
_SINGLE, _ABRIDGED = list(range(8)), [0, 1, 5, 10, 15, 20, 25, 30]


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


def age_columns(grid: Grid, options: Options) -> list[int]:
    """The column of ages; several where tables stand side by side."""
    head = grid.head(HEAD)
    columns = list(zip(*head, strict=True))
    if "age" in options.columns:
        texts = [[cell for cell in column if cell and not is_number(cell)] for column in columns]
        named = [j for j in named_column(options.columns["age"], texts) if j < grid.width]
        if named:
            options.matched.add("age")
            return named
    headed = []
    for j, column in enumerate(columns):
        for i, cell in enumerate(column[:60]):
            if cell and not cell[0].isdigit() and is_age_header(cell):
                if ages := _ages_in(column[i + 1 :]):
                    headed.append((key_of(cell) == "issue_age", all(a.bare for a in ages), j, i))
                    break
    if headed:
        *_, first, row = min(headed)
        twins = [j for *_, j, _ in headed if _same_header(head, row, first, j)]
        # Side by side, each has values of its own: a code beside its label has none.
        return [j for k, j in enumerate(twins) if k == 0 or j > twins[k - 1] + 1]
    found = [j for j, column in enumerate(columns) if _are_plainly_ages(column)]
    if found:
        return [j for j in found if columns[j][-1] == columns[found[0]][-1] and j != found[0] + 1]
    return [0] if columns and _is_unheaded_stub(head) else []


def _same_header(head: Rows, row: int, one: int, other: int) -> bool:
    # pandas marks a repeated header as age.1.
    return fold(head[row][one]) == re.sub(r"\.\d$", "", fold(head[row][other]))


def _ages_in(cells: Sequence[str]) -> list[Age]:
    """The ages among cells, if most cells that have a digit are ages."""
    likely = [cell for cell in cells if len(cell) < 30 and any(map(str.isdigit, cell))]
    ages = [age for cell in cells if cell and (age := parse_age(cell))]
    return ages if ages and len(ages) >= 0.6 * len(likely) else []


def _are_plainly_ages(cells: Sequence[str]) -> bool:
    ages = set(_ages_in(cells))
    worded = [age for age in ages if not age.bare]
    whole = all(age.start.is_integer() for age in ages)
    return whole and len(ages) > 2 and (len(worded) > 1 or any(age.end > 1e9 for age in worded))


def _is_unheaded_stub(head: Rows) -> bool:
    """Rising numbers under an empty corner, where a title speaks of age. They could be an index."""
    first = next((i for i, row in enumerate(head) if parse_age(row[0])), 0)
    starts = [age.start for age in _ages_in([row[0] for row in head[first:]])]
    titled = any(mentions_age(cell) for row in head[:first] for cell in row[:1])
    rising = len(starts) > 4 and all(a < b for a, b in pairwise(starts[:5]))
    return titled and rising and not head[first - 1][0]


def ages_across(grid: Grid) -> Grid | None:
    """A table with a column for each age, rewritten with a row for each value."""
    head = grid.head(40)
    for index in range(len(head)):
        if columns := _age_run(head, index):
            return _melt(grid, head[: index + 1], columns)
    return None


def _age_run(head: Rows, index: int) -> list[int]:
    row = head[index]
    ages = {j: age for j, cell in enumerate(row) if cell and (age := parse_age(cell))}
    if len(ages) < 3:
        return []
    first = min(ages)
    starts = [age.start for age in ages.values()]
    if not starts[0] < starts[1] < starts[2] or not all(start.is_integer() for start in starts):
        return []
    if sum(not age.bare for age in ages.values()) < 3:
        below = head[index + 1 :]
        if any(_ages_in([r[j] for r in below]) and is_age_header(row[j]) for j in range(first)):
            return []
        above = [cell for r in head[max(index - 2, 0) : index] for cell in r[first:] if cell]
        named = any(map(mentions_age, row[:first])) or (len(above) == 1 and is_age_header(above[0]))
        regular = len(ages) > 7 and starts[0] == 0 and starts[:8] in (_SINGLE, _ABRIDGED)
        if not named and not (regular and first and not any(map(is_number, row[:first]))):
            return []
    # A label that is no age goes along too, to be reported.
    return [j for j in range(first, len(row)) if j in ages or _may_be_age(row[j])]


def _may_be_age(cell: str) -> bool:
    return cell[:1].isdigit() and not is_no_age(cell)


def _melt(grid: Grid, head: Rows, columns: list[int]) -> Grid:
    *above, labels = head
    stub = columns[0]
    # Rows with several labels above the ages, such as the sexes, become columns.
    spans = [row for row in above[-2:] if sum(bool(row[j]) for j in columns) > 1]
    filled = [_fill(row, columns) for row in spans]
    titles = [[" ".join(filter(None, row))] for row in above if row not in spans]
    names = ["" if mentions_age(cell) else cell for cell in labels[:stub]]
    sources: list[tuple[int, int]] = []

    def rows() -> Iterator[Sequence[str]]:
        yield from titles
        yield [*names, *[""] * len(spans), "age", "value"]
        keys = [""] * stub
        for index in range(len(head), grid.height):
            row = grid.row(index)
            cells = [row[j] for j in columns]
            has_data = any(cell and (is_number(cell) or is_missing(cell)) for cell in cells)
            if has_data and cells != [labels[j] for j in columns]:
                lead = next((j for j in range(stub) if row[j]), stub)
                keys = keys[:lead] + row[lead:stub]
                for j in columns:
                    yield [*keys, *(span[j] for span in filled), labels[j], row[j]]
                    sources.append((index, j))
            elif sum(map(bool, row)) == 1:
                yield [max(row)]
                sources.append((index, 0))

    def origin(row: int, column: int) -> str:
        at, across = sources[max(row - len(titles) - 1, 0)]
        is_label = column == stub + len(spans)
        return grid.place(len(head) - 1 if is_label else at, column if column < stub else across)

    return Grid(
        grid.name, rows(), sheet=grid.sheet, comma_separated=grid.comma_separated, origin=origin
    )


def _fill(row: Sequence[str], columns: list[int]) -> dict[int, str]:
    filled, last = {}, ""
    for j in columns:
        filled[j] = last = row[j] or last
    return filled
