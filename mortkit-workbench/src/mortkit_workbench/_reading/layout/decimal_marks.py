"""Whether 1,234 is a thousand or a fraction: settled by the other cells, or left in doubt."""

from mortkit_workbench._reading.labels.headings import Heading
from mortkit_workbench._reading.labels.numbers import is_number, marks_shown
from mortkit_workbench._reading.layout.column_roles import Roles

_OTHER = {".": ",", ",": "."}


def decimal_marks(roles: Roles, headings: dict[int, Heading]) -> dict[int, str | None]:
    """Each column's decimal mark: by its own cells, else by the table's, else by its meaning."""
    if roles.options.decimal:
        return dict.fromkeys(headings, roles.options.decimal)
    shown = {j: marks_shown(roles.sheet.marked_cells(j, roles.rows)) for j in roles.values}
    everywhere = set().union(*shown.values())
    if not everywhere:
        if not any(any(roles.sheet.marked_cells(j, roles.rows)) for j in roles.values):
            return dict.fromkeys(headings, ".")
        everywhere = set().union(*(_shown_by_grouping(roles, j) for j in roles.values))
    marks: dict[int, str | None] = {}
    for j in headings:
        if found := shown[j] or everywhere:
            marks[j] = next(iter(found)) if len(found) == 1 else None
        else:
            marks[j] = _by_meaning(roles, headings[j], j)
    return marks


def _shown_by_grouping(roles: Roles, column: int) -> set[str]:
    """No program writes 156, 71, 1.234 and 2.345 unless the point groups thousands: fractions
    would have three decimals in every cell, or one or two in some."""
    cells = set(roles.cells(column))
    small = [cell for cell in cells if cell.isdecimal() and len(cell) < 4 and int(cell) > 1]
    marked = [cell for cell in cells if cell[-4:-3] in _OTHER and is_number(cell)]
    marks = {cell[-4] for cell in marked}
    if len(marks) != 1 or (marks == {"."} and roles.sheet.comma_separated):
        return set()
    padded = any(cell.endswith("0") for cell in marked)
    proved = (small and padded) or (len(small) > 1 and len(marked) > 2)
    return {_OTHER[marks.pop()]} if proved else set()


def _by_meaning(roles: Roles, heading: Heading, column: int) -> str | None:
    cells = roles.cells(column)
    separators = {mark for cell in set(cells) if is_number(cell) for mark in _OTHER if mark in cell}
    if len(separators) != 1:
        return "."
    (separator,) = separators
    whole = any(cell.isdecimal() and cell != "0" for cell in cells)
    if roles.sheet.comma_separated and (separator == "," or not whole):
        return "."
    if (heading.measure == "lx" or heading.letter == "l") and not whole:
        return _OTHER[separator]  # the two readings differ only in the radix
    return None
