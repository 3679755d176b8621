"""The output that the README and the guides show is what their commands print."""

import re
import runpy
import shlex
from decimal import Decimal

import pytest

from mortkit import MortkitWarning
from support import OUTSIDE, ROOT, command, needs_outside

SCRIPT = runpy.run_path(str(ROOT / "docs" / "write_outputs.py"))
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)")
PAGES = SCRIPT["pages"]()


def last_place(number):
    return 10.0 ** Decimal(number).as_tuple().exponent


def differences(shown, printed):
    """Spacing is free. Whole numbers are exact, and others may be rounded another way."""
    found = []
    ours, theirs = (NUMBER.sub(r" \1 ", text).split() for text in (shown, printed))
    for a, b in zip([*ours, "(end)"], [*theirs, "(end)"], strict=False):
        if a == b:
            continue
        if not (NUMBER.fullmatch(a) and NUMBER.fullmatch(b)):
            return [*found, (a, b)]
        slack = max(1.01 * min(last_place(a), last_place(b)), 1e-4 * abs(float(b)))
        if "." not in a + b or abs(float(a) - float(b)) > slack:
            found.append((a, b))
    return found


@pytest.mark.parametrize(
    ("printed", "agrees"),
    [
        ("age 65:  14.4341 and 3.7e-05", True),
        ("age 65: 14.4342 and 3.712e-05", False),
        ("age 65: 14.4342 and 3.8e-05", True),
        ("age 65: 14.4441 and 3.7e-05", False),
        ("age 66: 14.4341 and 3.7e-05", False),
        ("age 65: 14.4341 or 3.7e-05", False),
        ("age 65: 14.4341 and 3.7e-05 more", False),
    ],
)
def test_a_wrong_figure_is_noticed(printed, agrees):
    assert (not differences("age 65: 14.4341 and 3.7e-05", printed)) == agrees


@pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_shows_what_is_printed(page, tmp_path):
    text = page.read_text("utf-8")
    assert differences(text, SCRIPT["rerun"](text, tmp_path)) == [], "run docs/write_outputs.py"
    assert all((tmp_path / name).exists() for name in SCRIPT["pictures"](text))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_figure_in_bold_is_in_the_output(page):
    text = page.read_text("utf-8")
    blocks = [b["body"] for b in SCRIPT["BLOCK"].finditer(text) if b["kind"] not in SCRIPT["CODE"]]
    printed = [float(number) for number in NUMBER.findall("".join(blocks))]
    for figure in re.findall(r"\*\*([\d.]+)\*\*", text):
        assert min(abs(float(figure) - n) for n in printed) <= 0.51 * last_place(figure), figure


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("shell-session", "$ mortkit annuity loua-1864 --law gompertz --age 65 --interest 3%"),
        ("py", "import warnings, mortkit; warnings.warn('doubtful', mortkit.DataWarning)"),
    ],
)
def test_a_transcript_that_warns_is_refused(kind, body, tmp_path):
    with pytest.raises((RuntimeError, MortkitWarning), match=r"warning|doubtful"):
        SCRIPT["rerun"](f"```{kind}\n{body}\n```", tmp_path)


@needs_outside
def test_the_commands_of_the_guide_take_the_databases_own_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("Deaths_1x1.txt", "Exposures_1x1.txt"):
        (tmp_path / name).symlink_to(OUTSIDE / "hmd" / "SWE" / name)
    lines = re.findall(
        r"(?m)^mortkit (.*_1x1.*)", (ROOT / "docs/guide-nation.md").read_text("utf-8")
    )
    assert lines
    for line in lines:
        result = command(*shlex.split(line), "--where", "year=2000-2002")
        assert result.code == 0, result.err
