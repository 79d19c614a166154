"""The `mspd` command. A subcommand imports what it needs only when it runs."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from mspd.cli import check, compare, plan, render, score, study
from mspd.cli.caches import use_writable_caches
from mspd.errors import MspdError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one subcommand, and return the exit status."""
    parser = argparse.ArgumentParser(
        prog="mspd", description="Measure and direct dynamics with Multi-Scale Path Divergence."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (score, compare, render, study, plan, check):
        module.register(commands)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal has Greek letters
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments[:1] == ["run"]:  # argparse would take Snakemake's flags for its own
        options = argparse.Namespace(run=study.run, arguments=arguments[1:])
    else:
        options = parser.parse_args(arguments)
    try:
        use_writable_caches(in_study=options.run is study.run)
        return options.run(options)
    except MspdError as error:
        print(f"mspd: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        # Python flushes once more as it exits, which must not fail on a closed pipe or full disk.
        try:
            sys.stdout.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 141
        print(f"mspd: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
