"""Tables kept in stores, and the stores that hold one row of such a table per frame."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mspd.store import sealed


def read_table(store: xr.Dataset, prefix: str) -> pd.DataFrame:
    """The variables whose names begin with `prefix`, as columns without it."""
    names = sorted(str(name) for name in store.data_vars if str(name).startswith(prefix))
    return pd.DataFrame({name.removeprefix(prefix): store[name].to_numpy() for name in names})


def draft_frames(
    path: Path, index: pd.DataFrame, batches: Iterable[np.ndarray]
) -> tuple[sealed.Draft, xr.Dataset]:
    """Stream (frame, row, column, rgb) batches, whose frames `index` describes, into a draft.

    Returns the draft, and the variables that are still to be added to it.
    """
    draft = sealed.Draft.beside(path)
    draft.stream("images", ("frame", "row", "column", "rgb"), len(index), batches)
    columns = {f"index_{name}": ("frame", index[name].to_numpy()) for name in index}
    return draft, xr.Dataset(columns, coords={"frame": np.arange(len(index))})


def read_features(stores: Iterable[xr.Dataset]) -> tuple[pd.DataFrame, np.ndarray]:
    """The index and values of all frames: embeddings, or which pixels of an image are lit."""
    indices, values = [], []
    for store in stores:
        indices.append(read_table(store, "index_"))
        if "embeddings" in store:
            values.append(store["embeddings"].to_numpy())
        else:
            values.extend(lit_pixels(chunk.to_numpy()) for chunk in image_chunks(store))
    return pd.concat(indices, ignore_index=True), np.concatenate(values)


def lit_pixels(images: np.ndarray) -> np.ndarray:
    """(frame, row, column): which pixels of (frame, row, column, rgb) images are bright."""
    return images.max(axis=-1) > 127


def image_chunks(store: xr.Dataset) -> list[xr.DataArray]:
    """The images of a futures store, still unread, in the chunks in which they are stored."""
    images = store["images"]
    rows = images.encoding["chunks"][0]
    return [images[first : first + rows] for first in range(0, len(images), rows)]
