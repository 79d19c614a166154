"""Find a place for the caches of Numba, Matplotlib and Snakemake when the home is read-only."""

import os
import tempfile
from pathlib import Path


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _usual(variable: str, name: str) -> Path:
    return Path(os.environ.get(variable) or os.path.expanduser(f"~/{name}"))  # noqa: PTH111


def _private_temporary_folder() -> Path:
    """Return a folder that only this user can write to, since Numba runs the code cached there."""
    folder = Path(tempfile.gettempdir()) / f"mspd-cache-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid == os.getuid() and not status.st_mode & 0o022:
        return folder
    return Path(tempfile.mkdtemp(prefix="mspd-cache-"))


def use_writable_caches(in_study: bool) -> None:
    """Point the caches elsewhere if the usual folders cannot be written to.

    A study keeps them in its own folder, which all nodes of a cluster see.
    """

    def elsewhere() -> Path:
        return Path(".snakemake/cache").absolute() if in_study else _private_temporary_folder()

    if not _can_write(usual := _usual("XDG_CACHE_HOME", ".cache")):
        if os.path.isdir(usual / "huggingface"):  # noqa: PTH112
            os.environ.setdefault("HF_HOME", str(usual / "huggingface"))  # models baked in
        os.environ["XDG_CACHE_HOME"] = str(elsewhere())
    if not _can_write(_usual("XDG_CONFIG_HOME", ".config")):
        os.environ.setdefault("MPLCONFIGDIR", str(elsewhere() / "matplotlib"))
