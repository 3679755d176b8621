"""A table in the making: q and ax by age, from which every other column follows.

Tables from data and from curves are both built as `Rows`, which can be cut, joined and merged while
they carry their notes. `table` then works out lx, dx, Lx, Tx and ex.
"""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mortkit._model.arrays import Array
from mortkit._model.lifetime.statistics import accumulate_back
from mortkit._model.table.chiang import expectancy_variance
from mortkit._model.table.life_table import LifeTable

RADIX = 100_000.0
_COLUMNS = ("age", "width", "qx", "px", "ax", "at_risk")


@attrs.frozen(eq=False)
class Rows:
    """Adjoining intervals. An open one has q = 1, and its life expectancy as ax."""

    age: Array
    width: Array
    qx: Array
    ax: Array
    at_risk: Array
    convention: str = ""
    closing: str = ""
    warnings: tuple[str, ...] = ()
    radix: float = RADIX
    age_unit: str = "years"
    deaths_left_out: Mapping[str, float] = attrs.field(factory=dict)
    adjustments: tuple[str, ...] = ()
    # Whether the radix looks like a number of lives that were counted.
    counted: bool = False
    # Kept beside q, since 1 − q has few digits left in a row that nearly nobody survives.
    px: Array = attrs.Factory(lambda rows: 1 - rows.qx, takes_self=True)

    @classmethod
    def open(cls, age: float, expectancy: float, closing: str, deaths: float = np.nan) -> "Rows":
        row = np.array([[age], [np.inf], [1.0], [expectancy], [deaths]])
        return cls(row[0], row[1], row[2], row[3], row[4], closing=closing)

    @classmethod
    def of(cls, table: LifeTable) -> "Rows":
        at_risk = np.full(len(table), np.nan) if table.at_risk is None else table.at_risk
        notes = table.ax_convention, table.closing, table.warnings
        return cls(
            table.age,
            table.width,
            table.qx,
            table.ax,
            at_risk,
            *notes,
            table.lx[0],
            table.age_unit,
            table.deaths_left_out,
            table.adjustments,
            table._cohort == table.lx[0],
        )

    def take(self, rows: slice) -> "Rows":
        columns: dict[str, Any] = {name: getattr(self, name)[rows] for name in _COLUMNS}
        return attrs.evolve(self, **columns)

    def then(self, later: "Rows") -> "Rows":
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(later, name)]) for name in _COLUMNS
        }
        warnings = self.warnings + later.warnings
        return attrs.evolve(self, **columns, closing=later.closing, warnings=warnings)

    def noting(self, *warnings: str) -> "Rows":
        return attrs.evolve(self, warnings=self.warnings + warnings)

    def leaving_out(self, deaths: Mapping[str, float]) -> "Rows":
        named = Counter(self.deaths_left_out) + Counter(deaths)
        return attrs.evolve(self, deaths_left_out=dict(named))

    def survivors(self) -> Array:
        """The share alive at the start of each row, and at the end of the last."""
        return np.concatenate([[1.0], np.cumprod(self.px)])

    def lived(self) -> Array:
        """Years lived in each row by one life at its start."""
        return np.asarray(np.where(self.qx < 1, self.width, 0) * (1 - self.qx) + self.ax * self.qx)

    def expectancies(self) -> Array:
        return accumulate_back(self.lived(), 1 - self.qx, 0.0)[:-1]

    def merged(self, starts: Array) -> "Rows":
        """One row from each of the rows `starts` to the next. No lx or ex changes."""
        ends = np.append(starts[1:], self.age.size)
        own_start = np.repeat(starts, ends - starts)
        with np.errstate(all="ignore"):
            hazards = np.where(self.qx < 0.5, -np.log1p(-self.qx), -np.log(self.px))
            totals = np.concatenate([[0.0], np.cumsum(hazards)])
            deaths = np.exp(totals[own_start] - totals[:-1]) * self.qx
            q = np.where(totals[ends] == np.inf, 1.0, -np.expm1(totals[starts] - totals[ends]))
            p = np.where(totals[ends] == np.inf, 0.0, np.exp(totals[starts] - totals[ends]))
            width = np.add.reduceat(self.width, starts)
            years = np.add.reduceat(deaths * (self.age - self.age[own_start] + self.ax), starts)
            ax = np.where(q > 0, np.minimum(years / q, width), width / 2)
            # The number at risk that gives the merged q its variance by Greenwood's formula.
            variance = np.add.reduceat(self.qx / ((1 - self.qx) * self.at_risk), starts)
            fewest = np.minimum.reduceat(self.at_risk, starts)
            at_risk = np.where((q > 0) & (q < 1), q / ((1 - q) * variance), fewest)
            last = self.take(slice(starts[-1], None))
            if np.isinf(width[-1]) and not np.isnan(last.at_risk[0]):
                ex = last.expectancies()
                spread = expectancy_variance(last.width, last.qx, last.ax, ex, last.at_risk)
                at_risk[-1] = ex[0] ** 2 / spread[0]
        age = self.age[starts]
        return attrs.evolve(self, age=age, width=width, qx=q, px=p, ax=ax, at_risk=at_risk)

    def table(self, group: Mapping[str, Any], radix: float | None) -> LifeTable:
        lx = (self.radix if radix is None else radix) * self.survivors()[:-1]
        lived, ex = self.lived(), self.expectancies()
        with np.errstate(divide="ignore"):
            mx = self.qx / lived
        return LifeTable(
            age=self.age,
            width=self.width,
            mx=mx,
            qx=self.qx,
            ax=self.ax,
            lx=lx,
            dx=lx * self.qx,
            Lx=lx * lived,
            Tx=lx * ex,
            ex=ex,
            at_risk=None if np.isnan(self.at_risk).all() else self.at_risk,
            group=dict(group),
            ax_convention=self.convention,
            closing=self.closing,
            warnings=tuple(dict.fromkeys(self.warnings)),
            age_unit=self.age_unit,
            deaths_left_out=self.deaths_left_out,
            adjustments=self.adjustments,
            _cohort=self.radix if self.counted else None,
        )
