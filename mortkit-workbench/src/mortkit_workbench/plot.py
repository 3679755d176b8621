"""Plots of fits, comparisons and life tables.

Each function draws on the matplotlib axes `ax`, by default on a new figure, and returns them.
"""

from mortkit_workbench._presenting.plots import (
    deaths,
    errors,
    laws,
    parameter,
    rates,
    residuals,
    survivors,
)

__all__ = ["deaths", "errors", "laws", "parameter", "rates", "residuals", "survivors"]
