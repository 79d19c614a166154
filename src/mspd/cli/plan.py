"""`mspd plan`: what a config will cost on this device."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mspd.errors import MspdError
from mspd.parallel import thread_count

if TYPE_CHECKING:
    from mspd.stages.study import JobClass, Study


def add_configfile(parser: argparse.ArgumentParser) -> None:
    """Let a subcommand take overlays on the config."""
    parser.add_argument(
        "--configfile",
        metavar="F",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        help="overlays on config/config.yaml, as for Snakemake",
    )


def read_study(options: argparse.Namespace) -> "Study[Any]":
    """The study of the working folder under its overlays. Sets this process up like a job."""
    from mspd.stages.device import use_threads
    from mspd.study.config import load_study
    from mspd.study.config_files import read
    from mspd.workflow_files import ROOT

    own = Path("config/config.yaml")
    study = load_study(read([own if own.exists() else ROOT / own, *options.configfile]))
    use_threads(1)
    if study.config.device == "cpu":
        os.environ["JAX_PLATFORMS"] = "cpu"
    return study


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "plan",
        help="estimate jobs, device-hours, disk and wall time",
        description="Time a short sample of each stage here, and scale it to the whole config.",
    )
    add_configfile(parser)
    add = parser.add_argument
    add("--nodes", metavar="N", type=int, default=1, help="CPU nodes for the wall time; default: 1")
    add("--cores", metavar="N", type=int, help="cores of each node; default: this machine's")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    cores = thread_count() if options.cores is None else options.cores
    if min(options.nodes, cores) < 1:
        raise MspdError("--nodes and --cores must be at least 1")
    study = read_study(options)
    os.environ.setdefault("TRANSFORMERS_VERBOSITY", "error")  # it would miss PyTorch aloud
    from mspd import backend
    from mspd.study.forecast import forecast, format_costs
    from mspd.study.wall_time import wall_seconds

    costs, notes = forecast(study)
    print(format_costs(study, costs, notes))
    if backend.platform() == "cpu":
        threaded: tuple[JobClass, ...] = ("search", "replay", "futures")
        threads: dict[str, int] = {job: study.request(job, attempt=1).threads for job in threaded}
        hours = wall_seconds(costs, threads, nodes=options.nodes, cores=cores) / 3600
        print(
            f"Wall time on {options.nodes} × {cores} such cores: about {hours:,.2f} hours, with "
            f"resources.search.threads: {threads['search']}. It assumes that cores do not slow "
            "each other, and that no job waits in a queue."
        )
    return 0
