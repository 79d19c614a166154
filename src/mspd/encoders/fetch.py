"""Get an encoder from the Hugging Face hub or from a folder, and save it in our own format."""

import hashlib
import logging
import shutil
from pathlib import Path
from typing import NamedTuple

from safetensors.numpy import save

from mspd.encoders.checkpoints import convert
from mspd.encoders.configuration import read_config, text_architecture, vision_architecture
from mspd.encoders.encoder_settings import EncoderSettings, Name
from mspd.encoders.folder import (
    CARD,
    TEXT_WEIGHTS,
    TOKENIZER,
    WEIGHTS,
    Card,
    check_replaceable,
    replacing,
)
from mspd.encoders.source import Source
from mspd.errors import MspdError

TOKENIZER_CONFIG = "tokenizer_config.json"
WEIGHT_FILES: dict[Name, tuple[str, ...]] = {
    "dinov2": ("model.safetensors",),
    "clip": ("model.safetensors", "flax_model.msgpack"),
    "siglip": ("model.safetensors",),
}


class Model(NamedTuple):
    """A model whose files are on this machine, still in the hub's formats."""

    card: Card
    weights: Path
    tokenizer: Path | None
    """None if the model cannot read texts."""


def locate(settings: EncoderSettings) -> Model:
    """Find the files of a model, downloading them into the hub's cache if they are not there."""
    source, name = Source(settings), settings.name
    config = read_config(source, name)
    architecture = vision_architecture(source, name, config)
    weights = source.require(*WEIGHT_FILES[name])
    tokenizer = _tokenizer(source, name) if hasattr(config, "text_config") else None
    with weights.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    card = Card(
        architecture=architecture,
        text=text_architecture(source, name, config) if tokenizer else None,
        origin=settings.origin,
        revision=source.revision,
        source_file=weights.name,
        source_sha256=digest,
    )
    return Model(card, weights, tokenizer)


def _tokenizer(source: Source, name: Name) -> Path | None:
    """The model's `tokenizer.json`, or None if it has none that we know how to use."""
    if name == "siglip":
        # SigLIP 2 has the same towers, but cleans and pads its texts in another way.
        config = source.read_json(TOKENIZER_CONFIG) if source.find(TOKENIZER_CONFIG) else {}
        if config.get("tokenizer_class", "SiglipTokenizer") != "SiglipTokenizer":
            return None
        return source.find(TOKENIZER)
    try:
        return source.find(TOKENIZER)
    except MspdError as error:
        # A cache that was filled only for CLIP's pictures must go on serving them offline.
        logging.getLogger("mspd").warning("this CLIP will embed only pictures: %s", error)
        return None


def fetch(settings: EncoderSettings, folder: Path) -> None:
    """Write the towers of `settings` to `folder`, which then serves every input size."""
    check_replaceable(folder)
    card, weights, tokenizer = locate(settings)
    with replacing(folder) as fresh:
        (fresh / CARD).write_text(card.model_dump_json(indent=2) + "\n")
        (fresh / WEIGHTS).write_bytes(save(convert(weights, card.architecture)))
        if card.text and tokenizer:
            (fresh / TEXT_WEIGHTS).write_bytes(save(convert(weights, card.text)))
            shutil.copyfile(tokenizer, fresh / TOKENIZER)
