"""The other presets are overlays on the default one, which must not change their experiments."""

import json
from functools import cache
from pathlib import Path

import pytest

from tests.presets import study_of

RELEASED = json.loads((Path(__file__).parents[1] / "reference/presets_0.2.0.json").read_text())
study = cache(study_of)


@pytest.mark.parametrize("key", RELEASED)
def test_an_experiment_has_the_settings_that_it_had_in_release_0_2_0(key):
    preset, name = key.split()
    experiment = study(preset).experiments[name]
    # A key that was added since then gets its default.
    then, lanes = type(experiment).model_validate(RELEASED[key]), {"world": {"lanes"}}
    assert experiment.model_dump(exclude=lanes) == then.model_dump(exclude=lanes)
