"""From paths, streams and archives to the bytes of each file."""

import io
import os
import sys
from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import IO, Any

import attrs

from mortkit import MortkitError
from mortkit_workbench._reading import limits
from mortkit_workbench._reading.formats.document import BLOCK, Document


def documents(source: Any, encoding: str | None = None) -> Iterator[Document]:
    if isinstance(source, str) and source == "-":
        outer = _from_stream("standard input", getattr(sys.stdin, "buffer", sys.stdin))
    elif isinstance(source, str | os.PathLike):
        outer = _from_path(os.fsdecode(source))
    elif hasattr(source, "read"):
        name = getattr(source, "name", None)
        outer = _from_stream(name if isinstance(name, str) else "the open file", source)
    else:
        raise MortkitError(
            f"Cannot read a value of type {type(source).__name__}. Give a path, an open file, "
            "a pandas or polars frame, or a bundled data set's name."
        )
    for document in _unpack(outer):
        yield attrs.evolve(document, encoding=document.encoding or encoding)


def _from_path(name: str) -> Document:
    try:
        path = os.path.expanduser(name)
        limits.check_bytes(name, os.path.getsize(path))
        with open(path, "rb") as file:
            return _from_stream(name, file)
    except MortkitError:
        raise
    except FileNotFoundError:
        raise MortkitError(f"{name}: no such file. Check the path.") from None
    except IsADirectoryError:
        raise MortkitError(f"{name} is a folder. Name the files in it.") from None
    except (OSError, ValueError) as error:
        raise MortkitError(f"{name} cannot be opened: {error}.") from None


def _from_stream(name: str, stream: IO[Any]) -> Document:
    data, encoding = io.BytesIO(), None
    try:
        while block := stream.read(BLOCK):
            if isinstance(block, str):
                block, encoding = block.encode("utf-8", "replace"), "utf-8-sig"
            data.write(block)
            limits.check_bytes(name, data.tell())
    except MortkitError:
        raise
    except UnicodeError:
        raise MortkitError(f"{name} was opened in the wrong encoding. Open it with 'rb'.") from None
    except Exception as error:  # an open file may be of any kind, such as a damaged archive's
        raise MortkitError(f"{name} cannot be read: {error}.") from None
    return Document(name, data.getvalue(), encoding)


def _unpack(document: Document, depth: int = 0) -> Iterator[Document]:
    name, data = document.name, document.data
    if document.is_workbook or not document.is_packed:
        yield document
        return
    if depth >= limits.MOST_NESTING:
        limits.refuse_size(name, f"{limits.MOST_NESTING} archives within one another")
    try:
        inner = _members(document)
        total = 0
        for member in inner:
            for unpacked in _unpack(member, depth + 1):
                # Against the outer file, or each layer could multiply the one before.
                total += unpacked.size
                limits.check_expansion(name, len(data), total)
                yield unpacked
    except MortkitError:
        raise
    except Exception as error:  # each library has its own kinds, and more for a password
        raise MortkitError(f"{name} cannot be unpacked ({error}). Fetch or save it anew.") from None


def _members(document: Document) -> Iterable[Document]:
    """Of zip or gzip, or of the bzip2 and xz in which R also saves."""
    if document.data.startswith(b"PK"):
        from mortkit_workbench._reading.formats.zip_files import unzip

        return unzip(document)
    packed, unpacked = io.BytesIO(document.data), io.BytesIO()
    module = import_module({b"B": "bz2", b"\xfd": "lzma"}.get(document.data[:1], "gzip"))
    with module.open(packed) as file:
        while block := file.read(BLOCK):
            unpacked.write(block)
            limits.check_expansion(document.name, packed.tell(), unpacked.tell())
    return [attrs.evolve(document, data=unpacked.getvalue())]
