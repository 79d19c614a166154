"""Configs for tests: a shipped preset with some keys changed."""

from functools import reduce
from pathlib import Path

from mspd.stages.search_job import search
from mspd.study.config import load_study
from mspd.study.config_files import overlay
from mspd.study.presets import shipped

REPOSITORY = Path(__file__).parents[1]
TINY_ENCODER = {"source": str(REPOSITORY / "tests/encoders/fixtures/tiny_dinov2")}


def nested(changes):
    """{"a.b": 1} as {"a": {"b": 1}}."""
    layers = (
        reduce(lambda inner, key: {key: inner}, reversed(keys.split(".")), value)
        for keys, value in changes.items()
    )
    return reduce(overlay, layers, {})


def study_of(preset="smoke", changes=None):
    return load_study(overlay(shipped(preset), nested(changes or {})))


def experiment_of(name, preset="smoke", changes=None):
    """One substrate's settings; `changes` are relative to it."""
    changes = {f"substrates.{name}.{key}": value for key, value in (changes or {}).items()}
    return study_of(preset, changes).experiments[name]


def search_job(study, name, group, shard):
    return search(study, name, group, shard)
