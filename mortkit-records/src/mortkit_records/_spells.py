"""The columns of a set of records, and the ways of cutting them."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mortkit import Array, DataWarning, Note
from mortkit_records._dates import Calendar

# In units of age: far under a second, and far over the rounding of an age.
_ROUNDING = 1e-11


@attrs.frozen(eq=False, kw_only=True)
class Spells:
    """A row for each stretch of age over which a life was watched."""

    entry: Array
    exit: Array
    died: Array
    # Where the death is known only to lie between `exit` and this age; else NaN.
    died_before: Array | None = None
    # By row, window and end. A window that a row lacks is empty, and the first opens at `entry`.
    windows: Array | None = None
    count: Array | None = None
    amount: Array | None = None
    life: Array | None = None
    # The number by which messages call the row, and its age at entry before any cut.
    row: Array
    issued: Array
    covariates: Mapping[str, Array] = attrs.field(factory=dict)
    calendar: Calendar | None = None

    def __len__(self) -> int:
        return self.exit.size

    def take(self, rows: Array) -> "Spells":
        if rows.dtype == bool and rows.all():
            return self
        fields = attrs.asdict(self, recurse=False)
        return attrs.evolve(
            self,
            **{name: v[rows] for name, v in fields.items() if isinstance(v, np.ndarray)},
            covariates={name: column[rows] for name, column in self.covariates.items()},
            calendar=self.calendar and self.calendar.take(rows),
        )

    @property
    def deaths(self) -> float:
        """By lives."""
        return float(self.died.sum() if self.count is None else self.count[self.died].sum())

    @property
    def vague(self) -> Array:
        """The deaths that are known only within an interval."""
        if self.died_before is None:
            return np.zeros(len(self), dtype=bool)
        return np.asarray(self.died & (self.died_before > self.exit))

    @property
    def listed(self) -> Array:
        """The rows that are here only because the death fell within a window."""
        if self.windows is None:
            return np.zeros(len(self), dtype=bool)
        return np.asarray(self.windows[:, 0, 1] < np.inf)

    @property
    def amount_unit(self) -> float:
        """The amount that counts as one life: in this unit, the variance of the deaths by amount
        equals their mean, as for a count. So no test depends on the currency."""
        if self.amount is None:
            return 1.0
        weighted = self.amount if self.count is None else self.amount * self.count
        for rows in (self.died, slice(None)):
            if total := weighted[rows].sum():
                return float(weighted[rows] @ self.amount[rows] / total)
        return 1.0

    def weights(self) -> Array | None:
        if self.amount is None:
            return self.count
        return self.amount / self.amount_unit * (1.0 if self.count is None else self.count)

    def squared_amounts(self) -> "Spells":
        if self.amount is None:
            return self
        count = np.ones(len(self)) if self.count is None else self.count
        if self.life is None:
            return attrs.evolve(self, amount=None, count=count * self.amount**2)
        # (A + a)² = A² + a(2A + a), so each row adds its square and twice its overlaps.
        order = np.lexsort([self.entry, self.life])
        rows = attrs.evolve(self, amount=None, count=count).take(order)
        life, amount, count = self.life[order], self.amount[order], count[order]
        parts = [attrs.evolve(rows, count=count * amount**2)]
        earlier, later = np.arange(len(self) - 1), np.arange(1, len(self))
        while later.size:
            meet = (life[earlier] == life[later]) & (rows.entry[later] < rows.exit[earlier])
            earlier, later = earlier[meet], later[meet]
            parts.append(
                attrs.evolve(
                    rows.take(later),
                    exit=np.minimum(rows.exit[earlier], rows.exit[later]),
                    died=rows.died[earlier] & rows.died[later],
                    count=2 * count[later] * amount[earlier] * amount[later],
                )
            )
            earlier, later = earlier[later + 1 < len(self)], later[later + 1 < len(self)] + 1
        joined: Spells = _joined(parts)
        return joined

    def between(self, first: Any, end: Any, *, closed_above: bool = False) -> "Spells":
        """What was seen at ages [first, end), or (first, end]. A later death is a survivor.

        A death within an interval is kept whole if the interval begins at these ages.
        """
        reached, beyond = self.exit >= first, self.exit >= end
        if closed_above:
            vague = self.vague
            reached = np.where(vague, reached, self.exit > first)
            beyond = np.where(vague, beyond, self.exit > end)
        entry, exit = np.maximum(self.entry, first), np.minimum(self.exit, end)
        died = self.died & reached & ~beyond
        kept, windows = died | (exit > entry), self.windows
        if windows is not None:
            listed = self.listed
            low, high = (np.reshape(side, (-1, 1, 1)) for side in (first, end))
            if self.died_before is not None:
                high = np.fmax(high, self.died_before[:, None, None])
            windows = np.where(listed[:, None, None], np.clip(windows, low, high), windows)
            kept &= died | ~listed
        return attrs.evolve(self, entry=entry, exit=exit, died=died, windows=windows).take(kept)

    def notes_on_cut(self, first: float, end: float) -> tuple[Note, ...]:
        """What `between` cannot do without bias."""
        if self.died_before is None:
            return ()
        return tuple(
            Note(
                "interval-spans-cut",
                "{count} deaths are known only within intervals that span age {age:g}, and are "
                "{fate}. Choose ages that no interval spans.",
                DataWarning,
                count=int(count),
                age=age,
                fate=fate,
            )
            for age, fate in ((first, "left out"), (end, "kept whole"))
            if (count := (self.vague & (self.exit < age) & (age < self.died_before)).sum())
        )

    def during(self, first: Any, last: Any) -> "Spells":
        """What was seen from the day `first` to the day `last`. Either may be None."""
        assert self.calendar is not None
        return self.between(
            -np.inf if first is None else self.calendar.age_on(first - 1),
            np.inf if last is None else self.calendar.age_on(last),
            closed_above=True,
        )

    def by_year(self) -> "Spells":
        """Each spell cut at every new year, with the covariate `year`."""
        assert self.calendar is not None
        whole = self._with_lives()
        since, until = (self.calendar.rough_year(age) for age in (self.entry, self.exit))
        parts = []
        for year in range(int(since.min() - 0.01), int(until.max() + 0.01) + 1):
            near = whole.take((since < year + 1.01) & (until > year - 0.01))
            part = near.during(np.datetime64(f"{year:04}-01-01"), np.datetime64(f"{year:04}-12-31"))
            covariates = {**part.covariates, "year": np.full(len(part), year)}
            parts.append(attrs.evolve(part, covariates=covariates))
        joined: Spells = _joined(parts)
        return joined

    def by_duration(self, year: float) -> "Spells":
        """Each spell cut at every anniversary of its entry, with the covariate `duration`, from 1.
        `year` is the length of a year in the unit of age."""
        whole, parts = self._with_lives(), []
        for duration in itertools.count(1):
            # A death on an anniversary ends the policy year, whichever way its age was rounded.
            first, end = (whole.issued + year * n + _ROUNDING for n in (duration - 1, duration))
            part = whole.between(first if duration > 1 else -np.inf, end, closed_above=True)
            covariates = {**part.covariates, "duration": np.full(len(part), duration)}
            parts.append(attrs.evolve(part, covariates=covariates))
            if not len(whole := whole.take(whole.exit > end)):
                break
        joined: Spells = _joined(parts)
        return joined

    def _with_lives(self) -> "Spells":
        """The pieces of a row must still be known as one life."""
        return attrs.evolve(self, life=np.arange(len(self))) if self.life is None else self


def _joined(parts: Sequence[Any]) -> Any:
    first = parts[0]
    if isinstance(first, np.ndarray):
        return np.concatenate(parts)
    if isinstance(first, Mapping):
        return {name: _joined([part[name] for part in parts]) for name in first}
    if isinstance(first, Spells | Calendar):
        return type(first)(**_joined([attrs.asdict(part, recurse=False) for part in parts]))
    return first
