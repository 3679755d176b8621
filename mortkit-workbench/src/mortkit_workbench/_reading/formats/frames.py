"""Sheets from pandas and polars frames, and from the Parquet, Stata and R files that hold them."""

import io
import json
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mortkit_workbench._reading import limits
from mortkit_workbench._reading.formats.document import Document
from mortkit_workbench._reading.formats.sheet import Sheet, runs_of_values
from mortkit_workbench._reading.labels.headings import is_age_header

# The key in a pandas frame's `attrs` that carries `Sheet.descriptions`.
_DESCRIPTIONS = "mortkit.descriptions"


def is_frame(source: Any) -> bool:
    return hasattr(source, "iter_rows") or hasattr(source, "itertuples")


def frame_sheet(frame: Any, name: str, tab: str = "") -> Sheet:
    if hasattr(frame, "iter_rows"):
        header, rows = [list(frame.columns)], frame.iter_rows()
    else:
        if any(level is not None for level in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        header = [list(frame.columns.get_level_values(i)) for i in range(frame.columns.nlevels)]
        # An unnamed index may be the ages, unless a column is.
        indexed = not any(is_age_header(str(cell)) for row in header for cell in row)
        indexed = indexed and frame.index.tolist() != list(range(len(frame)))
        corners = [[name or ""] if indexed else [] for name in frame.columns.names]
        header = [corner + row for corner, row in zip(corners, header, strict=True)]
        rows = frame.itertuples(index=indexed, name=None)

    def origin(row: int, column: int) -> str:
        return f"{name}, row {row + 1 - len(header)}, column {column + 1}"

    sheet = Sheet(name, runs_of_values(chain(header, rows)), tab=tab, origin=origin)
    for column, kind in zip(frame.columns, frame.dtypes, strict=True):
        if re.match("timedelta|Duration", str(kind)):
            sheet.descriptions[str(column)] = "in days"
    if hasattr(frame, "itertuples"):
        sheet.descriptions |= frame.attrs.get(_DESCRIPTIONS, {})
    return sheet


def parquet_frame(file: Document) -> Any:
    import polars

    lazy = polars.scan_parquet(io.BytesIO(file.data))
    # Both come from the metadata, with nothing unpacked.
    height, width = lazy.select(polars.len()).collect().item(), len(lazy.collect_schema())
    limits.check_cells(file.name, len(file.data), height * width)
    frame = lazy.collect()
    # pandas keeps an evenly spaced index in the metadata alone.
    about = json.loads(polars.read_parquet_metadata(io.BytesIO(file.data)).get("pandas", "{}"))
    for index in about.get("index_columns", ()):
        if isinstance(index, dict) and (index["name"] or (index["start"], index["step"]) != (0, 1)):
            labels = range(index["start"], index["stop"], index["step"])
            frame.insert_column(0, polars.Series(index["name"] or "", labels))
    return frame


def stata_frame(file: Document) -> Any:
    from pandas import read_stata

    with warnings.catch_warnings(action="ignore"):
        frame = read_stata(io.BytesIO(file.data), convert_categoricals=False)
        for name in frame.columns:
            # Stata lets several codes share a label, and pandas does not. Those keep their codes.
            with suppress(ValueError):
                frame[name] = read_stata(io.BytesIO(file.data), columns=[name])[name]
        with read_stata(io.BytesIO(file.data), iterator=True) as reader:
            frame.attrs[_DESCRIPTIONS] = reader.variable_labels()
    return frame


def r_frames(file: Document) -> dict[str, Any]:
    """The frames and matrices among R's objects, and within its lists."""
    import rdata

    saved = file.data.startswith(b"RD")
    parsed = rdata.parser.parse_data(
        file.data,
        extension=".rda" if saved else ".rds",
        altrep_constructor_dict=_counted_sequences(file, rdata.parser.DEFAULT_ALTREP_MAP),
    )
    classes = rdata.conversion.DEFAULT_CLASS_MAP | _R_CLASSES
    with warnings.catch_warnings(action="ignore"):  # of each class that it does not know
        _drop_code(parsed.object, rdata.parser.RObjectType)
        frames = dict(_frames_in("", rdata.conversion.convert(parsed, constructor_dict=classes)))
    return {"": frames.popitem()[1]} if len(frames) == 1 else frames


def _counted_sequences(file: Document, usual: Mapping[bytes, Any]) -> dict[bytes, Any]:
    """R saves 1:n in a few bytes, so its length is checked before it is written out."""
    lengths = []

    def expand(kind: bytes, state: Any) -> Any:
        lengths.append(int(state.value[0]))
        limits.check_cells(file.name, len(file.data), sum(lengths))
        return usual[kind](state)

    return {**usual, **{k: partial(expand, k) for k in (b"compact_intseq", b"compact_realseq")}}


def _drop_code(node: Any, types: Any) -> None:
    """A workspace's functions and environments hold no table, and cannot all be converted."""
    while node.info.type == types.LIST:
        first, rest = node.value
        if first.info.type in (types.CLO, types.ENV, types.LANG, types.S4, types.EXTPTR):
            first.info.type, first.info.object, first.attributes = types.NILVALUE, False, None
        node = rest


def _frames_in(name: str, content: Any) -> Iterator[tuple[str, Any]]:
    if is_frame(content):
        yield name, content
    elif len(getattr(content, "dims", ())) == 2:
        rows = None if content.dims[0] == "dim_0" else content.dims[0]
        yield name, content.to_pandas().rename_axis(index=rows, columns=None)
    elif isinstance(content, dict | list):
        for key, part in content.items() if isinstance(content, dict) else enumerate(content, 1):
            yield from _frames_in(f"{name} {key}".strip(), part)


class _Duration(NamedTuple):
    """R's difftime, whose unit goes into the header."""

    values: Any
    unit: str


def _r_frame(columns: dict[str, Any], attributes: Mapping[str, Any]) -> Any:
    from rdata.conversion import DEFAULT_CLASS_MAP

    plain = {}
    for name, column in columns.items():
        if isinstance(column, _Duration):
            name, column = f"{name} ({column.unit})", column.values
        plain[name] = column
    frame = DEFAULT_CLASS_MAP["data.frame"](plain, attributes)
    # Row names that go 1, 2, 3, or that are left from a larger frame, only count the rows.
    names = list(map(str, frame.index[:3]))
    counted = names == ["1", "2", "3"]
    if frame.index.dtype.kind in "iu" and names[:1] != ["0"]:
        # But an unbroken run beside nothing but fractions is the ages of a table of rates.
        fractions = all(own.dtype.kind == "f" and own.max() <= 1 for _, own in frame.items())
        counted = counted or not (fractions and (np.diff(frame.index) == 1).all())
    return frame.reset_index(drop=True) if counted else frame.set_axis(frame.index.astype(str))


def _r_duration(values: Any, attributes: Mapping[str, Any]) -> _Duration:
    unit = str(attributes["units"][0])
    in_a_day = {"secs": 86400, "mins": 1440, "hours": 24}.get(unit)
    return _Duration(values / in_a_day, "days") if in_a_day else _Duration(values, unit)


def _r_dates(per_day: int, values: Any, attributes: Mapping[str, Any]) -> Any:
    """Days, or seconds, since 1970 as ISO dates. A time is taken in its own zone, if it has one."""
    import pandas

    seconds = np.ma.filled(np.ma.asarray(values, float), np.nan) * (86400 / per_day)
    times = pandas.to_datetime(np.floor(seconds).astype("datetime64[s]"), utc=True)
    zone = str(attributes.get("tzone", [""])[0]) or "UTC"
    return np.asarray(times.tz_convert(zone).strftime("%Y-%m-%d").fillna(""), dtype=str)


_R_CLASSES: dict[str | bytes, Any] = {
    "data.frame": _r_frame,
    "difftime": _r_duration,
    "Date": partial(_r_dates, 1),
    "POSIXct": partial(_r_dates, 86400),
}
