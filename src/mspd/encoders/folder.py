"""The self-contained folder that `fetch` writes and `tower.load` reads.

`encoder.json` is a `Card`, and `weights.safetensors` holds the vision tower's float32 arrays. A
model that reads texts also has `text.safetensors` and `tokenizer.json`.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from pydantic import ValidationError
from safetensors import SafetensorError
from safetensors.numpy import load_file

from mspd.encoders.architecture import Architecture, Arrays, TextArchitecture, Transformer
from mspd.errors import MspdError
from mspd.settings import Settings

CARD = "encoder.json"
WEIGHTS = "weights.safetensors"
TEXT_WEIGHTS = "text.safetensors"
TOKENIZER = "tokenizer.json"


class Card(Settings):
    """What a folder holds and where it came from."""

    format: Literal[1] = 1
    architecture: Architecture
    text: TextArchitecture | None = None
    """The text tower, or None if the model cannot read texts."""
    origin: str
    """The hub id, or the last component of the source folder."""
    revision: str | None = None
    """The hub's commit that the files came from, or None if they came from a folder."""
    source_file: str
    source_sha256: str


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Give an empty folder to write an encoder in, and then rename it to `folder`.

    So `folder` is never half written. An earlier encoder there is replaced, but nothing else is.
    """
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{folder.name}.", dir=folder.parent) as scratch:
        fresh = Path(scratch) / "new"
        fresh.mkdir()
        yield fresh
        check_replaceable(folder)
        if folder.exists():
            shutil.move(folder, Path(scratch) / "old")
        fresh.rename(folder)


def check_replaceable(folder: Path) -> None:
    """Raise `MspdError` unless `folder` is absent, empty or holds only a fetched encoder."""
    known = (CARD, WEIGHTS, TEXT_WEIGHTS, TOKENIZER, ".snakemake_timestamp")
    if folder.exists() and (
        not folder.is_dir() or any(path.name not in known for path in folder.iterdir())
    ):
        raise MspdError(f"{folder} holds something other than a fetched encoder; not replacing it")


def read_card(folder: Path) -> Card:
    """Read the description of the encoder in `folder`."""
    try:
        return Card.model_validate_json((folder / CARD).read_bytes())
    except (OSError, ValidationError) as error:
        raise MspdError(f"{folder} has no valid {CARD}; fetch the encoder again") from error


def read_arrays(folder: Path, tower: Transformer) -> Arrays:
    """Read the weights of one tower from `folder`, and check their shapes."""
    name = TEXT_WEIGHTS if isinstance(tower, TextArchitecture) else WEIGHTS
    try:
        arrays = load_file(folder / name)
    except (OSError, SafetensorError) as error:
        raise MspdError(f"{folder} has no valid {name}; fetch the encoder again") from error
    tower.check(arrays, folder)
    return arrays
