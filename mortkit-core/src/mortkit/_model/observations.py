"""Deaths, rates or survivors by age, for one population.

Whatever was read or typed becomes `Observations`: a row for each interval of age, with the columns
that the source has. They are checked once, here, and are read-only from then on. A missing cell is
NaN, and no value is ever invented for it.
"""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from mortkit._model.age_intervals import (
    AGE_TOLERANCE,
    as_age_range,
    check_widths,
    in_age_range,
    infer_widths,
    last_age,
)
from mortkit._model.age_limits import CONCEPTION
from mortkit._model.age_units import as_age_unit, unit_text
from mortkit._model.arrays import SAME_VALUES, Array, as_column
from mortkit._model.display import age_range, group_text, html_table, text_table
from mortkit._model.errors import MortkitError
from mortkit._model.printing import Printed

# In order of preference, where the data hold several.
_MEASURES = ("exposure", "initial_exposure", "mx", "qx", "lx", "dx")
_COLUMNS = ("deaths", *_MEASURES, "ax", "Lx", "ex")
# Why deaths are left out when the user has asked for other ages.
UNCHOSEN = "outside the chosen ages"
_FACTS = ("group", "source", "age_unit", "deaths_left_out", "adjustments", "made_with")


@attrs.frozen(init=False, repr=False, unsafe_hash=False)
class Observations(Printed):
    """Mortality by age, for one population.

    Give `deaths` with `exposure` or `initial_exposure`, or any of `mx`, `qx`, `lx` and `dx`.
    Columns are lists, arrays or series, with NaN or None where a cell is missing. Rows are sorted
    by age.

    Parameters
    ----------
    age : array_like
        The start of each interval.
    deaths, exposure, initial_exposure : array_like, optional
        Deaths, with the time lived (person-years) or with the lives at the start.
    mx, qx, lx, dx : array_like, optional
        Central rates, probabilities of death, survivors, or a life table's deaths.
    ax, Lx, ex : array_like, optional
        A published table's own columns. Only the last `ex` is used, to close the table.
    width : float or array_like, optional
        The length of each interval, inf for an open last one; by default the step to the next age.
    group : mapping, optional
        Names the population, such as ``{"year": 2010, "sex": "female"}``.
    source : str, optional
        Where the data come from, and what a reader of the results should know about them.
    age_unit : {"years", "months", "weeks", "days"}
        Widths, exposures, rates and every result are in this unit too.
    deaths_left_out : mapping, optional
        By reason, the deaths that the source holds and no row does.
    adjustments : sequence of str, optional
        What was done to the rates, in sentences that each result repeats.
    made_with : mapping of str to str, optional
        The versions of any plugins that read the data, which each result then names too.

    Examples
    --------
    >>> import mortkit
    >>> data = mortkit.Observations([60, 61, 62], deaths=[9, 12, 15], exposure=[900, 880, 850])
    >>> data.select((61, None)).deaths.tolist()
    [12.0, 15.0]
    """

    age: Array = attrs.field(eq=SAME_VALUES)
    width: Array = attrs.field(eq=SAME_VALUES)
    deaths: Array | None = attrs.field(eq=SAME_VALUES)
    exposure: Array | None = attrs.field(eq=SAME_VALUES)
    initial_exposure: Array | None = attrs.field(eq=SAME_VALUES)
    mx: Array | None = attrs.field(eq=SAME_VALUES)
    qx: Array | None = attrs.field(eq=SAME_VALUES)
    lx: Array | None = attrs.field(eq=SAME_VALUES)
    dx: Array | None = attrs.field(eq=SAME_VALUES)
    ax: Array | None = attrs.field(eq=SAME_VALUES)
    Lx: Array | None = attrs.field(eq=SAME_VALUES)
    ex: Array | None = attrs.field(eq=SAME_VALUES)
    group: Mapping[str, Any]
    source: str = attrs.field(eq=False)
    age_unit: str
    deaths_left_out: Mapping[str, float]
    adjustments: tuple[str, ...]
    made_with: Mapping[str, str] = attrs.field(eq=False)
    # The column that fits use: the first given of exposure, initial_exposure, mx, qx, lx, dx.
    measure: str = attrs.field(init=False, eq=False)
    _reordered: bool = attrs.field(init=False, eq=False)

    def __init__(
        self,
        age: Any,
        *,
        deaths: Any = None,
        exposure: Any = None,
        initial_exposure: Any = None,
        mx: Any = None,
        qx: Any = None,
        lx: Any = None,
        dx: Any = None,
        ax: Any = None,
        Lx: Any = None,
        ex: Any = None,
        width: Any = None,
        group: Mapping[str, Any] | None = None,
        source: str = "",
        age_unit: str = "years",
        deaths_left_out: Mapping[str, float] | None = None,
        adjustments: Iterable[str] = (),
        made_with: Mapping[str, str] | None = None,
    ) -> None:
        age = as_column(age, "age")
        if width is not None and np.isscalar(width):
            width = [width] * age.size
        values = (deaths, exposure, initial_exposure, mx, qx, lx, dx, ax, Lx, ex, width)
        given = {
            name: as_column(column, name)
            for name, column in zip((*_COLUMNS, "width"), values, strict=True)
            if column is not None
        }
        measure = _choose_measure(given)
        _check_lengths(age, given)
        reordered = not (age[1:] > age[:-1]).all()
        if reordered:
            order = np.argsort(age, kind="stable")
            age = as_column(age[order], "age")
            given = {name: as_column(column[order], name) for name, column in given.items()}
        width = given.pop("width", None)
        if width is None:
            _check_ages(age)
            width = as_column(infer_widths(age, gaps_possible=measure != "lx"), "width")
        _check_intervals(age.tobytes(), width.tobytes())
        _check_values(age, given)
        fields: dict[str, Any] = {name: given.get(name) for name in _COLUMNS}
        fields |= {"age": age, "width": width, "group": dict(group or {}), "source": source}
        fields["age_unit"] = "years" if age_unit == "years" else as_age_unit(age_unit)
        fields |= {"deaths_left_out": dict(deaths_left_out or {}), "adjustments": (*adjustments,)}
        fields["made_with"] = dict(made_with or {})
        for name, value in (fields | {"measure": measure, "_reordered": reordered}).items():
            object.__setattr__(self, name, value)

    @property
    def has_counts(self) -> bool:
        """Whether the data are deaths with exposures, and not rates or survivors alone."""
        return self.deaths is not None

    def select(self, ages: tuple[float | None, float | None] | None) -> "Observations":
        """The intervals that begin within `ages`, both ends included."""
        return self._take(self._rows_within(as_age_range(ages)))

    def as_counts(self) -> "Observations":
        """The same data with lx or dx taken as lives that were counted, and not as a radix's share.

        Returns
        -------
        Observations
            With `deaths` and `initial_exposure`, so that fits and tables have binomial errors.
        """
        if self.has_counts:
            return self
        if self.lx is not None:
            lives, deaths = self.lx, self._decrements(self.lx, slice(None))
        elif self.dx is not None:
            lives, deaths = self._survivors(self.dx), self.dx
        else:
            raise MortkitError("Only lx or dx can be taken as counts, and these data are rates.")
        counts = {"deaths": deaths, "initial_exposure": lives, "lx": lives}
        counts |= {name: getattr(self, name) for name in ("ax", "Lx", "ex")}
        counted = self._with_columns(age=self.age, width=self.width, **counts)
        # The row that only says that nobody is left is no interval.
        return counted._take(lives != 0) if lives.any() else counted

    def to_dict(self) -> dict[str, list[float]]:
        """The columns that the data hold, as lists, beginning with ``age`` and ``width``."""
        return {name: column.tolist() for name, column in self._columns().items()}

    def __len__(self) -> int:
        return self.age.size

    def __repr__(self) -> str:
        return f"{self._caption()}\n{text_table(self.to_dict(), shorten=True)}"

    def _repr_html_(self) -> str:
        return html_table(self._caption(), self.to_dict(), [self.source], shorten=True)

    def _take(self, rows: Array) -> "Observations":
        if rows.all():
            return self
        columns = {name: column[rows] for name, column in self._columns().items()}
        if self.measure in ("lx", "dx"):
            # The risks at these ages rest on the rows that are cut, so carry them along.
            columns["qx"] = self._crude(rows)
        return self._with_columns(**columns)

    def _with_columns(self, **columns: Any) -> "Observations":
        """The same population, with these columns in place of all its own."""
        return Observations(**columns, **{name: getattr(self, name) for name in _FACTS})

    def _caption(self) -> str:
        group = f" ({group_text(self.group)})" if self.group else ""
        return f"Observations{group} at ages {self._age_text()}{unit_text(self.age_unit)}"

    def _age_text(self) -> str:
        if np.isinf(self.width[-1]):
            return age_range(self.age[0], self.age[-1]) + "+"
        return age_range(self.age[0], last_age(self.age[-1], self.width[-1]))

    def _columns(self) -> dict[str, Array]:
        columns = {name: getattr(self, name) for name in ("age", "width", *_COLUMNS)}
        return {name: column for name, column in columns.items() if column is not None}

    def _rows_within(self, ages: tuple[float, float]) -> Array:
        rows = in_age_range(self.age, ages)
        if not rows.any():
            raise MortkitError(
                f"ages {age_range(*ages)} selects nothing: the data cover {self._age_text()}."
            )
        return rows

    def _crude(self, rows: Array | slice = slice(None)) -> Array:
        """Each row's m where the measure is exposure or mx, else its q; NaN if unknown."""
        column: Array = getattr(self, self.measure)
        if self.measure in ("mx", "qx"):
            return column[rows]
        if self.measure == "lx":
            events, at_risk = self._decrements(column, rows), column
        elif self.measure == "dx":
            events, at_risk = column, self._survivors(column)
        else:
            assert self.deaths is not None
            events, at_risk = self.deaths, column
        return np.asarray(events / np.where(at_risk > 0, at_risk, np.nan))[rows]

    def _adjoining(self) -> Array:
        gaps = self.age[1:] - self.age[:-1] - self.width[:-1]
        return np.asarray(np.abs(gaps) < AGE_TOLERANCE)

    def _decrements(self, lx: Array, rows: Array | slice) -> Array:
        known = np.flatnonzero(~np.isnan(lx))
        rises = (np.diff(lx[known]) > 0) & np.isin(known[:-1], np.arange(lx.size)[rows])
        if rises.any():
            before, after = known[np.argmax(rises) :][:2]
            raise MortkitError(
                f"Survivors rise from {lx[before]:g} at age {self.age[before]:g} to "
                f"{lx[after]:g} at age {self.age[after]:g}. Correct lx, or leave the wrong value "
                "out and fit a law across it."
            )
        last = lx[-1] if np.isinf(self.width[-1]) else np.nan if self.dx is None else self.dx[-1]
        return np.append(np.where(self._adjoining(), lx[:-1] - lx[1:], np.nan), last)

    def _survivors(self, dx: Array) -> Array:
        unknown = np.isnan(dx) | np.append(~self._adjoining(), False)
        if unknown.any():
            raise MortkitError(
                f"dx has a gap at or just after age {self.age[np.argmax(unknown)]:g}, so the "
                "survivors are unknown. Fill it, or give qx or lx instead."
            )
        return np.cumsum(dx[::-1])[::-1]


