"""Saved progress: named arrays in one file, which is replaced atomically."""

import json
import logging
import os
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mspd.errors import MspdError
from mspd.store.contents import digest_of_data
from mspd.store.provenance import environment

_ARRAYS = "progress.npz"
_LABEL = "origin.json"
_WORK_PER_SAVE = 100
"""A save is due when the work since the last one has taken this many times as long as it did."""


class Origin(NamedTuple):
    """All that decides the last bit of a job's numbers, besides its settings."""

    code: str
    inputs: list[str | None]
    platform: dict[str, str]
    """The device, the processor, the choice of JAX or Numba, the version of each package, and the
    lanes of a batch if it has several."""

    @classmethod
    def of(cls, attributes: Mapping[str, Any]) -> "Origin":
        """Return the origin of a store with these attributes."""
        platform = {key: attributes[key] for key in ("device", "processor", "kernel")}
        platform |= attributes["versions"]
        if attributes.get("lanes", 1) > 1:
            platform["lanes"] = str(attributes["lanes"])
        del platform["mspd"]  # a release that changes a job's numbers also changes its code
        return cls(attributes.get("code", ""), list(attributes.get("inputs", ())), platform)

    def platform_changes(self, now: "Origin") -> list[str]:
        """Describe each difference between this platform and a later one."""
        return [
            f"{key} {then} is now {now.platform[key]}"
            for key, then in self.platform.items()
            if now.platform.get(key, then) != then
        ]


class Saved(NamedTuple):
    """Work that an earlier run of a job left behind, in a store or as saved progress."""

    path: Path
    origin: Origin | None
    """None for the progress of releases before 0.3.0, whose settings are unknown too."""
    arrays: dict[str, np.ndarray]


class Progress:
    """A folder beside `output` that belongs to one job's settings and to its origin.

    `identity` holds the settings, and may hold the job's `code`, `inputs` and `lanes`.
    """

    def __init__(self, output: Path, identity: Mapping[str, Any]) -> None:
        unsettled = ("code", "inputs", "request", "lanes")
        settings = {k: v for k, v in identity.items() if k not in unsettled}
        self.origin = Origin.of({**identity, **environment()})
        self._settings = digest_of_data(settings)
        name = f"{self._settings}-{digest_of_data(self.origin)}"
        self.folder = output.with_suffix(".progress") / name
        self._next_save = 0.0

    def load(self) -> dict[str, np.ndarray] | None:
        """Return the arrays that were last saved here, or None if there are none."""
        if (self.folder / _ARRAYS).exists():
            return _read(self.folder)
        if any(self.folder.parent.glob(f"{self._settings}-*/{_ARRAYS}")):
            logging.getLogger("mspd").warning(
                "starting over: the saved progress is from another processor, other packages, "
                "other code or other inputs"
            )
        return None

    def of_any_origin(self) -> Iterator[Saved]:
        """Yield the progress saved under these settings, and any whose settings are unknown."""
        for file in sorted(self.folder.parent.glob(f"*/{_ARRAYS}")):
            folder = file.parent
            if not (folder / _LABEL).exists():
                with suppress(MspdError):  # it is damaged, and may not even be this job's
                    yield Saved(folder, None, _read(folder))
            elif folder.name.startswith(self._settings):
                origin = Origin(**json.loads((folder / _LABEL).read_bytes()))
                yield Saved(folder, origin, _read(folder))

    def save_if_due(self, arrays: Callable[[], Mapping[str, Any]]) -> None:
        """Save what `arrays` returns, but only so often that saving takes 1% of the time."""
        if (began := time.monotonic()) >= self._next_save:
            self.save(arrays())
            self._next_save = began + _WORK_PER_SAVE * (time.monotonic() - began)

    def save(self, arrays: Mapping[str, Any]) -> None:
        """Replace the saved arrays. A kill at any moment leaves the old ones or the new."""
        if not (self.folder / _ARRAYS).exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / _LABEL).write_text(json.dumps(self.origin._asdict()), "utf-8")
        draft = self.folder / "progress.draft"
        with draft.open("wb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.folder / _ARRAYS)


def _read(folder: Path) -> dict[str, np.ndarray]:
    try:
        with (folder / _ARRAYS).open("rb") as file, np.load(file, allow_pickle=False) as saved:
            return dict(saved)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise MspdError(
            f"the saved progress in {folder} is damaged; delete that folder to start over"
        ) from error
