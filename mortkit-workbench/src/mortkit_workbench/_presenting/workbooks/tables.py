"""A tidy table for one sheet: a header, and a row for each observation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

Row = Mapping[str, Any]


@attrs.frozen
class Block:
    """The rows of one result, which stand together. Each begins with the same `keys`."""

    keys: Row
    rows: Sequence[Row]


@attrs.define
class Table:
    """`is_data` marks rates or counts by age, which `read` takes back."""

    name: str
    blocks: list[Block] = attrs.field(factory=list)
    is_data: bool = False

    def __len__(self) -> int:
        return sum(len(block.rows) for block in self.blocks)

    def key_names(self) -> list[str]:
        return list(dict.fromkeys(name for block in self.blocks for name in block.keys))

    def value_names(self) -> list[str]:
        # Rows mostly have the same columns, and there may be a million of them.
        shapes = dict.fromkeys(tuple(row) for block in self.blocks for row in block.rows)
        return list(dict.fromkeys(name for shape in shapes for name in shape))

    def header(self) -> list[str]:
        """A key that has the name of a value is told apart, as it is in CSV."""
        values = self.value_names()
        return [f"group_{key}" if key in values else key for key in self.key_names()] + values

    def column(self, name: str) -> list[Any]:
        return [row.get(name) for block in self.blocks for row in block.rows]

    def key_column(self, name: str) -> list[Any]:
        return [block.keys.get(name) for block in self.blocks for _ in block.rows]

    def placed(self) -> Iterator[tuple[int, Block]]:
        """Each block with the index of its first row in the sheet, where the header's is 0."""
        first = 1
        for block in self.blocks:
            yield first, block
            first += len(block.rows)

    def split(self, most_rows: int) -> list[Table]:
        """As several tables of at most this many rows. A block is cut only if it must be."""
        parts, room = [attrs.evolve(self, blocks=[])], most_rows
        for block in self.blocks:
            for start in range(0, len(block.rows), most_rows):
                rows = block.rows[start : start + most_rows]
                if len(rows) > room:
                    parts.append(Table(f"{self.name} {len(parts) + 1}", [], self.is_data))
                    room = most_rows
                parts[-1].blocks.append(Block(block.keys, rows))
                room -= len(rows)
        return parts
