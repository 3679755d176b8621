"""Sheets from pandas and polars frames, and from the Parquet, Stata and R files that hold them."""

import io
import re
import warnings
from collections.abc import Callable
from itertools import chain
from typing import Any

from mortkit import MortkitError
from mortkit_workbench._reading.formats.document import Document
from mortkit_workbench._reading.formats.sheet import Sheet, runs_of_values
from mortkit_workbench._reading.labels.headings import is_age_header
from mortkit_workbench._reading.refusals import NoMortality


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
        corners = [[name or ""] * indexed for name in frame.columns.names]
        header = [corner + row for corner, row in zip(corners, header, strict=True)]
        rows = frame.itertuples(index=indexed, name=None)
    return Sheet(
        name,
        runs_of_values(chain(header, rows)),
        tab=tab,
        origin=lambda row, column: f"{name}, row {row + 1 - len(header)}, column {column + 1}",
    )


def _parquet(data: bytes) -> dict[str, Any]:
    import polars

    return {"": polars.read_parquet(io.BytesIO(data))}


def _stata(data: bytes) -> dict[str, Any]:
    import pandas

    return {"": pandas.read_stata(io.BytesIO(data))}


def _r_objects(data: bytes) -> dict[str, Any]:
    import rdata

    saved = data.startswith(b"RD")
    parsed = rdata.parser.parse_data(data, extension=".rda" if saved else ".rds")
    converted = rdata.conversion.convert(parsed)
    objects = converted if isinstance(converted, dict) else {"": converted}
    # A matrix with names for its rows and columns is a table too.
    return {
        str(name) * (len(objects) > 1): one.to_pandas()
        if len(getattr(one, "dims", ())) == 2
        else one
        for name, one in objects.items()
    }


_FORMATS: dict[str, tuple[bytes, Callable[[bytes], dict[str, Any]]]] = {
    "a Parquet file": (rb"PAR1", _parquet),
    "a Stata file": (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00", _stata),
    "an R data file": (rb"RD[XA][23]\n|X\n\x00\x00\x00[\x02\x03]", _r_objects),
}


def stored_frames(document: Document) -> list[Sheet] | None:
    """The frames in a file, or None if it is of no such format."""
    for what, (magic, load) in _FORMATS.items():
        if not re.match(magic, document.data):
            continue
        try:
            with warnings.catch_warnings(action="ignore"):
                objects = load(document.data)
        except ImportError as error:
            raise NoMortality(
                f"{document.name} is {what}, which needs the extra 'formats': install mortkit "
                f"again with [formats], or run pip install {(error.name or '').partition('.')[0]}."
            ) from None
        except (KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except BaseException as error:  # a panic in a Rust library is not an Exception
            raise MortkitError(f"{document.name} cannot be opened as {what} ({error}).") from None
        sheets = [
            frame_sheet(one, document.name, tab) for tab, one in objects.items() if is_frame(one)
        ]
        if not sheets:
            raise NoMortality(f"{document.name} is {what}, but holds no data frame.")
        return sheets
    return None
