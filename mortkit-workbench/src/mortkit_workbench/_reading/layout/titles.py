"""Telling titles from headers, and giving each column the header cells that span it."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from mortkit_workbench._reading.labels.headings import Heading, is_age_header, parse_heading
from mortkit_workbench._reading.labels.numbers import is_number
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import WORDS, fold, key_of, period_of, sex_of, spaced
from mortkit_workbench._reading.layout.row_blocks import Panel

_TALLEST_HEADER = 10


def read_header(
    panel: Panel, above: Sequence[Sequence[str]], first_value: int
) -> tuple[list[str], dict[int, list[str]], dict[int, str]]:
    """The titles, and the columns' paths and names, as `Roles` keeps them."""
    titles: list[str] = []
    rows: list[dict[int, str]] = []
    ended = False
    # A blank row ends the header, unless the header of the ages begins above it.
    tops = [
        i
        for i, row in enumerate(above)
        if is_age_header(row[panel.age]) and len(panel.cells(row)) > 1
    ]
    top = min((i for i in tops if i > tops[-1] - _TALLEST_HEADER), default=len(above))
    for index, row in reversed(list(enumerate(above))):
        # pandas calls a blank header "Unnamed: 3".
        cells = {j: c for j, c in panel.cells(row).items() if not c.startswith("Unnamed: ")}
        if not cells:
            # A title over the first table of several side by side is over all of them.
            if sum(map(bool, row)) == 1 and not any(row[1:]):
                titles.append(row[0])
            ended = ended or (
                index < top and any(is_age_header(r.get(panel.age, "")) for r in rows)
            )
        elif _is_title(panel, cells, rows, first_value, ended):
            titles.append(" ".join(cells.values()))
        else:
            rows.append(cells)
    rows = _uncentred(rows[::-1], first_value)
    names = {j: cell for cells in rows for j, cell in cells.items()}
    return titles[::-1], _paths(panel, rows, first_value), names


def _paths(panel: Panel, rows: list[dict[int, str]], first_value: int) -> dict[int, list[str]]:
    """A merged cell is written over the first of its columns, and spans those that follow."""
    paths: dict[int, list[str]] = {j: [] for j in panel.columns}
    boundaries: set[int] = set()
    for level, cells in enumerate(rows):
        span = ""
        for j in panel.columns:
            headed_above = any(j in higher for higher in rows[:level])
            headed_below = any(j in lower for lower in rows[level + 1 :])
            if j in cells:
                heads_stub = j < first_value and not (headed_below and _is_facet(cells[j]))
                span = "" if heads_stub else cells[j]
                paths[j].append(cells[j])
            elif j in boundaries:
                span = ""
            elif span and headed_below and (_is_facet(span) or not headed_above):
                paths[j].append(span)
        if level < len(rows) - 1 and len(cells) < len(rows[level + 1]):
            boundaries |= cells.keys()
    return paths


def _uncentred(rows: list[dict[int, str]], first_value: int) -> list[dict[int, str]]:
    """A label over the middle of a repeating run of columns is moved to the run's start."""
    lowest = rows[-1] if rows else {}
    starts = [j for j in lowest if j >= first_value and lowest[j] == lowest.get(first_value)]
    if len(starts) < 2:
        return rows
    for cells in rows[:-1]:
        labelled = [j for j in cells if j >= first_value]
        offsets = {j - start for j, start in zip(labelled, starts, strict=False)}
        if len(labelled) == len(starts) and len(offsets) == 1 and min(offsets) > 0:
            for j, start in zip(labelled, starts, strict=True):
                cells[start] = cells.pop(j)
    return rows


def _is_facet(cell: str) -> bool:
    heading = parse_heading(cell)
    return bool(heading.sex or heading.year or heading.names_measure or sex_of(cell))


