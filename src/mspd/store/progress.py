"""Saved progress: named arrays in one file, replaced atomically."""

import hashlib
import json
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mspd.errors import MspdError


class Progress:
    """A folder beside `output` that only a job with the same `identity` will ever find.

    No rule declares it, because Snakemake wipes the outputs of a job that fails.
    """

    def __init__(self, output: Path, identity: Mapping[str, Any]) -> None:
        key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
        self.folder = output.with_suffix(".progress") / key[:20]
        self._file = self.folder / "progress.npz"

    def load(self) -> dict[str, np.ndarray] | None:
        if not self._file.exists():
            return None
        try:
            with self._file.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                return dict(saved)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
            raise MspdError(
                f"the saved progress in {self.folder} is damaged; delete that folder to start over"
            ) from error

    def save(self, arrays: Mapping[str, Any]) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self._file.with_suffix(".draft")
        with draft.open("wb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._file)
