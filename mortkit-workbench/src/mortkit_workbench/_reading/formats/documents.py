"""From paths, streams and archives to the bytes of each file."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

import attrs

from mortkit import MortkitError
from mortkit_workbench._datasets import datasets
from mortkit_workbench._reading import limits

_BLOCK = 1 << 20
_PACKED = rb"\x1f\x8b|PK\x03\x04|PK\x05\x06|BZh[1-9]1AY|\xfd7zXZ"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# zipfile raises RuntimeError for a password, and its subclass for an unknown method.
_DAMAGED = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
)


@attrs.frozen
class Document:
    name: str
    data: bytes
    # Known where the source was already text.
    encoding: str | None = None
    is_workbook: bool = False
    # One of an archive's several files, which may include a read-me.
    among_others: bool = False
    # What a workbook's parts unpack to.
    parts_size: int = 0

    @property
    def size(self) -> int:
        return self.parts_size or len(self.data)


def documents(source: Any) -> Iterator[Document]:
    if isinstance(source, str) and source == "-":
        stream = getattr(sys.stdin, "buffer", sys.stdin)
        yield from _unpack(_from_stream("standard input", stream))
    elif isinstance(source, str | os.PathLike):
        yield from _unpack(_from_path(os.fsdecode(source)))
    elif hasattr(source, "read"):
        name = getattr(source, "name", None)
        yield from _unpack(_from_stream(name if isinstance(name, str) else "the open file", source))
    else:
        raise MortkitError(
            f"Cannot read a value of type {type(source).__name__}. Give a path, an open file, "
            "a pandas or polars frame, or a bundled data set's name."
        )


def _from_path(name: str) -> Document:
    try:
        path = Path(os.path.expanduser(name))
        limits.check_bytes(name, path.stat().st_size)
        with path.open("rb") as file:
            return _from_stream(name, file)
    except MortkitError:
        raise
    except FileNotFoundError:
        names = ", ".join(record.name for record in datasets())
        raise MortkitError(f"{name}: no such file, nor a bundled data set ({names}).") from None
    except IsADirectoryError:
        raise MortkitError(f"{name} is a folder. Name the files in it.") from None
    except (OSError, ValueError) as error:
        raise MortkitError(f"{name} cannot be opened: {error}.") from None


def _from_stream(name: str, stream: IO[Any]) -> Document:
    data, encoding = io.BytesIO(), None
    try:
        while block := stream.read(_BLOCK):
            if isinstance(block, str):
                block, encoding = block.encode("utf-8", "replace"), "utf-8-sig"
            data.write(block)
            limits.check_bytes(name, data.tell())
    except MortkitError:
        raise
    except UnicodeError:
        raise MortkitError(f"{name} was opened in the wrong encoding. Open it with 'rb'.") from None
    except (*_DAMAGED, AttributeError) as error:
        raise MortkitError(f"{name} cannot be read: {error}.") from None
    return Document(name, data.getvalue(), encoding)


def _unpack(document: Document, depth: int = 0) -> Iterator[Document]:
    name, data = document.name, document.data
    if not re.match(_PACKED, data):
        yield attrs.evolve(document, is_workbook=data.startswith(b"\xd0\xcf\x11\xe0"))
        return
    if depth >= limits.MOST_NESTING:
        limits.refuse_size(name, f"{limits.MOST_NESTING} archives within one another")
    try:
        inner = _unzip(document) if data.startswith(b"PK") else [_decompress(document)]
        total = 0
        for member in inner:
            for unpacked in [member] if member.is_workbook else _unpack(member, depth + 1):
                # Against the outer file, or each layer could multiply the one before.
                total += unpacked.size
                limits.check_expansion(name, len(data), total)
                yield unpacked
    except MortkitError:
        raise
    except _DAMAGED as error:
        raise MortkitError(f"{name} cannot be unpacked ({error}). Fetch or save it anew.") from None


def _decompress(document: Document) -> Document:
    """gzip, or the bzip2 and xz in which R also saves."""
    packed, unpacked = io.BytesIO(document.data), io.BytesIO()
    module = {b"B": bz2, b"\xfd": lzma}.get(document.data[:1], gzip)
    with module.open(packed) as file:
        while block := file.read(_BLOCK):
            unpacked.write(block)
            limits.check_expansion(document.name, packed.tell(), unpacked.tell())
    return attrs.evolve(document, data=unpacked.getvalue())


def _unzip(document: Document) -> Iterator[Document]:
    with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
        members = archive.infolist()
        if len(members) > limits.MOST_MEMBERS:
            limits.refuse_size(document.name, f"{limits.MOST_MEMBERS:,} files in an archive")
        declared = sum(member.file_size for member in members)
        limits.check_expansion(document.name, len(document.data), declared)
        if _WORKBOOK_PARTS & {member.filename for member in members}:
            yield attrs.evolve(document, is_workbook=True, parts_size=declared)
            return
        members = [member for member in members if not _is_clutter(member)]
        if not members:
            raise MortkitError(f"{document.name} is an empty archive.")
        for member in members:
            name = f"{document.name}/{member.filename}"
            yield Document(
                name,
                read_member(archive, member),
                among_others=document.among_others or len(members) > 1,
            )


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """No more than the declared size, which has been checked, whatever the stream holds."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise MortkitError(f"{member.filename} is packed by an unusual method. Unpack it first.")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def _is_clutter(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    return not path.name or member.is_dir() or "__MACOSX" in path.parts or path.name[0] == "."
