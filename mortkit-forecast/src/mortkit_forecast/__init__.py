"""Mortality through time: forecasts of life tables by year and by cohort, and backtests."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from mortkit_forecast._backtest import Backtest, backtest
    from mortkit_forecast._forecast import Forecast
    from mortkit_forecast._forecasting import forecast
    from mortkit_forecast._forecasts import Forecasts
    from mortkit_forecast._interface import Model, Projection, Request, Shock
    from mortkit_forecast._models import models
    from mortkit_forecast._series import Series
    from mortkit_forecast._terms import Terms

__version__ = "0.2.0"
__all__ = [
    "Backtest",
    "Forecast",
    "Forecasts",
    "Model",
    "Projection",
    "Request",
    "Series",
    "Shock",
    "Terms",
    "backtest",
    "forecast",
    "models",
]

# Each module is imported when first used, since every run of `mortkit` loads this package's hooks.
_HOMES = {
    "_backtest": ("Backtest", "backtest"),
    "_forecast": ("Forecast",),
    "_forecasting": ("forecast",),
    "_forecasts": ("Forecasts",),
    "_interface": ("Model", "Projection", "Request", "Shock"),
    "_models": ("models",),
    "_series": ("Series",),
    "_terms": ("Terms",),
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> _typing.Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(_importlib.import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
