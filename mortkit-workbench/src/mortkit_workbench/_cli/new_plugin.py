"""mortkit new-plugin: a distribution to put one's own law in."""

import argparse

from mortkit_workbench._presenting.new_plugin import install_command, plugin_name, write_plugin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="of the law and its folder, such as my-law")


def run(args: argparse.Namespace) -> None:
    law, module = plugin_name(args.name), write_plugin(args.name)
    print(
        f"Wrote {module.parents[2]}. Put your formula in {module},\n"
        "and then, in the Python that holds mortkit:\n\n"
        f"  {install_command(args.name)}\n"
        f"  mortkit check-law {law}\n"
        f"  mortkit fit {law} swiss-1921-counts --ages 30-80"
    )
