"""Files, bundled data, plots and the report for mortkit."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mortkit_workbench import commands, plot
    from mortkit_workbench._cli.command import Command
    from mortkit_workbench._presenting.discovery import Discovery, Find, discover
    from mortkit_workbench._presenting.experience import Experience, experience
    from mortkit_workbench._presenting.report import report
    from mortkit_workbench._presenting.saving import save
    from mortkit_workbench._presenting.workbooks.results import workbook
    from mortkit_workbench._reading import read
    from mortkit_workbench._reading.datasets import dataset, datasets
    from mortkit_workbench._reading.formats.format import Format
    from mortkit_workbench._reading.saved import load
    from mortkit_workbench._studies.hmd_protocol import hmd_life_tables
    from mortkit_workbench._studies.standards.adjustments import adjust
    from mortkit_workbench._studies.standards.cohorts import cohort
    from mortkit_workbench._studies.standards.couples import couples
    from mortkit_workbench._studies.standards.projection import Projection
    from mortkit_workbench._studies.standards.tables import relative_laws
    from mortkit_workbench._studies.standards.tabulation import Tabulation, tabulate
    from mortkit_workbench._studies.standards.valuation import Valuation, annuities
    from mortkit_workbench._studies.standings import standings

__version__ = "0.2.0"

__all__ = [
    "Command",
    "Discovery",
    "Experience",
    "Find",
    "Format",
    "Projection",
    "Tabulation",
    "Valuation",
    "adjust",
    "annuities",
    "cohort",
    "commands",
    "couples",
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
    "standings",
    "tabulate",
    "workbook",
]

# Each is imported when first used, so that the command starts quickly.
_HOMES = {
    "standings": "_studies.standings",
    "Command": "_cli.command",
    "dataset": "_reading.datasets",
    "datasets": "_reading.datasets",
    "Discovery": "_presenting.discovery",
    "Find": "_presenting.discovery",
    "Format": "_reading.formats.format",
    "discover": "_presenting.discovery",
    "hmd_life_tables": "_studies.hmd_protocol",
    "load": "_reading.saved",
    "read": "_reading",
    "report": "_presenting.report",
    "save": "_presenting.saving",
    "workbook": "_presenting.workbooks.results",
    "adjust": "_studies.standards.adjustments",
    "cohort": "_studies.standards.cohorts",
    "experience": "_presenting.experience",
    "Experience": "_presenting.experience",
    "couples": "_studies.standards.couples",
    "Projection": "_studies.standards.projection",
    "tabulate": "_studies.standards.tabulation",
    "Tabulation": "_studies.standards.tabulation",
    "annuities": "_studies.standards.valuation",
    "Valuation": "_studies.standards.valuation",
    "relative_laws": "_studies.standards.tables",
}


def __getattr__(name: str) -> Any:
    if name in ("commands", "plot"):
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
