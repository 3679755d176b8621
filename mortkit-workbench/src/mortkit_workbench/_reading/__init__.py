"""Reading mortality files as they are published and as people save them.

A source passes through `formats`, `layout` and `measures`, and all three use `labels`.
"""

from mortkit_workbench._reading.api import read
from mortkit_workbench._reading.formats.cells import read_sheets
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.improvement import ImprovementRates, read_improvement
from mortkit_workbench._reading.populations import Populations

__all__ = ["ImprovementRates", "Populations", "Sheet", "read", "read_improvement", "read_sheets"]