def _choose_measure(given: Mapping[str, Array]) -> str:
    exposures = [name for name in _MEASURES[:2] if name in given]
    if len(exposures) == 2:
        raise MortkitError("Give exposure or initial_exposure, not both.")
    if exposures and "deaths" not in given:
        raise MortkitError(f"{exposures[0]} needs deaths beside it.")
    if "deaths" in given and not exposures:
        raise MortkitError(
            "deaths needs exposure (person-years) or initial_exposure (lives at the start) "
            "beside it. For the deaths of a life table, use dx."
        )
    for name in _MEASURES:
        if name in given:
            return name
    raise MortkitError("Give deaths with exposure or initial_exposure, or one of mx, qx, lx, dx.")


def _check_lengths(age: Array, given: Mapping[str, Array]) -> None:
    if not age.size:
        raise MortkitError("age is empty. Give at least one row.")
    for name, column in given.items():
        if column.size != age.size:
            raise MortkitError(
                f"{name} has {column.size} values but age has {age.size}. "
                "Give columns of equal length."
            )


@functools.lru_cache(maxsize=64)
def _check_intervals(age: bytes, width: bytes) -> None:
    """Remembered, since thousands of populations often share their ages."""
    _check_ages(np.frombuffer(age))
    check_widths(np.frombuffer(age), np.frombuffer(width))


