import subprocess
import sys

import numpy as np
import pytest
from pydantic import ValidationError

from mspd.errors import MspdError
from mspd.substrates.life import notation
from mspd.substrates.life.world import LifeWorld


@pytest.mark.parametrize(
    ("name", "code"),
    [("B3/S23", 6152), ("B/S", 0), ("B0/S", 1), ("B/S0", 512), ("B012345678/S012345678", 262143)],
)
def test_known_codes(name, code):
    assert notation.parse(name) == code
    assert notation.spell(code) == name
    assert LifeWorld().describe(notation.to_parameters(code)) == name


@pytest.mark.parametrize(
    "text",
    [" b3/s32\n", "b3s23", "B3_S23", "B3 / S23", "S23/B3", "s23b3", "23/3", "B3/23", "3/S23"],
)
def test_every_usual_spelling_is_read(text):
    assert notation.parse(text) == 6152


def test_an_empty_half_may_be_left_out():
    assert [notation.spell(notation.parse(text)) for text in ("/2", "B2", "23/", "S23")] == [
        *("B2/S", "B2/S", "B/S23", "B/S23")
    ]


@pytest.mark.parametrize(
    ("family", "rules"),
    [
        ("Generations", "/2/3 345/2/4 B2/S/C3 B3/S23/4 g3b2s B2a/S/G3"),
        ("Hensel", "B2-a/S12 B3/2a34 b2ce3s23 B3/S2-i34q"),
        ("hexagonal", "B2/S34H 34/2H B2o/S2m34H"),
        ("von Neumann", "B13/S012V"),
        ("triangular", "B4/S345L"),
        ("Larger than Life", "R5,C0,M1,S34..58,B34..45,NM 5,34,45,34,58"),
        ("MAP", "MAPARYXfhZofugWaH7oaIDogBZofuhogOiAaIDogIAAgAAWaH7oaIDogGiA6ICAAIAA"),
        ("Wolfram", "W110"),
    ],
)
def test_other_families_are_refused_by_name(family, rules):
    for rule in rules.split():
        assert notation.is_rule(rule)
        with pytest.raises(MspdError, match=family):
            notation.parse(rule)


@pytest.mark.parametrize("name", ["boid", "map.zarr", "results/3", "6152", "h", "sh", "rule.json"])
def test_a_mistyped_name_is_not_taken_for_a_rule(name):
    assert not notation.is_rule(name)


def test_bit_n_is_parameter_n():
    parameters = notation.to_parameters(6152)
    assert parameters.dtype == np.float32
    assert parameters.tolist() == [float(n in (3, 9 + 2, 9 + 3)) for n in range(18)]


def test_round_trips():
    codes = np.arange(notation.RULES)
    np.testing.assert_array_equal(notation.to_codes(notation.to_parameters(codes)), codes)
    assert all(notation.parse(notation.spell(code)) == code for code in codes[::997])


@pytest.mark.parametrize(
    ("function", "value", "cause"),
    [
        (notation.parse, "B3/B23", "Life-like rules such as"),
        (notation.parse, 6152, "B/S notation"),
        (notation.parse, "B39/S23", "9 neighbours"),
        (notation.parse, "B3/S223", "repeats"),
        (notation.spell, -1, "not -1"),
        (notation.spell, 2**18, "not 262144"),
        (notation.to_parameters, [1.5], "integer"),
        (notation.to_codes, np.zeros(17), "18 parameters"),
        (notation.to_codes, np.full(18, 0.5), "not 0.5"),
        (notation.to_codes, np.full(18, np.nan), "not nan"),
    ],
)
def test_bad_rules_are_refused(function, value, cause):
    with pytest.raises(MspdError, match=cause):
        function(value)


@pytest.mark.parametrize(
    ("key", "value"), [("size", 20), ("size", 0), ("density", (0.4, 0.1)), ("density", (0, 1.5))]
)
def test_bad_settings_name_their_key(key, value):
    with pytest.raises(ValidationError, match=key):
        LifeWorld(**{key: value})


def test_interventions_must_fit():
    world = LifeWorld(size=16)
    world.check_blocks(8)
    world.check_perturbation(1)
    for blocks in (0, 9):
        with pytest.raises(ValueError, match="1 to 8"):
            world.check_blocks(blocks)
    for amount in (0, 1.01):
        with pytest.raises(ValueError, match="flip"):
            world.check_perturbation(amount)


def test_settings_load_no_compiler():
    code = "import sys, mspd.substrates.life.world; print({'jax', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
