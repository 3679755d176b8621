"""Rewrite the output and the pictures of the manual's transcripts: python docs/write_outputs.py

Name pages to rewrite only those. A page has two kinds of transcript:

- A `shell-session` block has commands after `$ `, each with all that it prints. After the comment
  `<!-- first N lines -->`, it has only the start of the standard output.
- An `output` block has what the `python` or `py` block before it prints. A `py` block needs the
  example files, so it is run only here, and not by tests/test_docs.py.

They run in a copy of examples/data. A picture that they draw replaces the one that the page shows.
A transcript that warns is an error, since a newcomer would meet that warning.
"""

import contextlib
import io
import itertools
import re
import shlex
import shutil
import sys
import tempfile
import textwrap
import types
import warnings
from pathlib import Path

from mortkit import MortkitWarning
from mortkit_workbench._cli import main

ROOT = Path(__file__).resolve().parent.parent
BLOCK = re.compile(
    r"(?ms)^(?:<!-- first (?P<first>\d+) lines -->\n)?"
    r"```(?P<kind>shell-session|python|py|output)\n(?P<body>.*?)^```"
)
DRAWN_BY_BENCHMARKS = {"choosing.png"}
CODE = ("python", "py")
COMMAND = re.compile(r"(?m)^\$ ((?:.*\\\n)*.*)$")
LONGEST_TABLE, FIRST_ROWS, LAST_ROWS = 12, 3, 2
WIDEST, FOLDING = 100, {"subsequent_indent": "  ", "break_on_hyphens": False}


def pages():
    every = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    return [p for p in every if re.search("```(shell-session|output)", p.read_text("utf-8"))]


def rerun(text, folder):
    """The page's text, with what its transcripts print now."""
    shutil.copytree(ROOT / "examples" / "data", folder, dirs_exist_ok=True)
    # A real module, so that its functions pickle as a script's do.
    script = sys.modules["transcript"] = types.ModuleType("transcript")
    printed = io.StringIO()

    def block(found):
        nonlocal printed
        body = found["body"]
        if found["kind"] in CODE:
            with contextlib.redirect_stdout(printed := io.StringIO()):
                exec(body, vars(script))
        elif found["kind"] == "output":
            body = shortened(printed.getvalue())
        else:
            lines = COMMAND.findall(body)
            body = "".join(f"$ {line}\n{output_of(line, found['first'])}" for line in lines)
        return f"{text[found.start() : found.start('body')]}{body}```"

    with contextlib.chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("error", MortkitWarning)
        return BLOCK.sub(block, text)


def output_of(line, first=None):
    program, *arguments = shlex.split(line.replace("\\\n", " "))
    if program == "head":
        _, count, name = arguments
        return "".join(Path(name).read_text("utf-8").splitlines(keepends=True)[: int(count)])
    out = io.StringIO()
    err = io.StringIO() if first else out
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        if program != "mortkit" or main(arguments):
            raise RuntimeError(f"{line} failed: {err.getvalue()}")
    if warned := re.search(r"(?m)^warning: .*", err.getvalue()):
        raise RuntimeError(f"{line} gave a {warned[0]}")
    if first:
        return "".join(out.getvalue().splitlines(keepends=True)[: int(first)]) + "...\n"
    return shortened(out.getvalue())


def shortened(output):
    """Long lines are folded, and dots stand for the middle rows of a long table of numbers."""
    kept = []
    lines = [line.rstrip() for line in output.splitlines()]
    for is_row, run in itertools.groupby(lines, lambda line: bool(re.match(r" *\d", line))):
        rows = list(run)
        long = is_row and len(rows) > LONGEST_TABLE
        kept += [*rows[:FIRST_ROWS], " ...", *rows[-LAST_ROWS:]] if long else rows
    return "".join(textwrap.fill(line, WIDEST, **FOLDING) + "\n" for line in kept)


def pictures(text):
    """Those on the page that its transcripts draw."""
    shown = re.findall(r"images/([\w-]+\.png)", text)
    return [name for name in shown if name not in DRAWN_BY_BENCHMARKS]


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or pages()):
        with tempfile.TemporaryDirectory() as folder:
            text = rerun(page.read_text("utf-8"), folder)
            page.write_text(text, encoding="utf-8")
            for name in pictures(text):
                if Path(folder, name).exists():
                    shutil.copyfile(Path(folder, name), ROOT / "docs" / "images" / name)
