"""The files within zip, gzip, bzip2 and xz archives."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath

from mortkit import MortkitError
from mortkit_workbench._reading import limits
from mortkit_workbench._reading.formats.document import BLOCK, Document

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


def unpack(document: Document, depth: int = 0) -> Iterator[Document]:
    name, data = document.name, document.data
    if document.is_workbook or not document.is_packed:
        yield document
        return
    if depth >= limits.MOST_NESTING:
        limits.refuse_size(name, f"{limits.MOST_NESTING} archives within one another")
    try:
        inner = _unzip(document) if data.startswith(b"PK") else [_decompress(document)]
        total = 0
        for member in inner:
            for unpacked in unpack(member, depth + 1):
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
        while block := file.read(BLOCK):
            unpacked.write(block)
            limits.check_expansion(document.name, packed.tell(), unpacked.tell())
    return document._replace(data=unpacked.getvalue())


def _unzip(document: Document) -> Iterator[Document]:
    with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
        members = archive.infolist()
        if len(members) > limits.MOST_MEMBERS:
            limits.refuse_size(document.name, f"{limits.MOST_MEMBERS:,} files in an archive")
        declared = sum(member.file_size for member in members)
        limits.check_expansion(document.name, len(document.data), declared)
        if _WORKBOOK_PARTS & {member.filename for member in members}:
            yield document._replace(parts_size=declared)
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
