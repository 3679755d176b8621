"""Sheets from text: which separator it has, and its rows if that is not a space."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

from mortkit import MortkitError
from mortkit_workbench._reading.formats.sheet import RUN, Run, Sheet, plain_run, runs_of
from mortkit_workbench._reading.formats.spaced_text import (
    aligned_runs,
    has_row_names,
    share_of_data,
)
from mortkit_workbench._reading.labels.numbers import is_number

_SAMPLE = 200
_SPACES = " "


def text_sheet(name: str, text: Iterator[str], tab: str = "") -> Sheet:
    head = list(islice(text, _SAMPLE))
    stated = re.fullmatch(r'"?sep=([^\w\s"]|\t)"?\s*', head[0], re.I) if head else None
    if stated:
        head[0] = "\n"
    separator = stated[1] if stated else _choose_separator(head)
    lines: Iterable[str] = chain(head, text)
    if separator == "\t" and re.match(r"\w+(,\w+)+\\\w+\s*\t", head[0]):
        # Eurostat packs the keys, with commas, into the first cell of each line.
        keys = head[0].partition("\t")[0].count(",")
        head[0] = re.sub(r"\\\w+", "", head[0], count=1)
        lines = (line.replace(",", "\t", keys) for line in lines)
    if separator == _SPACES and not any(line.startswith('"') for line in head[-3:]):
        return Sheet(name, aligned_runs(name, head, text), tab=tab)
    if separator == ",":
        _quote_titles(head)
    runs = _separated_runs(name, iter(lines), separator)
    return Sheet(name, runs, tab=tab, comma_separated=separator == ",")


def _quote_titles(head: list[str]) -> None:
    """Above a header whose commas are tight, a comma before a space is punctuation."""
    for index, line in enumerate(head):
        if any(map(is_number, line.split(",")[:1])):
            return
        if re.search(r",[^\s,]", line) and not line.startswith('"') and "000" not in line:
            for at, title in enumerate(head[:index]):
                if ", " in title and '"' not in title:
                    head[at] = f'"{title.strip().rstrip(",")}"\n'
            return


def _choose_separator(head: Sequence[str]) -> str:
    """The one that cuts the lines into numbers and ages."""
    head = [re.sub(r"\t+,|,\t+", ",", line) for line in head]  # such tabs only align the cells
    for separator in "\t;|,":
        # Rows of dates and names hold few numbers, but have as many cells as their header.
        with suppress(csv.Error):
            rows = [row for row in csv.reader(head, delimiter=separator) if row]
            worded = (row for row in rows[:12] if not any(cell[:1].isdigit() for cell in row))
            width = max(map(len, worded), default=0)
            if width > 1 and sum(len(row) == width for row in rows) > 0.8 * len(rows) > 1:
                return separator
        if sum(separator in line for line in head) > len(head) / 2:
            break
    lines = [line[:2000] for line in head if line.strip()]
    lines = lines[:: len(lines) // 40 + 1]
    score = {_SPACES: sum(share_of_data(line.split()) for line in lines)}
    for separator in "\t;|,":
        cut = (next(csv.reader([line], delimiter=separator)) for line in lines if separator in line)
        score[separator] = sum(map(share_of_data, cut))
    aligned = sum(bool(re.search(r"\d {2,}\d", line)) for line in lines) > len(lines) / 2
    # Commas and spaces also occur inside cells, so the others need less to win.
    for separator, share in (("\t", 1 if aligned else 0.3), (";", 0.3), ("|", 0.3), (",", 0.7)):
        if score[separator] > 0 and score[separator] >= share * max(score.values()):
            return separator
    return _SPACES if score[_SPACES] else ","


def _separated_runs(name: str, lines: Iterator[str], separator: str) -> Iterator[Run]:
    """Plain lines are cut in one go, and any others by the rules of CSV."""
    swallowed = re.compile(rf"\n[^\n]*\d{re.escape(separator)}(?!000\b)[\d.]")
    done = 0
    while some := list(islice(lines, RUN)):
        if done and (run := plain_run(some, separator)):
            done += len(some)
            yield run
            continue
        reader = csv.reader(chain(some, lines), delimiter=separator, skipinitialspace=True)
        rows, line = [], 0
        try:
            for row in islice(reader, RUN):
                cells = row if reader.line_num > line + 1 else ()
                if any(swallowed.search(x) and x.count(separator) >= len(row) - 1 for x in cells):
                    raise csv.Error("a quotation mark is not closed")
                line = reader.line_num
                rows.append(row)
        except csv.Error as error:
            where = f"{name}, line {done + line + 1}"
            raise MortkitError(f"{where} cannot be read as CSV: {error}.") from None
        # A tab never cuts a number in two, and R quotes the names of its rows.
        quoted = all(one.startswith('"') for one in some[:6])
        whole = quoted or (separator == "\t" and len(rows[0]) > 2)
        short = all(len(r) == len(rows[0]) + 1 and r[-1] for r in rows[1:6])
        short = short and len(rows) > (2 if quoted else 5)
        if not done and (has_row_names(rows[:6]) or (whole and short)):
            rows[0].insert(0, "")
        done += line
        yield from runs_of(rows)
