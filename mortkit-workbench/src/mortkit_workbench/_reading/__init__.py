"""Reading mortality files as they are published and as people save them."""

from mortkit_workbench._reading.api import read
from mortkit_workbench._reading.populations import Populations

__all__ = ["Populations", "read"]
