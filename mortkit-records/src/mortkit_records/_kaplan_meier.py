"""Survivors from the records alone, with no law."""

import warnings
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Array, DataWarning, MortkitError, Note, text_table
from mortkit_records._records import Records

_FEW_AT_RISK = 5


@attrs.frozen(repr=False, eq=False)
class KaplanMeier:
    """Of those alive at `start`, the share that outlive each age at which someone died.

    Attributes
    ----------
    age, at_risk, deaths, survivors, standard_error : array
        The error is Greenwood's.
    start, end : float
        `end` is the last age at which anyone was seen.
    steady_from : float
        The last death while few were yet at risk, after which it is better to start; else `start`.
    """

    start: float
    end: float
    steady_from: float
    age: Array
    at_risk: Array
    deaths: Array
    survivors: Array
    standard_error: Array
    group: Mapping[str, Any]
    age_unit: str

    def at(self, x: Any) -> tuple[Any, Any]:
        """The survivors just after any ages, and their standard errors."""
        ages = np.asarray(x, dtype=float)
        step = np.searchsorted(self.age, ages, side="right")
        survivors = np.append(1.0, self.survivors)[step]
        known = (ages >= self.start) & ((ages <= self.end) | (survivors == 0))
        errors = np.append(0.0, self.standard_error)[step]
        return np.where(known, survivors, np.nan)[()], np.where(known, errors, np.nan)[()]

    def limits(self, level: float = 0.95) -> tuple[Array, Array]:
        """Pointwise, on the scale of ln(−ln S), which keeps them between 0 and 1."""
        from scipy.special import ndtri

        with np.errstate(all="ignore"):
            spread = self.standard_error / (self.survivors * -np.log(self.survivors))
            power = np.exp(ndtri((1 + level) / 2) * spread)
            return self.survivors**power, self.survivors ** (1 / power)

    def to_dict(self) -> dict[str, list[float]]:
        """As columns, with a row for each age at which someone died."""
        names = ("age", "at_risk", "deaths", "survivors", "standard_error")
        return {name: getattr(self, name).tolist() for name in names}

    def __str__(self) -> str:
        return mortkit.printable(repr(self))

    def __repr__(self) -> str:
        table = text_table(self.to_dict(), shorten=True)
        return f"Kaplan-Meier, given life at {self.start:g} {self.age_unit}\n{table}"


def kaplan_meier(lives: Records, start: float | None = None) -> KaplanMeier:
    """The Kaplan-Meier estimate, with late entry.

    Parameters
    ----------
    lives : Records
        With no windows and no deaths within intervals. Amounts weight them, as in `observations`.
    start : float, optional
        The age to begin from; by default the youngest entry. With late entry few may be at risk
        at first, and one early death can take the curve to 0, so choose a later age.

    Returns
    -------
    KaplanMeier

    Examples
    --------
    >>> from mortkit_records import Records
    >>> lives = Records(entry=[0, 0, 1, 0], exit=[2, 3, 4, 1], died=[1, 0, 1, 1])
    >>> kaplan_meier(lives).survivors.round(3).tolist()
    [0.667, 0.444, 0.0]
    """
    if not lives.is_complete:
        raise MortkitError(
            "Kaplan-Meier is wrong for a register of deaths, and for deaths within intervals. "
            "Use the life table of observations(), which allows for both."
        )
    spells = (lives if start is None else lives.above(start))._spells
    weights = spells.weights()
    weights = np.ones(len(spells)) if weights is None else weights
    # Ages that differ only by rounding are ties.
    entry, exit = spells.entry.round(9), spells.exit.round(9)
    age, which = np.unique(exit[spells.died], return_inverse=True)
    deaths = np.bincount(which, weights[spells.died], age.size)

    def later(ages: Array) -> Array:
        """The weight of those whose age is not below each age of death."""
        passed = np.bincount(np.searchsorted(age, ages, side="right"), weights, age.size + 1)
        return np.asarray(np.cumsum(passed[::-1])[-2::-1])

    at_risk = np.maximum(later(exit) - later(entry), deaths)
    with np.errstate(all="ignore"):
        spared = np.where(at_risk - deaths > 1e-9 * at_risk, at_risk - deaths, 0.0)
        survivors = np.cumprod(np.where(deaths > 0, spared / at_risk, 1.0))
        error = survivors * np.sqrt(np.cumsum(np.where(deaths > 0, deaths / (at_risk * spared), 0)))
    thin = (at_risk < _FEW_AT_RISK) & (np.maximum.accumulate(at_risk[::-1])[::-1] > 5 * at_risk)
    if thin.any():
        note = Note(
            "few-at-risk",
            "Only {at_risk:.3g} were at risk at the death at age {age:.4g}, and all later "
            "survivors rest on it. Start Kaplan-Meier from a later age.",
            DataWarning,
            at_risk=float(at_risk[thin][-1]),
            age=float(age[thin][-1]),
        )
        warnings.warn(note.warning(), stacklevel=2)
    first, end = float(spells.entry.min() if start is None else start), float(spells.exit.max())
    facts = lives.group, lives.age_unit
    return KaplanMeier(
        first,
        end,
        float(age[thin].max(initial=first)),
        age,
        at_risk,
        deaths,
        survivors,
        error,
        *facts,
    )
