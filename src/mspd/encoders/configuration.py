"""Read the sizes of a model's towers from its configuration files."""

import json
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from mspd.encoders.architecture import TOKENIZER, Architecture, TextArchitecture, Transformer
from mspd.encoders.encoder_settings import Name
from mspd.encoders.quiet import quiet_transformers
from mspd.errors import MspdError

CONFIG, PREPROCESSOR = "config.json", "preprocessor_config.json"
TOKENIZER_CONFIG = "tokenizer_config.json"
CONFIG_CLASSES: dict[Name, dict[str, str]] = {
    "dinov2": {"dinov2": "Dinov2Config"},
    "clip": {"clip": "CLIPConfig", "clip_vision_model": "CLIPVisionConfig"},
    "siglip": {"siglip": "SiglipConfig"},
}
"""For each encoder, the `model_type`s that it accepts, and the class in transformers for each."""

T = TypeVar("T", bound=Transformer)


def _read_json(file: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(file.read_bytes()))
    except (OSError, TypeError, ValueError) as error:
        raise MspdError(f"{file} is missing or damaged; get it again") from error


def read_config(source: Path, name: Name) -> Any:
    """Read `config.json` through transformers, which fills in the defaults that it leaves out."""
    from huggingface_hub.errors import StrictDataclassError

    config = _read_json(source / CONFIG)
    model_type = str(config.get("model_type"))
    if model_type not in CONFIG_CLASSES[name]:
        raise MspdError(
            f"{source} holds a {model_type!r} model, not {name!r}; change the encoder's `name` or "
            "`source`"
        )
    if config.get("use_swiglu_ffn"):
        raise MspdError(f"{source} has SwiGLU blocks, which are not supported")
    try:
        with quiet_transformers() as transformers:
            return getattr(transformers, CONFIG_CLASSES[name][model_type]).from_dict(config)
    except (StrictDataclassError, TypeError, ValueError) as error:
        raise MspdError(f"invalid {CONFIG}: {' '.join(str(error).split())}") from error


def vision_architecture(source: Path, name: Name, config: Any) -> Architecture:
    """The sizes of the vision tower, and the normalisation of its input."""
    vision, preprocessor = (
        getattr(config, "vision_config", config),
        _read_json(source / PREPROCESSOR),
    )
    normalised = preprocessor.get("do_normalize", True)
    return _transformer(
        Architecture,
        source,
        name,
        vision,
        features=config.projection_dim if name == "clip" else vision.hidden_size,
        patch=vision.patch_size,
        native_size=vision.image_size,
        mean=preprocessor.get("image_mean", ()) if normalised else (0, 0, 0),
        std=preprocessor.get("image_std", ()) if normalised else (1, 1, 1),
    )


def has_text_tower(source: Path, config: Any) -> bool:
    """Whether a model has a text tower, and a tokenizer that we know how to use."""
    if config.model_type == "siglip" and (source / TOKENIZER_CONFIG).is_file():
        # SigLIP 2 has the same towers, but cleans and pads its texts in another way.
        tokenizer = _read_json(source / TOKENIZER_CONFIG).get("tokenizer_class", "SiglipTokenizer")
        if tokenizer != "SiglipTokenizer":
            return False
    return hasattr(config, "text_config") and (source / TOKENIZER).is_file()


def text_architecture(source: Path, name: Name, config: Any) -> TextArchitecture:
    """The sizes of the text tower."""
    text = config.text_config
    return _transformer(
        TextArchitecture,
        source,
        name,
        text,
        features=config.projection_dim if name == "clip" else config.vision_config.hidden_size,
        vocabulary=text.vocab_size,
        length=text.max_position_embeddings,
    )


def _transformer(kind: type[T], source: Path, name: Name, tower: Any, **others: Any) -> T:
    """Build a `kind` from the configuration of one tower, and the fields that only it has."""
    if name == "dinov2":
        hidden = int(tower.hidden_size * tower.mlp_ratio)
    else:
        hidden = tower.intermediate_size
    try:
        return kind(
            name=name,
            width=tower.hidden_size,
            hidden=hidden,
            layers=tower.num_hidden_layers,
            heads=tower.num_attention_heads,
            activation=tower.hidden_act,
            epsilon=tower.layer_norm_eps,
            **others,
        )
    except ValidationError as error:
        first = error.errors()[0]
        raise MspdError(f"{source} is not supported: {first['loc'][0]}: {first['msg']}") from error
