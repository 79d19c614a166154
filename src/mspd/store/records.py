"""What each result records about the job that made it, and how one result replaces another.

A store holds its record in its attributes. Any other result, such as a table or a figure, has it
in the folder `.records` beside it. Reading a record loads neither zarr nor NumPy.
"""

import json
import shutil
from pathlib import Path
from typing import Any

from mspd.store.digests import digest_of_path

RECORD_KEYS = ("request", "inputs", "files", "code", "origin")
"""The digest of the job's name and arguments; that of each input's content; that of each file which
the job read; one digest of all those files; and, if it saved progress, what that belonged to."""


def is_store(path: Path) -> bool:
    """Whether a result is a store, as opposed to a table, a figure or another plain file."""
    return path.suffix == ".zarr" or (path / "zarr.json").exists()


def attributes_of(result: Path) -> dict[str, Any]:
    """Return what a result records, or nothing if it is missing, unreadable or was edited.

    The data of a store are not read here: `sealed.read` verifies them.
    """
    try:
        if is_store(result):
            return dict(json.loads((result / "zarr.json").read_bytes())["attributes"])
        recorded = json.loads(_record_path(result).read_bytes())
        return recorded if recorded["content"] == digest_of_path(result) else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def new_draft(result: Path) -> Path:
    """Return a free path, with the same name, at which a result other than a store is written."""
    draft = _record_path(result).parent / "drafts" / result.name
    draft.parent.mkdir(parents=True, exist_ok=True)
    remove(draft)
    return draft


def publish(draft: Path, result: Path, record: dict[str, Any]) -> None:
    """Move a finished draft into place, and write its record."""
    text = json.dumps(record | {"content": digest_of_path(draft)})
    replace(draft, result)
    _record_path(result).write_text(text, "utf-8")


def replace(draft: Path, result: Path) -> None:
    """Rename a file or a folder to `result`. What was there is deleted only afterwards."""
    earlier = result.with_name(f".{result.name}.replaced")
    result.parent.mkdir(parents=True, exist_ok=True)
    if result.is_dir():
        remove(earlier)
        result.rename(earlier)
    draft.replace(result)
    remove(earlier)


def remove(path: Path) -> None:
    """Delete a file or a folder, if it exists."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _record_path(result: Path) -> Path:
    return result.parent / ".records" / f"{result.name}.record"
