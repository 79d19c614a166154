"""A model's files, on the Hugging Face hub or in a folder. No other module uses the network."""

import json
from pathlib import Path
from typing import Any

from mspd.encoders.encoder_settings import EncoderSettings
from mspd.errors import MspdError

CONFIG = "config.json"
PREPROCESSOR = "preprocessor_config.json"


class Source:
    """Finds a model's files, and downloads them into the hub's cache if they are on the hub."""

    def __init__(self, settings: EncoderSettings) -> None:
        self._folder, self._hub_id = settings.local, str(settings.hub_id)
        if self._folder is not None and not self._folder.is_dir():
            raise MspdError(f"encoder source {settings.source} is neither a folder nor a hub id")
        self.revision = settings.revision
        """The hub's commit that every file comes from, or None for a folder."""
        if self._folder is None:
            # The cache keeps each file in a folder that is named after its commit.
            self.revision = self.require(CONFIG).parent.name

    def __str__(self) -> str:
        return f"encoder source {self._folder or self._hub_id}"

    def find(self, *names: str) -> Path | None:
        """The path of the first of these files that the model has, or None if it has none."""
        if self._folder is None:
            return self._download(names)
        return next((self._folder / n for n in names if (self._folder / n).is_file()), None)

    def require(self, *names: str) -> Path:
        """Like `find`, but raises `MspdError` if the model has none of these files."""
        file = self.find(*names)
        if file is None:
            raise MspdError(f"{self} has no {' or '.join(names)}")
        return file

    def read_json(self, name: str) -> dict[str, Any]:
        """Read a file that must be there and must hold a JSON object."""
        file = self.require(name)
        try:
            content = json.loads(file.read_bytes())
        except (OSError, ValueError) as error:
            raise MspdError(f"{file} is not readable JSON") from error
        if not isinstance(content, dict):
            raise MspdError(f"{file} is not a JSON object")
        return content

    def _download(self, names: tuple[str, ...]) -> Path | None:
        """Download the first of these files that the hub has, and return its path in the cache."""
        import huggingface_hub
        from huggingface_hub.errors import RemoteEntryNotFoundError

        for name in names:
            try:
                return Path(
                    huggingface_hub.hf_hub_download(self._hub_id, name, revision=self.revision)
                )
            except RemoteEntryNotFoundError:
                continue
            except Exception as error:  # The hub's client lets its HTTP library's errors through.
                # Offline, a file that the model lacks looks the same as one that is not cached.
                for other in names:
                    cached = huggingface_hub.try_to_load_from_cache(
                        self._hub_id, other, revision=self.revision
                    )
                    if isinstance(cached, str):
                        return Path(cached)
                model = f"{self._hub_id}@{self.revision}" if self.revision else self._hub_id
                raise MspdError(
                    f"could not download {name} of {model} ({type(error).__name__}): check the "
                    "name, the revision and the network, or copy the model's JSON files and "
                    "weights to a folder and set the encoder's `source` to it"
                ) from error
        return None
