"""Damiani's proper time t₀, which runs slower as the body grows: dt/dt₀ = P/P₀.

t is years since conception, and P is body weight.
"""

import functools
from collections.abc import Sequence
from math import pi
from typing import Any

import attrs
import numpy as np

from mortkit import Array, MortkitError

GESTATION = 0.75


def _floats(values: Any) -> tuple[float, ...]:
    return tuple(float(value) for value in values)


@attrs.frozen
class WeightTable:
    """Proper time from body weights, which are taken as linear between the table's rows.

    Parameters
    ----------
    years : sequence of float
        Years since conception. They begin at birth, 0.75. Past the last there is no proper time.
    kg : sequence of float
        The weight at each. After birth, P₀ is the first of them.
    prenatal_kg : sequence of float, optional
        The weight of mother and foetus at equal steps from conception to birth, where P₀ is the
        first of them. Without it, proper time before birth is plain time.

    Examples
    --------
    >>> float(WeightTable(years=[0.75, 1.75], kg=[3, 9]).proper_time(1.75))
    1.25
    """

    years: tuple[float, ...] = attrs.field(converter=_floats)
    kg: tuple[float, ...] = attrs.field(converter=_floats)
    prenatal_kg: tuple[float, ...] = attrs.field(default=(1.0, 1.0), converter=_floats)

    def __attrs_post_init__(self) -> None:
        if len(self.years) != len(self.kg) or min(len(self.kg), len(self.prenatal_kg)) < 2:
            raise MortkitError(
                "years and kg must be of equal length, and each table needs two rows."
            )
        if self.years[0] != GESTATION or not (np.diff(self.years) > 0).all():
            raise MortkitError("years count from conception: they must begin at 0.75 and rise.")
        if not all(0 < kg < np.inf for kg in self.kg + self.prenatal_kg):
            raise MortkitError("Every weight in kg and prenatal_kg must be a positive number.")

    def relative_weight(self, t: Any) -> Array:
        """The body weight over the weight at birth.

        Parameters
        ----------
        t : float or array
            Years since conception.

        Returns
        -------
        ndarray
            P/P₀ at each t.
        """
        return self._at(t)[0]

    def proper_time(self, t: Any) -> Array:
        """The proper time since conception.

        Parameters
        ----------
        t : float or array
            Years since conception.

        Returns
        -------
        ndarray
            t₀ at each t, and NaN outside the table.
        """
        return self._at(t)[1]

    def _at(self, t: Any) -> tuple[Array, Array]:
        t = np.asarray(t, dtype=float)
        months = np.linspace(0, GESTATION, len(self.prenatal_kg))
        before = _trapezoid(t, months, self.prenatal_kg)
        weight, time = _trapezoid(t, np.array(self.years), self.kg)
        at_birth = _trapezoid(np.array(GESTATION), months, self.prenatal_kg)[1]
        born = t >= GESTATION
        return np.where(born, weight, before[0]), np.where(born, at_birth + time, before[1])


def _trapezoid(t: Array, years: Array, kg: Sequence[float]) -> tuple[Array, Array]:
    """P/P₀ and the proper time since the first row, by Δt₀ = 2P₀Δt/(P_i + P_{i+1})."""
    weights = np.array(kg) / kg[0]
    times = np.append(0, np.cumsum(2 * np.diff(years) / (weights[:-1] + weights[1:])))
    row = np.clip(np.searchsorted(years, t, side="right") - 1, 0, years.size - 1)
    weight = np.interp(t, years, weights, left=np.nan, right=np.nan)
    return weight, times[row] + 2 * (t - years[row]) / (weights[row] + weight)


