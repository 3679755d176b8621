"""Pictures of fits, comparisons, life tables and studies.

`figure` gives the whole figure of any result. Each other plot draws on the matplotlib axes `ax`, by
default on a new figure, and returns them.
"""

from mortkit_workbench._presenting.any_figure import figure
from mortkit_workbench._presenting.palette import styles
from mortkit_workbench._presenting.plots.comparisons import errors, laws
from mortkit_workbench._presenting.plots.rates import rates, residuals
from mortkit_workbench._presenting.plots.series import parameter
from mortkit_workbench._presenting.plots.tables import deaths, life_expectancy, survivors

__all__ = [
    "deaths",
    "errors",
    "figure",
    "laws",
    "life_expectancy",
    "parameter",
    "rates",
    "residuals",
    "styles",
    "survivors",
]
