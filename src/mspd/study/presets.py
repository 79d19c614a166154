"""The presets that come with mspd, and whether a config still is the one that it is named after.

Users edit the presets' files in place, so a config is compared with digests of the originals.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

from mspd.settings import Settings, without_defaults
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
DIGESTS = Path(__file__).with_name("preset_digests.json")


def shipped(preset: str) -> dict[str, Any]:
    """The merged config of a preset."""
    return read(ROOT / "config" / f"{name}.yaml" for name in PRESETS[preset])


def _digest(section: Settings) -> str:
    values = without_defaults(section)
    # Neither of these changes a result.
    values.pop("keep_search", None)
    values.get("world", {}).pop("lanes", None)
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def digests(config: Any) -> dict[str, str]:
    """A digest of each section of a validated config that a table or figure can depend on."""
    named = [*config.extensions.substrates.items(), *config.substrates.items()]
    sections = {f"substrates.{name}": each for name, each in named if each}
    sections |= {f"extensions.{key}": value for key, value in config.extensions}
    sections |= {key: value for key, value in config if key != "extensions"}
    return {key: _digest(value) for key, value in sections.items() if isinstance(value, Settings)}


def modified_sections(config: Any) -> frozenset[str]:
    """The sections that differ from the shipped preset of the config's name, if there is one."""
    original = json.loads(DIGESTS.read_text("utf-8")).get(config.preset)
    found = digests(config) if original else {}
    return frozenset(key for key, digest in found.items() if original.get(key) != digest)
