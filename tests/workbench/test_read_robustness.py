"""Files that are too large, damaged or arbitrary raise the one documented error."""

import contextlib
import gzip
import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from invented_tables import ABRIDGED, body, save_workbook
from mortkit import MortkitError
from mortkit_workbench._reading import limits, read
from xtbml_files import SELECT, SELECT_AS_CSV

pytestmark = pytest.mark.filterwarnings("error", "ignore::mortkit.MortkitWarning")

TABLE = "age,qx\n60,0.1\n61,0.2\n"
ZEROS = bytes(20 << 20)


def archive(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return buffer.getvalue()


def refused(data, message):
    with pytest.raises(MortkitError, match=message):
        read(io.BytesIO(data))


def test_archives_that_unpack_without_bound():
    refused(gzip.compress(ZEROS), "200 times its size")
    refused(archive({"a.csv": ZEROS}), "200 times its size")
    refused(archive({"xl/workbook.xml": ZEROS}), "200 times its size")
    inner = gzip.compress(ZEROS[: 6 << 20])
    refused(archive({f"{n}.gz": inner for n in range(50)}), "200 times its size")


def test_archives_within_archives():
    data = TABLE.encode()
    for _ in range(4):
        data = gzip.compress(data)
    refused(data, "3 archives within one another")


def test_damaged_archives():
    refused(gzip.compress(TABLE.encode())[:-9], "cannot be unpacked")
    refused(archive({"a.csv": TABLE})[:-9], "cannot be unpacked")
    refused(archive({"xl/workbook.xml": "?"}), "cannot be opened as a workbook")


def test_entities_are_not_expanded():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    refused(
        f'<!DOCTYPE XTbML [<!ENTITY e0 "x">{entities}]><XTbML>&e9;</XTbML>'.encode(), "entities"
    )


def test_a_cell_in_the_far_corner_of_a_sheet():
    sheet = '<row><c r="A1"><v>1</v></c><c r="XFD1048576"><v>1</v></c></row>'
    refused(archive({"xl/workbook.xml": "", "xl/worksheets/s.xml": sheet}), "cells in a sheet")
    repeated = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
        'table:number-columns-repeated="1000" office:value-type="float">'
    )
    refused(archive({"content.xml": repeated}), "cells in a sheet")


def test_too_many_columns():
    refused(b"1," * 30_000, "20,000 columns")


def test_too_large_a_file_is_refused_unread(tmp_path):
    with (tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(MortkitError, match="limit of 4 GiB"):
        read(tmp_path / "sparse.csv")


def test_an_endless_stream(monkeypatch):
    class Endless:
        def read(self, size):
            return b"1" * size

    monkeypatch.setattr(limits, "MOST_BYTES", 4 << 20)
    with pytest.raises(MortkitError, match="past the limit"):
        read(Endless())


SEEDS = [
    "Title, 2020\n,Males,,Females\nAge,qx,lx,qx,lx\n"
    + body("{a},{m.qx:.4f},{m.lx:.0f},{f.qx:.4f},{f.lx:.0f}", ages=ABRIDGED[:8]),
    "Nowhere, Death rates (period 5x1)\n\nYear Age Female Male\n"
    + body("{year} {a} {f.mx:.5f} {m.mx:.5f}", ages=ABRIDGED[:6], years=(2019, 2020)),
    "sex;age;n;what;value\n"
    + body("M;{r.x};{r.n};deaths;{r.D}\nM;{r.x};{r.n};exposure;{r.E}", ages=ABRIDGED[:5]),
    "qx per 1000\nYear,0 ans,1 an,2 ans\n2019,4,2,1\n2020,3,2,1\n",
    SELECT,
    SELECT_AS_CSV,
]
WORDS = (
    "age|Age|x|n|qx|mx|lx|Lx|dx|Dx|Ex|ex|px|ax|N|deaths|pop|rate|year|sex|Male|F|Total|value"
    "|per 1000|2020|2019-21|0|1|2|3|5|10|85+|1-4|5-9|<1|0.1|0,5|1,234|1.234|1000|100000|-1|1e999"
    '|nan|-|.|5%|age to|width|cohort|date|"|#|²|٣||||'
)
CELLS = st.sampled_from(WORDS.split("|"))
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "measure": st.sampled_from(["qx", "lx", "deaths", "exposure"]),
        "columns": st.dictionaries(
            st.sampled_from(["age", "qx", "deaths", "exposure", "width", "sex"]),
            st.integers(1, 4),
            max_size=2,
        ),
    },
)


def assert_read_or_refused(data, **options):
    with contextlib.suppress(MortkitError):
        populations = read(io.BytesIO(data), **options)
        assert len(populations) > 0
        assert "\n" not in populations.understood


def edits(insertions):
    return st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), insertions), max_size=4)


def edited(data, changes):
    for share, cut, insertion in changes:
        at = int(share * len(data))
        data = data[:at] + insertion + data[at + cut :]
    return data


@given(st.binary(max_size=200) | st.text(max_size=200).map(str.encode))
def test_arbitrary_bytes(data):
    assert_read_or_refused(data)


@settings(max_examples=150)
@given(st.lists(st.lists(CELLS, max_size=5), max_size=8), st.sampled_from(",;\t "), OPTIONS)
def test_arbitrary_tables(rows, separator, options):
    text = "\n".join(map(separator.join, [["age", "qx"], *rows][len(rows) % 2 :]))
    assert_read_or_refused(text.encode(), **options)


@settings(max_examples=150)
@given(st.sampled_from(SEEDS), edits(CELLS | st.sampled_from(",;\n ")), OPTIONS)
def test_edited_files(text, changes, options):
    assert_read_or_refused(edited(text, changes).encode(), **options)


@pytest.fixture(scope="module")
def containers(tmp_path_factory):
    book = save_workbook(tmp_path_factory.mktemp("fuzz") / "b.xlsx", {"A": SEEDS[0]}, ",")
    return [book.read_bytes(), gzip.compress(TABLE.encode(), mtime=0), archive({"a.csv": TABLE})]


@given(which=st.integers(0, 2), changes=edits(st.binary(max_size=12)))
def test_damaged_containers(containers, which, changes):
    assert_read_or_refused(edited(containers[which], changes))
