"""The commands for a study: `mspd init`, `mspd run`, `mspd plan` and `mspd check`."""

import argparse
import os
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mspd
from mspd.errors import MspdError
from mspd.parallel import thread_count
from mspd.whole_files import replacing
from mspd.workflow_files import ROOT

if TYPE_CHECKING:
    from mspd.stages.study import Study

_SNAKEFILE = """\
# The rules come from the installed mspd, and so always match its library. Add your own below.
from mspd.workflow_files import SNAKEFILE


include: SNAKEFILE


rule study:
    input:
        rules.all.input,
"""


def register(commands: Any) -> None:
    parser = commands.add_parser("init", help="start a study: a folder with presets and profiles")
    parser.add_argument("folder", metavar="DIR", type=Path)
    parser.set_defaults(run=init)
    commands.add_parser("run", help="run the workflow here; all arguments go to Snakemake")

    overlays = argparse.ArgumentParser(add_help=False)
    overlays.add_argument(
        "--configfile",
        metavar="F",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        help="overlays on config/config.yaml, as for Snakemake",
    )
    parser = commands.add_parser(
        "plan",
        parents=[overlays],
        help="estimate jobs, device-hours and wall time",
        description="Time some rollouts here, and scale that to the config's searches and replays.",
    )
    add = parser.add_argument
    add("--nodes", metavar="N", type=int, default=1, help="CPU nodes for the wall time; default: 1")
    add("--cores", metavar="N", type=int, help="cores of each node; default: this machine's")
    parser.set_defaults(run=plan)

    summary = "check that substrates are deterministic, resumable and independent of their batch"
    parser = commands.add_parser("check", parents=[overlays], help=summary)
    parser.add_argument("names", metavar="NAME", nargs="*", help="default: all under `substrates`")
    parser.set_defaults(run=check)


def init(options: argparse.Namespace) -> int:
    """Copy the presets and profiles into a folder, with a Snakefile for the installed rules."""
    folder: Path = options.folder
    copied = ("config", "profiles")
    for name in ("Snakefile", *copied):
        if os.path.lexists(folder / name):
            raise MspdError(f"{folder / name} exists already; nothing was changed")
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as drafts:
        drafts.enter_context(replacing(folder / "Snakefile")).write_text(_SNAKEFILE, "utf-8")
        for name in copied:
            _copy_contents(ROOT / name, drafts.enter_context(replacing(folder / name)))
    print(f"Made a study in {folder}. In it, edit config/config.yaml, then: mspd run --cores all")
    return 0


def _copy_contents(source: Path, target: Path) -> None:
    """Copy a folder without its permissions, which in a read-only installation forbid editing."""
    target.mkdir()
    for path in source.iterdir():
        if path.is_dir():
            _copy_contents(path, target / path.name)
        else:
            shutil.copyfile(path, target / path.name)


def run(options: argparse.Namespace) -> int:
    """Hand the arguments to Snakemake."""
    own = {"-h", "--help", "-v", "--version", "-s", "--snakefile"}
    if not Path("Snakefile").exists() and not own & {a.split("=")[0] for a in options.arguments}:
        raise MspdError("there is no study in this folder; start one with: mspd init DIR")
    # Replacing this process leaves Ctrl-C and a scheduler's signals to Snakemake.
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *options.arguments])


def _read_study(options: argparse.Namespace) -> "Study[Any]":
    """The study of the working folder under its overlays. Sets this process up like a job."""
    from mspd.stages.device import use_threads
    from mspd.study.config import load_study
    from mspd.study.config_files import read

    own = Path("config/config.yaml")
    study = load_study(read([own if own.exists() else ROOT / own, *options.configfile]))
    use_threads(1)
    if study.config.device == "cpu":
        os.environ["JAX_PLATFORMS"] = "cpu"
    return study


def plan(options: argparse.Namespace) -> int:
    """Print what the config will cost on this device."""
    cores = thread_count() if options.cores is None else options.cores
    if min(options.nodes, cores) < 1:
        raise MspdError("--nodes and --cores must be at least 1")
    study = _read_study(options)
    from mspd.store.provenance import environment
    from mspd.study.forecast import TIMED, forecast, wall_seconds

    (jobs, costs), here = forecast(study), environment()
    timed_on = f"one core of {here['processor']}" if here["device"] == "cpu" else here["processor"]
    print(f"Preset {study.config.preset}, timed on {timed_on}")
    print(f"{'':<32}{'jobs':>6}{'device-hours':>14}")
    rows = [(f"{each.rule}, {each.substrate}", each.jobs, each.seconds) for each in costs]
    for name, count, seconds in [*rows, ("total", jobs, sum(each.seconds for each in costs))]:
        print(f"{name:<32}{count:>6}{seconds / 3600:>14,.3f}")
    print(
        "The total counts every job, but only the hours of searches for MSPD and of replays: not "
        "those of other terms, futures, embeddings, N0, or the seconds that a job takes to start."
    )
    if here["device"] != study.config.device:
        print(f"The config asks for a {study.config.device.upper()}; run this on one to time that.")
    if here["device"] == "cpu":
        threads = {rule: study.request(rule, attempt=1).threads for rule in TIMED}
        hours = wall_seconds(costs, threads, nodes=options.nodes, cores=cores) / 3600
        print(
            f"Wall time on {options.nodes} × {cores} such cores: about {hours:,.2f} hours, with "
            f"resources.search.threads: {threads['search']}. It assumes that cores do not slow "
            "each other, and that no job waits in a queue."
        )
    return 0


def check(options: argparse.Namespace) -> int:
    """Hold the config's substrates to their contract."""
    study = _read_study(options)
    known = study.all_experiments
    if unknown := [name for name in options.names if name not in known]:
        raise MspdError(f"the config has no substrate {unknown[0]}; it has {', '.join(known)}")
    for name in options.names or study.experiments:
        branchings = known[name].branchings.values()
        passed = mspd.check_substrate(
            known[name].world,
            perturbation=max((each.futures.perturbation for each in branchings), default=None),
            blocks=next((each.constraint.blocks for each in branchings if each.constraint), None),
        )
        print(f"{name} passes: {', '.join(passed)}")
    return 0
