"""`mspd check`: hold the config's substrates to their contract."""

import argparse
from typing import Any

from mspd.cli.plan import add_configfile, read_study
from mspd.errors import MspdError


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "check",
        help="check that substrates are deterministic, resumable and independent of their batch",
    )
    parser.add_argument("names", metavar="NAME", nargs="*", help="default: all under `substrates`")
    add_configfile(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    study = read_study(options)
    from mspd.rollouts.contract import check_substrate

    known = study.all_experiments
    if unknown := [name for name in options.names if name not in known]:
        raise MspdError(f"the config has no substrate {unknown[0]}; it has {', '.join(known)}")
    for name in options.names or study.experiments:
        branchings = known[name].branchings.values()
        passed = check_substrate(
            known[name].world,
            perturbation=max((each.futures.perturbation for each in branchings), default=None),
            blocks=next((each.constraint.blocks for each in branchings if each.constraint), None),
        )
        print(f"{name} passes: {', '.join(passed)}")
    return 0
