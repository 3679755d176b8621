"""What the commands cost beside a plain fit, on a pair of Human Mortality Database files.

    python benchmarks/commands.py FOLDER [--repeats N]

FOLDER holds Deaths_1x1.txt and Exposures_1x1.txt. Every run is a fresh process on one core, timed
by its CPU time. The commands take turns, and each is set against the plain fit of its own round, so
that a machine whose speed drifts still gives the right ratios. Needs Unix.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from markdown_table import table

COMMANDS = ("fit gompertz", "fit gompertz --format json", "table --method hmd")


def used_by_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def seconds(command, files, environment):
    before = used_by_children()
    subprocess.run(
        [Path(sys.executable).with_name("mortkit"), *command.split(), *files],
        env=environment,
        capture_output=True,
        check=True,
    )
    return used_by_children() - before


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=7)
    args = parser.parse_args()
    files = [args.folder / "Deaths_1x1.txt", args.folder / "Exposures_1x1.txt"]
    with tempfile.TemporaryDirectory() as cache:
        # Modules are compiled in a first round that is not counted, as they are when installed.
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONPYCACHEPREFIX": cache}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        _, *rounds = (
            [seconds(command, files, environment) for command in COMMANDS]
            for _ in range(args.repeats + 1)
        )
    rows = []
    for at, command in enumerate(COMMANDS):
        ratios = [times[at] / times[0] for times in rounds]
        rows.append(
            {
                "Command": f"`mortkit {command}`",
                "Median seconds": f"{statistics.median(times[at] for times in rounds):.2f}",
                "Times the plain fit": f"{statistics.median(ratios):.2f}",
                "Range": f"{min(ratios):.2f} to {max(ratios):.2f}",
            }
        )
    table(rows)


if __name__ == "__main__":
    main()