def _check_ages(age: Array) -> None:
    if not np.isfinite(age).all():
        raise MortkitError("age has a missing or infinite value. Give every row its first age.")
    if age[0] < CONCEPTION - AGE_TOLERANCE:
        raise MortkitError(
            f"age {age[0]:g} is before conception ({CONCEPTION}). Give years since birth."
        )
    repeated = age[1:] == age[:-1]
    if repeated.any():
        raise MortkitError(
            f"age {age[np.argmax(repeated)]:g} is duplicated. Give one row for each age, "
            "and separate Observations for each year or sex."
        )


def _check_values(age: Array, given: Mapping[str, Array]) -> None:
    def refuse(name: str, wrong: Array, mend: str) -> None:
        if wrong.any():
            at = np.argmax(wrong)
            raise MortkitError(f"{name} is {given[name][at]:g} at age {age[at]:g}{mend}")

    if "qx" in given:
        outside = (given["qx"] < 0) | (given["qx"] > 1)
        refuse("qx", outside, ", outside [0, 1]. Divide rates per 1,000 or 100,000 first.")
    for name, column in given.items():
        if np.fmin.reduce(column) < 0 or np.fmax.reduce(column) == np.inf:
            wrong = (column < 0) | (column == np.inf)
            refuse(name, wrong, ". It cannot be negative or infinite; leave a missing value empty.")
    if "initial_exposure" in given:
        refuse(
            "deaths",
            given["deaths"] > given["initial_exposure"],
            ", more than the initial_exposure there. If the exposure is person-years, "
            "give it as exposure.",
        )
