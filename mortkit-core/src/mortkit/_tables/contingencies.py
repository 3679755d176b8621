"""Annuities, death benefits, survival and expectation, on one life or two.

Each takes a curve, a fit, a table or data, and makes a `Status` of the lives. Payments on dates are
discounted and summed, and continuous ones are integrated, until the discounted survivors no longer
count.
"""

import math
from typing import Any

import numpy as np

from mortkit._model.age_intervals import as_ages
from mortkit._model.arrays import Array, as_number, float_or_array
from mortkit._model.errors import MortkitError, warn
from mortkit._model.notes import Advice, Note
from mortkit._tables.status import Status, one_of

# Payments are summed one by one, and a contract with more than this is refused.
_MOST_PAYMENTS = 500_000


def annuity(
    mortality: Any,
    age: Any,
    interest: float,
    *,
    status: str = "joint",
    timing: str = "due",
    frequency: int = 1,
    term: float | None = None,
    deferred: float = 0,
    fractional: str = "ax",
    guarantee: float = 0,
    increase: float = 0,
    survivor: float | None = None,
) -> float:
    """The present value of 1 a year, paid while one life or two are alive.

    Parameters
    ----------
    mortality : LifeTable, Curve, Fit or Observations
        Or a pair of them, one for each life. Their ages must be in years.
    age : float or pair of float
        One age, or a pair for two lives.
    interest : float
        The effective yearly rate, 0.03 for 3%.
    status : {"joint", "last-survivor"}
        For two lives: payments last until the first death, or until the second.
    timing : {"due", "immediate", "continuous"}
        At the start of each period, at its end, or all the time.
    frequency : int
        Payments a year, each of 1/frequency.
    term, deferred : float
        The most years that payments last, and the years before they begin.
    fractional : str
        Where deaths fall between a table's ages; see `LifeTable.survival`.
    guarantee : float
        Once payments have begun, they go on undiminished for this many years, whoever dies.
    increase : float
        The rise of the payments at each anniversary of their beginning, 0.02 for 2%.
    survivor : float, optional
        For two lives, in place of `status`: 1 a year is paid while the first lives, and then
        this fraction of it while the second does.

    Returns
    -------
    float

    Examples
    --------
    >>> import mortkit
    >>> life = mortkit.law("exponential")(a=0.05)
    >>> round(mortkit.annuity(life, 65, 0.0, timing="continuous", guarantee=10), 4)
    22.1306
    """
    one_of(timing, "timing", ("due", "immediate", "continuous"))
    force, start, end = _terms(interest, timing, frequency, term, deferred)
    growth = math.log1p(_yearly_rate(increase, "increase"))
    certain = start + _guarantee(guarantee, end - start)
    lives = _in_years(Status(mortality, age, status, fractional, survivor))
    reach = max(lives.reach(force - growth, start, end), certain)
    if timing == "continuous":
        steps = _dates(start, reach, 1) if growth else np.array([start])
        times, weights = lives.quadrature(start, reach, np.append(steps, certain))
        periods = times
    else:
        dates = _dates(start, reach, frequency)
        times = dates[dates < end - 1e-9] if timing == "due" else dates[1:][dates[1:] < end + 1e-9]
        # A payment in arrears belongs to the period that it ends.
        periods, weights = dates[: times.size] + 1e-9, np.array(1 / frequency)
    paid = lives.survival(np.where(periods < certain, start, times))
    with np.errstate(divide="ignore"):
        values = np.exp(np.log(paid) + growth * np.floor(periods - start) - force * times)
    return float((weights * values).sum())


def death_benefit(
    mortality: Any,
    age: Any,
    interest: float,
    *,
    status: str = "joint",
    timing: str = "end-of-period",
    frequency: int = 1,
    term: float | None = None,
    deferred: float = 0,
    fractional: str = "ax",
) -> float:
    """The pure single premium for 1 paid on a death: of two, the first ("joint") or the last.

    Parameters
    ----------
    mortality, age, interest, status, frequency, term, deferred, fractional
        As for `annuity`.
    timing : {"end-of-period", "continuous"}
        At the end of the 1/frequency year of death, or at its moment.

    Returns
    -------
    float
    """
    one_of(timing, "timing", ("end-of-period", "continuous"))
    force, start, end = _terms(interest, timing, frequency, term, deferred)
    lives = _in_years(Status(mortality, age, status, fractional))
    reach = lives.reach(force, start, end)
    if timing == "continuous":
        # By parts, so that the density of deaths is not needed.
        before, after = lives.discounted(force, np.array([start, reach]))
        return max(float(before - after - force * lives.integral(force, start, reach)), 0.0)
    times = _dates(start, reach, frequency)
    deaths = -np.diff(lives.survival(np.minimum(times, end)))
    return float(deaths @ np.exp(-force * times[1:]))


