"""A sheet from JSON: a list of records, an object of columns, or a JSON-stat data set."""

import json
import math
from collections.abc import Iterator
from itertools import chain, product
from typing import Any

from mortkit import MortkitError
from mortkit_workbench._reading import limits
from mortkit_workbench._reading.formats.sheet import Sheet, runs_of_values
from mortkit_workbench._reading.refusals import NoMortality


def json_sheet(name: str, text: str) -> Sheet:
    try:
        header, rows = _table(name, _parse(text))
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
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [json.loads(line) for line in text.splitlines() if line.strip()]


def _table(name: str, content: Any) -> tuple[list[str], Iterator[Any]]:
    if isinstance(content, list) and isinstance(content[0], list):
        return list(map(str, content[0])), iter(content[1:])
    if isinstance(content, dict):
        if "dimension" in (dataset := content.get("dataset", content)):
            return _json_stat(name, dataset)
        if {"columns", "data"} <= content.keys() and isinstance(content["data"][0], list):
            return list(map(str, content["columns"])), iter(content["data"])
        columns = [list(c.values()) if isinstance(c, dict) else c for c in content.values()]
        if all(isinstance(c, list) and not isinstance(c[0], dict | list) for c in columns):
            return list(content), zip(*columns, strict=True)
    records = list(_records(content))
    header = list(dict.fromkeys(key for record in records for key in record))
    return header, ([record.get(key) for key in header] for record in records)


def _records(content: Any) -> Iterator[dict[str, Any]]:
    """The innermost records, each with the plain fields of those around it."""
    if isinstance(content, list):
        yield from chain.from_iterable(map(_records, content))
        return
    fields = dict(content)
    for key, value in content.items():
        if isinstance(value, dict):
            fields |= fields.pop(key)
    lists = [v for v in fields.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
    plain = {key: value for key, value in fields.items() if not isinstance(value, list | dict)}
    for record in _records(max(lists, key=len)) if lists else [{}]:
        yield plain | record


def _json_stat(name: str, dataset: dict[str, Any]) -> tuple[list[str], Iterator[Any]]:
    """Eurostat's and the Nordic offices' form: every value, the last dimension running fastest."""
    dimensions = dataset["dimension"]
    header, labels = [], []
    for key in dataset.get("id") or dimensions["id"]:
        category = dimensions[key]["category"]
        index = category.get("index") or list(category["label"])
        codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
        header.append(dimensions[key].get("label", key))
        labels.append([category.get("label", {}).get(code, code) for code in codes])
    if math.prod(map(len, labels)) > limits.MOST_SHEET_CELLS:
        limits.refuse_size(name, f"{limits.MOST_SHEET_CELLS:,} cells in a sheet")
    values = dataset["value"]
    values = values if isinstance(values, dict) else {str(at): v for at, v in enumerate(values)}
    rows = ((*keys, values.get(str(at))) for at, keys in enumerate(product(*labels)))
    return [*header, dataset.get("label") or "value"], rows
