"""Laws of mortality: fit them, rank them, and use them. Laws and diagnostics come from plugins."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from mortkit._arrays import Array, Value
    from mortkit._errors import MortkitError, MortkitWarning
    from mortkit._fitting.api import fit, fit_many
    from mortkit._fitting.fit import Fit
    from mortkit._fitting.fitter import Fitter
    from mortkit._judging import (
        Band,
        Bootstrap,
        Comparison,
        Diagnosis,
        Intervals,
        compare,
        compare_many,
        diagnose,
    )
    from mortkit._model.compose import mixture, splice, sum_of_hazards
    from mortkit._model.crude import CrudeRates
    from mortkit._model.curve import Curve
    from mortkit._model.law import Law, Published
    from mortkit._model.parameter import Parameter
    from mortkit._observations import Observations
    from mortkit._plugins.diagnostic import Diagnostic, Evidence, Finding
    from mortkit._plugins.hooks import hookimpl
    from mortkit._plugins.registry import curve, curves, diagnostics, fitters, law, laws, plugins
    from mortkit._tables import (
        LifeTable,
        annuity,
        death_benefit,
        joint_life_expectancy,
        joint_survival,
        life_table,
        life_tables,
    )

__all__ = [
    "Array",
    "Band",
    "Bootstrap",
    "Comparison",
    "CrudeRates",
    "Curve",
    "Diagnosis",
    "Diagnostic",
    "Evidence",
    "Finding",
    "Fit",
    "Fitter",
    "Intervals",
    "Law",
    "LifeTable",
    "MortkitError",
    "MortkitWarning",
    "Observations",
    "Parameter",
    "Published",
    "Value",
    "annuity",
    "compare",
    "compare_many",
    "curve",
    "curves",
    "death_benefit",
    "diagnose",
    "diagnostics",
    "fit",
    "fit_many",
    "fitters",
    "hookimpl",
    "joint_life_expectancy",
    "joint_survival",
    "law",
    "laws",
    "life_table",
    "life_tables",
    "mixture",
    "plugins",
    "splice",
    "sum_of_hazards",
]

# Each module is imported when first used: listing laws or reading a file needs few of them.
_HOMES = {
    "_arrays": "Array Value",
    "_errors": "MortkitError MortkitWarning",
    "_fitting.api": "fit fit_many",
    "_fitting.fit": "Fit",
    "_fitting.fitter": "Fitter",
    "_judging": "Band Bootstrap Comparison Diagnosis Intervals compare compare_many diagnose",
    "_model.compose": "mixture splice sum_of_hazards",
    "_model.crude": "CrudeRates",
    "_model.curve": "Curve",
    "_model.law": "Law Published",
    "_model.parameter": "Parameter",
    "_observations": "Observations",
    "_plugins.diagnostic": "Diagnostic Evidence Finding",
    "_plugins.hooks": "hookimpl",
    "_plugins.registry": "curve curves diagnostics fitters law laws plugins",
    "_tables": "LifeTable annuity death_benefit joint_life_expectancy joint_survival life_table "
    "life_tables",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> _typing.Any:
        if name == "testing":
            return _importlib.import_module("mortkit.testing")
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(_importlib.import_module(f"mortkit.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'mortkit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
