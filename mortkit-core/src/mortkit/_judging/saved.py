"""A fit as JSON text, and back. Every later release must go on reading each earlier version."""

import json
import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mortkit._arrays import Array
from mortkit._errors import MortkitError
from mortkit._fitting.fit import Fit
from mortkit._fitting.fitter import Fitter
from mortkit._fitting.settings import Settings
from mortkit._model.law import Law
from mortkit._observations import Observations
from mortkit._plugins import registry

FORMAT, VERSION = "mortkit-fit", 1
_FIGURES = ("deviance", "log_likelihood", "aic", "bic", "dispersion")
_FACTS = {"constants": int, "cells": int, "converged": bool, "errors_scaled": bool}
_SETTINGS = tuple(attrs.fields_dict(Settings))
# How far the hazard may drift, between releases or machines, and still be the saved curve.
_DRIFT = 1e-5


def to_json(fit: Fit) -> str:
    law, data = fit.law, fit.data
    ages = [] if fit.error else _check_ages(fit)
    record = {
        "format": FORMAT,
        "version": VERSION,
        "law": {"name": law.name, "plugin": law.plugin, "options": _written(law.options)},
        "formula": law.formula,
        "fitter": {"name": fit.fitter, "plugin": fit._fitter.plugin},
        "settings": {name: _written(getattr(fit._settings, name)) for name in _SETTINGS},
        "parameters": _numbers(fit.parameters),
        "standard_errors": _numbers(fit.standard_errors),
        "covariance": _numbers(fit.covariance),
        **{name: _numbers(getattr(fit, name)) for name in (*_FIGURES, "nuisance")},
        **{name: kind(getattr(fit, name)) for name, kind in _FACTS.items()},
        **{name: getattr(fit, name) for name in ("fixed", "left_out", "warnings", "error")},
        "check": {"age": ages, "hazard": _numbers(_hazard(law, fit.parameters, ages))},
        "group": _written(data.group),
        "source": data.source,
        "data": _numbers(data.to_dict()),
        "used": fit._used.astype(int).tolist(),
    }
    # One key to a line: readable, without a line for every number.
    lines = (f"{json.dumps(key)}: {json.dumps(v, allow_nan=False)}" for key, v in record.items())
    return "{\n" + ",\n".join(lines) + "\n}"


