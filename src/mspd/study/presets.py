"""The presets that come with mspd, and whether a config still is the one that it is named after."""

from functools import cache
from typing import Any

from mspd.errors import MspdError
from mspd.refusals import validated
from mspd.settings import Settings
from mspd.study.config_files import read
from mspd.workflow_files import ROOT

PRESETS = {
    "default": ["config"],
    "smoke": ["config", "smoke"],
    "paper": ["config", "paper"],
    "confirmation": ["config", "confirmation/claims"],
    "confirmation-equal_speed": ["config", "confirmation/claims", "confirmation/equal_speed"],
    "confirmation-last_frame": ["config", "confirmation/claims", "confirmation/last_frame"],
    "confirmation-siglip": [
        "config",
        "confirmation/claims",
        "confirmation/last_frame",
        "confirmation/siglip",
    ],
    **{
        f"reproduction-{name}": ["config", "paper", f"reproduction/{name}"]
        for name in (
            "life",
            "life_from_atlas",
            "particle_life",
            "flow_lenia",
            "flow_lenia_c2",
            "flow_lenia_c5",
        )
    },
}
_CHANGE_NO_RESULT: Any = {"keep_search": True, "world": {"lanes"}}


def shipped(preset: str) -> dict[str, Any]:
    """The merged config of a preset."""
    return read(ROOT / "config" / f"{name}.yaml" for name in PRESETS[preset])


def modified_sections(config: Any) -> frozenset[str]:
    """The sections that differ from the shipped preset of the config's name, if there is one."""
    if config.preset not in PRESETS:
        return frozenset()
    config_class: type = type(config)
    original = _shipped_sections(config_class, config.preset)
    return frozenset(key for key, own in _sections(config).items() if own != original.get(key))


@cache
def _shipped_sections(config_class: type[Settings], preset: str) -> dict[str, Any]:
    try:
        return _sections(validated(config_class, shipped(preset)))
    except MspdError:  # In a clone, the preset's own files may have been edited or removed.
        return {}


def _sections(config: Any) -> dict[str, Any]:
    """The values of each section of a validated config that a table or figure can depend on."""
    named = [*config.extensions.substrates.items(), *config.substrates.items()]
    sections = {f"substrates.{name}": each for name, each in named if each}
    sections |= {f"extensions.{key}": value for key, value in config.extensions}
    sections |= {key: value for key, value in config if key != "extensions"}
    return {
        key: section.model_dump(mode="json", exclude=_CHANGE_NO_RESULT)
        for key, section in sections.items()
        if isinstance(section, Settings)
    }
