"""Comparisons of many populations, as a list and as a table.

The table has the ranking's figures alone, so making it runs no diagnostic.
"""

from typing import Any

from mortkit._comparison.comparison import Comparison
from mortkit._model.display import as_columns, as_rows
from mortkit._model.result_list import ResultList, with_group


class Comparisons(ResultList[Comparison]):
    """The list that `compare_many` returns."""

    _noun = "comparison"

    def to_dict(self, *, long: bool = False) -> dict[str, list[Any]]:
        """A row for each population, with its best law; with `long`, for each law too."""
        if not long:
            return super().to_dict()
        return as_columns(with_group(each.group, row) for each in self for row in _ranking(each))

    def _row(self, item: Comparison) -> dict[str, Any]:
        return with_group(item.group, _ranking(item)[0])

    def _brief_row(self, item: Comparison) -> dict[str, Any]:
        best = _ranking(item)[0]
        shown = {name: best.get(name) for name in ("law", "constants", "relative_error", "error")}
        return with_group(item.group, shown)


def _ranking(comparison: Comparison) -> list[dict[str, Any]]:
    rows = as_rows(comparison.to_dict(tests=False))
    return rows or [{"law": None, "converged": False, "error": comparison.error}]
