"""`mspd check`: hold the config's substrates to their contract."""

import argparse
from typing import Any

from mspd.cli.plan import add_configfile, read_plan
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
    plan = read_plan(options)
    from mspd.contract import check_substrate

    blocks = plan.study.all_experiments
    if unknown := [name for name in options.names if name not in blocks]:
        raise MspdError(f"the config has no substrate {unknown[0]}; it has {', '.join(blocks)}")
    for name in options.names or plan.experiments:
        block = blocks[name]
        amounts = [block.continuations(c).perturbation for c in ("c2", "c5") if getattr(block, c)]
        passed = check_substrate(
            block.world,
            perturbation=max(amounts, default=None),
            blocks=block.c5.blocks if block.c5 else None,
        )
        print(f"{name} passes: {', '.join(passed)}")
    return 0
