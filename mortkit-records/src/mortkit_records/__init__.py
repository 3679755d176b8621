"""Individual lives: exposure, the exact likelihood, covariates and the oldest ages."""

from mortkit_records._effects import Effects
from mortkit_records._exposures import Exposure, exposure
from mortkit_records._fit_effects import effects
from mortkit_records._kaplan_meier import KaplanMeier, kaplan_meier
from mortkit_records._oldest import Oldest, oldest
from mortkit_records._records import Records

__version__ = "0.2.0"
__all__ = [
    "Effects",
    "Exposure",
    "KaplanMeier",
    "Oldest",
    "Records",
    "effects",
    "exposure",
    "kaplan_meier",
    "oldest",
]
