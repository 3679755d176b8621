"""A way of choosing a law's parameters."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs

from mortkit._arrays import Array
from mortkit._errors import MortkitError
from mortkit._fitting.objective import Absolutes, Objective, Squares


@attrs.frozen(kw_only=True, repr=False, slots=False)
class Fitter:
    """Give one of two functions.

    `residual(observed, fitted)` compares rates; the core's solver minimises its squares, or with
    `power=1` its absolute values. `estimate(law, data, **options)` finds the parameters by any
    means and returns them by name.
    """

    name: str
    title: str = ""
    residual: Callable[[Array, Array], Any] | None = None
    power: int = 2
    estimate: Callable[..., Mapping[str, float]] | None = None
    _likelihood: Objective | None = attrs.field(default=None, alias="_likelihood", eq=False)
    plugin: str = attrs.field(default="", init=False)

    def __attrs_post_init__(self) -> None:
        if sum(way is not None for way in (self.residual, self.estimate, self._likelihood)) != 1:
            raise MortkitError(f"The fitter {self.name} needs residual or estimate, not both.")
        if self.power not in (1, 2):
            raise MortkitError(f"The fitter {self.name} has power {self.power}; give 1 or 2.")

    def __repr__(self) -> str:
        return f"<Fitter {self.name}: {self.title}>"

    def __reduce_ex__(self, protocol: Any) -> Any:
        from mortkit._plugins.registry import restore

        if self.plugin:
            return restore, ("fitter", self.name, self.plugin, {})
        return super().__reduce_ex__(protocol)

    @property
    def _objective(self) -> Objective | None:
        if self.residual is None:
            return self._likelihood
        return Squares(self.residual) if self.power == 2 else Absolutes(self.residual)
