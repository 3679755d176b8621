"""The SHA-256 of each input, by which a reviewer can tell that a file is the one that was used."""

import hashlib
import os
from collections.abc import Iterable
from typing import Any

import attrs

from mortkit_workbench._reading.datasets import find_dataset


@attrs.frozen
class Fingerprint:
    """`sha256` is empty for what is no file: a pipe, a data frame, or the name of a curve."""

    name: str
    sha256: str


def fingerprints(sources: Iterable[Any]) -> list[Fingerprint]:
    """Of files and bundled data sets. It is the hash that `sha256sum` prints."""
    found = []
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            found.append(Fingerprint(f"a {type(source).__name__} in memory", ""))
        elif os.path.isfile(source):
            with open(source, "rb") as stream:
                digest = hashlib.file_digest(stream, "sha256")
            found.append(Fingerprint(os.fspath(source), digest.hexdigest()))
        elif bundled := find_dataset(source):
            digest = hashlib.sha256(bundled.path.read_bytes())
            found.append(Fingerprint(f"{bundled.name} (bundled)", digest.hexdigest()))
        else:
            found.append(Fingerprint("standard input" if source == "-" else os.fspath(source), ""))
    return found
