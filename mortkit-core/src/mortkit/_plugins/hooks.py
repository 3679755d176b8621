"""The core's three hooks.

A plugin implements any of them, as a function with no arguments that is marked with
`mortkit.hookimpl` and returns an iterable. Its module is named in the entry-point group "mortkit".
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from mortkit._model.diagnostic import Diagnostic
    from mortkit._model.fitter import Fitter
    from mortkit._model.law import Law

hookspec = pluggy.HookspecMarker("mortkit")
hookimpl = pluggy.HookimplMarker("mortkit")


@hookspec
def mortkit_laws() -> Iterable[Law]:  # type: ignore[empty-body]
    """The laws that this plugin offers."""


@hookspec
def mortkit_fitters() -> Iterable[Fitter]:  # type: ignore[empty-body]
    """The fitters that this plugin offers."""


@hookspec
def mortkit_diagnostics() -> Iterable[Diagnostic]:  # type: ignore[empty-body]
    """The diagnostics that this plugin offers."""


NAMES = tuple(hook.__name__ for hook in (mortkit_laws, mortkit_fitters, mortkit_diagnostics))
