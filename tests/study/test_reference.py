import json
import re
import subprocess
import sys

import jsonschema
import pytest

from mspd.study.presets import shipped
from tests.presets import REPOSITORY, nested, overlay

SCHEMA = json.loads((REPOSITORY / "config/schema.json").read_bytes())


def test_the_committed_reference_is_current():
    subprocess.run([sys.executable, REPOSITORY / "docs/config_reference.py", "--check"], check=True)


@pytest.mark.parametrize("preset", ["default", "smoke", "paper"])
def test_the_schema_takes_the_presets_and_no_typo(preset):
    jsonschema.validate(shipped(preset), SCHEMA)
    typo = overlay(shipped(preset), nested({"substrates.life.world.sise": 64}))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(typo, SCHEMA)


@pytest.mark.parametrize("particles", [1, 8193])
def test_the_schema_holds_bounds_that_narrow_a_type(particles):
    changes = nested({"extensions.substrates.boids.world.particles": particles})
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(overlay(shipped("default"), changes), SCHEMA)
    assert not re.search(r'"(ge|le|gt|lt)":', json.dumps(SCHEMA))
