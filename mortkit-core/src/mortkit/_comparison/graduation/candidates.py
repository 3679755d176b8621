"""Which formulas a graduation tries, and from which ages one may close another.

A law's own `ages` say whether it is for adults or for the whole of life. The core names no law.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from mortkit._comparison.entrants import installed_laws
from mortkit._fitting.sample import Sample
from mortkit._model.age_intervals import AGE_TOLERANCE
from mortkit._model.age_limits import CHECKED_UNTIL, END_OF_CHILDHOOD
from mortkit._model.arrays import Array
from mortkit._model.errors import MortkitError
from mortkit._model.law import Law
from mortkit._model.tail import YOUNGEST_END, is_human
from mortkit._plugins import combinations, registry

# From this age, the terms that a law has for childhood and youth have nothing to describe.
_MIDDLE_AGE = 40.0
# The most parameters in a closing law.
_CLOSING_PARAMETERS = 3
# The most parameters in a law for all of human life that is tried on other species.
_PLAIN_PARAMETERS = 5
# With fewer deaths than this, no larger law could win, and its search is slow.
_FEW_DEATHS = 150
# A closing law for people takes at least this share of the deaths, and so many, since their oldest
# ages are often misreported. Those of animals are known exactly, and stand as long as they can.
_CLOSING_SHARE = 0.05
_CLOSING_DEATHS = 150
_CLOSING_DEATHS_OF_ANIMALS = 50
# Any closing law takes at least so many cells.
_CLOSING_CELLS = 3
# The ages of closing to try, as shares of the latest one.
_CLOSING_AGES = (1, 0.89, 0.75)


def most_parameters(cells: int) -> float:
    """A law with more follows the noise, and hides any overdispersion."""
    return max(2 * cells / 3, 2)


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
        exposure = None if sample.exposure is None else sample.exposure[0, used]
        if exposure is not None:
            deaths = rate * exposure
        human = is_human(age, hazard, age_unit, exposure)
        return cls(age, width, deaths, exposure is not None, human)

    @property
    def end(self) -> float:
        """Where the closed cells end."""
        return float(self.age[-1] + np.nan_to_num(self.width[-1], posinf=0))

    @property
    def reach_end_of_life(self) -> bool:
        """Whether they are of people, and go on until few are left."""
        return self.human and self.end >= CHECKED_UNTIL

    @property
    def most_parameters(self) -> float:
        if self.counted and self.deaths.sum() < _FEW_DEATHS:
            return min(most_parameters(self.age.size), _PLAIN_PARAMETERS)
        return most_parameters(self.age.size)

    def closing_ages(self, dispersion: float) -> list[float]:
        """The latest age that leaves a closing law enough to go by, and two earlier ones."""
        later = np.cumsum(self.deaths[::-1])[::-1]
        least = _CLOSING_SHARE * later[0]
        if self.counted and self.human:
            least = max(least, _CLOSING_DEATHS * dispersion)
        elif self.counted:
            least = _CLOSING_DEATHS_OF_ANIMALS
        ages = self.age[_CLOSING_CELLS - 1 : max(self.age.size - _CLOSING_CELLS + 1, 0)]
        if (round_ages := ages[ages % 5 == 0]).size > 2:
            ages = round_ages
        if self.human:
            ages = ages[ages >= YOUNGEST_END]
        # The law that is closed needs some deaths too.
        ages = ages[later[np.searchsorted(self.age, ages)] < (1 - _CLOSING_SHARE) * later[0]]
        if not ages.size:
            return []
        latest = min(self.age[max((later >= least).sum() - 1, 0)], _CLOSING_AGES[1] * self.end + 1)
        wanted = latest * np.array(_CLOSING_AGES) + AGE_TOLERANCE
        chosen = ages[np.maximum(np.searchsorted(ages, wanted, side="right") - 1, 0)]
        return [age for age in dict.fromkeys(chosen.tolist()) if age > 0]


def suitable_laws(ages: Ages) -> list[Law]:
    """Laws for adults are tried at any adult ages, and on other species from birth."""
    installed = [law for law in installed_laws() if law.estimator is None]
    lasting = [law for law in installed if _reaches_old_age(law)] or installed
    smoothers = [law for law in lasting if law.penalty]
    formulas = [law for law in lasting if law not in smoothers]
    formulas = [law for law in formulas if law.constants <= ages.most_parameters]
    adult = [law for law in formulas if law.ages[0] >= END_OF_CHILDHOOD / 2]
    whole = [law for law in formulas if law.ages[0] <= ages.age[0] and law not in adult]
    if not ages.human:
        whole = [law for law in whole if law.constants <= _PLAIN_PARAMETERS]
    if ages.human and ages.age[0] < END_OF_CHILDHOOD and whole:
        adult = []
    elif ages.human and ages.age[0] >= _MIDDLE_AGE and adult:
        whole = []
    return [*adult, *whole, *smoothers] if adult or whole else lasting


def _reaches_old_age(law: Law) -> bool:
    """A law that is meant for ages up to 100 may go on well. The diagnostics will tell."""
    return law.ages[1] >= CHECKED_UNTIL


def closed_law(body: Law, closer: Law, at: float) -> Law:
    return combinations.combined("closed", {"parts": [body, closer], "at": at}, registry.restore)


def closing_laws(offered: Sequence[Law] | None = None) -> list[Law]:
    """The small laws for old age; failing those, the smallest that reach it."""
    laws = [
        law
        for law in (registry.laws(unlisted=True) if offered is None else offered)
        if _reaches_old_age(law) and not law.penalty
        if law.stage == "old-age" or (law.stage is None and (law.listed or offered))
    ]
    small = [law for law in laws if law.constants <= _CLOSING_PARAMETERS]
    return small or [law for law in laws if law.constants <= _PLAIN_PARAMETERS]