def joint_survival(
    mortality: Any, age: Any, years: Any, *, status: str = "joint", fractional: str = "ax"
) -> Any:
    """The probability that both lives ("joint"), or at least one, are alive after `years`.

    Parameters
    ----------
    mortality, age, status, fractional
        As for `annuity`.
    years : float or array
        In the unit of the ages, where that is not years.

    Returns
    -------
    float or array
    """
    times = as_ages(years)
    if (times < 0).any():
        raise MortkitError(f"years cannot be negative, but is {times.min():g}.")
    lives = Status(mortality, age, status, fractional)
    lives.note_use(float(times.max(initial=0)), strict=True)
    return float_or_array(lives.survival(times))


def joint_life_expectancy(
    mortality: Any, age: Any, *, status: str = "joint", fractional: str = "ax"
) -> float:
    """The mean time to the first death of two ("joint"), or to the last ("last-survivor").

    Parameters
    ----------
    mortality, age, status, fractional
        As for `annuity`.

    Returns
    -------
    float
        In the unit of the ages.
    """
    return Status(mortality, age, status, fractional).expectation()


def _terms(
    interest: Any, timing: str, frequency: Any, term: Any, deferred: Any
) -> tuple[float, float, float]:
    """The force of interest, and the times at which the contract begins and ends."""
    _yearly_rate(interest, "interest")
    if as_number(frequency, "frequency", "12") < 1 or frequency != int(frequency):
        raise MortkitError(f"frequency is a whole number of payments a year, not {frequency:g}.")
    if timing == "continuous" and frequency != 1:
        raise MortkitError("A continuous payment has no frequency. Drop it, or change timing.")
    start = as_number(deferred, "deferred", "10")
    years = math.inf if term is None or term == math.inf else as_number(term, "term", "20")
    for name, value in (("deferred", start), ("term", years)):
        if value < 0:
            raise MortkitError(f"{name} is {value:g}. Give 0 or a positive number of years.")
    if interest > 0.5:
        template = "interest is {interest:g}, which means {percent:g}% a year."
        warn(Note("high-interest", template, interest=interest, percent=100 * interest))
    return math.log1p(interest), start, start + years


def _yearly_rate(rate: Any, name: str) -> float:
    if not -1 < as_number(rate, name, "0.03") < 1:
        raise MortkitError(
            f"{name} is {rate:g}, which means {100 * rate:g}% a year. "
            "Give a rate between -1 and 1, such as 0.03 for 3%."
        )
    return float(rate)


def _guarantee(years: Any, term: float) -> float:
    if as_number(years, "guarantee", "5") < 0:
        raise MortkitError(f"guarantee is {years:g}. Give 0 or a positive number of years.")
    if years > term + 1e-9:
        raise MortkitError(f"guarantee is {years:g} years, but the term only {term:g}. Shorten it.")
    return min(float(years), term)


def _in_years(lives: Status) -> Status:
    if lives.age_unit != "years":
        raise MortkitError(
            f"Interest and payments go by the year, and these ages are in {lives.age_unit}. "
            "Give the ages in years to value an annuity or a death benefit."
        )
    return lives


def _dates(start: float, reach: float, frequency: int) -> Array:
    """The ends of the periods from `start`, up to the first that is not before `reach`."""
    count = math.ceil((reach - start) * frequency - 1e-9) + 1
    if count > _MOST_PAYMENTS:
        note = Note(
            "too-many-payments",
            "Payments still count after {years:.3g} years, which makes too many to add up. "
            "Give a term, a higher interest, or {advice}.",
            years=reach,
            advice=Advice(timing="continuous"),
        )
        raise MortkitError(note)
    return start + np.arange(count) / frequency
