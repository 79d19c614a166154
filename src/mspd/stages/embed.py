"""The rules `fetch_encoder` and `embed`: get an encoder's weights, and embed rendered frames."""

from pathlib import Path
from typing import Any

import xarray as xr

from mspd.encoders.encoder_settings import EncoderSettings
from mspd.encoders.fetch import fetch
from mspd.stages.declare import Run, Streamed, as_files, as_store, job
from mspd.stages.logs import ticking
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store, user_file
from mspd.stages.tower import Tower
from mspd.store import sealed
from mspd.store.frames import image_chunks


def copy_weights(model: dict[str, Any], local_files: list[Path], paths: list[Path]) -> None:
    """Copy a model into the results, so that no other job needs the network.

    `local_files` are those of a folder that its `source` names, or none for a model on the hub.
    """
    if local_files:
        model["source"] = str(local_files[0].parent.absolute())
    fetch(EncoderSettings.model_construct(**model), paths[0])


@job(as_files(copy_weights, "encoder"))
def fetch_encoder(study: Study[Any]) -> Arguments:
    encoder = study.config.encoder
    files = sorted(encoder.local.glob("[!.]*")) if encoder.local else []
    local_files = [user_file(path) for path in files if path.is_file()]
    return {"model": encoder.model_dump(exclude={"size"}), "local_files": local_files}


def embed_frames(futures: xr.Dataset, encoder: Tower, run: Run) -> Streamed:
    """A futures store with embeddings in the place of its images."""
    tower: Any = encoder.load()
    chunks = ticking(image_chunks(futures), "chunks of frames")
    batches = (tower.embed(images.to_numpy()) for images in chunks)
    draft = sealed.Draft.beside(run.path)
    draft.stream("embeddings", ("frame", "feature"), futures.sizes["frame"], batches)
    index = futures.drop_vars("images")
    known = {"encoder": encoder.label, "encoder_revision": tower.revision}
    known["simulated_on"] = futures.attrs.get("simulated_on")
    index.attrs = {key: value for key, value in known.items() if value}
    return draft, index


@job(as_store(embed_frames, "{name}_embeddings", kind="embeddings"), on="device", resources="embed")
def embed(study: Study[Any], name: str) -> Arguments:
    return {"futures": store(f"{name}_futures"), "encoder": study.encoder_if()}
