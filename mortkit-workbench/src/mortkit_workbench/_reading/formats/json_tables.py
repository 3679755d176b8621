"""A sheet from JSON: a list of records, an object of columns, or a JSON-stat data set."""

import json
import math
from collections.abc import Iterator
from itertools import chain
from typing import Any

from mortkit import MortkitError
from mortkit_workbench._reading.formats.document import Document
from mortkit_workbench._reading.formats.sheet import Sheet, runs_of_values
from mortkit_workbench._reading.labels.ages import parse_age
from mortkit_workbench._reading.labels.headings import is_age_header, parse_heading
from mortkit_workbench._reading.refusals import NoMortality


def json_sheet(file: Document) -> Sheet:
    name = file.name
    try:
        header, rows = _table(_parse(file.text))
        cells = runs_of_values(chain([header], rows))
        if len(header) > 1:
            return Sheet(name, cells, origin=lambda row, j: f"{name}, record {row}, {header[j]}")
    except json.JSONDecodeError as error:
        raise MortkitError(f"{name} is not well-formed JSON: {error}.") from None
    except MortkitError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError, RecursionError):
        pass
    raise NoMortality(
        f"{name} is JSON, but holds no table. Give a list with a record for each age."
    )


def _parse(text: str) -> Any:
    """One value, or a value on each line."""
    first, end = json.JSONDecoder().raw_decode(text, len(text) - len(text.lstrip()))
    if not text[end:].strip():
        return first
    return [json.loads(line) for line in text.splitlines() if line.strip()]


def _table(content: Any) -> tuple[list[str], Iterator[Any]]:
    if isinstance(content, list) and isinstance(content[0], list):
        return list(map(str, content[0])), iter(content[1:])
    if isinstance(content, dict):
        if "dimension" in (dataset := content.get("dataset", content)):
            return _json_stat(dataset)
        if {"columns", "data"} <= content.keys() and isinstance(content["data"][0], list):
            return list(map(str, content["columns"])), iter(content["data"])
        if table := _keyed_by_age(content):
            return table
        columns = [list(c.values()) if isinstance(c, dict) else c for c in content.values()]
        if all(isinstance(c, list) and not isinstance(c[0], dict | list) for c in columns):
            return list(content), zip(*columns, strict=True)
    records = list(_records(content))
    header = list(dict.fromkeys(key for record in records for key in record))
    return header, ([record.get(key) for key in header] for record in records)


def _keyed_by_age(content: dict[str, Any]) -> tuple[list[str], Iterator[Any]] | None:
    """{"65": {"male": ...}} or {"male": {"65": ...}}. Beside a column of ages, keys count rows."""
    if not all(isinstance(part, dict) for part in content.values()):
        return None
    inner = list(dict.fromkeys(chain.from_iterable(content.values())))
    if any(map(is_age_header, [*content, *inner])):
        return None
    if all(map(parse_age, content)):
        return ["age", *inner], ([age, *map(row.get, inner)] for age, row in content.items())
    if all(map(parse_age, inner)):
        # pandas numbers rows in the same way, so these keys get no header to vouch for them.
        return ["", *content], ([age, *(c.get(age) for c in content.values())] for age in inner)
    return None


def _records(content: Any) -> Iterator[dict[str, Any]]:
    """The innermost records, each with the plain fields of those around it."""
    if isinstance(content, list):
        yield from chain.from_iterable(map(_records, content))
        return
    fields = dict(content)
    for key, value in content.items():
        if isinstance(value, dict):
            # In {"qx": {"male": ...}, "ex": {"male": ...}}, the outer key tells them apart.
            prefix = f"{key} " if parse_heading(key).names_measure else ""
            fields |= {prefix + name: part for name, part in fields.pop(key).items()}
    lists = {
        k: v for k, v in fields.items() if isinstance(v, list) and v and isinstance(v[0], dict)
    }
    plain = {key: value for key, value in fields.items() if not isinstance(value, list | dict)}
    longest: list[dict[str, Any]] = max(lists.values(), key=len, default=[{}])
    # Lists of the same kind of record, as in {"male": [...], "female": [...]}, are populations.
    alike = {key: own for key, own in lists.items() if own[0].keys() == longest[0].keys()}
    for key, own in alike.items():
        named = {"list": key} if len(alike) > 1 else {}
        yield from (plain | named | one for one in _records(own))
    if not alike:
        yield plain


def _json_stat(dataset: dict[str, Any]) -> tuple[list[str], Iterator[Any]]:
    """Eurostat's and the Nordic offices' form: every value, the last dimension running fastest."""
    dimensions = dataset["dimension"]
    header, labels = [], []
    for key in dataset.get("id") or dimensions["id"]:
        category = dimensions[key]["category"]
        index = category.get("index") or list(category["label"])
        codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
        header.append(dimensions[key].get("label", key))
        labels.append([category.get("label", {}).get(code, code) for code in codes])
    values = dataset["value"]
    # A sparse data set lists only the cells that have a value, by their position.
    sparse = isinstance(values, dict)
    cells = sorted((int(at), v) for at, v in values.items()) if sparse else enumerate(values)
    axes = [(own, math.prod(map(len, labels[axis + 1 :]))) for axis, own in enumerate(labels)]
    rows = ([*(own[at // stride % len(own)] for own, stride in axes), value] for at, value in cells)
    return [*header, dataset.get("label") or "value"], rows
