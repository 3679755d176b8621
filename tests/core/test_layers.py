"""What import-linter does not see: what is loaded, and imports hidden within functions."""

import ast
import subprocess
import sys

from support import ROOT


def test_listing_and_evaluating_laws_loads_only_the_bottom_layers():
    code = (
        "import sys, mortkit; mortkit.laws(); mortkit.fitters(); mortkit.diagnostics(); "
        "curve = mortkit.law('gompertz+exponential'); "
        "curve = curve(**{name: p.typical for name, p in curve.parameters.items()}); "
        "curve.life_table(ages=(20, 90)); curve.life_expectancy(65); "
        "print(*sorted({m.split('.')[1] for m in sys.modules if m.startswith('mortkit.')}))"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout.split() == ["_model", "_plugins"], result.stderr


def test_no_function_of_the_core_imports_from_the_core():
    hidden = [
        f"{path.name}:{node.lineno}"
        for path in (ROOT / "mortkit-core" / "src").rglob("*.py")
        for function in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("mortkit")
    ]
    assert hidden == []
