"""The formats that come with the workbench, offered by the same hook as anyone's.

They are asked in this order, after those of other distributions. The last takes any text.
"""

import re
from collections.abc import Callable
from typing import NoReturn

from mortkit import hookimpl
from mortkit_workbench._reading.formats.document import Document
from mortkit_workbench._reading.formats.format import Format
from mortkit_workbench._reading.formats.frames import parquet_frame, r_frames, stata_frame
from mortkit_workbench._reading.formats.json_tables import json_sheet
from mortkit_workbench._reading.formats.saved_fits import holds_fits, load_fits
from mortkit_workbench._reading.formats.separated_text import text_sheet
from mortkit_workbench._reading.formats.workbooks import open_workbook
from mortkit_workbench._reading.formats.xtbml import parse_xml
from mortkit_workbench._reading.refusals import NoMortality

_R_DATA = rb"RD[XA][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}"
# What is often given by mistake, by its first bytes.
_NOT_READ = {
    "a PDF document": rb"%PDF",
    "an image": rb"\x89PNG|\xff\xd8\xff",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a Git LFS pointer to the real file": rb"version https://git-lfs",
    "a PX (PC-Axis) file": rb'(?:\xef\xbb\xbf)?(?:CHARSET|AXIS-VERSION|CODEPAGE)="',
}


@hookimpl
def mortkit_formats() -> list[Format]:
    return [
        Format("a saved fit", holds_fits, load=load_fits),
        Format("a workbook", lambda file: file.is_workbook, open_workbook),
        Format("a Parquet file", _begins(rb"PAR1"), parquet_frame),
        Format("a Stata file", _begins(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00"), stata_frame),
        Format("an R data file", _begins(_R_DATA), r_frames),
        *(Format(name, _begins(magic)) for name, magic in _NOT_READ.items()),
        Format("not text, a workbook or an archive", _is_binary),
        Format("a web page", _is_web_page, _refuse_web_page),
        Format("XML", _is_xml, parse_xml),
        Format("JSON", lambda file: re.match(r'\{\s*"|\[\s*[\[{]', file.start), json_sheet),
        Format("text", lambda file: True, lambda file: text_sheet(file.name, file.open())),
    ]


def _begins(magic: bytes) -> Callable[[Document], object]:
    return lambda file: re.match(magic, file.data)


def _is_binary(file: Document) -> bool:
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", file.start)) > len(file.start) / 50 + 1


def _is_web_page(file: Document) -> bool:
    tag = re.match(r"(?is)<(?:.*<)?(?:!doctype html|html|head|body|table)\b", file.start)
    return bool(tag) and "<XTbML" not in file.start


def _refuse_web_page(file: Document) -> NoReturn:
    if re.search(r"(?i)password|log ?in|sign ?in", file.open().read(1 << 20)):
        fault = "a saved login page (HTML), not data. Sign in and download the file anew"
    else:
        fault = "a web page (HTML), not a data file. Download the table as CSV or a workbook"
    raise NoMortality(f"{file.name} is {fault}.")


def _is_xml(file: Document) -> bool:
    return bool(re.match(r"<[?!a-zA-Z]", file.start)) and ">" in file.start
