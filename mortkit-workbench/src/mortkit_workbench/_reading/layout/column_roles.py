"""What each column of a block is for: values, keys, the name of the measure, or nothing."""

import re
from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np

from mortkit import Array, MortkitError
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.headings import (
    Heading,
    combine,
    duration_of,
    is_age_end_header,
    is_age_header,
    is_width_header,
    parse_heading,
)
from mortkit_workbench._reading.labels.numbers import factorise, is_missing
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import (
    TOTALS,
    WORDS,
    fold,
    key_of,
    period_of,
    sex_of,
    sexes_of,
    spaced,
)
from mortkit_workbench._reading.layout.age_column import named_column
from mortkit_workbench._reading.layout.population_keys import Key, as_years, fill_down, is_numeric
from mortkit_workbench._reading.layout.row_blocks import Block, Panel
from mortkit_workbench._reading.layout.titles import Context, read_context, read_header
from mortkit_workbench._reading.options import VALUE_ROLES, Options
from mortkit_workbench._reading.selection import key_name

_UNIT = pattern(WORDS["headers"]["unit"])
_TITLE = pattern(WORDS["headers"]["title"])
_GLANCE = 200


@attrs.define(eq=False, repr=False)
class Roles:
    sheet: Sheet
    panel: Panel
    options: Options
    rows: Array
    age_labels: list[str]
    numeric: set[int]
    titles: list[str]
    # For each column, the cells above it, top first, with those that span it from the left.
    paths: dict[int, list[str]]
    # For each column, the lowest cell of its own.
    names: dict[int, str]
    context: Context = attrs.field(init=False)
    # Columns of numbers, or of nothing under a header.
    values: dict[int, Heading] = attrs.field(factory=dict)
    keys: list[Key] = attrs.field(factory=list)
    texts: list[int] = attrs.field(factory=list)
    # The columns that give "width", "end" and "open" for the age intervals.
    extents: dict[str, int] = attrs.field(factory=dict)

    def cells(self, column: int, most: int | None = None) -> list[str]:
        return self.sheet.column(column, self.rows[:most])

    def place(self, at: int, column: int) -> str:
        return self.sheet.place(self.rows[at], column)

    def labels(self, column: int) -> list[str]:
        """Left of the ages, a label is often written only where it changes."""
        cells = self.with_totals(column)
        return fill_down(cells) if column < self.panel.age and "" in cells else cells

    def with_totals(self, column: int) -> list[str]:
        """A subtotal's row leaves a key empty, and says Total in a column of nothing else."""
        cells = self.cells(column)
        for j in set(self.panel.columns) - self.numeric - {column} if "" in cells else ():
            notes = self.cells(j)
            totals = {note: "total" for note in set(notes) if TOTALS.fullmatch(fold(note))}
            if totals and "" in notes:
                cells = [c or totals.get(note, "") for c, note in zip(cells, notes, strict=True)]
        return cells

    def address(self, column: int) -> str:
        """What the user gives to name a column: its header if that is short and unique."""
        name = self.name(column)
        plain = (
            0 < len(name) <= 30 and name.isprintable() and "'" not in name and not name.isdecimal()
        )
        if plain and [*self.names.values()].count(name) == 1:
            return name
        return str(column + 1 - self.sheet.added_columns)

    def name(self, column: int) -> str:
        return self.names.get(column, "")

    def spare_keys(self, columns: Iterable[int]) -> Iterator[Key]:
        """Columns that may tell populations apart: text first, then numbers that recur."""
        taken = {key.name for key in self.keys}
        for j in columns:
            name = key_name(self.name(j)) or "group"
            key = Key.of(f"{name}_{j + 1}" if name in taken else name, self.labels(j), j)
            is_code = all(isinstance(value, int) for value in key.values)
            if j in self.texts or is_code or np.bincount(key.codes).min() > 2:
                taken.add(key.name)
                yield key


def _numeric_and_empty(panel: Panel, rows: Array) -> tuple[set[int], set[int]]:
    numeric, empty = set(), set()
    for j in (j for j in panel.columns if j != panel.age):
        # Numbers at both ends settle it without a pass over the column.
        ends = (panel.sheet.column(j, end) for end in (rows[:_GLANCE], rows[-_GLANCE:]))
        if all(map(is_numeric, ends)) or is_numeric(cells := panel.sheet.column(j, rows)):
            numeric.add(j)
        elif all(map(is_missing, set(cells))):
            empty.add(j)
    return numeric, empty


