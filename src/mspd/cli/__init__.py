"""The `mspd` command. A subcommand imports what it needs only when it runs."""

import argparse
import sys
from collections.abc import Sequence

from mspd.errors import MspdError


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="mspd", description="Measure and direct dynamics with Multi-Scale Path Divergence."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    del commands
    options = parser.parse_args(arguments)
    try:
        return options.run(options)
    except MspdError as error:
        print(f"mspd: {error}", file=sys.stderr)
        return 1
