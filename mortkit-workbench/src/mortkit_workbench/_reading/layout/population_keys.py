"""Splitting the rows of a long table into populations."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from mortkit import Array
from mortkit_workbench._reading.labels.numbers import factorise, is_missing, is_number
from mortkit_workbench._reading.labels.words import TOTALS, fold, period_of, sexes_of


@attrs.define(eq=False, repr=False)
class Key:
    """A column that may name populations: its distinct values, and which each row has."""

    name: str
    values: list[Any]
    codes: Array
    column: int | None = None

    @classmethod
    def of(cls, name: str, cells: Sequence[str], column: int | None = None) -> "Key":
        labels, codes = factorise(cells)
        values: Sequence[Any]
        if name == "sex":
            sexes = sexes_of(labels)
            values = [sex or label for sex, label in zip(sexes, labels, strict=True)]
            if not {"female", "male"} & set(sexes) and None in sexes:
                name = "sex_code"  # 1 and 2 mean what each office likes
        else:
            values = as_years(labels) if name == "year" else labels
        periods = name in ("year", "cohort")
        values = [(period_of(value) if periods else None) or key_value(value) for value in values]
        # Spellings that differ only in case or accents are one value.
        spellings: dict[str, Any] = {}
        values = [spellings.setdefault(fold(str(value)), value) for value in values]
        merged, recoded = factorise(values)
        return cls(name, merged, recoded[codes], column)

    @property
    def says_nothing(self) -> bool:
        """Whether it is constant at nothing, or at Total for something other than sex."""
        text = fold(str(self.values[0]))
        everyone = self.name != "sex" and bool(TOTALS.fullmatch(text))
        return len(self.values) == 1 and (not text or everyone)


def as_years(labels: Sequence[str]) -> Sequence[str]:
    """Dates stand for their years, if no year has two."""
    dates = [re.fullmatch(r"(\d{4})-\d\d-\d\d(?:[ T][\d:]+)?", label) for label in labels]
    years = [date[1] for date in dates if date]
    return years if len(set(years)) == len(labels) else labels


def key_value(label: str) -> int | str:
    whole = label.removesuffix(".0")
    is_integer = whole.isascii() and whole.isdigit() and len(whole) < 10
    return int(whole) if is_integer and str(int(whole)) == whole else " ".join(label.split())


def fill_down(cells: Sequence[str]) -> list[str]:
    last = ""
    return [last := cell or last for cell in cells]


def _combine_codes(codes: Iterable[Array], size: int) -> Array:
    """One code for each distinct combination."""
    combined = np.zeros(size, np.int64)
    for more in codes:
        if combined.max() > 2**31:
            combined = np.unique(combined, return_inverse=True)[1]
        combined = combined * (int(more.max()) + 1) + more
    return combined


def choose_keys(usual: list[Key], others: Iterable[Key], within: Sequence[Array]) -> list[Key]:
    """The usual keys, and as few others as leave each age once in each population.

    `within` holds the codes that tell a population's rows apart: the age, and the measure.
    """
    size = within[0].size

    def distinct(keys: Sequence[Key], among: Sequence[Array] = ()) -> int:
        codes = _combine_codes([*among, *(key.codes for key in keys)], size)
        return int(np.count_nonzero(np.diff(np.sort(codes)))) + 1

    chosen = list(usual)
    both = [key for key in chosen if key.name in ("year", "cohort")]
    if len(both) == 2:  # one follows from the other and the age
        chosen.remove(max(reversed(both), key=lambda key: len(key.values)))
    for key in both:
        # Down the table of one generation, the year moves with the age.
        rest = [other for other in chosen if other is not key]
        if size > 2 and distinct(chosen) == size and distinct(rest, within) == size:
            chosen = rest
    first_added, found = len(chosen), distinct(chosen, within)
    for key in others if found < size else ():
        more = distinct([*chosen, key], within)
        # A row number tells any rows apart, and a stray note splits off one row.
        sizes = np.bincount(key.codes)
        is_note = "" in key.values and sizes.min() == 1 and sizes[key.values.index("")] > size / 2
        if more > found and distinct([*chosen, key]) <= size / 2 and not is_note:
            chosen, found = [*chosen, key], more
            if found == size:
                break
    for key in chosen[first_added:-1]:
        # A column of flags may have told a few rows apart before the true key came.
        rest = [other for other in chosen if other is not key]
        if distinct(rest) < distinct(chosen) and distinct(rest, within) == found:
            chosen = rest
    return chosen


def split_rows(keys: Sequence[Key], size: int) -> list[Array]:
    """The rows of each population, in order of first appearance."""
    codes = _combine_codes([key.codes for key in keys], size)
    order = np.argsort(codes, kind="stable")
    return sorted(np.split(order, np.flatnonzero(np.diff(codes[order])) + 1), key=lambda r: r[0])


def is_numeric(cells: Sequence[str]) -> bool:
    """Whether a column is mostly numbers, judged on cells from all along it."""
    filled = [cell for cell in cells[:: len(cells) // 24 + 1] if not is_missing(cell)]
    filled = filled or [cell for cell in dict.fromkeys(cells) if not is_missing(cell)][:24]
    return bool(filled) and sum(map(is_number, filled)) >= len(filled) / 2
