"""Which encoder embeds frames, where its weights come from, and at what size it sees them."""

import json
import re
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from mspd.settings import Count, Settings

Name = Literal["dinov2", "clip", "siglip"]

_HUB_ID = re.compile(r"(\w[\w.-]*/)?\w[\w.-]*", re.ASCII)


class Standard(NamedTuple):
    """The default model of an architecture: its names, and two lengths in pixels."""

    family: str
    title: str
    hub_id: str
    patch: int
    auto_size: int


STANDARD: dict[Name, Standard] = {
    "dinov2": Standard("DINOv2", "DINOv2-small", "facebook/dinov2-small", 14, 56),
    "clip": Standard("CLIP", "CLIP ViT-B/32", "openai/clip-vit-base-patch32", 32, 224),
    "siglip": Standard("SigLIP", "SigLIP B/16", "google/siglip-base-patch16-224", 16, 224),
}


def size_problem(name: Name, size: int, *, patch: int | None, native: int | None) -> str | None:
    """Say why a model cannot take pictures of `size` pixels a side, or return None if it can.

    `patch` is the side of the model's patches and `native` the size that it was trained on. Either
    is None if it is not known.
    """
    if name == "clip" and native is not None and size != native:
        return f"this CLIP takes only the {native} pixels it was trained on, not {size}"
    if patch is not None and (size < patch or size % patch):
        return f"{size} is not a positive multiple of the model's patch of {patch} pixels"
    return None


def _resolve_auto(size: Any, info: ValidationInfo) -> Any:
    """Replace the size `auto` with the number that it means for the encoder's `name`."""
    if size != "auto":
        return size
    # If the name is not valid, that is the error which gets reported.
    return STANDARD[info.data.get("name", "dinov2")].auto_size


_Size = Annotated[
    Count, BeforeValidator(_resolve_auto, json_schema_input_type=Count | Literal["auto"])
]


class EncoderSettings(Settings):
    """A frozen model that turns pictures, and perhaps texts, into vectors."""

    name: Name = "dinov2"
    """The architecture. The paper's is `clip`. It and `siglip` also read texts."""
    source: Annotated[str, Field(min_length=1)] | None = None
    """A hub id, or a folder of the hub's files; null is the standard model of this name."""
    revision: Annotated[str, Field(min_length=1)] | None = None
    """The hub's commit, tag or branch to download; null is the newest."""
    size: _Size = 224
    """Frames are resized to this many pixels a side: a multiple of 14 for DINOv2 and of 16 for
    SigLIP, and 224 for CLIP. `auto` is 56 for DINOv2 and 224 for the others."""

    @property
    def local(self) -> Path | None:
        """The folder that `source` names, or None for a hub id. An existing folder wins."""
        if self.source is None:
            return None
        path = Path(self.source).expanduser()
        return path if path.exists() or not _HUB_ID.fullmatch(self.source) else None

    @property
    def hub_id(self) -> str | None:
        """The model's name on the Hugging Face hub, or None if it comes from a folder."""
        return None if self.local else self.source or STANDARD[self.name].hub_id

    @property
    def origin(self) -> str:
        """The source as results record it: the hub id, or a folder's name without its path."""
        return f"local folder {self.local.resolve().name}" if self.local else str(self.hub_id)

    @property
    def label(self) -> str:
        """The name of the encoder in tables. Any model but the standard one is called custom."""
        standard = STANDARD[self.name]
        title = standard.title if self.hub_id == standard.hub_id else f"custom {standard.family}"
        origin = f"{self.origin}@{self.revision}" if self.revision else self.origin
        return f"{title} ({origin}) at {self.size} px"

    @model_validator(mode="after")
    def _revision_is_of_the_hub(self) -> Self:
        if self.revision and self.local:
            raise ValueError(f"revision: only a hub id has one, but {self.source} is a folder")
        return self

    @model_validator(mode="after")
    def _size_fits(self) -> Self:
        """Refuse a `size` that the model is known not to take."""
        patch, native = self._geometry()
        if problem := size_problem(self.name, self.size, patch=patch, native=native):
            raise ValueError(f"size: {problem}")
        return self

    def _geometry(self) -> tuple[int | None, int | None]:
        """The patch size and the training size, each None if it cannot be known offline.

        `tower.load` checks `size` again once the model has been fetched.
        """
        if self.hub_id == STANDARD[self.name].hub_id:
            return STANDARD[self.name].patch, 224 if self.name == "clip" else None
        if self.local is None:
            return None, None
        # A folder that is unreadable or holds another model is for `fetch` to report: it may be
        # absent from the machines that only validate settings.
        try:
            config = json.loads((self.local / "config.json").read_text())
            if not config["model_type"].startswith(self.name):
                return None, None
            vision = config.get("vision_config", config)
            return int(vision["patch_size"]) or None, vision.get("image_size")
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None, None
