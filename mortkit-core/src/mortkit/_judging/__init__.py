"""How good a fit is: diagnostics, uncertainty and comparison."""

from mortkit._judging.compare import compare, compare_many
from mortkit._judging.comparison import Comparison
from mortkit._judging.diagnose import Diagnosis, diagnose

__all__ = ["Comparison", "Diagnosis", "compare", "compare_many", "diagnose"]
