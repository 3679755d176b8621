"""Annuities, death benefits, survival and expectation, on one life or two."""

import math
from typing import Any

import numpy as np

from mortkit._model.age_intervals import as_ages
from mortkit._model.arrays import Array, as_number, float_or_array
from mortkit._model.errors import MortkitError, warn
from mortkit._tables.status import Status, one_of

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
) -> float:
    """The present value of 1 a year, paid while one life or two are alive.

    mortality: a LifeTable, Curve, Fit or Observations; or a pair, one for each life.
    age: one age, or a pair for two lives.
    interest: the effective yearly rate, 0.03 for 3%.
    status: for two lives, "joint" (until the first death) or "last-survivor".
    timing: "due" (at the start of each period), "immediate" (at its end) or "continuous".
    frequency: payments a year, each of 1/frequency.
    deferred, term: the years before payments begin, and the most that they then last.
    fractional: where deaths fall between a table's ages; see `LifeTable.survival`.
    """
    one_of(timing, "timing", ("due", "immediate", "continuous"))
    force, start, end = _terms(interest, timing, frequency, term, deferred)
    lives = Status(mortality, age, status, fractional)
    reach = lives.reach(force, start, end)
    if timing == "continuous":
        return lives.integral(force, start, reach)
    times = _dates(start, reach, frequency)
    times = times[times < end - 1e-9] if timing == "due" else times[1:][times[1:] < end + 1e-9]
    return float(lives.discounted(force, times).sum() / frequency)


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

    timing: "end-of-period" (of 1/frequency years) or "continuous" (at the moment of death).
    The other arguments are those of `annuity`.
    """
    one_of(timing, "timing", ("end-of-period", "continuous"))
    force, start, end = _terms(interest, timing, frequency, term, deferred)
    lives = Status(mortality, age, status, fractional)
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
    """The probability that both lives ("joint"), or at least one, are alive after `years`."""
    times = as_ages(years)
    if (times < 0).any():
        raise MortkitError(f"years cannot be negative, but is {times.min():g}.")
    lives = Status(mortality, age, status, fractional)
    lives.note_use(float(times.max(initial=0)), strict=True)
    return float_or_array(lives.survival(times))


def joint_life_expectancy(
    mortality: Any, age: Any, *, status: str = "joint", fractional: str = "ax"
) -> float:
    """The mean time to the first death of two ("joint"), or to the last ("last-survivor")."""
    return Status(mortality, age, status, fractional).expectation()


def _terms(
    interest: Any, timing: str, frequency: Any, term: Any, deferred: Any
) -> tuple[float, float, float]:
    """The force of interest, and the times at which the contract begins and ends."""
    if not -1 < as_number(interest, "interest", "0.03") < 1:
        raise MortkitError(
            f"interest is {interest:g}, which means {100 * interest:g}% a year. "
            "Give a rate between -1 and 1, such as 0.03 for 3%."
        )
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
        warn(f"interest is {interest:g}, which means {100 * interest:g}% a year.")
    return math.log1p(interest), start, start + years


def _dates(start: float, reach: float, frequency: int) -> Array:
    """The ends of the periods from `start`, up to the first that is not before `reach`."""
    count = math.ceil((reach - start) * frequency - 1e-9) + 1
    if count > _MOST_PAYMENTS:
        raise MortkitError(
            f"Payments still count after {reach:.3g} years, which makes too many to add up. "
            "Give a term, a higher interest, or timing='continuous'."
        )
    return start + np.arange(count) / frequency
