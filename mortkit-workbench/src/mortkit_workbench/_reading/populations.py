"""What a read returns."""

from collections.abc import Iterator, Sequence
from html import escape
from typing import Any, overload

import attrs

from mortkit import Observations
from mortkit_workbench._reading.left_out import LeftOut
from mortkit_workbench._reading.records.account import Account
from mortkit_workbench._reading.selection import Selection, describe_groups


@attrs.frozen(repr=False, unsafe_hash=False)
class Populations(Sequence[Observations]):
    """The `Observations` of each population that was read, in the order of the files.

    Attributes
    ----------
    understood : str
        One line that says which columns, scale, ages and groups each file gave.
    left_out : tuple
        Every sheet, row, column and population that holds numbers and is not used. Each has a
        `source`, says `what` it is, and gives the `reason`.
    accounts : tuple
        For each file of records: `rows_read`, `rows_used`, `deaths_read` and `deaths_used`; the
        rows that were `left_out` or `changed`, each with its `reason`, `rows` and `deaths`; and
        the use of its `columns`.
    sources, keywords : tuple, dict
        What `read` was given, so that ``read(*sources, **keywords)`` gives these again. Both are
        empty for a selection that was made afterwards.
    made_with : dict of str to str
        The version of each distribution that took part in the reading, such as a file format's.
    """

    _members: tuple[Observations, ...]
    understood: str = attrs.field(default="", eq=False)
    left_out: tuple[LeftOut, ...] = attrs.field(default=(), eq=False)
    accounts: tuple[Account, ...] = attrs.field(default=(), eq=False)
    sources: tuple[Any, ...] = attrs.field(default=(), eq=False)
    keywords: dict[str, Any] = attrs.field(factory=dict, eq=False)
    made_with: dict[str, str] = attrs.field(factory=dict, eq=False)

    def where(self, **conditions: Any) -> "Populations":
        """Those whose group matches: `where(year=(1950, 2000), sex="female")`."""
        chosen = Selection.of(conditions).choose([member.group for member in self])
        return self._only(tuple(self._members[i] for i in chosen))

    def to_dict(self) -> dict[str, list[Any]]:
        """All the rows as plain columns, the keys of each group first, for `pandas.DataFrame`."""
        tables = [member.to_dict() for member in self]
        names = dict.fromkeys(key for member in self for key in member.group)
        names |= dict.fromkeys(name for table in tables for name in table)
        columns: dict[str, list[Any]] = {name: [] for name in names}
        for member, table in zip(self, tables, strict=True):
            rows = len(next(iter(table.values())))
            for name, column in columns.items():
                column += table[name] if name in table else [member.group.get(name)] * rows
        return columns

    @overload
    def __getitem__(self, index: int) -> Observations: ...
    @overload
    def __getitem__(self, index: slice) -> "Populations": ...
    def __getitem__(self, index: int | slice) -> "Observations | Populations":
        if isinstance(index, slice):
            return self._only(self._members[index])
        return self._members[index]

    def __iter__(self) -> Iterator[Observations]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __repr__(self) -> str:
        return f"{self._caption()}\n{self.understood}"

    def _repr_html_(self) -> str:
        return f"<p><strong>{escape(self._caption())}</strong></p><p>{escape(self.understood)}</p>"

    def _only(self, members: tuple[Observations, ...]) -> "Populations":
        return attrs.evolve(self, members=members, sources=(), keywords={})

    def _caption(self) -> str:
        groups = describe_groups([member.group for member in self])
        count = f"{len(self):,} population{'' if len(self) == 1 else 's'}"
        return f"{count} ({groups})" if groups else count
