"""The chance that C1's design gives a win by luck, against cases that have a closed form."""

import numpy as np
import pytest

from mspd.analyses import luck
from mspd.errors import MspdError


@pytest.mark.parametrize(
    ("correlation", "candidates", "chance"),
    [
        (1, 4, 4 / 5),  # the control wins only if it is the largest of all five
        (0, 4, 1 / 2),  # what is selected says nothing of what is reported
        (1, 1, 1 / 2),  # nothing is selected
        (-1, 4, 1 / 5),
    ],
)
def test_the_best_of_several_against_one_control(monkeypatch, correlation, candidates, chance):
    design = {"CANDIDATES": candidates, "CONTEXTS": 1, "CONTROLS": 1, "REPEATS": 2000}
    for name, value in design.items():
        monkeypatch.setattr(luck, name, value)
    contrasts = luck.contrasts_by_luck(np.zeros(2), np.array([[1, correlation], [correlation, 1]]))
    assert np.mean(contrasts > 0) == pytest.approx(chance, abs=0.035)


@pytest.mark.parametrize("scores", [np.ones((5, 1, 2)), np.zeros((5, 3, 2))])
def test_scores_that_give_no_spread_of_logarithms_are_refused(scores):
    with pytest.raises(MspdError, match="two or more contexts"):
        luck.record(scores)
