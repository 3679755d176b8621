"""Saved fits as files: one JSON object for a fit, or a list of them for several."""

import json
import re
from typing import Any

from mortkit import Fit, Fits, Fitter, Law, MortkitError
from mortkit_workbench._reading.paths import FilePath, as_path

_OPENING = re.compile(rb"(\xef\xbb\xbf)?\s*\[?\s*\{")
_MARK = re.compile(rb'"format"\s*:\s*"mortkit-fit"')
# The mark is written first, but a tool that sorts keys puts the data and covariance before it.
_SEARCHED_BYTES = 1 << 20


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
