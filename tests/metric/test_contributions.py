import numpy as np
import pytest
from scipy.stats import wasserstein_distance

from mspd.metric.estimator_settings import DisplacementMetric
from mspd.metric.laws import unit_directions


@pytest.mark.parametrize(("window", "directions"), [(10, 3), (70, 17)])
def test_a_contribution_is_the_mean_distance_to_the_others_less_the_null(window, directions):
    positions = np.random.default_rng(0).standard_t(3, (8 * window, 4, 3)).cumsum(axis=0)
    sizes = {"stop": 16 * window, "window": 2 * window, "stride": 2 * window, "every": 2}
    metric = DisplacementMetric(start=0, lags=(2,), origins=99, directions=directions, **sizes)
    null = metric.build().delta_h_and_null(positions, 5, [2])[1, 0, 1]
    laws = np.diff(positions[window : 2 * window], axis=0) / 2 @ unit_directions(5, directions, 3).T
    between = [
        [np.mean([*map(wasserstein_distance, laws[:, i].T, laws[:, j].T)]) for j in range(4)]
        for i in range(4)
    ]
    found = metric.build().contributions(positions, 5, 2)
    np.testing.assert_allclose(found[1], np.sum(between, axis=1) / 3 - null, atol=1e-6)


def test_carriers_that_were_not_drawn_get_one_too():
    steps = np.random.default_rng(0).normal(size=(72, 200, 2))
    steps[32:48, ::10] *= 6
    estimator = DisplacementMetric(start=0, stop=72, window=16, stride=8).build()
    found = estimator.contributions(steps.cumsum(axis=0), 0, 1)
    expected = estimator.delta_h(steps.cumsum(axis=0), 0, [1])[0]
    np.testing.assert_allclose(found.mean(axis=1), expected, atol=1e-12)
    assert sorted(np.argsort(found[4])[-20:]) == list(range(0, 200, 10))
