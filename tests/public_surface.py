"""All that a program may rely on, as a set of lines. Run it at a release, to pin that release."""

import csv
import importlib
import inspect
import io
import re
import sys

import mortkit
from support import command

MODULES = [
    "mortkit",
    "mortkit.testing",
    "mortkit_laws_classic",
    "mortkit_laws_wholelife",
    "mortkit_workbench",
    "mortkit_workbench.plot",
]
RUNS = [
    "laws",
    "fitters",
    "diagnostics",
    "plugins",
    "datasets",
    "fit makeham swiss-1921-counts --ages 30-70",
    "compare swiss-1921-counts --ages 30-70 --laws gompertz,makeham",
    "table swiss-1921-counts --ages 0-70 --law siler --intervals",
    "table loua-1864 --at 20",
    "annuity loua-1864 --age 60 --interest 0.03",
    "annuity loua-1864 --age 60 --age 50 --interest 0.03 --term 5",
]


def surface():
    lines = [*names(), *flags(), *keys(), *entries()]
    return sorted(set(lines))


def names():
    for path in MODULES:
        module = importlib.import_module(path)
        for name in module.__all__:
            yield from described(f"{path}.{name}", getattr(module, name))


def described(path, thing):
    yield path
    if not (getattr(thing, "__module__", "") or "").startswith("mortkit"):
        return
    if inspect.isclass(thing):
        for name in {*dir(thing), *getattr(thing, "__annotations__", ())}:
            if not name.startswith("_"):
                yield from described(f"{path}.{name}", getattr(thing, name, None))
        if issubclass(thing, BaseException):
            return
    for place, argument in enumerate(inspect.signature(thing).parameters.values()):
        if argument.name.startswith("_") or argument.name == "self":
            continue
        variable = argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
        yield f"{path}({argument.kind.description if variable else argument.name})"
        if argument.kind <= argument.POSITIONAL_OR_KEYWORD:
            yield f"{path}({argument.name} at {place})"
        if isinstance(argument.default, str | int | float | None):
            yield f"{path}({argument.name}={argument.default!r})"


def flags():
    for name in re.findall(r"^  ([a-z-]+)  ", command("--help").out, re.MULTILINE):
        if not name.startswith("-"):
            usage = command(name, "--help").out.split("\n\n")[0]
            yield from (
                f"mortkit {name} {flag}" for flag in re.findall(r"(?<=[ \[])--?[a-z-]+", usage)
            )


def keys():
    for run in RUNS:
        name = run.split()[0]
        yield from paths(f"mortkit {name} json ", command(*run.split(), "--format=json").json[:2])
        header = next(csv.reader(io.StringIO(command(*run.split(), "--format=csv").out)))
        yield from (f"mortkit {name} csv {column}" for column in header)


def paths(start, value):
    if isinstance(value, list):
        for item in value:
            yield from paths(start, item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{start}/{key}"
            yield from paths(f"{start}/{key}", item)


def entries():
    for law in mortkit.laws():
        yield f"law {law.name} of {law.plugin}({', '.join(law.parameters)}): {law.formula}"
        yield from (f"law {law.name} option {name}" for name in law.options)
    yield from (f"fitter {each.name} of {each.plugin}" for each in mortkit.fitters())
    yield from (f"diagnostic {each.name}" for each in mortkit.diagnostics())
    yield from (f"curve {name}" for name in mortkit.curves())


if __name__ == "__main__":
    sys.stdout.write("\n".join(surface()) + "\n")
