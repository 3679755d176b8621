"""Numbers as people write them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from mortkit import Advice, Array, Note
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import WORDS, fold, without_footnote
from mortkit_workbench._reading.questions import unsettled

_ERROR = pattern(WORDS["cells"]["error"])
_MISSING = pattern(f"{WORDS['cells']['missing']}|{_ERROR.pattern}")
_USUAL_MISSING = dict.fromkeys(("", ".", "..", ":", "NA"), "nan")
_PLAIN = pattern(r"[0-9]{1,20}(?:([.,])([0-9]{1,30}))?")
_DIGITS = r"(?:\d+|[1-9]\d{{0,2}}(?:[{0} ']\d{{2,3}})*[{0} ']\d{{3}})"
_FORMS = {
    mark: pattern(
        rf"[-+]?(?:{_DIGITS.format(other)}(?:[{mark}]\d*(?: \d{{1,3}})*)?|[{mark}]\d+)"
        r"(?:e[-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
# A unit after the number, or Eurostat's flags: "p" for provisional, "@c" for confidential.
_SUFFIX = pattern(r"(?<=\d)(?: ?([%‰])| [bcdefimnprsuz]{1,4}(?:@[a-z])?| @[a-z]| ?\([a-z]\))$")
_UNITS = {"%": 100.0, "‰": 1000.0}


@lru_cache(maxsize=4096)
def is_missing(cell: str) -> bool:
    return not cell[-1:].isdigit() and bool(_MISSING.fullmatch(fold(cell)))


@lru_cache(maxsize=4096)
def _readings(cell: str) -> tuple[dict[str, float], float]:
    """The cell's value under each decimal mark that can give one, and its unit."""
    if len(cell) > 60:
        return {}, 1
    plain = _PLAIN.fullmatch(cell)
    if plain and (len(plain[2] or "") != 3 or cell[0] == "0"):
        return dict.fromkeys(plain[1] or ".,", float(cell.replace(",", "."))), 1
    if not any(map(str.isdigit, cell)):
        return {}, 1
    text = fold(without_footnote(cell)).removeprefix("'")
    suffix = _SUFFIX.search(text)
    text = text[: suffix.start()] if suffix else text
    values = {
        mark: float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }
    values = {mark: value for mark, value in values.items() if math.isfinite(value)}
    return values, _UNITS.get(suffix[1], 1) if suffix else 1


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or _readings(cell)[0])


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves, as 0,5 and 1.234.567 do and 1,234 does not."""
    marks: list[str] = []
    for cell in cells:
        if ("." in cell or "," in cell) and len(values := _readings(cell)[0]) == 1:
            marks += values
            if len(marks) == 20:
                break
    return set(marks)


def likely_mark(cells: Iterable[str]) -> str:
    """The point, unless the cells show only decimal commas."""
    return "," if marks_shown(cells) == {","} else "."


class Numbers(NamedTuple):
    """A column's values, NaN where there is none."""

    values: Array
    # What is wrong with a cell, by its position.
    faults: Mapping[int, Note] = {}
    dashes: Array | None = None
    # 100 where the cells end in %.
    unit: float | None = None
    # A spreadsheet's errors, such as #REF!, by position. Their values are missing.
    errors: Mapping[int, str] = {}


def read_numbers(cells: Sequence[str], mark: str | None, *, stated: bool = False) -> Numbers:
    """`mark` settles cells such as 1,234; a `stated` one binds every cell."""
    joined = "\n".join(cells)
    if (plain := plain_numbers(joined, len(cells), mark)) is not None:
        return plain
    if "_" not in joined and (mark == "." or "." not in joined):
        with suppress(ValueError):
            floats = map(float, map(_USUAL_MISSING.get, cells, cells))
            values = np.fromiter(floats, float, len(cells))
            if not np.isinf(values).any():
                return Numbers(values)
    labels, codes = factorise(cells)
    units = {_readings(label)[1] for label in labels if is_number(label)}
    read = [_read_cell(label, mark, stated, len(units) > 1) for label in labels]
    faulty = np.array([isinstance(value, str) for value in read])[codes]
    errors = {label for label in labels if label[:1] == "#" and _ERROR.fullmatch(fold(label))}
    return Numbers(
        np.array([math.nan if isinstance(value, str) else value for value in read])[codes],
        {int(at): Note.of(read[codes[at]]) for at in np.flatnonzero(faulty)},
        np.array([fold(label) == "-" for label in labels])[codes],
        next(iter(units - {1}), None),
        {at: cell for at, cell in enumerate(cells) if cell in errors} if errors else {},
    )


def plain_numbers(lines: str, count: int, mark: str | None) -> Numbers | None:
    """Cells that all have the same few decimals, or none, are read as integers, which is five
    times faster and, within 15 digits, gives the very same floats."""
    if mark == "," and "." not in lines:
        lines, mark = lines.replace(",", "."), "."
    decimals = len(lines[:40].partition("\n")[0].partition(".")[2])
    if decimals > 8 or (decimals and mark != "."):
        return None
    form = rf"[0-9]{{1,{15 - decimals}}}+" + rf"\.[0-9]{{{decimals}}}" * (decimals > 0)
    if not re.fullmatch(rf"(?:{form}\n)*+{form}", lines):
        return None
    integers = np.fromstring(lines.replace(".", ""), np.int64, sep="\n")
    return Numbers(integers / 10.0**decimals) if integers.size == count else None


def _read_cell(cell: str, mark: str | None, stated: bool, mixed_units: bool) -> float | str:
    """The value, or what is wrong."""
    values, unit = _readings(cell)
    if not values:
        if is_missing(cell):
            return math.nan
        return f"{cell[:40]!r} is not a number. Correct it, or leave it empty if it is missing."
    if mixed_units and unit != 1:
        return f"{cell!r} has a unit that other cells of its column lack. Write them all alike."
    if mark in values:
        return values[mark]
    if stated:
        template = "{cell!r} is not a number with {given}."
        return Note("not-a-number", template, cell=cell, given=Advice(decimal=mark))
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    return unsettled(
        "decimal-mark",
        "{cell!r} is {point:g} with a decimal point and {comma:g} with a decimal comma.",
        [Advice(decimal="."), Advice(decimal=",")],
        cell=cell,
        point=values["."],
        comma=values[","],
    )


def factorise(cells: Sequence[Any]) -> tuple[list[Any], Array]:
    """The distinct cells in order of appearance, and each cell's position among them."""
    positions: dict[Any, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(positions.__getitem__, cells), np.intp, len(cells))
    return list(positions), codes
