"""`mspd init` and `mspd run`: the workflow, outside a checkout."""

import argparse
import os
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mspd.errors import MspdError
from mspd.whole_files import replacing
from mspd.workflow_files import ROOT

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
