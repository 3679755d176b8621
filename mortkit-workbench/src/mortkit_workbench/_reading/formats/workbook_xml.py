"""What the workbook library does not tell, or cannot bear: percent formats, error cells, and
stray cells far from the table, for which it would allocate the whole sheet."""

import html
import io
import re
import zipfile
from itertools import pairwise
from pathlib import PurePosixPath
from typing import NamedTuple

from mortkit_workbench._reading import limits
from mortkit_workbench._reading.formats.document import Document
from mortkit_workbench._reading.formats.zip_files import read_member

# Past column ZZ or row 699; a sheet within those is not large.
_FAR = re.compile(rb' r="[A-Z]{1,2}+(?:[A-Z]|\d{4}|[7-9]\d\d)')
_FILLED = rb' r="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>'
_NUMBER_IN_STYLE = rb' r="([A-Z]{1,3})\d+"(?![^<>]* t="(?:s|inl))[^<>]* s="(?:%b)"[^<>]*(?<!/)>'
_BUILT_IN_PERCENTS = (b"9", b"10")
# A sheet has strays if it spans so many cells, and so many times those that are filled.
_LARGE = 500_000
_SPARSE = 20
# The empty stretch beyond which a cell is a stray.
_GAP_ROWS = 1000
_GAP_COLUMNS = 100


class Inspected(NamedTuple):
    data: bytes
    # By the name of the sheet.
    percent_columns: dict[str, set[int]]
    strays: dict[str, list[str]]


def inspect_workbook(document: Document) -> Inspected:
    """With errors turned into text, and strays taken out."""
    found = Inspected(document.data, {}, {})
    if not document.is_packed:
        return found
    with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
        # Reading every part here catches one that is larger than it declares.
        parts = {member.filename: read_member(archive, member) for member in archive.infolist()}
    if "content.xml" in parts:
        percents = _inspect_opendocument(document.name, parts["content.xml"])
        return Inspected(document.data, percents, {})
    tabs, percent = _tabs(parts), _percent_styles(parts.get("xl/styles.xml", b""))
    changed = {}
    for path, xml in parts.items():
        if not path.endswith(".xml"):
            continue
        tab = tabs.get(PurePosixPath(path).name, "") if "worksheets" in path else ""
        mended, found.strays[tab] = _without_strays(document.name, xml)
        if percent:
            styled = _NUMBER_IN_STYLE % b"|".join(percent)
            found.percent_columns[tab] = {_number(c) - 1 for c in set(re.findall(styled, xml))}
        # LibreOffice has written a sheet's extent as rows alone, which the library refuses.
        mended = re.sub(rb'<dimension ref="\d+:\d+"/>', b"", mended[:2000]) + mended[2000:]
        if (mended := mended.replace(b' t="e"', b' t="str"')) != xml:
            changed[path] = mended
    if changed:
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            for path, xml in (parts | changed).items():
                archive.writestr(path, xml)
        return found._replace(data=buffer.getvalue())
    return found


def _tabs(parts: dict[str, bytes]) -> dict[str, str]:
    """The name of each sheet, by the name of its part."""

    def tags(path: str, tag: str) -> list[dict[str, str]]:
        found = re.findall(rf"<(?:\w+:)?{tag} [^<]*", parts.get(path, b"").decode(errors="replace"))
        return [dict(re.findall(r'(\w+)="([^"]*)"', one)) for one in found]

    links = tags("xl/_rels/workbook.xml.rels", "Relationship")
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    return {
        PurePosixPath(targets.get(sheet.get("id"), "")).name: html.unescape(sheet.get("name", ""))
        for sheet in tags("xl/workbook.xml", "sheet")
    }


def _percent_styles(xml: bytes) -> list[bytes]:
    """The numbers of the styles that multiply by 100. A quoted or escaped % only decorates."""
    codes = re.findall(rb'numFmtId="(\d+)" formatCode="([^"]*)"', xml)
    formats = [n for n, code in codes if b"%" in re.sub(rb"&quot;.*?&quot;|\\.", b"", code)]
    styles = re.findall(rb"<(?:\w+:)?xf\b[^<>]*", xml.partition(b"cellXfs")[2])
    used = [re.search(rb'numFmtId="(\d+)"', style) for style in styles]
    percents = (*formats, *_BUILT_IN_PERCENTS)
    return [b"%d" % at for at, number in enumerate(used) if number and number[1] in percents]


def _number(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))))


def _without_strays(name: str, xml: bytes) -> tuple[bytes, list[str]]:
    if not _FAR.search(xml):
        return xml, []
    filled = re.findall(_FILLED, xml)
    columns = sorted(map(_number, {column for column, _ in filled}))
    rows = sorted(map(int, {row for _, row in filled}))
    extent = columns[-1] * rows[-1] if filled else 0
    if extent > limits.MOST_SHEET_CELLS:
        last = b"".join(filled[-1]).decode()
        limits.refuse_size(name, f"{limits.MOST_SHEET_CELLS:,} cells in a sheet, up to {last}")
    if extent < max(_LARGE, _SPARSE * len(filled)):
        return xml, []
    last_row, last_column = (
        next((a for a, b in pairwise(used) if b - a > gap), used[-1])
        for used, gap in ((rows, _GAP_ROWS), (columns, _GAP_COLUMNS))
    )
    strays = []

    def keep(cell: re.Match[bytes]) -> bytes:
        if _number(cell[2]) <= last_column and int(cell[3]) <= last_row:
            return cell[0]
        strays.append((cell[2] + cell[3]).decode())
        return b""

    cells = rb'(?s)<((?:\w+:)?c)\b[^<>]* r="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>.*?</\1>'
    return re.sub(cells, keep, xml), strays


def _inspect_opendocument(name: str, xml: bytes) -> dict[str, set[int]]:
    percent: dict[str, set[int]] = {}
    row = column = widest = filled = 0
    tab = ""
    for tag in re.finditer(rb"<table:(table|table-row|(?:covered-)?table-cell)( [^<>]*)?>", xml):
        kind, attributes = tag[1], tag[2] or b""
        repeated = re.search(rb'-repeated="(\d{1,18})"', attributes)
        repeats = int(repeated[1]) if repeated else 1
        if kind == b"table":
            row = widest = filled = 0
            named = re.search(rb':name="([^"]*)"', attributes)
            tab = html.unescape(named[1].decode(errors="replace")) if named else ""
        elif kind == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value-type" in attributes:
                widest, filled = max(widest, column), filled + 1
                most = min(limits.MOST_SHEET_CELLS, max(4 * _LARGE, _SPARSE * filled))
                if row * widest > most:
                    limits.refuse_size(name, f"{most:,} cells in a sheet, at row {row}")
                if b'"percentage"' in attributes:
                    percent.setdefault(tab, set()).update(range(column - repeats, column))
    return percent
