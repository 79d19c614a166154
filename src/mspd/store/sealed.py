"""Stores: zarr directories that appear whole or not at all, and that are verified when read.

Zarr reads a missing chunk as fill values. A store therefore carries a digest of all its files,
written last, and is renamed into place.
"""

import hashlib
import json
import shutil
import warnings
from collections.abc import Collection, Iterable, Mapping
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.codecs import ZstdCodec
from zarr.storage import LocalStore

from mspd.errors import MspdError
from mspd.store import records

FORMAT_VERSION = 1
_CHUNK_BYTES = 32 << 20
_CODEC = ZstdCodec(level=1, checksum=True)
_NOT_CONTENT = {
    *("digest", "content", *records.RECORD_KEYS),
    *("versions", "device", "processor", "kernel", "substrate_kernel", "lanes"),
}
"""The attributes that say how a store was made. A store that is made again with the same data and
settings keeps its `content`, so that what was made from it stays current."""


def _file_digests(folder: Path) -> bytes:
    """Return the name and digest of each variable's files, without those that are hidden."""
    digests = []
    for name in sorted(path.relative_to(folder).as_posix() for path in folder.glob("*/**/*")):
        if (folder / name).is_file() and "/." not in f"/{name}":
            with (folder / name).open("rb") as file:
                digests.append(name.encode() + hashlib.file_digest(file, "sha256").digest())
    return b"".join(digests)


def _digest(root: Mapping[str, Any], files: bytes, left_out: Collection[str] = ("digest",)) -> str:
    """Return the digest of a store's metadata and files, without the attributes `left_out`."""
    attributes = {key: value for key, value in root["attributes"].items() if key not in left_out}
    metadata = json.dumps({**root, "attributes": attributes}, sort_keys=True)
    return hashlib.sha256(metadata.encode() + files).hexdigest()


class _FolderWithoutLinks(LocalStore):
    """Zarr's own store makes a hard link to create a file, which some shared file systems lack.

    That guards against a second writer, which a draft never has.
    """

    async def set_if_not_exists(self, key: str, value: Any) -> None:
        if not await self.exists(key):
            await self.set(key, value)


class Draft:
    """A store under construction. Opening the same folder again continues it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._group = zarr.open_group(_FolderWithoutLinks(folder), mode="a", use_consolidated=False)
        self._arrays: dict[str, zarr.Array[Any]] = {}

    @classmethod
    def beside(cls, path: Path) -> "Draft":
        """Return an empty draft on the file system of `path`."""
        folder = path.with_name(f".{path.name}.draft")
        shutil.rmtree(folder, ignore_errors=True)
        return cls(folder)

    def array(
        self,
        name: str,
        sizes: Mapping[str, int],
        dtype: np.dtype[Any],
        *,
        chunks: tuple[int, ...],
        shards: tuple[int, ...] | None = None,
    ) -> Any:
        """Return a variable that is too large for memory. The caller fills it in whole chunks."""
        if name not in self._arrays:
            array = self._group.require_array(
                name,
                shape=tuple(sizes.values()),
                dimension_names=tuple(sizes),
                dtype=dtype,
                chunks=chunks,
                shards=shards,
                compressors=_CODEC,
            )
            self._arrays[name] = array.with_config({"write_empty_chunks": True})
        return self._arrays[name]

    def stream(
        self, name: str, dims: tuple[str, ...], length: int, batches: Iterable[np.ndarray]
    ) -> None:
        """Write a variable from consecutive batches along its first dimension."""
        rows = chain.from_iterable(batches)
        first = next(rows)
        rows, size = chain([first], rows), min(length, max(1, _CHUNK_BYTES // first.nbytes))
        sizes = dict(zip(dims, (length, *first.shape), strict=True))
        array = self.array(name, sizes, first.dtype, chunks=(size, *first.shape))
        written = 0
        while chunk := list(islice(rows, size)):
            array[written : written + len(chunk)] = np.stack(chunk)
            written += len(chunk)
        if written != length:
            raise RuntimeError(f"{name} got {written} of its {length} rows")

    def finish(self, path: Path, dataset: xr.Dataset, attributes: Mapping[str, Any]) -> None:
        """Add the variables that fit in memory, seal the store and move it to `path`."""
        for leftover in self.folder.rglob("*.partial"):
            leftover.unlink()
        for array in self._arrays.values():
            if array.nchunks_initialized < array.nchunks:
                raise MspdError(f"{self.folder} has lost chunks; delete its folder and run again")
        dataset = dataset.drop_encoding()
        dataset.attrs = {**dataset.attrs, **attributes, "format_version": FORMAT_VERSION}
        for key, variable in dataset.variables.items():
            shutil.rmtree(self.folder / str(key), ignore_errors=True)
            if variable.dtype.kind in "UT":
                dataset = dataset.assign({key: variable.astype(object)})
        with warnings.catch_warnings():
            # Plain `xarray.open_zarr` warns unless the metadata are consolidated.
            warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
            dataset.to_zarr(self._group.store, mode="a", consolidated=True)
        root = json.loads((self.folder / "zarr.json").read_text("utf-8"))
        files = _file_digests(self.folder)
        root["attributes"]["content"] = _digest(root, files, _NOT_CONTENT)[:16]
        root["attributes"]["digest"] = _digest(root, files)
        (self.folder / "zarr.json").write_text(json.dumps(root, indent=1), "utf-8")
        records.replace(self.folder, path)


def write(path: Path, dataset: xr.Dataset, attributes: Mapping[str, Any]) -> None:
    """Write a store that fits in memory."""
    Draft.beside(path).finish(path, dataset, attributes)


def read(path: Path) -> xr.Dataset:
    """Verify a store and open it lazily."""
    if not path.is_dir():
        raise MspdError(f"there is no store at {path}")
    damaged = f"the store {path} is damaged or incomplete; delete it and run again to remake it"
    try:
        root = json.loads((path / "zarr.json").read_text("utf-8"))
        attributes = root["attributes"]
        version = int(attributes["format_version"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise MspdError(damaged) from error
    if version > FORMAT_VERSION:
        raise MspdError(
            f"the store {path} has format version {version}, and this release of mspd reads up to "
            f"{FORMAT_VERSION}; upgrade mspd"
        )
    if attributes.get("digest") != _digest(root, _file_digests(path)):
        raise MspdError(damaged)
    return xr.open_zarr(path, chunks=None, consolidated=True)
