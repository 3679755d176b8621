"""`python -m mortkit_workbench` is the mortkit command."""

import sys

from mortkit_workbench._cli import main

if __name__ == "__main__":
    sys.exit(main())
