"""The `mspd` command. A subcommand imports what it needs only when it runs."""

import argparse
import io
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from mspd.cli import render, score, study
from mspd.errors import MspdError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one subcommand, and return the exit status."""
    parser = argparse.ArgumentParser(
        prog="mspd", description="Measure and direct dynamics with Multi-Scale Path Divergence."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (score, render, study):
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
    except (MspdError, OSError) as error:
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


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _spare_folder(in_study: bool) -> Path:
    """A study's own folder for caches, which all nodes of a cluster see, or else a temporary one.

    Only this user can write to that, since Numba runs the code cached there.
    """
    if in_study:
        return Path(".snakemake/cache").absolute()
    folder = Path(tempfile.gettempdir()) / f"mspd-cache-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid == os.getuid() and not status.st_mode & 0o022:
        return folder
    return Path(tempfile.mkdtemp(prefix="mspd-cache-"))


def use_writable_caches(in_study: bool) -> None:
    """Point the caches of Numba, Matplotlib and Snakemake elsewhere if the home is read-only."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (a container's user may have no home)
    if not _can_write(usual := Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache")):
        if os.path.isdir(usual / "huggingface"):  # noqa: PTH112
            os.environ.setdefault("HF_HOME", str(usual / "huggingface"))  # models baked in
        os.environ["XDG_CACHE_HOME"] = str(_spare_folder(in_study))
    if not _can_write(Path(os.environ.get("XDG_CONFIG_HOME") or home / ".config")):
        os.environ.setdefault("MPLCONFIGDIR", str(_spare_folder(in_study) / "matplotlib"))
