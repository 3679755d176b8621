"""Which laws a graduation tries, and from which ages one may close another."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mortkit._comparison.entrants import installed_laws
from mortkit._comparison.graduation.contest import most_constants
from mortkit._fitting.sample import Sample
from mortkit._model.age_limits import END_OF_CHILDHOOD
from mortkit._model.arrays import Array
from mortkit._model.errors import MortkitError
from mortkit._model.law import Law
from mortkit._model.tail import YOUNGEST_END, is_human
from mortkit._plugins import combinations, registry

# From this age, the terms that a law has for childhood and youth have nothing to describe.
_MIDDLE_AGE = 40.0
# The most constants in a closing law, and in a law for all of human life that is tried on animals.
_CLOSING_CONSTANTS, _PLAIN_CONSTANTS = 3, 5
# With fewer deaths than each of these, no law is tried that has more constants.
_FEW_DEATHS = ((150, 5), (500, 9))
# Data reach the end of life if their last cell has no more than this share of the deaths.
_FEW_LEFT = 0.002
# A closing law takes at least these shares of the deaths and of the span of life, so many deaths,
# and so many cells.
_CLOSING_DEATHS, _CLOSING_SPAN, _LEAST_DEATHS, _LEAST_CELLS = 0.05, 0.1, 150, 3


@attrs.frozen(eq=False)
class Ages:
    """The cells in use. Without counts, `deaths` are those of their life table."""

    age: Array
    width: Array
    deaths: Array
    counted: bool
    human: bool

    @classmethod
    def of(cls, sample: Sample, age_unit: str) -> "Ages":
        used = sample.weight[0] > 0
        if not used.any():
            raise MortkitError("Every cell is missing or has no exposure. Choose other ages.")
        age, width, rate = sample.age[used], sample.width[used], sample.observed[0, used]
        with np.errstate(all="ignore"):
            hazard = -np.log1p(-rate) / width if sample.probabilities else rate
            deaths = -np.diff(np.exp(-np.nancumsum(hazard * width)), prepend=1)
        if sample.exposure is not None:
            deaths = rate * sample.exposure[0, used]
        return cls(age, width, deaths, sample.exposure is not None, is_human(age, hazard, age_unit))

    @property
    def end(self) -> float:
        """Where the closed cells end."""
        return float(self.age[-1] + np.nan_to_num(self.width[-1], posinf=0))

    @property
    def ends_early(self) -> bool:
        """Whether many lives outlast the data, or end in their open group."""
        return bool(self.deaths[-1] > _FEW_LEFT * self.deaths.sum())

    @property
    def most_constants(self) -> float:
        """A larger law could not win on so few data, and its search is slow."""
        whole = self.counted and np.allclose(self.deaths, self.deaths.round())
        caps = [most for deaths, most in _FEW_DEATHS if whole and self.deaths.sum() < deaths]
        return min([most_constants(self.age.size), *caps])

    def closing_ages(self, dispersion: float) -> list[float]:
        """The latest age that leaves a closing law enough to go by, and two earlier ones."""
        later = np.cumsum(self.deaths[::-1])[::-1]
        least = max(_CLOSING_DEATHS * later[0], _LEAST_DEATHS * dispersion * self.counted)
        ages = self.age[_LEAST_CELLS - 1 : max(self.age.size - _LEAST_CELLS + 1, 0)]
        if (round_ages := ages[ages % 5 == 0]).size > 2:
            ages = round_ages
        if not ages.size or (self.human and self.end < YOUNGEST_END):
            return []
        latest = min(self.age[max((later >= least).sum() - 1, 0)], (1 - _CLOSING_SPAN) * self.end)
        wanted = latest * np.array([1, 0.89, 0.75]) + 1e-9
        chosen = ages[np.maximum(np.searchsorted(ages, wanted, side="right") - 1, 0)]
        return [age for age in dict.fromkeys(chosen.tolist()) if age > 0]


def suitable_laws(ages: Ages) -> list[Law]:
    """Laws for adults are tried at any adult ages, and on animals from birth."""
    installed = installed_laws()
    lasting = [law for law in installed if law.ages[1] == math.inf] or installed
    smoothers = [law for law in lasting if law.penalty]
    adult = [law for law in lasting if law.ages[0] >= END_OF_CHILDHOOD / 2 and not law.penalty]
    whole = [law for law in lasting if law.ages[0] <= ages.age[0] and law not in smoothers + adult]
    adult, whole = (
        [law for law in laws if law.constants <= ages.most_constants] for laws in (adult, whole)
    )
    if not ages.human:
        whole = [law for law in whole if law.constants <= _PLAIN_CONSTANTS]
    elif ages.age[0] < END_OF_CHILDHOOD and whole:
        adult = []
    elif ages.age[0] >= _MIDDLE_AGE and adult:
        whole = []
    return [*adult, *whole, *smoothers] if adult or whole else lasting


def closed_law(body: Law, closer: Law, at: float) -> Law:
    return combinations.combined("closed", {"parts": [body, closer], "at": at}, registry.restore)


def closing_laws(offered: Sequence[Law] | None = None) -> list[Law]:
    """The small laws for old age; failing those, the smallest that reach it."""
    laws = [
        law
        for law in (registry.laws(unlisted=True) if offered is None else offered)
        if law.ages[1] == math.inf and not law.penalty
        if law.stage == "old-age" or (law.stage is None and (law.listed or offered))
    ]
    small = [law for law in laws if law.constants <= _CLOSING_CONSTANTS]
    return small or [law for law in laws if law.constants <= _PLAIN_CONSTANTS]
