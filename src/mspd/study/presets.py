"""The presets that come with mspd, and whether a config still is the one that it is named after."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from mspd.errors import MspdError
from mspd.refusals import validated
from mspd.settings import Settings
from mspd.stages.task import decisive
from mspd.study.config_files import read
from mspd.workflow_files import ROOT

_CLAIMS = "confirmation/claims"
_LAST_FRAME = "confirmation/last_frame"
_REPRODUCTIONS = sorted(path.stem for path in ROOT.glob("config/reproduction/*.yaml"))
PRESETS = {
    "default": [],
    "smoke": ["smoke"],
    "paper": ["paper"],
    "confirmation": [_CLAIMS],
    "confirmation-equal_speed": [_CLAIMS, "confirmation/equal_speed"],
    "confirmation-last_frame": [_CLAIMS, _LAST_FRAME],
    "confirmation-siglip": [_CLAIMS, _LAST_FRAME, "confirmation/siglip"],
    **{f"reproduction-{name}": ["paper", f"reproduction/{name}"] for name in _REPRODUCTIONS},
}
"""The files in config/ that each preset lays over config.yaml."""


def shipped(preset: str, root: Path = ROOT) -> dict[str, Any]:
    """The merged config of a preset."""
    return read(root / "config" / f"{name}.yaml" for name in ["config", *PRESETS[preset]])


def _original(preset: str) -> dict[str, Any]:
    """A run in a clone reads mspd's own files, so there the original is that of the last commit."""
    if Path.cwd() != ROOT or not (ROOT / ".git").exists():
        return shipped(preset)
    with tempfile.TemporaryDirectory() as folder:
        export = 'git archive HEAD config | tar -xC "$0"'
        subprocess.run(["sh", "-c", export, folder], capture_output=True, check=False)
        return shipped(preset, Path(folder))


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
        return _sections(validated(config_class, _original(preset)))
    except MspdError:  # Without an original, no section can be vouched for.
        return {}


def _sections(config: Any) -> dict[str, Any]:
    """The values of each section of a validated config that a table or figure can depend on."""
    named = [*config.extensions.substrates.items(), *config.substrates.items()]
    sections = {f"substrates.{name}": each for name, each in named if each}
    sections |= {f"extensions.{key}": value for key, value in config.extensions}
    sections |= {key: value for key, value in config if key != "extensions"}
    return {
        key: decisive(section.model_dump(mode="json"))
        for key, section in sections.items()
        if isinstance(section, Settings)
    }
