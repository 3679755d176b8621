"""Individual lives: exposure, the exact likelihood, covariates and the oldest ages."""

from mortkit_records._records import Records

__version__ = "0.1.0"
__all__ = ["Records"]