def _is_title(
    panel: Panel, cells: dict[int, str], below: list[dict[int, str]], first_value: int, ended: bool
) -> bool:
    if len(cells) == 1 and panel.age in cells and is_age_header(cells[panel.age]):
        return any(panel.age in row and len(row) > 1 for row in below)
    if len(cells) == 1 and below and is_number(cell := max(cells.values())) and not period_of(cell):
        return len(below[0]) > 2  # a stray number, which at most gives the scale of all
    if ended:
        return len(cells) < 2 or not all(map(_is_facet, cells.values()))
    if max(cells) > first_value:
        return next(iter(cells.values())).startswith("#") and bool(below)
    if is_age_header(cells.get(panel.age, "")):
        return False
    return any(first_value in row for row in below) or first_value not in cells


class Context(NamedTuple):
    """What the titles, the sheet's name and the file's name say about every column."""

    heading: Heading
    # Whether only the file's name gave the measure.
    measure_from_name: bool
    location: str | None
    by_cohort: bool
    text: str


_STAMP = pattern(f"(?i){WORDS['headers']['stamp']}.*")
_ABOUT_MORTALITY = pattern(WORDS["headers"]["about_mortality"])
_OF_EVERYONE = pattern(r"\dx\d+\), total\b|for the total population")
_RADIX = pattern(r"0 (?:live births|births|born|naissances|lebendgeb|nacid)")
_DATABASE_TITLE = pattern(
    r"(?i)(.+?), .*(?:\((?:period |cohort )?\d+ ?x ?\d+\)|last modified: .*(?:protocol|mpv))"
)


def read_context(titles: Sequence[str], sheet: str, file_name: str) -> Context:
    lines = [parse_heading(_STAMP.sub("", title)) for title in titles]
    # A sheet's name cannot hold the slash of 1961/63.
    tab = parse_heading(re.sub(r"(?<=\d{4})_(?=\d{2}(?:\d{2})?(?!\d))", "-", sheet))
    stem = re.split(r"[/\\]", file_name)[-1].rsplit(".", 1)[0]
    named = parse_heading(re.sub(r"[-.](?!\d)", "_", stem))
    database = next((match for title in titles if (match := _DATABASE_TITLE.match(title))), None)
    if database:  # its title begins with the country, which may be the Isle of Man
        lines = [parse_heading(_STAMP.sub("", database.string[database.end(1) :]))]
    measures = {_measure(line): line for line in lines if _measure(line)}
    if len(measures) > 1:
        measures.pop("population", None)  # "Population and demography" heads many a table
    if measures.keys() & {"mx", "qx"}:
        measures.pop("rate", None)
    told = [tab] if tab.names_measure else list(measures.values())
    source = told[0] if len(told) == 1 else Heading("") if told else named
    topical = [
        line
        for line, title in zip(lines, titles, strict=False)
        if line.names_measure or line.plain or _ABOUT_MORTALITY.search(fold(title))
        or key_of(title.split(" ")[0]) == "year"
    ]  # fmt: skip
    text = spaced(" ".join(title[:400] for title in titles))
    total = "total" if _OF_EVERYONE.search(text) else None
    heading = Heading(
        source.text,
        source.measure,
        source.letter,
        sex=tab.sex or _agreed(lines, "sex") or sex_of(sheet) or total or named.sex,
        year=tab.year or _agreed(topical, "year"),
        per=tab.per or _agreed([x for x in lines if not _RADIX.search(fold(x.text))], "per"),
        units=_agreed(lines, "units"),
    )
    by_cohort = re.search(r"\(cohort|cohort (?:life|death)|kohortensterbe|par generation", text)
    return Context(heading, not told, database and database[1], bool(by_cohort), text)


def _measure(line: Heading) -> str | None:
    if line.measure == "population" and _ABOUT_MORTALITY.search(fold(line.text)):
        return None  # "Life table for the male population"
    by_symbol = line.letter and f"{line.letter[-1].lower()}x"
    return line.measure or by_symbol if line.measure != "derived" else None


def _agreed(lines: Sequence[Heading], field: str) -> Any:
    """What the lines say, if they all say the same."""
    values = {getattr(line, field) for line in lines} - {None}
    return values.pop() if len(values) == 1 else None