def assign_roles(
    panel: Panel, block: Block, labels: list[str], options: Options, earlier: Context | None
) -> Roles:
    rows = np.concatenate(block.rows)
    unbroken = rows[-1] - rows[0] == rows.size - 1
    labels = labels[rows[0] : rows[-1] + 1] if unbroken else [labels[i] for i in rows.tolist()]
    numeric, empty = _numeric_and_empty(panel, rows)
    beyond = [j for j in numeric if j > panel.age] or numeric or [panel.age + 1]
    header = read_header(panel, block.above, min(beyond))
    roles = Roles(panel.sheet, panel, options, rows, labels, numeric, *header)
    stated = _stated_columns(roles)
    for j in panel.columns:
        name, role = roles.name(j), stated.get(j)
        if j == panel.age or (j in empty and not name):
            continue
        heading = combine([parse_heading(cell) for cell in roles.paths[j]])
        if role in VALUE_ROLES:
            roles.values[j] = heading.stated_as(role)
        elif j in numeric and not role and duration_of(name) is not None:
            roles.values[j] = heading
        elif extent := _extent(role, name, heading):
            roles.extents[extent] = j
        elif role := role or _usual_key(roles, j, j in empty, stated):
            _add_key(roles, j, role)
        elif j in panel.sheet.label_columns:
            roles.texts.append(j)
        elif j in numeric or j in empty or _has_its_own_measure(roles, j):
            is_age = is_age_header(name) and not _TITLE.search(spaced(name))
            if not is_age and (j in numeric or heading.plain or heading.names_measure):
                roles.values[j] = heading
        else:
            roles.texts.append(j)
    roles.texts.sort(key=numeric.__contains__)
    _check_headed(roles)
    _read_letters(roles)
    roles.context = _context(roles, earlier)
    return roles


def _context(roles: Roles, earlier: Context | None) -> Context:
    """A later table on a sheet keeps the measure and scale of the first, unless it has its own."""
    units = [cells.pop() for j in _unit_columns(roles) if len(cells := set(roles.cells(j))) == 1]
    context = read_context([*roles.titles, *units], roles.sheet.tab, roles.sheet.name)
    if earlier and context.measure_from_name:
        own, first = context.heading, earlier.heading
        heading = first._replace(sex=own.sex, year=own.year, per=own.per or first.per)
        return earlier._replace(heading=heading)
    return context


def _stated_columns(roles: Roles) -> dict[int, str]:
    """The columns that the user means."""
    roles.options.headers.update(dict.fromkeys(roles.names.values()))
    added = roles.sheet.added_columns
    paths = [roles.paths.get(j, []) for j in range(added, roles.sheet.width)]
    stated = {}
    for role, wanted in roles.options.stated_columns():
        for j in (added + at for at in named_column(wanted, paths)):
            if j in roles.panel.columns and j != roles.panel.age and role not in ("age", "ages"):
                stated[j] = role
                roles.options.matched.add((role, wanted))
    return stated


def _extent(role: str | None, name: str, heading: Heading) -> str | None:
    if role:
        return "width" if role == "width" else None
    if is_width_header(name) and not heading.sex:
        return "n" if name.lower() in ("n", "nx") else "width"
    return "end" if is_age_end_header(name) else "open" if spaced(name) == "open interval" else None


def _has_its_own_measure(roles: Roles, column: int) -> bool:
    """A column headed deaths holds values however badly they are written."""
    heading = parse_heading(roles.name(column))
    cells = roles.cells(column, 20)
    digits = sum(any(map(str.isdigit, cell)) for cell in cells)
    return heading.names_measure and heading.measure != "derived" and 2 * digits > len(cells)


def _usual_key(roles: Roles, column: int, empty: bool, stated: dict[int, str]) -> str | None:
    """Sex, year and the like: by the header, or else by what the column holds."""
    name, numeric = roles.name(column), column in roles.numeric
    key = key_of(name)
    if empty:  # F marks a missing value at some offices, and females at more
        return key if key == "sex" and any(map(sex_of, set(roles.cells(column)))) else None
    if key is None and (not numeric or (not name and column < roles.panel.age)):
        labels = [label for label in dict.fromkeys(roles.cells(column)) if label][:50]
        sexes = sexes_of(labels)
        if None not in sexes and ({"female", "male"} <= set(sexes) or len(labels[0]) > 3):
            key = "sex" if set(sexes) != {"total"} else None
        elif all(map(period_of, labels)):
            key = "year"
    elif name == "P" and all(map(period_of, years := set(roles.cells(column)))):
        key = "year" if 1 < len(years) < roles.rows.size / 2 else None  # for period, beside A
    elif key == "year" and not _holds_years(roles, column):
        # "Years" may be a unit, and Time a count of years since entry.
        key = None
    if key in stated.values():
        return None
    earlier = next((other for other in roles.keys if other.name == key), None)
    is_code = earlier and all(isinstance(value, int) for value in earlier.values)
    if earlier and is_code and key == "location" and not numeric:
        roles.keys.remove(earlier)  # a name is a better key than its code
        return key
    return None if earlier else key


def _holds_years(roles: Roles, column: int) -> bool:
    first = roles.cells(column, 1)[0]
    return bool(period_of(first)) or any(map(period_of, as_years(list(set(roles.cells(column))))))


