"""Laws of mortality: fit them, rank them, and use them. Laws and diagnostics come from plugins."""

from mortkit._arrays import Array, Value
from mortkit._errors import MortkitError, MortkitWarning
from mortkit._fitting.api import fit, fit_many
from mortkit._fitting.fit import Fit
from mortkit._fitting.fitter import Fitter
from mortkit._judging import *  # noqa: F403
from mortkit._model.compose import mixture, splice, sum_of_hazards
from mortkit._model.crude import CrudeRates
from mortkit._model.curve import Curve
from mortkit._model.law import Law, Published
from mortkit._model.parameter import Parameter
from mortkit._observations import Observations
from mortkit._plugins.diagnostic import Diagnostic, Evidence, Finding
from mortkit._plugins.hooks import hookimpl
from mortkit._plugins.registry import curve, curves, diagnostics, fitters, law, laws, plugins
from mortkit._tables import *  # noqa: F403

__all__ = [
    "Array",
    "CrudeRates",
    "Curve",
    "Diagnostic",
    "Evidence",
    "Finding",
    "Fit",
    "Fitter",
    "Law",
    "MortkitError",
    "MortkitWarning",
    "Observations",
    "Parameter",
    "Published",
    "Value",
    "curve",
    "curves",
    "diagnostics",
    "fit",
    "fit_many",
    "fitters",
    "hookimpl",
    "law",
    "laws",
    "mixture",
    "plugins",
    "splice",
    "sum_of_hazards",
]
