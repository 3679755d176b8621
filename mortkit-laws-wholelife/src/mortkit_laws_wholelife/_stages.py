"""A first reading of crude rates as the stages of life, from which laws take their starts."""

from math import inf

import attrs
import numpy as np

from mortkit import Array, CrudeRates, Value


@attrs.frozen(eq=False)
class Stages:
    """Each field is a column, with one row for each population."""

    # Old age, as level × e^(slope × x).
    level: Array
    slope: Array
    # The rate at its lowest, less ageing; and in the first year, early childhood and youth.
    floor: Array
    infant: Array
    child: Array
    youth: Array

    @property
    def decline(self) -> Value:
        """The yearly fall in the log of childhood mortality, from infancy to about age 2."""
        excess = np.maximum(self.child - self.floor, 0.1 * self.child)
        return np.clip(np.log(self.infant / excess) / 1.3, 0.3, 5)

    @property
    def hump(self) -> Value:
        return np.maximum(self.youth - self.floor, 0.2 * self.youth)


def old_ages(rates: CrudeRates) -> CrudeRates:
    return rates.between(min(60, rates.age[-1] - 0.4 * (rates.age[-1] - rates.age[0])))


def stages(rates: CrudeRates) -> Stages:
    old = old_ages(rates)
    level, slope = old.log_line()
    plausible = (slope > 0.03) & (slope < 0.2)
    level = np.where(plausible, level, old.mean() * np.exp(-0.08 * old.age.mean()))
    slope = np.where(plausible, slope, 0.08)

    def without_ageing(first: float, end: float) -> Value:
        part = rates.between(first, end)
        mean = part.mean()
        return np.maximum(mean - level * np.exp(slope * part.age.mean()), 0.2 * mean)

    infant, child = rates.between(-inf, 1).mean(), rates.between(1, 4).mean()
    return Stages(level, slope, without_ageing(8, 14), infant, child, without_ageing(18, 28))
