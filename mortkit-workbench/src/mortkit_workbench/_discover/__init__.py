"""The search for better laws among sums of terms."""

from mortkit_workbench._discover.api import discover
from mortkit_workbench._discover.discovery import Discovery, Find

__all__ = ["Discovery", "Find", "discover"]
