"""A fit as JSON text, and back. Every later release must go on reading each earlier version.

The file has the estimates, their covariance, the settings and the data, so a loaded fit gives its
intervals and tests without being fitted again. It also has the hazard at a few ages, by which
loading checks that the installed law still gives the same curve.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mortkit._fitting.settings import Settings
from mortkit._fitting.solution import Solution
from mortkit._model.arrays import Array
from mortkit._model.curve import Curve
from mortkit._model.errors import MortkitError
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.notes import Note
from mortkit._model.observations import Observations
from mortkit._saved.json_values import (
    DATA_FACTS,
    installed,
    read_array,
    read_value,
    written_law,
    written_numbers,
    written_value,
)

FORMAT = "mortkit-fit"
# A key that is optional can be added without raising this.
VERSION = 1
_FIGURES = ("deviance", "log_likelihood", "aic", "bic", "dispersion")
_FACTS = {"constants": int, "cells": int, "converged": bool, "errors_scaled": bool}
# Files from before these were added lack them, and take their defaults.
_LATER_FIELDS = (
    "smoothing",
    "effective_constants",
    "exact",
    "deaths_left_out",
    "reason",
    "from_estimator",
    "rests_on_data",
)
_SETTINGS = tuple(attrs.fields_dict(Settings))
# How far the hazard may drift, between releases or machines, and still be the saved curve.
_DRIFT = 1e-5


def to_json(fit: Solution) -> str:
    # One key to a line: readable, without a line for every number.
    items = saved_form(fit).items()
    lines = (f"{json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in items)
    return "{\n" + ",\n".join(lines) + "\n}"


def saved_form(fit: Solution) -> dict[str, Any]:
    """What `to_json` writes, as plain values."""
    law, data = fit.law, fit.data
    ages = [] if fit.error else _check_ages(fit)
    return {
        "format": FORMAT,
        "version": VERSION,
        "law": written_law(law),
        "formula": law.formula,
        "fitter": {"name": fit._fitter.name, "plugin": fit._fitter.plugin},
        "settings": {name: written_value(getattr(fit._settings, name)) for name in _SETTINGS},
        "parameters": written_numbers(fit.parameters),
        "standard_errors": written_numbers(fit.standard_errors),
        "covariance": written_numbers(fit.covariance),
        **{name: written_numbers(getattr(fit, name)) for name in (*_FIGURES, "nuisance")},
        **{name: kind(getattr(fit, name)) for name, kind in _FACTS.items()},
        "fixed": list(fit.fixed),
        "left_out": dict(fit.left_out),
        "warnings": list(fit.warnings),
        "notes": [Note.of(warning).record() for warning in fit.warnings],
        "adjustment_notes": [Note.of(said).record() for said in data.adjustments],
        "reason_note": Note.of(fit.reason).record() if fit.reason else None,
        "made_with": dict(fit.made_with),
        "error": fit.error,
        "check": {"age": ages, "hazard": written_numbers(_hazard(law, fit.parameters, ages))},
        "group": written_value(data.group),
        "source": data.source,
        "data_facts": {name: written_value(getattr(data, name)) for name in DATA_FACTS},
        **{name: written_value(getattr(fit, name)) for name in _LATER_FIELDS},
        "rivals": _written_rivals(fit._rivals),
        "data": written_numbers(data._columns()),
        "used": fit._used.astype(int).tolist(),
    }


def from_json(text: str | bytes, law: Law | None, fitter: Fitter | None) -> dict[str, Any]:
    """The fields of the saved Fit."""
    if not isinstance(text, str | bytes):
        raise MortkitError(
            f"text must be the JSON itself, not {type(text).__name__}. "
            "To open a file, use mortkit_workbench.load."
        )
    for name, given, kind in (("law", law, Law), ("fitter", fitter, Fitter)):
        if given is not None and not isinstance(given, kind):
            raise MortkitError(f"{name} must be a mortkit.{kind.__name__}, not {given!r:.60}.")
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise _damaged(f"it is not whole JSON: {error}") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise MortkitError("This is not a saved fit. Make one with fit.to_json(), or with save.")
    version = record.get("version")
    if type(version) is not int or version < 1:
        raise _damaged(f"its version is {version!r:.20}")
    if version > VERSION:
        raise MortkitError(
            f"This fit was saved in version {version} of the format, and this mortkit reads up to "
            f"{VERSION}. Upgrade mortkit."
        )
    try:
        law = law or installed("law", record["law"])
        return _rebuilt(record, law, fitter or installed("fitter", record["fitter"]))
    except MortkitError:
        raise
    except KeyError as error:
        raise _damaged(f"it lacks {error}") from None
    except (
        TypeError,
        ValueError,
        AttributeError,
        IndexError,
        OverflowError,
        RecursionError,
    ) as error:
        raise _damaged(str(error)) from None


def _damaged(how: str) -> MortkitError:
    return MortkitError(f"The saved fit is damaged ({how.rstrip('.')}). Fit and save it again.")


def _rebuilt(record: Mapping[str, Any], law: Law, fitter: Fitter) -> dict[str, Any]:
    if sorted(record["parameters"]) != sorted(law.parameters):
        raise MortkitError(
            f"The saved fit has the parameters {', '.join(record['parameters'])}, but {law.label} "
            f"has {', '.join(law.parameters)}. Load it with the law that was fitted."
        )
    try:
        columns: dict[str, Any] = {
            name: read_array(column) for name, column in record["data"].items()
        }
        facts = read_value(record.get("data_facts", {}))
        # Their codes say, for one, that the exposure was imputed and gives no Poisson intervals.
        facts["adjustments"] = _as_notes(
            facts.get("adjustments", ()), record.get("adjustment_notes", [])
        )
        data = Observations(
            **columns, **facts, group=read_value(record["group"]), source=str(record["source"])
        )
        settings = Settings(
            **{name: read_value(value) for name, value in record["settings"].items()}
        )
    except MortkitError as error:
        raise _damaged(str(error)) from None
    covariance, used = read_array(record["covariance"]), np.array(record["used"], dtype=bool)
    size, failure = len(law.parameters), record["error"]
    if covariance.shape != (size, size) or used.shape != (len(data),):
        raise _damaged("its covariance or its list of cells has the wrong size")
    if any(type(record[name]) is not kind for name, kind in _FACTS.items()):
        raise _damaged(f"one of {', '.join(_FACTS)} is of the wrong kind")
    if used.sum() != record["cells"] or not (failure or used.any()):
        raise _damaged("its list of cells does not match their number")
    counted = not (failure or record.get("from_estimator"))
    if counted and record["constants"] != len(law.parameters.keys() - set(record["fixed"])):
        raise _damaged("its number of parameters does not match those that are fixed")
    # Tools that rewrite JSON may sort its keys; the covariance is in the law's order throughout.
    by_name = {
        key: {name: float(read_array(record[key][name])) for name in law.parameters}
        for key in ("parameters", "standard_errors")
    }
    if not failure:
        _check_curve(law, by_name["parameters"], record["check"])
    used.flags.writeable = False
    later = {name: read_value(record[name]) for name in _LATER_FIELDS if name in record}
    if record.get("reason_note"):
        later["reason"] = _as_notes([later["reason"]], [record["reason_note"]])[0]
    return dict(
        law=law,
        data=data,
        covariance=covariance,
        **by_name,
        **{name: float(read_array(record[name])) for name in _FIGURES},
        **{name: record[name] for name in _FACTS},
        **later,
        nuisance={name: float(read_array(value)) for name, value in record["nuisance"].items()},
        fixed=tuple(record["fixed"]),
        left_out=dict(record["left_out"]),
        warnings=_as_notes(record["warnings"], record.get("notes", [])),
        made_with={str(name): str(v) for name, v in record.get("made_with", {}).items()},
        error=failure,
        rivals=_read_rivals(record.get("rivals", [])),
        fitter=fitter,
        settings=settings,
        used=used,
    )


def _as_notes(texts: Sequence[str], records: Sequence[Mapping[str, Any]]) -> tuple[Note, ...]:
    """Each text with its code and fields, where the file has them."""
    notes = {record["text"]: Note.from_record(record) for record in records}
    return tuple(notes.get(text, Note.of(text)) for text in texts)


def _written_rivals(rivals: Sequence[tuple[float, Curve]]) -> list[Any]:
    """A law from no plugin could not be found again, so such rivals are not kept."""
    return [written_value([*rival]) for rival in rivals if _is_installed(rival[1].law)]


def _is_installed(law: Law) -> bool:
    parts = law._registration.options.get("parts", ()) if law._registration else ()
    return bool(law.plugin) and all(map(_is_installed, parts))


def _read_rivals(saved: list[Any]) -> tuple[tuple[float, Curve], ...]:
    rivals = tuple((float(weight), curve) for weight, curve in read_value(saved))
    if not all(0 <= weight <= 1 and isinstance(curve, Curve) for weight, curve in rivals):
        raise _damaged("its rivals are not weighted curves")
    return rivals


def _check_ages(fit: Solution) -> list[float]:
    rows = fit._used_rows()
    chosen = sorted({rows.item(round(fifth * (rows.size - 1) / 5)) for fifth in range(6)})
    return [fit.data.age.item(row) + min(fit.data.width.item(row), 1) / 2 for row in chosen]


def _hazard(law: Law, parameters: Mapping[str, float], ages: Any) -> Array:
    if not len(ages):
        return np.empty(0)
    values = {name: np.float64(value) for name, value in parameters.items()}
    with np.errstate(all="ignore"):
        return np.ravel(law._scale.hazard(read_array(ages), values))


def _check_curve(law: Law, parameters: Mapping[str, float], check: Mapping[str, Any]) -> None:
    hazard, saved = _hazard(law, parameters, check["age"]), read_array(check["hazard"])
    if not np.allclose(hazard, saved, rtol=_DRIFT, atol=0, equal_nan=True):
        raise MortkitError(
            f"With the saved parameters, {law.label} does not give the curve that was saved: the "
            "file was changed, or this is not the law that was fitted. Fit and save it again."
        )
