"""The name of a file, as a user gives it."""

import os
from pathlib import Path
from typing import TypeAlias

from mortkit import MortkitError

FilePath: TypeAlias = str | os.PathLike[str]


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise MortkitError(f"path must name a file, not {path!r:.60}.")
    return Path(os.path.expanduser(path))
