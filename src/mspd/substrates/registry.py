"""The substrates that a config can name. Each is imported only when it is named."""

from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from mspd.settings import load
from mspd.substrates.world import World

KINDS = {
    "life": "mspd.substrates.life.settings:LifeWorld",
    "flow_lenia": "mspd.substrates.flow_lenia.settings:FlowLeniaWorld",
    "particle_life": "mspd.substrates.particle_life.settings:ParticleLifeWorld",
}


def world_of(value: Any) -> World:
    """Validate a `world` section as the settings of the kind that it names."""
    if isinstance(value, World):
        return value
    kind = value.get("kind") if isinstance(value, dict) else None
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f"kind: must be one of {', '.join(KINDS)}, not {kind!r}")
    return load(KINDS[kind]).model_validate(value)


AnyWorld = Annotated[SerializeAsAny[World], BeforeValidator(world_of)]
