"""Fits to many populations, as a list and as a table.

A row has the population's keys, the estimates, their standard errors as `se_NAME`, and the figures
of the fit. A fit that failed keeps its row.
"""

from typing import Any

from mortkit._model.result_list import ResultList, with_group
from mortkit._results.fit import FIGURES, Fit


class Fits(ResultList[Fit]):
    """The list that `fit_many` and `graduate_many` return. `to_dict()` has a row for each fit."""

    _noun = "fit"

    def _row(self, item: Fit) -> dict[str, Any]:
        rest = {name: getattr(item, name) for name in (*FIGURES, "converged", "warnings", "error")}
        rest["deaths_left_out"] = sum(item.deaths_left_out.values())
        if item.reason:
            rest["reason"] = item.reason
        # A plugin's parameter may have the name of one of the other columns.
        estimates = {
            f"parameter_{name}" if name in (*rest, "law") else name: value
            for name, value in item.parameters.items()
        }
        errors = {f"se_{name}": value for name, value in item.standard_errors.items()}
        row = {"law": item.law.label, **estimates, **item.nuisance, **errors, **rest}
        return with_group(item.group, row)

    def _brief_row(self, item: Fit) -> dict[str, Any]:
        state = None if item.converged else "not converged"
        if item.error:
            state = "failed"
        figures = {"constants": item.constants, "deviance": item.deviance, "aic": item.aic}
        return with_group(item.group, {"law": item.law.label, **figures, "note": state})
