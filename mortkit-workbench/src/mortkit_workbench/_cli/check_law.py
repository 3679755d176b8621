"""mortkit check-law"""

import argparse
import importlib.util
import sys
from pathlib import Path

import mortkit
from mortkit import Law, MortkitError
from mortkit.testing import ConformanceError, check_law
from mortkit_workbench._cli.output import paragraph

_FAILED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "laws", nargs="+", metavar="LAW", help="an installed law, or a .py file that defines laws"
    )


def run(args: argparse.Namespace) -> int:
    laws = [law for name in args.laws for law in _named(name)]
    failures = 0
    for law in laws:
        try:
            lines = [f"{law.label} passes:", *(f"- {name}" for name in check_law(law))]
        except ConformanceError as error:
            failures, lines = failures + 1, str(error).splitlines()
        print("\n".join(paragraph(line, indent="  ") for line in lines))
    return _FAILED if failures else 0


def _named(name: str) -> list[Law]:
    if not name.endswith(".py"):
        return [mortkit.law(name)]
    if not Path(name).is_file():
        raise MortkitError(f"There is no file {name}. Check the path.")
    # Imported under a name of its own, by which its functions can be pickled.
    spec = importlib.util.spec_from_file_location(f"_checked_{len(sys.modules)}", name)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise MortkitError(f"{name} cannot be run ({type(error).__name__}: {error}).") from None
    laws = [value for value in vars(module).values() if isinstance(value, Law)]
    if not laws:
        raise MortkitError(
            f"{name} defines no law. Write my_law = mortkit.Law(...) at its top level."
        )
    return laws
