"""mortkit check-law: the conformance kit, run on installed laws or on those of a file.

A name that ends in .py is run as Python, and every `Law` at its top level is checked. The exit code
is 1 if any law fails.
"""

import argparse
import sys
from pathlib import Path
from types import ModuleType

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
    module = ModuleType(f"_checked_{len(sys.modules)}")
    module.__file__, sys.modules[module.__name__] = name, module
    try:
        # From the source: cached bytecode can miss an edit made within the same second.
        exec(compile(Path(name).read_bytes(), name, "exec"), vars(module))
    except Exception as error:
        raise MortkitError(f"{name} cannot be run ({type(error).__name__}: {error}).") from None
    laws = [value for value in vars(module).values() if isinstance(value, Law)]
    if not laws:
        raise MortkitError(
            f"{name} defines no law. Write my_law = mortkit.Law(...) at its top level."
        )
    return laws
