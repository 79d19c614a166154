"""The contrasts and the answer of the extension `open_endedness`, on made-up groups."""

import numpy as np
import pytest
import xarray as xr

from mspd.analyses.common.subject import Subject
from mspd.analyses.open_endedness import OpenEndedness, contrasts, findings
from tests import presets

SUBJECT = Subject(name="made_up", title="Made up", preset="none", description="")
TERMS = ["mspd", "speed", "excess_activity"]


def groups_of(values):
    """From (group, member, context, term). The first two members are winners."""
    coordinates = {"term": TERMS, "searched_for": ("member", ["mspd", "speed", "", "", ""])}
    return [xr.Dataset({"value": (("member", "context", "term"), x)}, coordinates) for x in values]


def test_a_lead_is_over_the_median_control_and_a_failure_counts_as_nothing():
    values = np.zeros((6, 5, 2, 3))
    values[..., 2] = [[5, 7], [2, np.nan], [1, 1], [2, 4], [9, 9]]
    values[..., 0] = np.array([4, 0, -1, 0, 1])[:, None]
    found = {(c.claim, c.name): c.values[0] for c in contrasts(groups_of(values))}
    assert found == {
        ("Evolution", "mspd"): 3,
        ("Evolution", "speed"): -2,
        ("Evolution", "random − twin"): 3,
        ("Search", "mspd"): pytest.approx(4 / (2 / 3) ** 0.5),
        ("Search", "speed"): 0,
    }
    trial = OpenEndedness(**presets.shipped("default")["extensions"]["open_endedness"])
    made = findings(groups_of(values), SUBJECT, trial).table("made_up")
    assert "Yes for mspd. No, the opposite, for speed. A sign test" in made.answer
    assert "6 fresh rollouts blew up" in made.caption


def test_a_winner_that_is_just_another_rule_leads_half_the_time_even_if_scores_are_skewed():
    values = np.random.default_rng(0).lognormal(sigma=2, size=(400, 5, 2, 3))
    lead = contrasts(groups_of(values))[0]
    assert lead.statistics["positive"] == pytest.approx(200, abs=30)
