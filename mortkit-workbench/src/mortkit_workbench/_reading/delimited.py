"""Grids from text, whether separators or spaces set its columns apart."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import TextIO

from mortkit import MortkitError
from mortkit_workbench._reading.ages import parse_age
from mortkit_workbench._reading.cells import is_missing, is_number
from mortkit_workbench._reading.grid import Grid

_SAMPLE = 200
_SPACES = " "
_GAP = re.compile(r"\s{2,}|\t")


def text_grid(name: str, text: TextIO) -> Grid:
    head = list(islice(text, _SAMPLE))
    stated = re.fullmatch(r'"?sep=([^\w\s"]|\t)"?\s*', head[0], re.I) if head else None
    if stated:
        head[0] = "\n"
    separator = stated[1] if stated else _choose_separator(head)
    lines: Iterable[str] = chain(head, text)
    if separator == "\t" and re.match(r"\w+(,\w+)+\\\w+\s*\t", head[0]):
        # Eurostat packs the keys, with commas, into the first cell of each line.
        keys = head[0].partition("\t")[0].count(",")
        head[0] = re.sub(r"\\\w+", "", head[0], count=1)
        lines = (line.replace(",", "\t", keys) for line in lines)
    if separator == _SPACES and not any(line.startswith('"') for line in head[-3:]):
        return Grid(name, _spaced_rows(name, head, text))
    return Grid(name, _separated_rows(name, lines, separator), comma_separated=separator == ",")


def _is_datum(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or parse_age(cell) is not None


def _share_of_data(cells: Sequence[str]) -> float:
    filled = [cell.strip('" \n') for cell in cells[:40] if cell.strip('" \n')]
    return sum(map(_is_datum, filled)) / len(filled) if len(cells) > 1 and filled else 0


def _choose_separator(head: Sequence[str]) -> str:
    """The one that cuts the lines into numbers and ages."""
    lines = [line[:2000] for line in head if line.strip()]
    lines = lines[:: len(lines) // 40 + 1]
    score = {_SPACES: sum(_share_of_data(line.split()) for line in lines)}
    for separator in "\t;|,":
        cut = (next(csv.reader([line], delimiter=separator)) for line in lines if separator in line)
        score[separator] = sum(map(_share_of_data, cut))
    aligned = sum(bool(re.search(r"\d {2,}\d", line)) for line in lines) > len(lines) / 2
    # Commas and spaces also occur inside cells, so the others need less to win.
    for separator, share in (("\t", 1 if aligned else 0.3), (";", 0.3), ("|", 0.3), (",", 0.7)):
        if score[separator] > 0 and score[separator] >= share * max(score.values()):
            return separator
    return _SPACES if score[_SPACES] else ","


def _separated_rows(name: str, lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    swallowed = re.compile(rf"\n[^\n]*\d{re.escape(separator)}[\d.]")
    line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and any(map(swallowed.search, row)):
                raise csv.Error("a quotation mark is not closed")
            line = reader.line_num
            yield row
    except csv.Error as error:
        raise MortkitError(f"{name}, line {line + 1} cannot be read as CSV: {error}.") from None


def _spaced_rows(name: str, head: list[str], rest: TextIO) -> Iterator[list[str]]:
    """Titles stay whole. A row must have every cell, since spaces cannot show which is absent."""
    counts = {
        index: len(cells)
        for index, cells in enumerate(map(str.split, head))
        if _share_of_data(cells) >= 0.5 and _is_datum(cells[-1])
    }
    count = Counter(counts.values()).most_common(1)[0][0] if counts else 0
    first = min((index for index, found in counts.items() if found == count), default=0)
    header = max((i for i in range(first) if re.search(r"\w", head[i])), default=0)
    for index, line in enumerate(chain(head, rest)):
        cells = line.split()
        if len(cells) == count and index >= header:
            yield cells
        elif index < header and len(_GAP.split(line.strip())) != count:
            yield cells if len(cells) == count and index and _is_header(cells) else [line]
        else:
            yield _irregular_row(line, count, f"{name}, line {index + 1}", index >= first)


def _is_header(cells: Sequence[str]) -> bool:
    return any(cell.lower() in ("age", "x") for cell in cells[:3])


def _irregular_row(line: str, count: int, place: str, in_body: bool) -> list[str]:
    cells = line.split()
    extra = len(cells) - count
    for at in range(min(count, 4) if 0 < extra < 6 else 0):
        label = " ".join(cells[at : at + extra + 1])
        if parse_age(label) and all(map(_is_datum, cells[at + extra + 1 :])):
            return [*cells[:at], label, *cells[at + extra + 1 :]]
    if len(wide := _GAP.split(line.strip())) == count:
        return wide
    if in_body and _share_of_data(cells) >= 0.5 and _is_datum(cells[-1]) and _is_datum(cells[0]):
        raise MortkitError(
            f"{place} has {len(cells)} cells where the others have {count}. "
            "Mend it, writing '.' for a missing value."
        )
    return [line]
