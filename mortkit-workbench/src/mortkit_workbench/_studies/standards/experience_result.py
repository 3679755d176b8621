"""The result of setting deaths against a standard: its figures, tests, text and plot."""

from __future__ import annotations

import functools
import html
import math
import textwrap
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import mortkit
from mortkit import Diagnosis, MortkitError, Observations, text_table
from mortkit_workbench._presenting import drawing
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.expected import Cells, ratios

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = ("actual", "expected", "ratio", "lower", "upper", "p_value")


def _figure(name: str, meaning: str) -> Any:
    return property(lambda self: self._in_all[name], doc=meaning)


@attrs.frozen(kw_only=True, repr=False, eq=False, slots=False)
class Experience:
    """Actual against expected deaths, from `experience`.

    Attributes
    ----------
    group : mapping
    basis : {"lives", "amounts"}
    standard : str
        The name of the table, or tables, that gave the expected deaths.
    by_amounts : Experience or None
        The same by amounts, for records that have them.
    groups : tuple of Experience
        Each population's own, where there are several.
    level, age_unit, deaths_left_out, adjustments, warnings
    """

    group: Mapping[str, Any]
    basis: str = "lives"
    standard: str
    level: float
    age_unit: str
    deaths_left_out: Mapping[str, float]
    adjustments: tuple[str, ...]
    warnings: tuple[str, ...]
    by_amounts: Experience | None = None
    groups: tuple[Experience, ...] = ()
    _cells: Cells
    _starts: tuple[float, ...] = ()

    actual = _figure("actual", "The deaths that occurred.")
    expected = _figure("expected", "The deaths that the standard expects.")
    ratio = _figure("ratio", "Actual over expected.")
    standard_error = _figure("standard_error", "That of the ratio, if the standard holds.")
    lower = _figure("lower", "The lower confidence limit of the ratio.")
    upper = _figure("upper", "The upper confidence limit of the ratio.")
    p_value = _figure("p_value", "The chance of a ratio so far from 1, if the standard holds.")

    def banded(self, starts: tuple[float, ...]) -> Experience:
        """The same, with age bands that begin at these ages."""
        amounts = self.by_amounts and self.by_amounts.banded(starts)
        groups = tuple(one.banded(starts) for one in self.groups)
        return attrs.evolve(self, starts=starts, by_amounts=amounts, groups=groups)

    def by_age(self) -> dict[str, list[float]]:
        """Columns with a row for each age band: `age`, `width`, and the figures."""
        bands = self._cells.sums(np.searchsorted(self._starts, self._cells.age + 1e-9))
        columns = {"age": bands.age, "width": bands.width, **ratios(bands, self.level)}
        return {name: column.tolist() for name, column in columns.items()}

    @functools.cached_property
    def diagnosis(self) -> Diagnosis | None:
        """The installed diagnostics, age by age; None if the groups' ages overlap."""
        cells = self._cells
        rates = cells.expected / np.where(cells.exposure > 0, cells.exposure, np.nan)
        # In this unit, deaths by amounts scatter as counts do.
        counted = cells.expected * (1 - rates) if cells.initial else cells.expected
        unit = cells.variance.sum() / np.nansum(counted)
        exposure, rate = ("initial_exposure", "qx") if cells.initial else ("exposure", "mx")
        data: dict[str, Any] = {"deaths": cells.actual / unit, exposure: cells.exposure / unit}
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

        def said(part: Experience) -> dict[str, str]:
            return {"adjustments": " ".join(part.adjustments)} if adjusted else {}

        rows = [
            {key: part.group.get(key, "all") for key in keys}
            | {"basis": part.basis}
            | row
            | said(part)
            for part in self._parts()
            for row in part._rows()
        ]
        return {name: [row[name] for row in rows] for name in rows[0]}

    def plot(self, ax: Axes | None = None) -> Axes:
        """The ratio in each age band with its limits, for the whole and for a few groups."""
        unit = "" if self.age_unit == "years" else f" in {self.age_unit}"
        ax = drawing.axes(ax, f"age{unit}", f"actual/expected, with {100 * self.level:g}% limits")
        groups = self.groups if len(self.groups) <= 3 else ()
        shown = [self, *groups, *filter(None, [self.by_amounts])]
        ax.axhline(1, color=drawing.INK, linewidth=0.8)
        tops = [1.0]
        for place, (part, colour) in enumerate(zip(shown, drawing.COLOURS, strict=False)):
            bands = {name: np.array(column) for name, column in part.by_age().items()}
            width = drawing.shown_width(bands["width"])
            at = bands["age"] + width / 2 + (place - (len(shown) - 1) / 2) * np.median(width) / 8
            name = drawing.group_label(part.group) if part in groups else "all"
            label = f"{name}{f', by {part.basis}' * bool(self.by_amounts)}: {part.ratio:.3f}"
            ax.vlines(at, bands["lower"], bands["upper"], color=colour, linewidth=1.2)
            ax.plot(at, bands["ratio"], "o", ms=4, color=colour, label=drawing.literal(label))
            # A band with hardly any exposure must not squeeze the others together.
            tops += np.minimum(bands["upper"], 2.5 * max(part.ratio, 1)).tolist()
        ax.axhline(self.ratio, color=drawing.COLOURS[0], linewidth=0.8, linestyle="--")
        ax.set_ylim(max(ax.get_ylim()[0], 0), 1.12 * np.nanmax(tops))
        if min(self.by_age()["lower"]) < 0.25:
            ax.set_ylim(bottom=0)
        drawing.legend(ax, loc="upper center", ncols=len(shown), columnspacing=1, handletextpad=0)
        return ax

    def __repr__(self) -> str:
        group = f" ({group_text(self.group)})" * bool(self.group)
        lines = [f"Actual against expected deaths{group}. The standard is {self.standard}."]
        wholes = [self, *filter(None, [self.by_amounts])]
        lines += [
            (f"By {whole.basis} the" if self.by_amounts else "The")
            + f" ratio is {whole.ratio:.3f}, with {100 * self.level:g}% limits "
            f"{whole.lower:.3f} to {whole.upper:.3f}."
            for whole in wholes
        ]
        lines += self.adjustments
        lines += [f"Deaths left out, {why}: {n:,.6g}." for why, n in self.deaths_left_out.items()]
        parts = ["\n".join(textwrap.fill(line, 100, break_on_hyphens=False) for line in lines)]
        ages = "ages" if self.age_unit == "years" else self.age_unit
        for whole in wholes:
            by = f"By {whole.basis} and" if self.by_amounts else "By"
            rows = [{ages: row["ages"], **_printed(row)} for row in whole._rows()]
            parts.append(f"{by} age\n{text_table(rows)}")
            if whole.groups:
                rows = [{**one.group, **_printed(one._in_all)} for one in whole.groups]
                parts.append(f"{by} group\n{text_table(rows)}")
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    @functools.cached_property
    def _in_all(self) -> dict[str, float]:
        whole = self._cells.sums(np.zeros(self._cells.age.size))
        return {name: float(column[0]) for name, column in ratios(whole, self.level).items()}

    def _parts(self) -> Iterator[Experience]:
        for one in (self, *self.groups):
            yield from filter(None, (one, one.by_amounts))

    def _bands(self) -> list[dict[str, Any]]:
        columns = self.by_age()
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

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
    return {name: format(figures[name], form) for name, form in zip(_SHOWN, forms, strict=True)}