def _add_key(roles: Roles, column: int, name: str) -> None:
    cells = roles.with_totals(column)
    blank = cells.count("")
    if blank and name in ("year", "cohort", "sex") and (blank < len(cells) / 2 or not cells[0]):
        place = roles.place(cells.index(""), column)
        raise MortkitError(f"{place}: the {name} is empty. Fill it in, or remove the row.")
    key = Key.of(name, fill_down(cells) if blank >= len(cells) / 2 else cells, column)
    if key.name == "sex_code" and any(other.name.startswith("sex") for other in roles.keys):
        return
    if name == "sex":
        roles.keys = [other for other in roles.keys if other.name != "sex_code"]
    roles.keys.append(key)


def _check_headed(roles: Roles) -> None:
    """Unquoted commas in numbers push cells past the header, and shift those before."""
    j = max(roles.names, default=-2) + 1
    stated = j in roles.values and roles.values[j].stated
    if roles.sheet.comma_separated and j in roles.numeric and not stated and j > 0:
        at = next(at for at, cell in enumerate(roles.cells(j)) if cell)
        raise MortkitError(
            f"{roles.place(at, j)} holds a number but has no header. If numbers "
            "contain commas, put them in quotes; otherwise give the column a header."
        )


def _read_letters(roles: Roles) -> None:
    """In columns that are lettered A, B, C and so on, D is no symbol and F no sex."""
    if {*"ABCDEF"} <= {*roles.names.values()}:
        if "n" in roles.extents:
            roles.values[roles.extents.pop("n")] = Heading("N")
        roles.values = {
            j: h if h.stated else Heading(h.text) for j, h in sorted(roles.values.items())
        }
    else:
        _read_sex_letters(roles)
        _read_y_as_female(roles)


def _read_sex_letters(roles: Roles) -> None:
    """M and F are sexes only in each other's company: alone, m is a rate."""
    for position in (0, -1, 1):
        letters = {}
        for j, heading in roles.values.items():
            words = re.findall(r"[^\W_]+", spaced(heading.text))
            if len(words) > max(position, 0) and len(words[position]) == 1 and not heading.sex:
                letters[j] = words[position]
        sexes = sexes_of(list(letters.values()))
        if {"female", "male"} <= set(sexes):
            for j, sex in zip(letters, sexes, strict=True):
                heading = roles.values[j]._replace(sex=sex)
                if sex and heading.letter == letters[j]:
                    heading = heading._replace(letter=None)
                if len(roles.name(j)) == 1 and sex and not heading.stated:
                    rest = combine([parse_heading(cell) for cell in roles.paths[j][:-1]])
                    heading = rest._replace(text=heading.text, sex=sex)
                roles.values[j] = heading


def _read_y_as_female(roles: Roles) -> None:
    """Continental actuaries write qx for men and qy for women."""
    names = {j: roles.name(j) for j, heading in roles.values.items() if not heading.stated}
    of_women = {name for name in names.values() if re.match(r"[qlde]_?\(?y(?![a-z])", name)}
    of_men = {name.replace("y", "x", 1) for name in of_women}
    for j, name in names.items():
        if name in of_women | of_men:
            sex = "female" if name in of_women else "male"
            roles.values[j] = roles.values[j]._replace(letter=name[0], sex=sex)


def find_indicator(roles: Roles) -> Key | None:
    """In a long table, the column that names each row's measure: its headings and row codes."""
    if any(h.names_measure and h.measure != "derived" for h in roles.values.values()):
        return None
    scores: dict[Key, int] = {}
    unit_columns = _unit_columns(roles)
    for j in roles.texts:
        labels, codes = factorise(roles.labels(j))
        if len(labels) > 60 or j in unit_columns:
            continue
        headings = _as_measures(labels, roles.options)
        known = sum(h.names_measure and len(h.text) > 1 for h in headings)
        score = known + len(labels) * any(heading.stated for heading in headings)
        if score >= len(labels) / 3:
            scores[Key("measure", headings, codes, j)] = score
    if not scores:
        return None
    best = max(scores, key=scores.__getitem__)
    roles.texts = [j for j in roles.texts if j != best.column]
    for j in unit_columns:
        for at, unit in dict(zip(best.codes.tolist(), roles.labels(j), strict=True)).items():
            best.values[at] = with_scale_of(best.values[at], parse_heading(unit))
    return best


def with_scale_of(heading: Heading, other: Heading) -> Heading:
    """The heading, with the other's scale where it has none."""
    return heading._replace(per=heading.per or other.per, units=heading.units or other.units)


def _as_measures(labels: Sequence[str], options: Options) -> list[Heading]:
    """What each label says, or what the user says of it."""
    headings = [parse_heading(label)._replace(address=label) for label in labels]
    for role, wanted in options.stated_columns():
        if role in VALUE_ROLES and not wanted.isdigit():
            for at in named_column(wanted, [[label] for label in labels]):
                headings[at] = headings[at].stated_as(role)
                options.matched.add((role, wanted))
    return headings


def _unit_columns(roles: Roles) -> list[int]:
    return [j for j in roles.texts if _UNIT.fullmatch(spaced(roles.name(j)))]
