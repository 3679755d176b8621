"""The methods on remaining life that curves and life tables share.

A subclass gives its survivors and its `Lifetime`. The sums themselves are in `statistics`.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from mortkit._model.arrays import Array, float_or_array
from mortkit._model.lifetime.statistics import mean, mode, quantile, spread
from mortkit._model.lifetime.valid_ages import Lifetime


class RemainingLife(ABC):
    """What curves and life tables both say of those alive at age x: one age, or an array."""

    @abstractmethod
    def survival(self, x: Any, start: Any = ...) -> Any: ...

    @abstractmethod
    def _lifetime(self) -> Lifetime: ...

    @abstractmethod
    def _ages(self, x: Any) -> Array:
        """x as an array. None is birth on a curve, and the first age in a table."""

    def life_expectancy(self, x: Any = None) -> Any:
        """The mean of the years still to live at age x, by default birth."""
        return float_or_array(mean(self._lifetime(), self._ages(x)))

    def median_life(self, x: Any = None) -> Any:
        """The years within which half of those aged x will die."""
        return self.life_quantile(x, 0.5)

    def life_quantile(self, x: Any, share: Any) -> Any:
        """The years within which this share of those aged x will die."""
        return float_or_array(quantile(self._lifetime(), self._ages(x), share))

    def life_spread(self, x: Any = None) -> Any:
        """The standard deviation of the age at death, among those aged x."""
        return float_or_array(spread(self._lifetime(), self._ages(x)))

    def mean_age_at_death(self, x: Any = None) -> Any:
        """x and its life expectancy together."""
        return float_or_array(self._ages(x) + self.life_expectancy(x))

    def modal_age(self, x: Any = None) -> Any:
        """The commonest age at death. A peak before age 10 counts only if there is no later one."""
        return float_or_array(mode(self._lifetime(), self._ages(x)))

    def survival_odds(self, x: Any, start: Any = None) -> Any:
        """Those who live from `start` to x, for each one who does not."""
        alive = np.asarray(self.survival(x) if start is None else self.survival(x, start))
        with np.errstate(divide="ignore"):
            return float_or_array(alive / (1 - alive))
