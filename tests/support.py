"""What tests of every distribution share."""

import contextlib
import io
import json
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parent.parent
OUTSIDE = ROOT.parent / "shared" / "outside"
CASES = ROOT / "tests" / "cases"

needs_outside = pytest.mark.skipif(
    not OUTSIDE.is_dir(), reason="the publishers' files may not be redistributed, and are absent"
)


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(word):
            raise AssertionError(f"{word} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


def command(*arguments):
    """Run the mortkit command in this process."""
    from mortkit_workbench._cli import main

    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main([str(argument) for argument in arguments])
    return Outcome(code, out.getvalue(), err.getvalue())
