"""The Society of Actuaries' two formats, XTbML and its CSV export, parsed to one shape."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from mortkit import MortkitError
from mortkit_workbench._reading import limits
from mortkit_workbench._reading.formats.document import Document
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.numbers import likely_mark, read_numbers
from mortkit_workbench._reading.labels.words import fold
from mortkit_workbench._reading.refusals import NoMortality

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

# Its label on each axis, and its text.
_Cell = tuple[tuple[str, ...], str]


class RateTable(NamedTuple):
    description: str
    # The power of ten by which the values were multiplied.
    scaling: float
    # Each axis's name, in lower case, and its first value.
    axes: list[str]
    firsts: list[str]
    # By position along each axis that varies; empty cells are NaN.
    values: dict[tuple[int, ...], float]


class TableSet(NamedTuple):
    name: str
    title: str
    content: str
    tables: list[RateTable]


def parse_xml(file: Document) -> TableSet:
    from defusedxml import DefusedXmlException, ElementTree  # type: ignore[import-untyped]

    name, text = file.name, file.open().read(limits.MOST_XML_BYTES + 1)
    if len(text) > limits.MOST_XML_BYTES:
        limits.refuse_size(name, f"{limits.MOST_XML_BYTES >> 20} MiB of XML")
    try:
        # The text is decoded already, whatever its declaration says.
        root: Element = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except DefusedXmlException:
        raise MortkitError(f"{name} declares XML entities, which are never expanded.") from None
    except ElementTree.ParseError as error:
        raise MortkitError(f"{name} is not well-formed XML: {error}.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "XTbML":
        raise NoMortality(f"{name} is XML ({root.tag}), but not XTbML. Save the table as CSV.")
    tables = [
        RateTable(
            _text(table, "TableDescription"),
            _whole(name, _text(table, "ScalingFactor") or "0"),
            [fold(_text(axis, "AxisName")) for axis in table.iter("AxisDef")],
            [_text(axis, "MinScaleValue") for axis in table.iter("AxisDef")],
            _values(name, list(_xml_cells(name, table))),
        )
        for table in root.iterfind("Table")
    ]
    return TableSet(name, _text(root, "TableName"), _text(root, "ContentType"), tables)


def _text(element: "Element", tag: str) -> str:
    return " ".join((element.findtext(f".//{tag}") or "").split())


def _xml_cells(name: str, table: "Element") -> Iterator[_Cell]:
    for axis in table.iterfind("Values/Axis"):
        outer = [inner.attrib["t"] for inner in axis.iter("Axis") if "t" in inner.attrib]
        if len(outer) > 1:
            raise NoMortality(f"{name} is a table of three or more axes, which is not read.")
        for cell in axis.iter("Y"):
            yield (*outer, cell.get("t", "")), (cell.text or "").strip()


def _whole(name: str, text: str) -> int:
    if not re.fullmatch(r"-?\d{1,6}(?:\.0*)?", text.strip()):
        raise MortkitError(f"{name}: {text[:20]!r} should be a whole age, duration, year or scale.")
    return int(float(text))


def _values(name: str, cells: list[_Cell]) -> dict[tuple[int, ...], float]:
    texts = [text for _, text in cells]
    numbers = read_numbers(texts, likely_mark(texts))
    for at, fault in numbers.faults.items():
        raise MortkitError(f"{name}, at {', '.join(cells[at][0])}: {fault}")
    whole = {label: _whole(name, label) for label in {x for labels, _ in cells for x in labels}}
    values = {}
    for (labels, _), value in zip(cells, numbers.values.tolist(), strict=True):
        position = tuple(map(whole.__getitem__, labels))
        if position in values:
            raise MortkitError(f"{name}: the value at {', '.join(labels)} is duplicated.")
        values[position] = value
    return values


def is_export(sheet: Sheet) -> bool:
    cells = (cell for row in sheet.head(60) for cell in row[:2] if ":" in cell or "\\" in cell)
    return {"table name:", "row\\column"} <= set(map(fold, cells))


def parse_export(sheet: Sheet) -> TableSet:
    margin = 0 if any(sheet.column(0)) else 1
    # The facts about the set, and then the rows of each table.
    sections: list[list[list[str]]] = [[]]
    for index in range(sheet.height):
        row = [*sheet.row(index)[margin:], ""]
        if fold(row[0]).startswith("table #"):
            sections.append([])
        sections[-1].append(row)
    facts = {fold(label): value for label, value, *_ in sections[0]}
    title, content = facts.get("table name:", ""), facts.get("content type:", "")
    tables = [_exported(sheet.label, rows) for rows in sections[1:]]
    return TableSet(sheet.label, title, content, tables)


def _exported(name: str, rows: list[list[str]]) -> RateTable:
    def fact(label: str) -> list[str]:
        found = (rest for first, *rest in rows if fold(first).endswith(label))
        return [cell for cell in next(found, []) if cell]

    scaling = _whole(name, "".join(fact("scaling factor:")[:1]) or "0")
    description, axes = "".join(fact("table description:")[:1]), list(map(fold, fact("axisname:")))
    across: list[str] = []
    cells: list[_Cell] = []
    for first, *rest in rows:
        if fold(first) == "row\\column":
            across = rest
        elif across and first[:1].isdigit():
            filled = [(column, cell) for column, cell in zip(across, rest, strict=True) if column]
            cells += [((first, at) if len(filled) > 1 else (first,), cell) for at, cell in filled]
    return RateTable(description, scaling, axes, fact("minscalevalue:"), _values(name, cells))
