"""What the registry notes on a law, a fitter or a diagnostic, so that it can travel by name.

A saved fit, or a task for another process, holds a plugin's name and the thing's name, and no code.
So a plugin may use lambdas, and where it is not installed the error can say which is missing.
"""

from collections.abc import Callable, Mapping
from typing import Any, Self

import attrs


@attrs.frozen
class Registration:
    """`restore(kind, name, plugin, options)` finds the same thing in any Python that has it."""

    kind: str
    name: str
    plugin: str
    restore: Callable[..., Any]
    options: Mapping[str, Any] = attrs.field(factory=dict)
    # What a user types for it, where that is not its name and options.
    label: str = ""


class Registered:
    name: str
    plugin: str
    # Not a field, so that an edited copy is never taken for what was registered.
    _registration: Registration | None = None

    def __reduce_ex__(self, protocol: Any) -> Any:
        if (own := self._registration) is None:
            return super().__reduce_ex__(protocol)
        # By name, so that a plugin may use lambdas, and a missing plugin is reported as such.
        return own.restore, (own.kind, own.name, own.plugin, dict(own.options))

    def _registered(self, registration: Registration) -> Self:
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), plugin=registration.plugin, _registration=registration)
        return copy

    def _called(self, kind: str) -> str:
        if self.plugin:
            return f"The {kind} {self.name} of {self.plugin}"
        return f"The {kind} {self.name}"
