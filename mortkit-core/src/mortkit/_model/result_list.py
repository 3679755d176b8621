"""A list with a result for each population, which is also a table.

It is a true list, whose slices keep its class. A subclass says how one result makes a row, and gets
`to_dict` and a short display.
"""

from typing import Any, ClassVar, Self, SupportsIndex, TypeVar, overload

from mortkit._model.display import Row, as_columns, counted, html_table, text_table
from mortkit._model.printing import Printed

_Result = TypeVar("_Result")


def with_group(group: Row, row: Row) -> dict[str, Any]:
    """A flat row that begins with its group. A key that both have is told apart."""
    return {**{f"group_{key}" if key in row else key: v for key, v in group.items()}, **row}


class ResultList(Printed, list[_Result]):
    _noun: ClassVar[str]

    def to_dict(self) -> dict[str, list[Any]]:
        """A row for each population, which begins with the keys of its group."""
        return as_columns(map(self._row, self))

    @overload
    def __getitem__(self, which: SupportsIndex) -> _Result: ...
    @overload
    def __getitem__(self, which: slice) -> Self: ...
    def __getitem__(self, which: SupportsIndex | slice) -> Any:
        found: Any = super().__getitem__(which)
        return type(self)(found) if isinstance(which, slice) else found

    def __repr__(self) -> str:
        table = text_table(self._shown(), digits=5)
        return f"{counted(len(self), self._noun)}\n{table}".rstrip()

    def _repr_html_(self) -> str:
        return html_table(counted(len(self), self._noun), self._shown())

    def _row(self, item: _Result) -> dict[str, Any]:
        raise NotImplementedError

    def _brief_row(self, item: _Result) -> dict[str, Any]:
        row = self._row(item)
        return {key: row[key] for key in row if key not in ("closing", "warnings")}

    def _shown(self) -> dict[str, list[Any]]:
        """The first and last few, without the columns that are empty there."""
        many = len(self) > 12
        columns = as_columns(map(self._brief_row, self[:5] + self[-5:] if many else self))
        return {
            name: [*column[:5], "...", *column[5:]] if many else column
            for name, column in columns.items()
            if any(value is not None for value in column)
        }
