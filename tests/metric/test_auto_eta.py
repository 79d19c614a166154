import jax
import numpy as np
import pytest

import mspd
from mspd.metric.estimator_settings import CategoricalMetric, DisplacementMetric
from tests.metric.one_world import mspd_and_amplitude

STEPS = np.random.default_rng(0).normal(0, 0.01, (44, 8, 2))
STEPS[14:29, :4] *= 6
POSITIONS = STEPS.cumsum(axis=0)
SCORED = mspd.score(POSITIONS, window=9, stride=5, lags=[1], eta="auto")
EXPECTED = SCORED.mspd.item()


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_the_config_and_the_functional_mean_what_score_means(unit):
    estimator = DisplacementMetric(start=0, stop=44, window=9, stride=5, eta="auto").build()
    assert mspd_and_amplitude(estimator, POSITIONS * unit, 0, 1)[0] == pytest.approx(
        EXPECTED, rel=1e-5
    )
    trace, null = estimator.delta_h_and_null(POSITIONS * unit, 0, [1])[:, 0]
    assert mspd.functional(trace, "auto", null=null) == pytest.approx(EXPECTED, rel=1e-5)
    with pytest.raises(mspd.MspdError, match="give `null`"):
        mspd.functional(trace, "auto")


def test_jax_score_is_free_of_units():
    def score(positions, eta="auto"):
        options = {"window": 9, "stride": 5, "lag": 1, "eta": eta}
        return float(mspd.jax_score(positions, jax.random.key(0), **options))

    assert score(POSITIONS * 1e-9) == pytest.approx(score(POSITIONS), rel=1e-3)
    # The null that a key draws is close to the one that a seed draws.
    assert score(POSITIONS) == pytest.approx(score(POSITIONS, SCORED.eta.item()), rel=0.1)
    assert score(0 * POSITIONS) == 0


def test_boards_take_their_mean_null():
    density = np.where(np.arange(16) < 8, 0.3, 0.02)
    boards = np.packbits(np.random.default_rng(0).random((65, 16, 16)) < density, axis=-1)
    sizes = {"start": 1, "stop": 65, "window": 16, "stride": 8, "activity_filter": None}
    automatic = CategoricalMetric(**sizes, eta="auto").build()
    eta = automatic.delta_h_and_null(boards, 0, [1])[1].mean()
    expected = mspd_and_amplitude(CategoricalMetric(**sizes, eta=eta).build(), boards, 0, 1)
    assert mspd_and_amplitude(automatic, boards, 0, 1) == pytest.approx(expected)
    assert expected[0] > 0
