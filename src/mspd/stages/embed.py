"""Embed the frames of a futures store."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mspd.encoders.tower import load
from mspd.stages.job import BaseJob, Ticker
from mspd.store import sealed
from mspd.store.frames import image_chunks


class Job(BaseJob):
    """The size that frames are embedded at, and the encoder's name for the store."""

    size: int
    label: str


def run(job: Job, *, futures: Path, encoder: Path, output: Path) -> None:
    source, tower = sealed.read(futures, "futures"), load(encoder, job.size)
    total = source.sizes["frame"]

    def batches() -> Iterator[np.ndarray]:
        tick, done = Ticker(total, "frames"), 0
        for images in image_chunks(source):
            yield tower.embed(images)
            done += len(images)
            tick(done)

    draft = sealed.Draft.beside(output)
    draft.stream("embeddings", ("frame", "feature"), total, batches())
    index = source.drop_vars("images")
    index.attrs = {key: value for key, value in source.attrs.items() if key == "simulated_on"}
    attributes = job.attributes("embeddings") | {"encoder": job.label}
    if tower.card.revision:
        attributes["encoder_revision"] = tower.card.revision
    draft.finish(output, index, attributes)
