"""The cells of a file of records as numbers, dates and labels."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from mortkit import Array, MortkitError
from mortkit_workbench._reading.formats.sheet import Sheet, factorise
from mortkit_workbench._reading.labels.numbers import (
    is_missing,
    is_number,
    marks_shown,
    read_numbers,
)
from mortkit_workbench._reading.labels.words import sexes_of
from mortkit_workbench._reading.records.dates import are_dates, day_comes_first, read_dates
from mortkit_workbench._reading.records.headers import Layout

WINDOWS = (("window_from", "window_to"), ("window_from_2", "window_to_2"))
_TIMES = ("birth", "entry", "exit", "death", "died_before", *itertools.chain(*WINDOWS))
_SAMPLE = 200


class Columns:
    """`faults` gathers, by reason, the rows with a cell that could not be read."""

    def __init__(
        self, sheet: Sheet, layout: Layout, decimal: str | None, dates: str | None
    ) -> None:
        self._sheet, self.layout, self._decimal, self._dates = sheet, layout, decimal, dates
        filled = np.zeros(sheet.height, dtype=bool)
        for column in range(sheet.width):
            if not filled[layout.row + 1 :].all():
                filled |= np.fromiter(map(bool, sheet.column(column)), bool, sheet.height)
        self.rows = np.flatnonzero(filled[layout.row + 1 :]) + layout.row + 1
        if not self.rows.size:
            raise MortkitError("There are no rows below the header.")
        self.faults: dict[str, Array] = {}
        self.dated = {
            role
            for role in _TIMES
            if role in layout.roles and are_dates(itertools.islice(self._filled(role), _SAMPLE))
        }

    def cells(self, role: str) -> list[str]:
        return self._sheet.column(self.layout.roles[role], self.rows)

    def values(self, role: str) -> Array | None:
        """Dates or numbers; None if the file has no such column, or a time that is all empty."""
        if role not in self.layout.roles:
            return None
        cells, header = self.cells(role), self.layout.header(role)
        if role in self.dated:
            values, faulty = read_dates(cells, self._day_first)
        else:
            values, faulty = self._numbers(cells)
            if role in _TIMES and not faulty.any() and np.isnan(values).all():
                return None
        if faulty.any():
            kind = "date" if role in self.dated else "number"
            reason = f"{header} is not a {kind}, as {cells[np.argmax(faulty)][:30]!r}"
            if 2 * faulty.sum() > faulty.sum() + np.count_nonzero(~np.isnan(values)):
                raise MortkitError(
                    f"In row {self.rows[np.argmax(faulty)] + 1} and most others, {reason}. "
                    f"If another column holds the {role}, give --column {role}=HEADER."
                )
            self.faults[f"{header} is not a {kind}"] = faulty
        return values

    def covariate(self, name: str) -> Array:
        cells = self._sheet.column(self.layout.covariates[name], self.rows)
        labels, codes = factorise(cells)
        if name == "sex":
            labels = [sex or label for sex, label in zip(sexes_of(labels), labels, strict=True)]
        if all(is_number(label) or is_missing(label) for label in labels[:_SAMPLE]):
            values, faulty = self._numbers(labels)
            if not faulty.any():
                return np.asarray(values[codes])
        # A single letter may be a class, though in a table it marks a missing number.
        absent = [
            is_missing(label) and not (len(label) == 1 and label.isalpha()) for label in labels
        ]
        return np.asarray(np.where(absent, "", [label[:80] for label in labels])[codes])

    def _numbers(self, cells: list[str]) -> tuple[Array, Array]:
        mark = self._decimal or self._mark
        numbers = read_numbers(cells, mark, stated=self._decimal is not None)
        faulty = np.zeros(len(cells), dtype=bool)
        faulty[list(numbers.faults)] = True
        return numbers.values, faulty

    @functools.cached_property
    def _mark(self) -> str | None:
        numeric = self.layout.roles.keys() - self.dated - {"status", "id"}
        cells = (itertools.islice(self._filled(role), 10 * _SAMPLE) for role in sorted(numeric))
        marks = marks_shown(itertools.chain(*cells))
        return marks.pop() if len(marks) == 1 else "." if self._sheet.comma_separated else None

    @functools.cached_property
    def _day_first(self) -> bool:
        cells = itertools.chain.from_iterable(map(self.cells, sorted(self.dated)))
        return day_comes_first(dict.fromkeys(cells), self._dates)

    def _filled(self, role: str) -> Iterator[str]:
        for start in range(0, self.rows.size, 10 * _SAMPLE):
            rows = self.rows[start : start + 10 * _SAMPLE]
            yield from itertools.filterfalse(
                is_missing, self._sheet.column(self.layout.roles[role], rows)
            )
