"""Copy an encoder's weights into the results, so that no other job needs the network."""

from pathlib import Path

from mspd.encoders.encoder_settings import EncoderSettings, Name
from mspd.encoders.fetch import fetch
from mspd.stages.job import BaseJob


class Job(BaseJob):
    """Which model is fetched, and from where."""

    name: Name
    source: str | None
    revision: str | None = None


def run(job: Job, *, local_files: list[Path], output: Path) -> None:
    """`local_files` are those of a folder that `source` names, or none for a model on the hub."""
    source = str(local_files[0].parent.absolute()) if local_files else job.source
    settings = EncoderSettings.model_construct(name=job.name, source=source, revision=job.revision)
    fetch(settings, output)
