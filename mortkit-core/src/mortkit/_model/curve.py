"""A law with values for its parameters.

A curve gives the hazard, survival, q and remaining life at any age. It knows the ages at which its
formula is a law of mortality at all, and refuses others. If it came from a fit it also knows the
fitted ages, and warns when a result rests on ages beyond them.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from mortkit._model.age_intervals import AGE_TOLERANCE, as_ages, check_order, last_age
from mortkit._model.age_limits import IMPLAUSIBLE_AGE
from mortkit._model.age_units import as_age_unit
from mortkit._model.arrays import Array, float_or_array
from mortkit._model.calculus.age_grid import FINE, AgeGrid, running_total
from mortkit._model.display import age_range, html_table
from mortkit._model.errors import MortkitError, warn
from mortkit._model.lifetime.remaining_life import RemainingLife
from mortkit._model.lifetime.valid_ages import ROUNDING, Lifetime, ValidAges, find_valid_ages
from mortkit._model.notes import ExtrapolationWarning, Note
from mortkit._model.printing import Printed
from mortkit._model.table.from_curve import curve_rows
from mortkit._model.table.life_table import LifeTable
from mortkit._model.table.reshape import TableShape

if TYPE_CHECKING:
    from mortkit._model.law import Law


@attrs.frozen(repr=False, slots=False)
class Curve(Printed, RemainingLife, Lifetime):
    """Mortality at every age: a law with values for its parameters.

    Call a law with its parameters to get one, or take ``fit.curve``. Methods take one age or an
    array of them, and answer likewise. Where the formula is no law of mortality, they raise.

    Attributes
    ----------
    law : Law
    parameters : mapping of str to float
    fitted_ages : tuple of float, optional
        The first age and the end of the data behind a fitted curve. Using it outside them warns.
    age_unit : {"years", "months", "weeks", "days"}
    adjustments : tuple of str
        A sentence for each adjustment, such as a multiple, that the curve rests on.

    Examples
    --------
    >>> import mortkit
    >>> curve = mortkit.law("exponential")(a=0.02)
    >>> round(curve.life_expectancy(30), 3), round(curve.survival(80, start=30), 4)
    (50.0, 0.3679)
    """

    law: Law
    parameters: Mapping[str, float]
    fitted_ages: tuple[float, float] | None = attrs.field(default=None, kw_only=True)
    age_unit: str = attrs.field(default="years", converter=as_age_unit, kw_only=True)
    adjustments: tuple[str, ...] = attrs.field(default=(), kw_only=True)

    def __attrs_post_init__(self) -> None:
        self.law._check_names(self.parameters, "The curve")
        values = {}
        for name, parameter in self.law.parameters.items():
            value: Any = self.parameters.get(name, parameter.typical if parameter.fixed else None)
            try:
                values[name] = float(value)
            except (TypeError, ValueError):
                values[name] = math.nan
            if not math.isfinite(values[name]):
                raise MortkitError(
                    f"{self.law.label} needs a number for each of "
                    f"{', '.join(self.law.parameters)}, but {name} is {value!r}."
                )
        object.__setattr__(self, "parameters", values)

    def hazard(self, x: Any) -> Any:
        """The force of mortality, μ(x)."""
        ages = as_ages(x)
        self._note_use(ages, ages)
        return float_or_array(self._hazard(ages))

    def cumulative_hazard(self, x: Any, start: Any = 0.0) -> Any:
        """The hazard integrated from `start`, by default birth, to x."""
        first, last = as_ages(start), as_ages(x)
        self._note_use(first, last)
        return float_or_array(self._integrated(first, last))

    def survival(self, x: Any, start: Any = 0.0) -> Any:
        """The probability of living from `start`, by default birth, to x."""
        return float_or_array(np.exp(-self.cumulative_hazard(x, start)))

    def q(self, x: Any, n: Any = 1.0) -> Any:
        """The probability, at age x, of dying within n years."""
        return float_or_array(-np.expm1(-self.cumulative_hazard(as_ages(x) + as_ages(n), x)))

    def density(self, x: Any, start: Any = 0.0) -> Any:
        """The density of deaths at x, among those alive at `start`."""
        survival = self.survival(x, start)
        return float_or_array(survival * np.where(survival > 0, self._hazard(as_ages(x)), 0.0))

    def life_table(self, **keywords: Any) -> LifeTable:
        """The curve's life table, by single ages.

        Parameters
        ----------
        **keywords
            ``ages``, ``radix`` and ``abridge``, as for `mortkit.life_table`.

        Returns
        -------
        LifeTable
        """
        shape = TableShape.from_keywords(keywords)
        table = shape.table(curve_rows(self, *shape.ages), {})
        for note in table.warnings:
            warn(note)
        return table

    @property
    def components(self) -> dict[str, Curve]:
        """The law's components by label, each a curve of its own."""
        return {
            label: Curve(
                law,
                {name: self.parameters[name] for name in law.parameters},
                age_unit=self.age_unit,
            )
            for label, law in self.law.components.items()
        }

    def hazard_parts(self, x: Any) -> dict[str, Any]:
        """What each component gives to the hazard at x. In a composite the parts add up to it."""
        ages = as_ages(x)
        self._note_use(ages, ages)
        self._check_valid(ages, ages)
        with np.errstate(all="ignore"):
            parts = self.law._scale.hazard_parts(ages.ravel(), self._values) or {
                label: part.law._scale.hazard(ages.ravel(), part._values)
                for label, part in self.components.items()
            }
        return {label: float_or_array(part.reshape(ages.shape)) for label, part in parts.items()}

    def to_dict(self) -> dict[str, list[Any]]:
        """The columns ``parameter`` and ``value``."""
        return {"parameter": list(self.parameters), "value": list(self.parameters.values())}

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        if self.law.estimator:
            # Such parameters are many, and mean little one by one.
            values = f"{len(self.parameters)} parameters"
        unit = "" if self.age_unit == "years" else f", x in {self.age_unit}"
        return f"<Curve {self.law.label}({values}){unit}>"

    def _repr_html_(self) -> str:
        return html_table(self.law._caption(), self.to_dict())

    @functools.cached_property
    def _values(self) -> dict[str, Any]:
        # numpy's floats give inf and NaN where Python's raise or turn complex.
        return {name: np.float64(value) for name, value in self.parameters.items()}

    @functools.cached_property
    def _valid_ages(self) -> ValidAges:
        anchor = (self.fitted_ages or self._meant_for)[0]
        with np.errstate(all="ignore"):
            return find_valid_ages(
                self.law._scale, self._values, self.law.origin, anchor, self._horizon
            )

    @property
    def _meant_for(self) -> tuple[float, float]:
        """A law states its ages in human years, which say nothing of other units."""
        return self.law.ages if self.age_unit == "years" else (self.law.origin, math.inf)

    @property
    def _name(self) -> str:
        return self.law.label

    @property
    def _knots(self) -> Array:
        # A hazard that is infinite at birth needs ever shorter steps towards it.
        origins = np.unique([self.law.origin, 0.0])
        return np.ravel(origins[:, None] + 0.25 ** np.arange(1, 14))

    def _lifetime(self) -> Lifetime:
        return self

    def _ages(self, x: Any) -> Array:
        return as_ages(0.0 if x is None else x)

    def _increments(self, edges: Array) -> Array:
        return np.asarray(self.law._scale.increments(AgeGrid(edges, FINE), self._values))

    def _hazard(self, ages: Array) -> Array:
        """The hazard, with no warning for extrapolation."""
        self._check_valid(ages, ages)
        hazard = np.full(ages.shape, np.inf)
        alive = (ages < self._valid_ages.last) | (not self._valid_ages.extinct)
        if alive.any():
            with np.errstate(all="ignore"):
                hazard[alive] = self.law._scale.hazard(ages[alive], self._values)
        return self._checked(hazard, ages)

    def _integrated(self, start: Array, end: Array) -> Array:
        """The hazard integrated between pairs of ages, with no warning for extrapolation."""
        start, end = check_order(start, end)
        self._check_valid(start, end)
        total = np.where(end > start, np.inf, 0.0)
        alive = (end > start) & ((end < self._valid_ages.last) | (not self._valid_ages.extinct))
        if alive.any():
            grid = AgeGrid.through(np.append(start[alive], end[alive]), FINE)
            with np.errstate(all="ignore"):
                steps = self.law._scale.increments(grid, self._values)
                totals = running_total(self._checked(steps, grid.edges))
                first, last = (np.searchsorted(grid.edges, side[alive]) for side in (start, end))
                total[alive] = np.where(
                    totals[last] == np.inf, np.inf, totals[last] - totals[first]
                )
        return total

    def _checked(self, hazard: Array, ages: Array) -> Array:
        valid = hazard >= -ROUNDING
        if not valid.all():
            raise MortkitError(
                f"{self!r} has a negative hazard or none at age {ages.flat[np.argmin(valid)]:g}. "
                "Use other ages, other parameters or another law."
            )
        return np.maximum(hazard, 0.0)

    def _check_valid(self, start: Array, end: Array) -> None:
        valid_ages = self._valid_ages
        if start.size and start.min() < valid_ages.first:
            cause = (
                "begins there"
                if valid_ages.first == self.law.origin
                else "is no mortality before it"
            )
            raise MortkitError(
                f"{self.law.label} cannot be used at age {start.min():g}. It holds from age "
                f"{valid_ages.first:g}: its formula {cause}. "
                "Start later, or use another law."
            )
        if end.size and end.max() > valid_ages.last and not valid_ages.extinct:
            raise MortkitError(
                f"{self.law.label} cannot be used up to age {end.max():g}. It holds until age "
                f"{valid_ages.last:g}, after which its formula gives no value or a negative "
                "hazard. Stop earlier, or use another law for the oldest ages."
            )

    def _notes_on_use(self, first: float, last: float) -> list[str]:
        notes: list[str] = []
        if self.fitted_ages is not None:
            low, high = self.fitted_ages
            if first < low - AGE_TOLERANCE or last > high + AGE_TOLERANCE:
                notes.append(
                    Note(
                        "outside-fitted-ages",
                        "{law} was fitted to ages {ages} and is used outside them: this is an "
                        "extrapolation.",
                        ExtrapolationWarning,
                        law=self.law.label,
                        ages=age_range(low, last_age(low, high - low)),
                    )
                )
        valid_ages = self._valid_ages
        if valid_ages.extinct and last > valid_ages.last_lived and self._cut_short:
            notes.append(
                Note(
                    "q-reaches-one",
                    "The formula of {law} gives q of 1 or more at age {age:.4g}, so nobody is "
                    "taken to live longer.",
                    ExtrapolationWarning,
                    law=self.law.label,
                    age=valid_ages.last,
                )
            )
        return notes

    def _notes_on_following(self, first: float, last: float) -> list[str]:
        notes = self._notes_on_use(first, last)
        if not notes and last > self._meant_for[1] + 1 + AGE_TOLERANCE:
            notes.append(
                Note(
                    "beyond-ages-of-law",
                    "{law} is meant for ages {ages}, and this result rests on later ones.",
                    ExtrapolationWarning,
                    law=self.law.label,
                    ages=age_range(*self.law.ages),
                )
            )
        fitted_end = self.fitted_ages[1] if self.fitted_ages else math.inf
        implausible = IMPLAUSIBLE_AGE if self.age_unit == "years" else 3 * fitted_end
        if last > implausible > fitted_end:
            notes.append(
                Note(
                    "implausibly-old",
                    "Under {law} survivors die out so slowly that this result counts {unit} lived "
                    "after age {age:g}. Use another law for the oldest ages.",
                    ExtrapolationWarning,
                    law=self.law.label,
                    unit=self.age_unit,
                    age=implausible,
                )
            )
        return notes

    @functools.cached_property
    def _cut_short(self) -> bool:
        """Whether the end comes from the formula's overshooting, not from the law's own limit."""
        valid_ages = self._valid_ages
        if valid_ages.last == float(self.law._scale.end(self._values)):
            return False
        ages = np.array([valid_ages.first, max(valid_ages.first, valid_ages.last - 1)])
        return bool(self._integrated(ages[:1], ages[1:])[0] < 300)
