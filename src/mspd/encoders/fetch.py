"""Get an encoder from the Hugging Face hub or a folder. No other module uses the network."""

import hashlib
import json
import shutil
from pathlib import Path

from mspd.encoders import architecture
from mspd.encoders.architecture import CONFIG, PREPROCESSOR, TOKENIZER, TOKENIZER_CONFIG
from mspd.encoders.checkpoints import WEIGHT_FILES, read_tower, weights_in
from mspd.encoders.encoder_settings import EncoderSettings
from mspd.errors import MspdError

RECORD = "encoder.json"
"""The file that says where a fetched model came from."""
_SMALL_FILES = (CONFIG, PREPROCESSOR, TOKENIZER, TOKENIZER_CONFIG)


def locate(settings: EncoderSettings) -> tuple[Path, str | None]:
    """The folder of a model's files, and the hub's commit if they are in the hub's cache."""
    if settings.local:
        if not settings.local.is_dir():
            raise MspdError(f"encoder source {settings.source} is neither a folder nor a hub id")
        return settings.local, None

    from huggingface_hub import snapshot_download

    model = str(settings.hub_id)
    files = [*_SMALL_FILES, *(WEIGHT_FILES if settings.name == "clip" else WEIGHT_FILES[:1])]
    try:
        folder = Path(snapshot_download(model, revision=settings.revision, allow_patterns=files))
    except Exception as error:  # The hub's client lets its HTTP library's errors through.
        raise MspdError(
            f"could not download {model} ({type(error).__name__}): check the name, the revision "
            "and the network, or copy the model's JSON files and weights to a folder and set the "
            "encoder's `source` to it"
        ) from error
    return folder, folder.name


def fetch(settings: EncoderSettings, folder: Path) -> None:
    """Check a model's files and copy them to `folder`, with their record, for `tower.load`."""
    source, revision = locate(settings)
    read_tower(source, architecture.read_vision(source, settings.name))
    if text := architecture.read_text(source, settings.name):
        read_tower(source, text)
    weights = weights_in(source)
    folder.mkdir(parents=True, exist_ok=True)
    for name in (*_SMALL_FILES, weights.name):
        if (source / name).is_file():
            shutil.copyfile(source / name, folder / name)
    record = {"name": settings.name, "origin": settings.origin, "revision": revision}
    with weights.open("rb") as file:
        record["source_sha256"] = hashlib.file_digest(file, "sha256").hexdigest()
    (folder / RECORD).write_text(json.dumps(record, indent=2) + "\n", "utf-8")
