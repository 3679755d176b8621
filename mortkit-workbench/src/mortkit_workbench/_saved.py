"""Saved fits as files: one JSON object for a fit, or a list of them for several."""

import json
import re
from collections.abc import Iterable
from typing import Any

from mortkit import Fit, Fits, Fitter, Law, MortkitError
from mortkit_workbench._files import FilePath, as_path, write_file

_OPENING = re.compile(rb"(\xef\xbb\xbf)?\s*\[?\s*\{")
_MARK = re.compile(rb'"format"\s*:\s*"mortkit-fit"')
# The mark is written first, but a tool that sorts keys puts the data and covariance before it.
_SEARCHED_BYTES = 1 << 20


def save(fits: Fit | Iterable[Fit], path: FilePath) -> None:
    """Write a fit, or several, with their data, as JSON.

    Parameters
    ----------
    fits : Fit or iterable of Fit
        A Comparison is saved as its fits, best first.
    path : str or path

    Examples
    --------
    >>> import mortkit
    >>> from mortkit_workbench import dataset, load, save
    >>> fit = mortkit.fit("makeham", dataset("swiss-1921-counts"), ages=(35, 70))
    >>> save(fit, "makeham.json")
    >>> load("makeham.json").parameters == fit.parameters
    True
    """
    several = isinstance(fits, Iterable) and not isinstance(fits, str)
    texts = []
    for fit in fits if isinstance(fits, Iterable) and several else [fits]:
        if not isinstance(fit, Fit):
            raise MortkitError(f"save takes a Fit or several, then a path; not {fit!r:.60}.")
        texts.append(fit.to_json())
    if not texts:
        raise MortkitError("fits is empty, so there is nothing to save.")
    write_file(path, texts[0] + "\n" if len(texts) == 1 else "[\n" + ",\n".join(texts) + "\n]\n")


def load(path: FilePath, *, law: Law | None = None, fitter: Fitter | None = None) -> Fit | Any:
    """Open a file of saved fits.

    Parameters
    ----------
    path : str or path
    law : Law, optional
    fitter : Fitter, optional
        Give either if it comes from no plugin. Among several fits it serves those that were made
        with one of its name.

    Returns
    -------
    Fit, or Fits if several were saved
    """
    try:
        saved = json.loads(as_path(path).read_bytes())
    except OSError as error:
        raise MortkitError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except MortkitError:
        raise
    except (ValueError, RecursionError) as error:
        state = "is damaged" if is_saved_fit(path) else "is not a saved fit"
        raise MortkitError(f"{path} {state} ({error}). Fit and save it again.") from None
    try:
        records = [_unwrapped(r) for r in (saved if isinstance(saved, list) and saved else [saved])]
        if len(records) == 1:
            return Fit.from_json(json.dumps(records[0]), law=law, fitter=fitter)
        return Fits(
            Fit.from_json(
                json.dumps(record),
                law=law if _names(record, "law", law) else None,
                fitter=fitter if _names(record, "fitter", fitter) else None,
            )
            for record in records
        )
    except RecursionError:
        raise MortkitError(
            f"{path} is damaged: it is nested too deep. Fit and save it again."
        ) from None
    except MortkitError as error:
        raise MortkitError(f"{path}: {error}") from None


def is_saved_fit(path: FilePath) -> bool:
    """Whether this is a file of saved fits, sound or not. A pipe is not read, so never is."""
    try:
        if not as_path(path).is_file():
            return False
        with as_path(path).open("rb") as stream:
            start = stream.read(_SEARCHED_BYTES)
    except (OSError, MortkitError):
        return False
    return bool(_OPENING.match(start) and _MARK.search(start))


def _unwrapped(record: object) -> object:
    """The JSON output of `mortkit fit` holds each saved fit under one key."""
    return record.get("saved", record) if isinstance(record, dict) else record


def _names(record: object, kind: str, given: object) -> bool:
    saved = record.get(kind) if isinstance(record, dict) else None
    return isinstance(saved, dict) and saved.get("name") == getattr(given, "name", None)
