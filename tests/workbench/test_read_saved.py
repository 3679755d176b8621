"""One table, saved in every way, gives the same data and the same fit."""

import gzip
import io
import sys
import zipfile

import pytest

import mortkit
from invented_tables import ADULT, assert_reads, body, continental, save_workbook
from mortkit_workbench._reading import read

pytestmark = pytest.mark.filterwarnings("error::mortkit.MortkitWarning")

SHAPE = {"ages": ADULT, "open_end": False}
TEXT = "Âge;Décès;Exposition\n" + body("{a};{r.D};{r.E}.00", **SHAPE)
ROWS = [line.split(";") for line in TEXT.splitlines()]
GROUPED = "Âge;Décès;Exposition\n" + body("{a};{r.D:,};{r.E:,.2f}", **SHAPE)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def opendocument():
    def cell(text):
        kind = f'"float" office:value="{text}"' if text[0].isdigit() else '"string"'
        return (
            f"<table:table-cell office:value-type={kind}><text:p>{text}</text:p></table:table-cell>"
        )

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in ROWS)
    return zipped(
        mimetype="application/vnd.oasis.opendocument.spreadsheet",
        **{
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="Feuille1">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        },
    )


TEXTS = {
    "commas": TEXT.replace(";", ","),
    "tabs": TEXT.replace(";", "\t"),
    "bars": TEXT.replace(";", "|"),
    "spaces": TEXT.replace(";", "   "),
    "windows line ends": TEXT.replace("\n", "\r\n"),
    "old mac line ends": TEXT.replace("\n", "\r"),
    "no last line end": TEXT.strip(),
    "all quoted": "".join('"' + '","'.join(row) + '"\n' for row in ROWS),
    "trailing separators": TEXT.replace("\n", ";;\n"),
    "empty rows": TEXT.replace("\n", "\n;;\n\n"),
    "padded": TEXT.replace(";", " ; "),
    "upper case": TEXT.upper(),
    "lower case": TEXT.lower(),
    "separator line": "sep=;\n" + TEXT,
    "title and footnotes": f"Portefeuille A, France\n\n{TEXT}\n1 "
    f"Provisoire.\nSource : nous, 2021\n",
    "comments": f"# made by a script, version 2\n{TEXT}".replace("\n60;", "\n# checked\n60;"),
    "decimal commas": continental(TEXT),
    "thousands by commas": GROUPED,
    "thousands by points": continental(GROUPED),
    "thousands by spaces": continental(GROUPED, "\u00a0"),
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
FILES = {name: text.encode() for name, text in TEXTS.items()}
FILES |= {encoding: TEXT.encode(encoding) for encoding in ENCODINGS}
FILES |= {
    "gzip": gzip.compress(TEXT.encode("cp1252")),
    "zip": zipped(table=TEXT),
    "zip with a read-me": zipped(readme="Read this first.", table=TEXT, **{"__MACOSX/._t": "\0"}),
    "opendocument": opendocument(),
}


@pytest.fixture(scope="module")
def direct_fit():
    age, deaths, exposure = ([float(row[j]) for row in ROWS[1:]] for j in range(3))
    return mortkit.fit("gompertz", mortkit.Observations(age, deaths=deaths, exposure=exposure))


def assert_same(data, direct_fit):
    assert_reads(data, "exposure", [(None, None)], **SHAPE)
    assert mortkit.fit("gompertz", data[0]).parameters == direct_fit.parameters


@pytest.mark.parametrize("way", FILES)
def test_file(way, tmp_path, direct_fit):
    (tmp_path / "table").write_bytes(FILES[way])
    assert_same(read(tmp_path / "table"), direct_fit)


def test_excel(tmp_path, direct_fit):
    assert_same(read(save_workbook(tmp_path / "t.xlsx", {"Feuil1": TEXT}, ";")), direct_fit)


def test_standard_input(monkeypatch, direct_fit):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FILES["gzip"])))
    assert_same(read("-"), direct_fit)


def test_open_files(direct_fit):
    assert_same(read(io.StringIO(TEXT)), direct_fit)
    assert_same(read(io.BytesIO(FILES["utf-16"])), direct_fit)


def test_pandas(direct_fit):
    frame = pytest.importorskip("pandas").read_csv(io.StringIO(TEXT), sep=";")
    indexed = frame.set_index("Âge")
    for form in (frame, frame.convert_dtypes(), indexed, indexed.rename_axis(None), indexed.T):
        assert_same(read(form), direct_fit)


def test_pandas_pivot():
    text = body("{a},{sex},{r.qx}", sexes={"male": "M", "female": "F"}, **SHAPE)
    frame = pytest.importorskip("pandas").read_csv(io.StringIO("age,sex,qx\n" + text))
    data = read(frame.pivot(index="age", columns="sex"))
    assert_reads(data, "qx", [(None, "male"), (None, "female")], **SHAPE)


def test_polars(direct_fit):
    frame = pytest.importorskip("polars").read_csv(TEXT.encode(), separator=";")
    assert_same(read(frame), direct_fit)


def test_stated_encoding():
    file = io.BytesIO("wiek,Zgony ogółem,Ludność\n0,5,1000\n1,1,990\n".encode("cp1250"))
    columns = {"deaths": "Zgony ogółem", "exposure": "Ludność"}
    assert read(file, encoding="cp1250", columns=columns)[0].exposure.tolist() == [1000, 990]
