"""The result of setting deaths against a standard: its figures, tests and text.

It keeps the cells by age, and works out the ratios for the whole, each band and each group when
they are asked for. The public `Experience` adds the plot, on the floor above.
"""

from __future__ import annotations

import functools
import html
import math
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, Self

import attrs
import numpy as np

import mortkit
from mortkit import Diagnosis, MortkitError, Note, Observations, text_table
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.rows import as_rows
from mortkit_workbench._studies.standards.exact_ratio import IncompleteRecords, exact_ratio
from mortkit_workbench._studies.standards.expected import Cells, ratios

_SHOWN = ("actual", "expected", "ratio", "lower", "upper", "p_value")


def _figure(name: str, meaning: str) -> Any:
    return property(lambda self: self._in_all[name], doc=meaning)


@attrs.frozen(kw_only=True, repr=False, eq=False, slots=False)
class ActualAndExpected:
    """All of `Experience` but its plot."""

    group: Mapping[str, Any]
    basis: str = "lives"
    standard: str
    level: float
    age_unit: str
    deaths_left_out: Mapping[str, float]
    adjustments: tuple[str, ...]
    warnings: tuple[str, ...]
    made_with: Mapping[str, str]
    by_amounts: ActualAndExpected | None = None
    groups: tuple[ActualAndExpected, ...] = ()
    _cells: Cells
    # One for each population. They give the ratio if any population's records are incomplete.
    _likelihoods: tuple[IncompleteRecords | Cells, ...]
    # False if some population has only a total of deaths.
    _by_single_ages: bool
    _starts: tuple[float, ...] = ()

    actual = _figure("actual", "The deaths that occurred.")
    expected = _figure("expected", "The deaths that the standard expects.")
    ratio = _figure("ratio", "Actual over expected.")
    standard_error = _figure("standard_error", "That of the ratio, if the standard holds.")
    lower = _figure("lower", "The lower end of the ratio's confidence interval.")
    upper = _figure("upper", "The upper end of the ratio's confidence interval.")
    p_value = _figure("p_value", "The chance of a ratio so far from 1, if the standard holds.")

    def banded(self, starts: tuple[float, ...]) -> Self:
        """The same, with age bands that begin at these ages."""
        amounts = self.by_amounts and self.by_amounts.banded(starts)
        groups = tuple(one.banded(starts) for one in self.groups)
        return attrs.evolve(self, starts=starts, by_amounts=amounts, groups=groups)

    def by_age(self) -> dict[str, list[float]]:
        """Columns with a row for each age band: `age`, `width`, and the figures."""
        return {name: list(column) for name, column in self._band_columns.items()}

    @functools.cached_property
    def diagnosis(self) -> Diagnosis | None:
        """The installed diagnostics, age by age; None without deaths and exposures at each age."""
        if self._is_exact or not self._by_single_ages:
            return None
        cells = self._cells
        rates = cells.expected / np.where(cells.exposure > 0, cells.exposure, np.nan)
        # The tests know nothing of the error in an open group's expected deaths.
        actual = np.where(np.isinf(cells.width) & (cells.expected_error > 0), np.nan, cells.actual)
        # In this unit, deaths by amounts scatter as counts do.
        counted = cells.expected * (1 - rates) if cells.initial else cells.expected
        variance, known = cells.variance + cells.standard_variance, np.isfinite(actual)
        unit = variance[known].sum() / np.nansum(counted[known])
        exposure, rate = ("initial_exposure", "qx") if cells.initial else ("exposure", "mx")
        data: dict[str, Any] = {"deaths": actual / unit, exposure: cells.exposure / unit}
        table: dict[str, Any] = {rate: rates}
        facts: dict[str, Any] = {"width": cells.width, "age_unit": self.age_unit}
        try:
            with quietly():
                found = mortkit.diagnose(
                    Observations(cells.age, **table, **facts),
                    Observations(cells.age, **data, **facts, group=self.group),
                )
        except MortkitError:
            return None
        # These rates stop with the data, so a verdict on how they end would not be the standard's.
        kept = {name: finding for name, finding in found.items() if not finding.unusable}
        return attrs.evolve(found, findings=kept)

    def records(self) -> list[dict[str, Any]]:
        """As the command's JSON: the whole and then each group, by lives and by amounts."""
        return [part._record() for part in self._parts()]

    def to_dict(self) -> dict[str, list[Any]]:
        """A row for each group, basis and age band. That for all ages has `ages` "all"."""
        keys = dict.fromkeys(key for part in self._parts() for key in part.group)
        adjusted = any(part.adjustments for part in self._parts())

        def said(part: ActualAndExpected) -> dict[str, str]:
            return (
                {"adjustments": Note.together("adjustments", part.adjustments)} if adjusted else {}
            )

        rows = [
            {key: part.group.get(key, "all") for key in keys}
            | {"basis": part.basis}
            | row
            | said(part)
            for part in self._parts()
            for row in part._rows()
        ]
        return {name: [row[name] for row in rows] for name in rows[0]}

    def __str__(self) -> str:
        return mortkit.printable(repr(self))

    def __repr__(self) -> str:
        wholes = [self, *filter(None, [self.by_amounts])]
        lines = []
        for whole in wholes:
            subject = f"By {whole.basis} the ratio" if self.by_amounts else "The ratio"
            shown = _printed(whole._in_all)
            lines.append(
                f"{subject} is {shown['ratio']} ({100 * self.level:g}% confidence interval "
                f"{shown['lower']} to {shown['upper']}): {shown['actual']} actual, "
                f"{shown['expected']} expected."
            )
        whose = f"The deaths are those of {group_text(self.group)}. " if self.group else ""
        lines.append(f"{whose}The standard is {self.standard}.")
        lines += self.adjustments
        lines += [f"Deaths left out, {why}: {n:,.6g}." for why, n in self.deaths_left_out.items()]
        parts = ["\n".join(textwrap.fill(line, 100, break_on_hyphens=False) for line in lines)]
        ages = "ages" if self.age_unit == "years" else self.age_unit
        for whole in wholes:
            by = f"By {whole.basis} and" if self.by_amounts else "By"
            rows = [{ages: row["ages"], **_printed(row)} for row in whole._rows()]
            if self._by_single_ages:
                parts.append(f"{by} age\n{text_table(rows)}")
            if whole.groups:
                rows = [{**one.group, **_printed(one._in_all)} for one in whole.groups]
                parts.append(f"{by} group\n{text_table(rows)}")
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    @property
    def _is_exact(self) -> bool:
        return any(isinstance(one, IncompleteRecords) for one in self._likelihoods)

    @functools.cached_property
    def _in_all(self) -> dict[str, float]:
        whole = self._figures(self._cells.sums(np.zeros(self._cells.age.size)))
        return {name: column[0] for name, column in whole.items()}

    @functools.cached_property
    def _band_columns(self) -> dict[str, list[float]]:
        starts = self._starts if self._by_single_ages else ()
        bands = self._cells.sums(np.searchsorted(starts, self._cells.age + 1e-9))
        return {"age": bands.age.tolist(), "width": bands.width.tolist(), **self._figures(bands)}

    def _figures(self, bands: Cells) -> dict[str, list[float]]:
        columns = {name: column.tolist() for name, column in ratios(bands, self.level).items()}
        if not self._is_exact:
            return columns
        # The outer bands have no ends, since a register's windows reach beyond its deaths.
        edges = [-math.inf, *bands.age[1:], math.inf]
        for row in range(bands.age.size):
            exact = exact_ratio(self._likelihoods, edges[row], edges[row + 1], self.level)
            exact["expected"] = columns["actual"][row] / (exact["ratio"] or math.nan)
            for name, value in exact.items():
                columns[name][row] = value
        return columns

    def _parts(self) -> Iterator[ActualAndExpected]:
        for one in (self, *self.groups):
            yield from filter(None, (one, one.by_amounts))

    def _bands(self) -> list[dict[str, Any]]:
        return as_rows(self.by_age())

    def _rows(self) -> list[dict[str, Any]]:
        bands = [{"ages": _label(b.pop("age"), b.pop("width")), **b} for b in self._bands()]
        return [*bands, {"ages": "all", **self._in_all}]

    def _record(self) -> dict[str, Any]:
        facts = ("level", "age_unit", "deaths_left_out", "adjustments", "warnings")
        findings = (self.diagnosis or {}).items()
        return {
            **{name: getattr(self, name) for name in ("group", "basis", "standard")},
            **self._in_all,
            "bands": self._bands(),
            "diagnostics": {name: attrs.asdict(found, recurse=False) for name, found in findings},
            **{name: getattr(self, name) for name in facts},
            "notes": [Note.of(note).record() for note in self.warnings],
            "made_with": mortkit.made_with(self, self.diagnosis or ()),
        }


def _label(age: float, width: float) -> str:
    if width == math.inf:
        return f"{age:g}+"
    if age % 1 or width % 1:
        return f"{age:g} to {age + width:g}"
    return f"{age:g}-{age + width - 1:g}" if width > 1 else f"{age:g}"


def _printed(figures: Mapping[str, Any]) -> dict[str, str]:
    whole = abs(figures["actual"] - round(figures["actual"])) < 1e-6
    forms = (",.0f" if whole else ",.1f", ",.1f", ".3f", ".3f", ".3f", ".2g")
    return {
        name: "-" if math.isnan(figures[name]) else format(figures[name], form)
        for name, form in zip(_SHOWN, forms, strict=True)
    }