def from_json(text: str | bytes, law: Law | None, fitter: Fitter | None) -> Fit:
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
        law = law or _installed("law", record["law"])
        return _rebuilt(record, law, fitter or _installed("fitter", record["fitter"]))
    except MortkitError:
        raise
    except KeyError as error:
        raise _damaged(f"it lacks {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise _damaged(str(error)) from None


def _damaged(how: str) -> MortkitError:
    return MortkitError(f"The saved fit is damaged ({how.rstrip('.')}). Fit and save it again.")


def _installed(kind: str, saved: Mapping[str, Any]) -> Any:
    name, plugin = saved["name"], saved["plugin"]
    if not plugin:
        raise MortkitError(
            f"The {kind} {name!r} of this saved fit comes from no plugin. "
            f"Load it in Python, and pass the same one as {kind}=."
        )
    installed = registry.laws() if kind == "law" else registry.fitters()
    if (name, plugin) not in [(entry.name, entry.plugin) for entry in installed]:
        raise MortkitError(
            f"This saved fit needs the {kind} {name!r} from the plugin {plugin}, which is not "
            f"installed or no longer has it. Install it, or in Python pass {kind}=."
        )
    return registry.restore(kind, name, plugin, _read(saved.get("options", {})))


def _rebuilt(record: Mapping[str, Any], law: Law, fitter: Fitter) -> Fit:
    if sorted(record["parameters"]) != sorted(law.parameters):
        raise MortkitError(
            f"The saved fit has the parameters {', '.join(record['parameters'])}, but {law.label} "
            f"has {', '.join(law.parameters)}. Load it with the law that was fitted."
        )
    try:
        columns = {name: _array(column) for name, column in record["data"].items()}
        data = Observations(**columns, group=_read(record["group"]), source=str(record["source"]))
        settings = Settings(**{name: _read(value) for name, value in record["settings"].items()})
    except MortkitError as error:
        raise _damaged(str(error)) from None
    covariance, used = _array(record["covariance"]), np.array(record["used"], dtype=bool)
    size, failure = len(law.parameters), record["error"]
    if covariance.shape != (size, size) or used.shape != (len(data),):
        raise _damaged("its covariance or its list of cells has the wrong size")
    if any(type(record[name]) is not kind for name, kind in _FACTS.items()):
        raise _damaged(f"one of {', '.join(_FACTS)} is of the wrong kind")
    if used.sum() != record["cells"] or not (failure or used.any()):
        raise _damaged("its list of cells does not match their number")
    if not failure and record["constants"] != len(law.parameters.keys() - set(record["fixed"])):
        raise _damaged("its number of constants does not match its fixed parameters")
    # Tools that rewrite JSON may sort its keys; the covariance is in the law's order throughout.
    by_name = {
        key: {name: float(_array(record[key][name])) for name in law.parameters}
        for key in ("parameters", "standard_errors")
    }
    if not failure:
        _check_curve(law, by_name["parameters"], record["check"])
    used.flags.writeable = False
    return Fit(
        law=law,
        data=data,
        covariance=covariance,
        **by_name,  # type: ignore[arg-type]
        **{name: float(_array(record[name])) for name in _FIGURES},  # type: ignore[arg-type]
        **{name: record[name] for name in _FACTS},
        nuisance={name: float(_array(value)) for name, value in record["nuisance"].items()},
        fixed=tuple(record["fixed"]),
        left_out=dict(record["left_out"]),
        warnings=tuple(record["warnings"]),
        error=failure,
        fitter=fitter,
        settings=settings,
        used=used,
    )


def _check_ages(fit: Fit) -> list[float]:
    rows = fit._used_rows()
    rows = rows[np.unique(np.linspace(0, rows.size - 1, 6).round().astype(int))]
    return [float(fit.data.age[row] + min(fit.data.width[row], 1) / 2) for row in rows]


def _hazard(law: Law, parameters: Mapping[str, float], ages: Any) -> Array:
    if not len(ages):
        return np.empty(0)
    values = {name: np.float64(value) for name, value in parameters.items()}
    with np.errstate(all="ignore"):
        return np.ravel(law._scale.hazard(_array(ages), values))


def _check_curve(law: Law, parameters: Mapping[str, float], check: Mapping[str, Any]) -> None:
    hazard, saved = _hazard(law, parameters, check["age"]), _array(check["hazard"])
    if not np.allclose(hazard, saved, rtol=_DRIFT, atol=0, equal_nan=True):
        raise MortkitError(
            f"With the saved parameters, {law.label} does not give the curve that was saved: the "
            "file was changed, or this is not the law that was fitted. Fit and save it again."
        )


def _numbers(value: Any) -> Any:
    """Strict JSON has no NaN and no infinity: they are written null, "inf" and "-inf"."""
    if isinstance(value, Mapping):
        return {name: _numbers(item) for name, item in value.items()}
    if isinstance(value, list | np.ndarray):
        return [_numbers(item) for item in value]
    number = float(value)
    return number if math.isfinite(number) else None if math.isnan(number) else str(number)


def _array(value: Any) -> Array:
    array = np.array(value, dtype=object).astype(float)
    array.flags.writeable = False
    return array


def _written(value: Any) -> Any:
    """An option or a label as JSON. What JSON lacks is marked with a key that begins with $."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [_written(item) for item in value]
    if isinstance(value, tuple):
        return {"$tuple": _written(list(value))}
    if isinstance(value, np.ndarray):
        return {"$array": _written(value.tolist())}
    if isinstance(value, Mapping):
        if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: _written(item) for key, item in value.items()}
        return {"$pairs": [_written(list(pair)) for pair in value.items()]}
    raise MortkitError(
        f"{value!r:.60} cannot be saved. Options and group labels of a saved fit are numbers, "
        "words, and lists or mappings of them."
    )


def _read(value: Any) -> Any:
    if isinstance(value, list):
        return [_read(item) for item in value]
    if not isinstance(value, dict):
        return value
    for mark, kind in {
        "$float": float,
        "$tuple": tuple,
        "$array": np.array,
        "$pairs": dict,
    }.items():
        if mark in value:
            return kind(_read(value[mark]))  # type: ignore[operator]
    return {key: _read(item) for key, item in value.items()}
