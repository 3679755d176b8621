"""The life table as a value.

It holds the ten usual columns, read-only, and an account of how they were made. It gives survival
and remaining life at any age, and Chiang's intervals where it comes from counts. Tables are built
in `rows`.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mortkit._model.age_intervals import as_ages, check_order
from mortkit._model.arrays import SAME_VALUES, Array, float_or_array
from mortkit._model.display import deaths_text, group_text, html_table, text_table
from mortkit._model.errors import MortkitError, error_from, warn
from mortkit._model.lifetime.remaining_life import RemainingLife
from mortkit._model.lifetime.valid_ages import Lifetime
from mortkit._model.notes import Advice, DataWarning, Note
from mortkit._model.printing import Printed
from mortkit._model.table.chiang import chiang_intervals, local_dispersion
from mortkit._model.table.fractional_ages import Interpolated

COLUMNS = ("age", "width", "mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")


def _frozen(values: Any) -> Array:
    column = np.array(values, dtype=float)
    column.flags.writeable = False
    return column


@attrs.frozen(kw_only=True, repr=False, slots=False, unsafe_hash=False)
class LifeTable(Printed, RemainingLife):
    """A life table, from `life_table`. Everyone has died by the end of its last row.

    Attributes
    ----------
    age, width : array
        Where each row begins, and its length. An open last row has width inf.
    mx, qx, ax : array
        The death rate, the probability of dying, and the time lived in the row by those who die.
    lx, dx, Lx, Tx, ex : array
        Survivors, deaths, time lived in the row and from it on, and life expectancy.
    at_risk : array or None
        The lives that each q rests on: NaN where it does not come from counts, None if none does.
    group : mapping
        The keys of the population, such as year and sex.
    ax_convention, closing : str
        Which ax was used, and how the table ends.
    deaths_left_out : mapping of str to float
        The deaths that the table does not rest on, by reason.
    warnings, adjustments : tuple of str
    age_unit : str
    made_with : mapping of str to str
        From `life_table`, the version of each distribution that took part.
    error : str or None
        Why the table could not be made. It then has no rows.

    Examples
    --------
    >>> import mortkit
    >>> table = mortkit.life_table(mortkit.Observations(age=[0, 10, 20], lx=[100, 50, 0]))
    >>> round(table.life_expectancy(), 4), round(table.survival(15), 4)
    (10.0, 0.25)
    """

    age: Array = attrs.field(default=(), converter=_frozen, eq=SAME_VALUES)
    width: Array = attrs.field(default=(), converter=_frozen, eq=SAME_VALUES)
    mx: Array = attrs.field(default=(), converter=_frozen, eq=SAME_VALUES)
    qx: Array = attrs.field(default=(), converter=_frozen, eq=SAME_VALUES)
    ax: Array = attrs.field(default=(), converter=_frozen, eq=SAME_VALUES)
    lx: Array = attrs.field(default=(), converter=_frozen, eq=SAME_VALUES)
    dx: Array = attrs.field(default=(), converter=_frozen, eq=SAME_VALUES)
    Lx: Array = attrs.field(default=(), converter=_frozen, eq=SAME_VALUES)
    Tx: Array = attrs.field(default=(), converter=_frozen, eq=SAME_VALUES)
    ex: Array = attrs.field(default=(), converter=_frozen, eq=SAME_VALUES)
    at_risk: Array | None = attrs.field(
        default=None, converter=attrs.converters.optional(_frozen), eq=SAME_VALUES
    )
    group: Mapping[str, Any] = attrs.field(factory=dict)
    ax_convention: str = ""
    closing: str = ""
    warnings: tuple[str, ...] = ()
    error: str | None = None
    age_unit: str = "years"
    deaths_left_out: Mapping[str, float] = attrs.field(factory=dict)
    adjustments: tuple[str, ...] = ()
    made_with: Mapping[str, str] = attrs.field(factory=dict, eq=False)
    # The first lx of data that look like a count of lives.
    _cohort: float | None = attrs.field(default=None, alias="_cohort", eq=False)

    def survival(self, x: Any, start: Any = None, *, fractional: str = "ax") -> Any:
        """The probability of living from `start`, by default the first age, to x.

        `fractional` places deaths within a row: "ax" (so that their mean is its ax), "uniform",
        "constant-hazard", "balducci", or "midpoint" (all at once).
        """
        return float_or_array(np.exp(-self._hazard_between(start, x, fractional)))

    def q(self, x: Any, n: Any = 1.0, *, fractional: str = "ax") -> Any:
        """The probability, at age x, of dying within n years."""
        return float_or_array(
            -np.expm1(-self._hazard_between(x, as_ages(x) + as_ages(n), fractional))
        )

    def life_expectancy(self, x: Any = None, *, interpolate: bool = False) -> Any:
        """The mean of the years still to live, by default at the first age.

        Between the table's ages it follows from the survivors there. With `interpolate` it is
        read off a straight line between the values of ex instead.
        """
        if not interpolate:
            return super().life_expectancy(x)
        ages, end = self._ages(x), self.age[-1] + self.width[-1]
        self._own_rule._check_valid(ages, ages)
        count = len(self) + int(end < np.inf)
        return float_or_array(np.interp(ages, [*self.age, end][:count], [*self.ex, 0.0][:count]))

    def mean_age_at_death(self, x: Any = None, *, interpolate: bool = False) -> Any:
        """x and its life expectancy together."""
        return float_or_array(self._ages(x) + self.life_expectancy(x, interpolate=interpolate))

    def intervals(self, level: float = 0.95) -> dict[str, list[float]]:
        """Chiang's confidence intervals, in columns qx_lower, qx_upper, ex_lower and ex_upper.

        They are NaN in rows that do not come from counts, and wider than Chiang's where the deaths
        plainly vary far more than counts would.
        """
        self._check_made()
        if any(Note.of(note).code == "imputed-exposure" for note in self.adjustments):
            refusal = (
                "The exposures of this table are partly estimated, so Chiang's intervals would be "
                "far too narrow. Give the records to mortkit_workbench.tabulate, or fit a law."
            )
            raise MortkitError(Note("interval-needs-records", refusal))
        at_risk = self.at_risk
        if at_risk is None and (at_risk := self._counted_lives()) is None:
            raise MortkitError(
                Note(
                    "intervals-need-counts",
                    "Confidence intervals need a table made from deaths and exposures; this one "
                    "comes from rates, survivors or a law. If lx or dx are lives that were "
                    "counted, read them with {advice}, or use data.as_counts().",
                    advice=Advice(counts=True),
                )
            )
        dispersion, freedom = local_dispersion(self.width, self.qx, at_risk)
        if dispersion > 1:
            warn(
                Note(
                    "overdispersed",
                    "From age to age the deaths vary {dispersion:,.0f} times as much as counts "
                    "would, as when they are weighted by amounts. The intervals allow for that.",
                    DataWarning,
                    dispersion=dispersion,
                )
            )
        limits = chiang_intervals(
            self.width, self.qx, self.ax, self.ex, at_risk / dispersion, level, freedom
        )
        if (uncounted := np.isnan(at_risk)).any():
            warn(
                Note(
                    "rates-taken-as-exact",
                    "The rates from age {age:g} do not come from counts. The intervals for ex "
                    "take them as exact, so are too narrow, most of all there.",
                    DataWarning,
                    age=self.age[uncounted][0],
                )
            )
        return {name: column.tolist() for name, column in limits.items()}

    def to_dict(self) -> dict[str, list[float]]:
        """The ten columns from ``age`` to ``ex``, as lists."""
        return {name: getattr(self, name).tolist() for name in COLUMNS}

    def __len__(self) -> int:
        return self.age.size

    def __repr__(self) -> str:
        if self.error:
            return self._caption()
        rows = text_table(self._printed(), shorten=True)
        return "\n".join([self._caption(), rows, *self._notes()])

    def _repr_html_(self) -> str:
        return html_table(self._caption(), self._printed(), self._notes(), shorten=True)

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that the columns come back read-only.
        return functools.partial(LifeTable, **attrs.asdict(self, recurse=False)), ()

    def _counted_lives(self) -> Array | None:
        if self._cohort is None:
            return None
        warn(
            Note(
                "survivors-taken-as-counted",
                "The survivors are taken as {lives:g} lives that were counted. If that is only a "
                "radix, the intervals mean nothing.",
                DataWarning,
                lives=self._cohort,
            )
        )
        return np.where(np.isinf(self.width), np.nan, self.lx / self.lx[0] * self._cohort)

    def _printed(self) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = self.to_dict()
        for name in ("lx", "dx", "Lx", "Tx"):
            columns[name] = [round(v) if 1e5 <= v < 1e15 else v for v in columns[name]]
        return columns

    def _title(self) -> str:
        return f"Life table ({group_text(self.group)})" if self.group else "Life table"

    def _caption(self) -> str:
        if self.error:
            return f"{self._title()} could not be made: {self.error}"
        unit = "" if self.age_unit == "years" else f"; ages in {self.age_unit}"
        return f"{self._title()}{unit}; ax: {self.ax_convention}"

    def _notes(self) -> list[str]:
        if self.error:
            return []
        warnings = [f"note: {note}" for note in self.warnings]
        return [*self.adjustments, self.closing, *deaths_text(self.deaths_left_out), *warnings]

    def _check_made(self) -> None:
        if self.error:
            raise error_from(self.error, f"{self._title()} could not be made: ")

    def _interpolated(self, rule: str) -> Interpolated:
        self._check_made()
        return Interpolated(self.age, self.width, self.qx, self.ax, rule, self.age_unit)

    @functools.cached_property
    def _own_rule(self) -> Interpolated:
        return self._interpolated("ax")

    def _lifetime(self) -> Lifetime:
        return self._own_rule

    def _ages(self, x: Any) -> Array:
        self._check_made()
        return as_ages(self.age[0] if x is None else x)

    def _hazard_between(self, start: Any, end: Any, rule: str) -> Array:
        life = self._own_rule if rule == "ax" else self._interpolated(rule)
        first, last = self._ages(start), as_ages(end)
        life._check_valid(np.append(first, last), last)
        first, last = check_order(first, last)
        life._note_use(first, last)
        return life.between(first, last)