@attrs.frozen(slots=False)
class Sinusoids:
    """Damiani's closed form, t = γ e^(r t₀) Σ a_j sin(ω_j t₀). The defaults are his for males.

    Parameters
    ----------
    r : float
        The rate of growth, in proper time.
    a, omega : sequence of float
        The amplitude and the frequency of each sinusoid.
    gamma : float
        A factor on the whole: 1 for males, and 1.07 for females.

    Examples
    --------
    >>> round(Sinusoids().limit_age, 1)
    71.8
    """

    r: float = 0.676
    a: tuple[float, ...] = attrs.field(default=(1.7341, -0.0694, -0.0416), converter=_floats)
    omega: tuple[float, ...] = attrs.field(
        default=(pi / 8, 3 * pi / 8, 6 * pi / 8), converter=_floats
    )
    gamma: float = 1.0

    @classmethod
    def fit(cls, table: WeightTable, *, free_omega: bool = False) -> "Sinusoids":
        """Least squares on the table's relative weights against its proper times.

        Parameters
        ----------
        table : WeightTable
            The weights to which r and the amplitudes are fitted.
        free_omega : bool
            Fit the frequencies too, each within a quarter of Damiani's: frequencies that met
            would need huge amplitudes that cancel.

        Returns
        -------
        Sinusoids
        """
        from scipy.optimize import least_squares

        t0, weight, his = table.proper_time(table.years), table.relative_weight(table.years), cls()

        def build(v: Array) -> "Sinusoids":
            return cls(float(v[0]), v[1:4], v[4:] if free_omega else his.omega)

        start = [his.r, *his.a, *(his.omega if free_omega else ())]
        if t0.size < len(start):
            raise MortkitError(f"The weight table needs {len(start)} rows or more for this fit.")
        room = np.append(np.full(4, np.inf), np.divide(start[4:], 4))
        bounds = start - room, start + room
        found = least_squares(lambda v: build(v).weight_at(t0) - weight, start, bounds=bounds)
        if not found.success:
            raise MortkitError("The sinusoids could not be fitted. Use the weight table itself.")
        return build(found.x)

    def time_at(self, t0: Any) -> Array:
        """The years since conception at a proper time.

        Parameters
        ----------
        t0 : float or array
            Proper time.

        Returns
        -------
        ndarray
            t at each t₀.
        """
        waves = sum(a * np.sin(w * np.asarray(t0)) for a, w in zip(self.a, self.omega, strict=True))
        return np.asarray(self.gamma * np.exp(self.r * np.asarray(t0)) * waves)

    def weight_at(self, t0: Any) -> Array:
        """The relative weight at a proper time.

        Parameters
        ----------
        t0 : float or array
            Proper time.

        Returns
        -------
        ndarray
            P/P₀ = dt/dt₀ at each t₀.
        """
        t0, pairs = np.asarray(t0), zip(self.a, self.omega, strict=True)
        waves = sum(a * (self.r * np.sin(w * t0) + w * np.cos(w * t0)) for a, w in pairs)
        return np.asarray(self.gamma * np.exp(self.r * t0) * waves)

    @functools.cached_property
    def end(self) -> float:
        """The proper time at which the weight vanishes, and t stops growing."""
        low, high = 0.0, 4 * pi / min(self.omega)
        for _ in range(6):
            grid = np.linspace(low, high, 1001)
            gone = int(np.argmax(self.weight_at(grid) <= 0))
            low, high = grid[max(gone - 1, 0)], grid[gone]
        return float(low)

    @property
    def limit_age(self) -> float:
        """The age, in years since birth, at which the law ends."""
        return float(self.time_at(self.end)) - GESTATION

    def relative_weight(self, t: Any) -> Array:
        """The body weight over the weight at birth.

        Parameters
        ----------
        t : float or array
            Years since conception.

        Returns
        -------
        ndarray
            P/P₀ at each t.
        """
        return self.weight_at(self.proper_time(t))

    def proper_time(self, t: Any) -> Array:
        """The proper time since conception.

        Parameters
        ----------
        t : float or array
            Years since conception.

        Returns
        -------
        ndarray
            t₀ at each t, and NaN before conception or after the limit.
        """
        t = np.asarray(t, dtype=float)
        times, proper = self._table
        t0 = np.interp(t, times, proper, left=np.nan, right=np.nan)
        for _ in range(3):  # Newton's steps, from a close start
            t0 = np.clip(t0 - (self.time_at(t0) - t) / self.weight_at(t0), 0, self.end)
        return np.asarray(t0)

    @functools.cached_property
    def _table(self) -> tuple[Array, Array]:
        proper = np.linspace(0, self.end, 4001)
        return self.time_at(proper), proper


Clock = WeightTable | Sinusoids


def yearly_weight(clock: Clock, t: Any) -> Array:
    """(P_t + P_{t+1})/(2P₀): the years that pass in one year of proper time."""
    return np.asarray((clock.relative_weight(t) + clock.relative_weight(np.asarray(t) + 1)) / 2)


def proper_quotients(age: Any, q: Any, clock: Clock) -> Array:
    """q₀ = q (P_t + P_{t+1})/(2P₀), the probability of dying in a year of proper time.

    Parameters
    ----------
    age : array
        Years since birth.
    q : array
        The annual probability of dying at each.
    clock : WeightTable or Sinusoids
        The source of the weights P.

    Returns
    -------
    ndarray
        q₀ at each age.
    """
    age = np.asarray(age, dtype=float)
    weight = yearly_weight(clock, age + GESTATION)
    if np.isnan(weight).any():
        lacking = age.flat[np.argmax(np.isnan(weight))]
        raise MortkitError(
            f"The weights do not cover the year from age {lacking:g}. "
            "Drop that age, or give a longer weight table."
        )
    return np.asarray(np.asarray(q, dtype=float) * weight)


def entropy(deaths: Any) -> float:
    """Damiani's entropy of a cohort's deaths by age, with Boltzmann's constant as 1.

    Parameters
    ----------
    deaths : array
        The deaths d at each age, to the end of life.

    Returns
    -------
    float
        l₀ ln l₀ − Σ d ln(d/p), where p is the probability of reaching each age.

    Examples
    --------
    >>> round(entropy([1, 1]), 4)
    0.6931
    """
    d = np.asarray(deaths, dtype=float)
    if d.ndim != 1 or not (d >= 0).all() or not 0 < d.sum() < np.inf:
        raise MortkitError("deaths must be one column of numbers, none negative and not all zero.")
    survivors = np.cumsum(d[::-1])[::-1]
    # The same sum, since p = l/l₀, without the cancellation.
    return float(-np.sum(d[d > 0] * np.log(d[d > 0] / survivors[d > 0])))
