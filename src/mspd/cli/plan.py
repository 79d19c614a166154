"""`mspd plan`: what a config will cost on this device."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mspd.plan.jobs import Plan


def add_configfile(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--configfile",
        metavar="F",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        help="overlays on config/config.yaml, as for Snakemake",
    )


def read_plan(options: argparse.Namespace) -> "Plan":
    """Also keeps this process to one core, like a job."""
    from mspd.plan.jobs import Plan
    from mspd.plan.study import read
    from mspd.stages.device import use_threads
    from mspd.workflow_files import ROOT

    use_threads(1)
    own = Path("config/config.yaml")
    return Plan(read([own if own.exists() else ROOT / own, *options.configfile]))


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "plan",
        help="estimate jobs, device-hours and disk",
        description="Time a short sample of each stage here, and scale it to the whole config.",
    )
    add_configfile(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    plan = read_plan(options)
    os.environ.setdefault("TRANSFORMERS_VERBOSITY", "error")  # it would miss PyTorch aloud
    from mspd.forecast.costs import forecast, format_costs

    print(format_costs(plan, *forecast(plan)))
    return 0
