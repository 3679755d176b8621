"""The members of a zip file, which may be the parts of a workbook."""

import io
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath

import attrs

from mortkit import MortkitError
from mortkit_workbench._reading import limits
from mortkit_workbench._reading.formats.document import Document

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def unzip(document: Document) -> Iterator[Document]:
    with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
        members = archive.infolist()
        if len(members) > limits.MOST_MEMBERS:
            limits.refuse_size(document.name, f"{limits.MOST_MEMBERS:,} files in an archive")
        declared = sum(member.file_size for member in members)
        limits.check_expansion(document.name, len(document.data), declared)
        if _WORKBOOK_PARTS & {member.filename for member in members}:
            yield attrs.evolve(document, parts_size=declared)
            return
        members = [member for member in members if not _is_clutter(member)]
        if not members:
            raise MortkitError(f"{document.name} is an empty archive.")
        among_others = document.among_others or len(members) > 1
        for member in members:
            name = f"{document.name}/{member.filename}"
            yield Document(name, read_member(archive, member), among_others=among_others)


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """No more than the declared size, which has been checked, whatever the stream holds."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise MortkitError(f"{member.filename} is packed by an unusual method. Unpack it first.")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def _is_clutter(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    return not path.name or member.is_dir() or "__MACOSX" in path.parts or path.name[0] == "."
