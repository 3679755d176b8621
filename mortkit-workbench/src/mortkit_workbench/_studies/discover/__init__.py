"""The search for better laws among sums of terms."""

from mortkit_workbench._studies.discover.api import discover
from mortkit_workbench._studies.discover.discovery import Discovery, Find

__all__ = ["Discovery", "Find", "discover"]
