"""The command and the Python script that write a report again.

Both are spelt from the same keywords, whichever of the two made the report, so either gives the
very same page. Data that were in no file are written into the script, unless they are individual
lives, whose rows a report never holds.
"""

from __future__ import annotations

import math
import os
import pprint
import shlex
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Comparison, Curve, Fit, Law, LifeTable, MortkitError, Observations
from mortkit_workbench._presenting.flags import as_arguments, offering
from mortkit_workbench._presenting.report.inputs import STANDARD_PREFIX, Input

# A script holds tables of up to this many rows in all.
MAX_ROWS_IN_SCRIPT = 2000
SCRIPT_WIDTH = 96
# The keywords of `mortkit.compare` that are flags. Any other is a fitter's, and goes by --option.
_COMPARING_FLAGS = ("fitter", "weights", "include_open", "scale_errors")
# Each value of these has its own flag.
_REPEATED = ("died", "skip_row", "by")


@attrs.frozen
class Recipe:
    """`command` is empty if some input is in no file. `to_supply` is what the script lacks."""

    command: str
    script: str
    to_supply: Sequence[str]


def recipe(
    data: Input,
    standard: Input,
    path: str,
    asked: Mapping[str, Any],
    comparing: Mapping[str, Any],
    plugins: Sequence[str],
) -> Recipe:
    """`asked` and `comparing` are the keywords of `report` that were given."""
    reading = dict(sorted(data.keywords.items())) if data.names else {}
    if standard.names:
        reading["standard"] = list(standard.names)
        reading |= {STANDARD_PREFIX + k: v for k, v in sorted(standard.keywords.items())}
    keywords = _plain({**reading, **asked})
    comparing = _plain(dict(sorted(comparing.items())))
    unnamed = [law.label for law in asked.get("laws", ()) if not _is_installed(law)]
    script, to_supply = _script(data, standard, path, keywords | comparing, plugins)
    if not data.names or (standard.members and not standard.names) or unnamed:
        return Recipe("", script, [*to_supply, *(f"the law {name}" for name in unnamed)])
    files = [os.path.join(".", name) if name.startswith("-") else name for name in data.names]
    words = [*files, *_flags(keywords), *_comparing_flags(comparing), *_flags({"plugins": plugins})]
    return Recipe(shlex.join(["mortkit", "report", *words, *_flags({"output": path})]), script, ())


def comparison_call(comparison: Comparison) -> str:
    """The call that gives this comparison again from `data`."""
    options = {
        "laws": sorted(fit.law.label for fit in comparison),
        "fitter": None if comparison[0].exact else comparison[0].fitter,
        "rank_by": comparison.rank_by,
        **({"cross_validate": comparison.folds} if comparison.folds else {}),
        **comparison.options,
    }
    if "ages" in options:
        options["ages"] = tuple(None if math.isinf(a) else a for a in comparison.options["ages"])
    return f"mortkit.compare(data, {', '.join(f'{k}={v!r}' for k, v in _plain(options).items())})"


