"""Tests of a graduation: its errors, its deaths, the order of its deviations, and its shape."""

import mortkit
from mortkit_diagnostics import _deaths, _errors, _order, _shape, _tail, _youth

__version__ = "0.2.0"


@mortkit.hookimpl
def mortkit_diagnostics() -> list[mortkit.Diagnostic]:
    modules = (_errors, _deaths, _order, _shape, _tail, _youth)
    return [diagnostic for module in modules for diagnostic in module.DIAGNOSTICS]
