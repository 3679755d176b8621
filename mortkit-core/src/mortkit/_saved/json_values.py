"""Numbers, options, labels and laws as strict JSON, and back.

What JSON lacks, such as a tuple or a curve, is marked with a key that begins with $. A law is
written as its name, plugin and options, and is found again in the registry, so a file holds no
code.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mortkit._model.arrays import Array
from mortkit._model.curve import Curve
from mortkit._model.errors import MortkitError
from mortkit._model.law import Law
from mortkit._model.observations import Observations
from mortkit._plugins import registry

DATA_FACTS = ("age_unit", "deaths_left_out", "adjustments")
_CURVE_FIELDS = ("law", "parameters", "fitted_ages", "age_unit", "adjustments")
# No real option or label nests so deep, and one that did could overflow the stack in later use.
_DEEPEST = 24


def written_law(law: Law) -> dict[str, Any]:
    own = law._registration or law
    # Today's defaults are written too, so that a later default, such as a new edition of some
    # learnt figures, does not change a saved curve.
    options = own.options or (law.options if law.estimator else {})
    return {"name": own.name, "plugin": own.plugin, "options": written_value(options)}


def installed(kind: str, saved: Mapping[str, Any]) -> Any:
    name, plugin = saved["name"], saved["plugin"]
    if not plugin:
        raise MortkitError(
            f"The {kind} {name!r} of this saved fit comes from no plugin. "
            f"Load it in Python, and pass the same one as {kind}=."
        )
    options = read_value(saved.get("options", {}))
    try:
        return registry.restore(kind, name, plugin, options)
    except registry.UnknownNameError:
        raise MortkitError(
            f"This saved fit needs the {kind} {name!r} from the plugin {plugin}, which is not "
            f"installed or no longer has it. Install it, or in Python pass {kind}=."
        ) from None


def written_numbers(value: Any) -> Any:
    """Strict JSON has no NaN and no infinity: they are written null, "inf" and "-inf"."""
    if type(value) is float and math.isfinite(value):
        return value
    if isinstance(value, np.ndarray):
        if np.isfinite(value).all():
            return value.tolist()
        if value.ndim > 1:
            return [written_numbers(row) for row in value]
        items = value.tolist()
        for at in (~np.isfinite(value)).nonzero()[0].tolist():
            items[at] = written_numbers(items[at])
        return items
    if isinstance(value, (dict, Mapping)):
        return {name: written_numbers(item) for name, item in value.items()}
    number = float(value)
    if math.isnan(number):
        return None
    return number if math.isfinite(number) else str(number)


def read_array(value: Any) -> Array:
    array = np.array(value, dtype=object).astype(float)
    array.flags.writeable = False
    return array


def written_value(value: Any) -> Any:
    """An option or a label as JSON. What JSON lacks is marked with a key that begins with $."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else {"$float": str(value)}
    if isinstance(value, tuple):
        return {"$tuple": [*map(written_value, value)]}
    if isinstance(value, list):
        return [*map(written_value, value)]
    if isinstance(value, (dict, Mapping)):
        if not value:
            return {}
        if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: written_value(item) for key, item in value.items()}
        return {"$pairs": [written_value(list(pair)) for pair in value.items()]}
    if isinstance(value, np.ndarray):
        return {"$array": written_value(value.tolist())}
    if isinstance(value, Law):
        return {"$law": written_law(value)}
    if isinstance(value, Curve):
        return {"$curve": {name: written_value(getattr(value, name)) for name in _CURVE_FIELDS}}
    if isinstance(value, Observations):
        facts = {name: getattr(value, name) for name in ("group", "source", *DATA_FACTS)}
        return {"$observations": written_value({**value.to_dict(), **facts})}
    raise MortkitError(
        f"{value!r:.60} cannot be saved. Options and group labels of a saved fit are numbers, "
        "words, and lists or mappings of them."
    )


_MARKS: dict[str, Callable[[Any], Any]] = {
    "$float": float,
    "$tuple": tuple,
    "$array": np.array,
    "$pairs": dict,
    "$curve": lambda fields: Curve(**fields),
    "$observations": lambda fields: Observations(**fields),
}


def read_value(value: Any, depth: int = 0) -> Any:
    if depth > _DEEPEST:
        raise ValueError(f"a label or an option is nested more than {_DEEPEST} deep")
    if isinstance(value, list):
        return [read_value(item, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    if "$law" in value:
        return installed("law", value["$law"])
    for mark, kind in _MARKS.items():
        if mark in value:
            return kind(read_value(value[mark], depth + 1))
    return {key: read_value(item, depth + 1) for key, item in value.items()}