def _plain(value: Any) -> Any:
    """As built-in values, which print as they are typed. A whole number loses its point."""
    if isinstance(value, np.generic | np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return (tuple if isinstance(value, tuple) else list)(map(_plain, value))
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if isinstance(value, Law):
        return value.label
    return value if value is None or isinstance(value, int | range) else str(value)


def _flags(keywords: Mapping[str, Any]) -> list[str]:
    words: list[str] = []
    with offering(()):
        for name, value in keywords.items():
            if name.endswith("where"):
                value = {key: _condition(wanted) for key, wanted in value.items()}
            several = name.endswith(_REPEATED) and isinstance(value, list | tuple)
            if name == "age":
                value = ",".join(map(str, value))
            for one in value if several else [value] if value not in ([], ()) else []:
                words += as_arguments({name: one})
    return ["-o" if word == "--output" else word for word in words]


def _condition(wanted: Any) -> Any:
    """To `read`, a pair of numbers is a range."""
    if isinstance(wanted, tuple) and len(wanted) == 2 and all(isinstance(n, int) for n in wanted):
        return f"{wanted[0]}-{wanted[1]}"
    return wanted


def _comparing_flags(comparing: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in comparing.items():
        if name == "cross_validate":
            words += _flags({name: True} if value is True else {"folds": value})
        elif name in _COMPARING_FLAGS:
            words += _flags({name: value})
        else:
            words += ["--option", f"{name}={_option_text(value)}"]
    return words


def _option_text(value: Any) -> str:
    """A list has commas, and a list of lists slashes between them."""
    if not isinstance(value, list | tuple):
        return str(value)
    nested = any(isinstance(item, list | tuple) for item in value)
    return ("/" if nested else ",").join(map(_option_text, value))


def _script(
    data: Input, standard: Input, path: str, keywords: Mapping[str, Any], plugins: Sequence[str]
) -> tuple[str, list[str]]:
    steps, to_supply = [], []
    arguments = [repr(data.names[0] if len(data.names) == 1 else list(data.names)), repr(path)]
    for name, given in (("data", data), ("standard", standard)):
        if given.members and not given.names:
            if definition := _definition(name, given.members):
                steps.append(definition)
            else:
                to_supply.append(name)
    if not data.names:
        arguments[0] = "data"
    if standard.members and not standard.names:
        arguments.append("standard=standard")
    arguments += [f"{name}={value!r}" for name, value in keywords.items()]
    steps.append("report(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")")
    body = "\n".join(steps)
    if plugins:
        body = f"with mortkit.using_plugins({list(plugins)!r}):\n{textwrap.indent(body, '    ')}"
    imports = ["from mortkit_workbench import report"]
    if len(steps) > 1 or plugins:
        imports.insert(0, "import mortkit")
    if len(steps) > 1 or "inf" in repr(keywords.get("ages")):
        imports.insert(0, "from math import inf, nan\n")
    return "\n".join([*imports, "", body]), to_supply


def _definition(name: str, members: Sequence[Any]) -> str:
    """Statements that give the variable these members; empty if they cannot be written out."""
    tables = [getattr(member, "data", member) for member in members]
    if not all(isinstance(table, Observations | LifeTable | Curve) for table in tables):
        return ""
    if sum(table.age.size for table in tables if not isinstance(table, Curve)) > MAX_ROWS_IN_SCRIPT:
        return ""
    lines = [f"{name} = []"]
    for member in members:
        laws = [fit.law for fit in member] if isinstance(member, Comparison) else []
        laws += [member.law] if isinstance(member, Curve) else []
        if not all(map(_is_installed, laws)) or (isinstance(member, Fit) and not _loads(member)):
            return ""
        if isinstance(member, Comparison) and any(fit.exact for fit in member):
            return ""  # it was made from individual records, and keeps only their table
        lines.append(f"{name}.append({_expression(member)})")
    return "\n".join(lines)


def _expression(member: Any) -> str:
    if isinstance(member, Fit):
        return f"mortkit.Fit.from_json({member.to_json()!r})"
    if isinstance(member, Curve):
        law = f"mortkit.law({member.law.label!r})"
        return f"mortkit.Curve({law}, {dict(member.parameters)!r}, age_unit={member.age_unit!r})"
    if isinstance(member, Comparison):
        if not len(member):
            return f"mortkit.compare_many([{_expression(member.data)}])[0]"
        call = comparison_call(member).removeprefix("mortkit.compare(data")
        return f"mortkit.compare_many([{_expression(member.data)}]{call}[0]"
    columns = member.to_dict()
    if isinstance(member, LifeTable):
        columns = {name: columns[name] for name in ("age", "width", "qx", "ax", "ex")}
    facts = ("group", "source", "age_unit", "deaths_left_out", "adjustments")
    arguments = columns | {
        name: getattr(member, name) for name in facts if getattr(member, name, "")
    }
    lines = []
    for name, value in _plain(arguments).items():
        text = pprint.pformat(value, width=SCRIPT_WIDTH - 16, compact=True, sort_dicts=False)
        lines.append(f"    {name}={text},".replace("\n", "\n        "))
    return "\n".join(["mortkit.Observations(", *lines, ")"])


def _is_installed(law: Law) -> bool:
    """Whether its label gives it again. One with a standard inside it is more than its label."""
    try:
        return mortkit.law(law.label) == law
    except MortkitError:
        return False


def _loads(fit: Fit) -> bool:
    try:
        Fit.from_json(fit.to_json())
    except MortkitError:
        return False
    return True
