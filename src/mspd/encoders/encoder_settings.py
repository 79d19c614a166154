"""Which encoder embeds frames, where its weights come from, and at what size it sees them."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from mspd.encoders.architecture import DEFAULTS, Name, read_vision, size_problem
from mspd.errors import MspdError
from mspd.settings import Count, Settings, require

_HUB_ID = re.compile(r"(\w[\w.-]*/)?\w[\w.-]*", re.ASCII)


class Standard(NamedTuple):
    """The default model of an architecture: its names, and the size that `auto` means."""

    family: str
    title: str
    hub_id: str
    auto_size: int


STANDARD: dict[Name, Standard] = {
    "dinov2": Standard("DINOv2", "DINOv2-small", "facebook/dinov2-small", 56),
    "clip": Standard("CLIP", "CLIP ViT-B/32", "openai/clip-vit-base-patch32", 224),
    "siglip": Standard("SigLIP", "SigLIP B/16", "google/siglip-base-patch16-224", 224),
}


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
    def _fits_the_source(self) -> Self:
        """The size is checked here if that needs no download, and again when the model loads."""
        problem = None
        if self.hub_id == STANDARD[self.name].hub_id:
            problem = size_problem(self.name, self.size, DEFAULTS[self.name]["patch_size"])
        elif self.local:
            if self.revision:
                raise ValueError(f"revision: only a hub id has one, but {self.source} is a folder")
            # A bad folder is for `fetch` to report. A machine that only validates may lack it.
            with suppress(MspdError):
                model = read_vision(self.local, self.name)
                problem = size_problem(self.name, self.size, model.patch, model.native_size)
        require(not problem, f"size: {problem}")
        return self
