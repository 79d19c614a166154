"""`mspd plan`: what a config will cost on this device."""

import argparse
from pathlib import Path
from typing import Any


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "plan",
        help="estimate jobs, device-hours and disk",
        description="Time a short sample of each stage here, and scale it to the whole config.",
    )
    parser.add_argument(
        "--configfile",
        metavar="F",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        help="overlays on config/config.yaml, as for Snakemake",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from mspd.plan.jobs import Plan
    from mspd.plan.study import read
    from mspd.stages.device import use_threads
    from mspd.workflow_files import ROOT

    own = Path("config/config.yaml")
    plan = Plan(read([own if own.exists() else ROOT / own, *options.configfile]))
    use_threads(1)
    from mspd.forecast.costs import forecast, format_costs

    print(format_costs(plan, *forecast(plan)))
    return 0
