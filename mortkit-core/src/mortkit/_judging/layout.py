"""Text that fits a terminal."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence

WIDTH = 100


def paragraphs(texts: Iterable[str], indent: str = "") -> list[str]:
    return [line for text in texts for line in _wrapped(text, WIDTH, indent)]


def table_with_remarks(columns: Mapping[str, Sequence[str]], left: str) -> list[str]:
    """Lines of a table whose last column is prose, wrapped to fit. One other is set to the left."""
    *names, last = columns
    widths = {name: max(map(len, [name, *columns[name]])) for name in names}
    margin = sum(widths.values()) + 2 * len(names)
    lines = []
    for *cells, remark in [list(columns), *zip(*columns.values(), strict=True)]:
        start = "  ".join(
            cell.ljust(widths[name]) if name == left else cell.rjust(widths[name])
            for name, cell in zip(names, cells, strict=True)
        )
        if WIDTH - margin < len(last):
            lines += [start, *paragraphs(["    " + remark], "    ")]
            continue
        first, *rest = _wrapped(remark, WIDTH - margin) or [""]
        lines += [f"{start}  {first}".rstrip(), *(" " * margin + line for line in rest)]
    return lines


def _wrapped(text: str, width: int, indent: str = "") -> list[str]:
    return textwrap.wrap(text, width, subsequent_indent=indent, break_on_hyphens=False)
