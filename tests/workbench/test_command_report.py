import hashlib
import html
import re
import shlex

import pytest

from support import command

ROWS = "age,deaths,exposure\n60,50,5000\n65,70,4400\n70,95,3700\n75,120,2800\n80,130,1800\n"


@pytest.fixture(autouse=True)
def in_a_folder_with_data(tmp_path, monkeypatch):
    (tmp_path / "my data.csv").write_text(ROWS, newline="")
    monkeypatch.chdir(tmp_path)


def test_the_command_in_the_report_writes_the_same_report(tmp_path):
    result = command("report", "my data.csv", "--laws", "gompertz", "--title", "Pensioners & co")
    assert (result.code, result.out) == (0, "")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<h1>Pensioners &amp; co</h1>" in page
    assert hashlib.sha256(ROWS.encode()).hexdigest() in page
    (tmp_path / "report.html").unlink()
    _, *arguments = shlex.split(html.unescape(re.search("<pre>(mortkit report.*)</pre>", page)[1]))
    assert command(*arguments).code == 0
    assert (tmp_path / "report.html").read_text("utf-8") == page


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-o", "my data.csv"], "is read as DATA"),
        (["-o", "absent/report.html"], "there is no folder"),
        (["--laws", "pearson"], "fewer usable cells"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, arguments, words):
    result = command("report", "my data.csv", *arguments)
    assert result.code == 2
    assert words in result.err
    assert [path.read_text() for path in tmp_path.iterdir()] == [ROWS]
