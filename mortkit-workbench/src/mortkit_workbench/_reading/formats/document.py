"""The bytes of one file."""

from typing import NamedTuple

BLOCK = 1 << 20
_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06", b"\xfd7zXZ")


class Document(NamedTuple):
    name: str
    data: bytes
    # Known where the source was already text.
    encoding: str | None = None
    # One of an archive's several files, which may include a read-me.
    among_others: bool = False
    # What a workbook's parts unpack to.
    parts_size: int = 0

    @property
    def size(self) -> int:
        return self.parts_size or len(self.data)

    @property
    def is_packed(self) -> bool:
        return self.data.startswith(_PACKED) or self.data[:3] + self.data[4:7] == b"BZh1AY"

    @property
    def is_workbook(self) -> bool:
        return self.parts_size > 0 or self.data.startswith(b"\xd0\xcf\x11\xe0")
