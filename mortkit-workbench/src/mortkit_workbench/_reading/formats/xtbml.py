"""The Society of Actuaries' two formats, XTbML and its CSV export, parsed to one shape."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import attrs

from mortkit import MortkitError
from mortkit_workbench._reading import limits
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.numbers import likely_mark, read_numbers
from mortkit_workbench._reading.labels.words import fold
from mortkit_workbench._reading.refusals import NoMortality

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


@attrs.define(eq=False, repr=False)
class RateTable:
    description: str = ""
    # The power of ten by which the values were multiplied.
    scaling: float = 0
    # Each axis's name, in lower case, and its first value.
    axes: list[str] = attrs.field(factory=list)
    firsts: list[str] = attrs.field(factory=list)
    # By position along each axis that varies; empty cells are NaN.
    values: dict[tuple[int, ...], float] = attrs.field(factory=dict)


class TableSet(NamedTuple):
    name: str
    title: str
    content: str
    tables: list[RateTable]


def parse_xml(name: str, text: str) -> TableSet:
    from defusedxml import DefusedXmlException, ElementTree  # type: ignore[import-untyped]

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
    tables = []
    for element in root.iterfind("Table"):
        table = RateTable(
            _text(element, "TableDescription"),
            _whole(name, _text(element, "ScalingFactor") or "0"),
            [fold(_text(axis, "AxisName")) for axis in element.iter("AxisDef")],
            [_text(axis, "MinScaleValue") for axis in element.iter("AxisDef")],
        )
        _fill(name, table, list(_xml_cells(name, element)))
        tables.append(table)
    return TableSet(name, _text(root, "TableName"), _text(root, "ContentType"), tables)


def _text(element: "Element", tag: str) -> str:
    return " ".join((element.findtext(f".//{tag}") or "").split())


def _xml_cells(name: str, table: "Element") -> Iterator[tuple[tuple[str, ...], str]]:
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


def _fill(name: str, table: RateTable, cells: list[tuple[tuple[str, ...], str]]) -> None:
    texts = [text for _, text in cells]
    numbers = read_numbers(texts, likely_mark(texts))
    for at, fault in numbers.faults.items():
        raise MortkitError(f"{name}, at {', '.join(cells[at][0])}: {fault}")
    whole = {label: _whole(name, label) for label in {x for labels, _ in cells for x in labels}}
    for (labels, _), value in zip(cells, numbers.values.tolist(), strict=True):
        position = tuple(map(whole.__getitem__, labels))
        if position in table.values:
            raise MortkitError(f"{name}: the value at {', '.join(labels)} is duplicated.")
        table.values[position] = value


def is_export(sheet: Sheet) -> bool:
    labels = {
        fold(cell) for row in sheet.head(60) for cell in row[:2] if ":" in cell or "\\" in cell
    }
    return {"table name:", "row\\column"} <= labels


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
    return TableSet(
        sheet.label, title, content, [_exported(sheet.label, rows) for rows in sections[1:]]
    )


def _exported(name: str, rows: list[list[str]]) -> RateTable:
    def fact(label: str) -> list[str]:
        return next(
            ([c for c in rest if c] for first, *rest in rows if fold(first).endswith(label)), []
        )

    scaling = _whole(name, "".join(fact("scaling factor:")[:1]) or "0")
    description = "".join(fact("table description:")[:1])
    table = RateTable(
        description, scaling, list(map(fold, fact("axisname:"))), fact("minscalevalue:")
    )
    across: list[str] = []
    cells: list[tuple[tuple[str, ...], str]] = []
    for first, *rest in rows:
        if fold(first) == "row\\column":
            across = rest
        elif across and first[:1].isdigit():
            filled = [(column, cell) for column, cell in zip(across, rest, strict=True) if column]
            cells += [((first, at) if len(filled) > 1 else (first,), cell) for at, cell in filled]
    _fill(name, table, cells)
    return table
