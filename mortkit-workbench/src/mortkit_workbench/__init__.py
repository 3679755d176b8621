"""Files, bundled data, plots and the report for mortkit."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mortkit_workbench import plot
    from mortkit_workbench._datasets import dataset, datasets
    from mortkit_workbench._discover import Discovery, Find, discover
    from mortkit_workbench._hmd_protocol import hmd_life_tables
    from mortkit_workbench._reading import read
    from mortkit_workbench._report import report
    from mortkit_workbench._saved import load, save
    from mortkit_workbench._standards.adjustments import adjust
    from mortkit_workbench._standards.cohorts import cohort
    from mortkit_workbench._standards.experience import experience
    from mortkit_workbench._standards.experience_result import Experience
    from mortkit_workbench._standards.tables import relative_laws

__version__ = "0.1.0"

__all__ = [
    "Discovery",
    "Experience",
    "Find",
    "adjust",
    "cohort",
    "dataset",
    "datasets",
    "discover",
    "experience",
    "hmd_life_tables",
    "load",
    "plot",
    "read",
    "relative_laws",
    "report",
    "save",
]

# Each is imported when first used, so that the command starts quickly.
_HOMES = {
    "dataset": "_datasets",
    "datasets": "_datasets",
    "Discovery": "_discover",
    "Find": "_discover",
    "discover": "_discover",
    "hmd_life_tables": "_hmd_protocol",
    "load": "_saved",
    "read": "_reading",
    "report": "_report",
    "save": "_saved",
    "adjust": "_standards.adjustments",
    "cohort": "_standards.cohorts",
    "experience": "_standards.experience",
    "Experience": "_standards.experience_result",
    "relative_laws": "_standards.tables",
}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return importlib.import_module(f"{__name__}.plot")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
