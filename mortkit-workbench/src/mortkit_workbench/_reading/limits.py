"""Limits on size. The UN's complete life tables are under 1 GB and 150 million cells a file."""

from typing import NoReturn

from mortkit import MortkitError

MOST_BYTES = 4 << 30
MOST_CELLS = 1_000_000_000
MOST_COLUMNS = 20_000
# A workbook's sheet, and an XML file, are held whole in memory.
MOST_SHEET_CELLS = 50_000_000
MOST_XML_BYTES = 64 << 20
MOST_MEMBERS = 10_000
MOST_NESTING = 3
# Tables pack 5 to 40 times; runs of one byte pack 1,000 times.
MOST_EXPANSION = 200
ALWAYS_UNPACKED = 16 << 20


def refuse_size(name: str, limit: str) -> NoReturn:
    raise MortkitError(f"{name} is past the limit of {limit}. Save the part you need as CSV.")


def check_bytes(name: str, size: int) -> None:
    if size > MOST_BYTES:
        refuse_size(name, f"{MOST_BYTES / 2**30:g} GiB")


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    check_bytes(name, unpacked)
    if unpacked > max(ALWAYS_UNPACKED, MOST_EXPANSION * packed):
        raise MortkitError(
            f"{name} unpacks to more than the limit of {MOST_EXPANSION} times its size, "
            "which no table does. If you trust it, unpack it yourself."
        )


def check_cells(name: str, size: int, cells: int) -> None:
    """For formats that pack their own columns, and say how many cells they will unpack to."""
    if cells > MOST_CELLS:
        refuse_size(name, f"{MOST_CELLS:,} cells")
    check_expansion(name, size, cells)
