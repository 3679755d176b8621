"""The report: one HTML page that a reviewer can sign off.

`inputs` reads what was given and keeps its hashes, the study `review` works out the figures,
`recipe` writes the command and the script that repeat it, and `page` fills the templates.
"""

from mortkit_workbench._presenting.report.writing import report

__all__ = ["report"]
