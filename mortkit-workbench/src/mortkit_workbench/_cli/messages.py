"""What goes to standard error: notes, warnings and progress.

Standard output is kept for results. Advice in a message is spelt as the command's flags, control
characters are masked, and a progress bar shows only on a terminal.
"""

import contextlib
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from mortkit import Note
from mortkit_workbench._presenting.flags import in_flags

# Text from a user's file must not steer the terminal.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# Work that is over sooner shows no bar.
_PATIENCE_SECONDS = 1.0


def printable(text: str) -> str:
    return _CONTROLS.sub("?", text)


def tell(message: str) -> None:
    """Write a line to standard error, which is for all but the results.

    Parameters
    ----------
    message : str
        The advice of a `mortkit.Note` is spelt as flags.
    """
    print(printable(in_flags(message)), file=sys.stderr)


def warn(message: str) -> None:
    """The command tells each warning once, however often it is raised."""
    warnings.warn(Note.of(message).warning(), stacklevel=2)


@contextlib.contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None] | None]:
    """A context that gives a callback for ``progress=``, or None where there is no terminal.

    Parameters
    ----------
    label : str
        What stands before the bar.
    """
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    bar: Any = tqdm(desc=label, unit="fit", leave=False, delay=_PATIENCE_SECONDS)

    def advance(done: int, total: int) -> None:
        bar.total = total
        bar.update(done - bar.n)

    with bar:
        yield advance
