"""Laws of mortality: fit them, rank them, and use them. Laws and diagnostics come from plugins."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from mortkit._comparison.compare import compare, compare_many
    from mortkit._comparison.comparison import Comparison
    from mortkit._comparison.comparisons import Comparisons
    from mortkit._comparison.graduation.graduate import graduate, graduate_many
    from mortkit._diagnosis.diagnose import Diagnosis, diagnose, diagnose_many
    from mortkit._fitting.maximum import Maximum, maximise
    from mortkit._model.arrays import Array, Value
    from mortkit._model.compose import mixture, splice, sum_of_hazards
    from mortkit._model.crude_rates import CrudeRates
    from mortkit._model.curve import Curve
    from mortkit._model.diagnostic import Batched, Diagnostic, Evidence, Finding
    from mortkit._model.display import text_table
    from mortkit._model.errors import MortkitError
    from mortkit._model.estimator import Estimate, ObservedCells
    from mortkit._model.evidence_stack import EvidenceStack
    from mortkit._model.fitter import Fitter
    from mortkit._model.law import Law, Published
    from mortkit._model.likelihood import Likelihood, Penalty
    from mortkit._model.microdata import ExactLikelihood, Microdata
    from mortkit._model.multiple import multiplied
    from mortkit._model.notes import (
        Advice,
        ConvergenceWarning,
        DataWarning,
        ExtrapolationWarning,
        MortkitWarning,
        Note,
        PluginWarning,
    )
    from mortkit._model.observations import Observations
    from mortkit._model.open_group import open_group_correction
    from mortkit._model.parameter import Parameter
    from mortkit._model.printing import printable
    from mortkit._model.table.life_table import LifeTable
    from mortkit._plugins.entry_points import using_plugins
    from mortkit._plugins.hooks import hookimpl
    from mortkit._plugins.loading import Offers, load_plugins
    from mortkit._plugins.registry import curve, curves, diagnostics, fitters, law, laws, plugins
    from mortkit._plugins.versions import made_with
    from mortkit._results.fit import Fit
    from mortkit._results.fits import Fits
    from mortkit._results.fitting import fit, fit_many
    from mortkit._tables.confidence import confidence_interval, widened
    from mortkit._tables.contingencies import (
        annuity,
        death_benefit,
        joint_life_expectancy,
        joint_survival,
    )
    from mortkit._tables.life_tables import LifeTables, life_table, life_tables
    from mortkit._tables.standard import Standard
    from mortkit._uncertainty.bootstrap import Bootstrap
    from mortkit._uncertainty.intervals import Band, Intervals

__version__ = "0.2.0"

__all__ = [
    "Advice",
    "Array",
    "Band",
    "Batched",
    "Bootstrap",
    "Comparison",
    "Comparisons",
    "ConvergenceWarning",
    "CrudeRates",
    "Curve",
    "DataWarning",
    "Diagnosis",
    "Diagnostic",
    "Estimate",
    "Evidence",
    "EvidenceStack",
    "ExactLikelihood",
    "ExtrapolationWarning",
    "Finding",
    "Fit",
    "Fits",
    "Fitter",
    "Intervals",
    "Law",
    "LifeTable",
    "LifeTables",
    "Likelihood",
    "Maximum",
    "Microdata",
    "MortkitError",
    "MortkitWarning",
    "Note",
    "Observations",
    "ObservedCells",
    "Offers",
    "Parameter",
    "Penalty",
    "PluginWarning",
    "Published",
    "Standard",
    "Value",
    "annuity",
    "compare",
    "compare_many",
    "confidence_interval",
    "curve",
    "curves",
    "death_benefit",
    "diagnose",
    "diagnose_many",
    "diagnostics",
    "fit",
    "fit_many",
    "fitters",
    "graduate",
    "graduate_many",
    "hookimpl",
    "joint_life_expectancy",
    "joint_survival",
    "law",
    "laws",
    "life_table",
    "life_tables",
    "load_plugins",
    "made_with",
    "maximise",
    "mixture",
    "multiplied",
    "open_group_correction",
    "plugins",
    "printable",
    "splice",
    "sum_of_hazards",
    "text_table",
    "using_plugins",
    "widened",
]

# Each module is imported when first used: listing laws or reading a file needs few of them.
_HOMES = {
    "_comparison.compare": "compare compare_many",
    "_comparison.comparison": "Comparison",
    "_comparison.comparisons": "Comparisons",
    "_comparison.graduation.graduate": "graduate graduate_many",
    "_diagnosis.diagnose": "Diagnosis diagnose diagnose_many",
    "_fitting.maximum": "Maximum maximise",
    "_model.arrays": "Array Value",
    "_model.compose": "mixture splice sum_of_hazards",
    "_model.crude_rates": "CrudeRates",
    "_model.curve": "Curve",
    "_model.diagnostic": "Batched Diagnostic Evidence Finding",
    "_model.display": "text_table",
    "_model.errors": "MortkitError",
    "_model.notes": (
        "Advice Note MortkitWarning "
        "ConvergenceWarning DataWarning ExtrapolationWarning PluginWarning"
    ),
    "_model.estimator": "Estimate ObservedCells",
    "_model.evidence_stack": "EvidenceStack",
    "_model.fitter": "Fitter",
    "_model.law": "Law Published",
    "_model.likelihood": "Likelihood Penalty",
    "_model.microdata": "ExactLikelihood Microdata",
    "_model.multiple": "multiplied",
    "_model.observations": "Observations",
    "_model.open_group": "open_group_correction",
    "_model.parameter": "Parameter",
    "_model.printing": "printable",
    "_model.table.life_table": "LifeTable",
    "_plugins.entry_points": "using_plugins",
    "_plugins.hooks": "hookimpl",
    "_plugins.loading": "Offers load_plugins",
    "_plugins.versions": "made_with",
    "_plugins.registry": "curve curves diagnostics fitters law laws plugins",
    "_results.fit": "Fit",
    "_results.fits": "Fits",
    "_results.fitting": "fit fit_many",
    "_tables.confidence": "confidence_interval widened",
    "_tables.contingencies": "annuity death_benefit joint_life_expectancy joint_survival",
    "_tables.life_tables": "LifeTables life_table life_tables",
    "_tables.standard": "Standard",
    "_uncertainty.bootstrap": "Bootstrap",
    "_uncertainty.intervals": "Band Intervals",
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
        return [*__all__, "__version__"]
