"""Saved fits as files: one JSON object for a fit, or a list of them for several."""

import json
import re
from typing import Any

from mortkit import Fitter, Law, MortkitError, Note
from mortkit_workbench._reading.formats.document import BLOCK, Document

_OPENING = re.compile(rb"(\xef\xbb\xbf)?\s*\[?\s*\{")
_MARK = re.compile(rb'"format"\s*:\s*"mortkit-fit"')


def holds_fits(file: Document) -> bool:
    # The mark is written first, but a tool that sorts keys puts the data and covariance before it.
    return bool(_OPENING.match(file.data) and _MARK.search(file.data, 0, BLOCK))


def load_fits(file: Document, law: Law | None = None, fitter: Fitter | None = None) -> Any:
    from mortkit import Fit, Fits  # late, since reading a table needs no solver

    try:
        saved = json.loads(file.data)
    except (ValueError, RecursionError) as error:
        state = "is damaged" if holds_fits(file) else "is not a saved fit"
        raise MortkitError(f"{file.name} {state} ({error}). Fit and save it again.") from None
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
            f"{file.name} is damaged: it is nested too deep. Fit and save it again."
        ) from None
    except MortkitError as error:
        raise MortkitError(Note.of(error).after(f"{file.name}: ")) from None


def _unwrapped(record: object) -> object:
    """The JSON output of `mortkit fit` holds each saved fit under one key."""
    return record.get("saved", record) if isinstance(record, dict) else record


def _names(record: object, kind: str, given: object) -> bool:
    saved = record.get(kind) if isinstance(record, dict) else None
    return isinstance(saved, dict) and saved.get("name") == getattr(given, "name", None)
