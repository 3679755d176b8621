"""One file, unpacked: what a `Format` is given."""

import functools
import io
from typing import TextIO

import attrs

from mortkit_workbench._reading.formats.encodings import decoder_for

BLOCK = 1 << 20
_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06", b"\xfd7zXZ")


@attrs.frozen(slots=False, eq=False, repr=False)
class Document:
    name: str
    data: bytes
    # Known where the user has stated it, or the source was already text.
    encoding: str | None = None
    # One of an archive's several files, which may include a read-me.
    among_others: bool = False
    # What a workbook's parts unpack to.
    parts_size: int = 0

    def open(self) -> TextIO:
        """The text, line by line, with every kind of line end made a newline."""
        # A byte that cannot be decoded is harmless in a note, and is reported in a number.
        return io.TextIOWrapper(io.BytesIO(self.data), encoding=self._decoder, errors="replace")

    @property
    def text(self) -> str:
        return self.open().read()

    @functools.cached_property
    def start(self) -> str:
        return self.open().read(4096).lstrip()

    @functools.cached_property
    def _decoder(self) -> str:
        return decoder_for(self.data, self.encoding)

    @property
    def size(self) -> int:
        return self.parts_size or len(self.data)

    @property
    def is_packed(self) -> bool:
        return self.data.startswith(_PACKED) or self.data[:3] + self.data[4:7] == b"BZh1AY"

    @property
    def is_workbook(self) -> bool:
        return self.parts_size > 0 or self.data.startswith(b"\xd0\xcf\x11\xe0")
