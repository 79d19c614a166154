"""The estimators applied to the observations of one world, as a batch of one."""

import numpy as np

from mspd.metric.estimator import Request
from mspd.metric.estimator_settings import DisplacementMetric, Sampling
from mspd.metric.organisation import SPLITS, in_units_of_eta


def _traces(estimator, observations, seed, requests):
    def read(first, stop):
        return observations[None, first:stop]

    found = estimator.traces(read, np.array([seed]), observations.shape[1:], requests)
    return [trace for (trace,) in found]


def half_traces(estimator, observations, seed, lag, splits=SPLITS):
    """The (split, 2, window) traces that `organisation` takes."""
    requests = [Request(np.array([lag]), half) for half in range(2 * splits)]
    return in_units_of_eta(_traces(estimator, observations, seed, requests))


def mspd_and_amplitude(estimator, observations, seed, lag):
    """What a search reads."""
    (trace,) = _traces(estimator, observations, seed, [Request(np.array([lag]), may_stop=True)])
    return tuple(map(float, estimator.mspd_and_amplitude(trace)))


def delta_h_map(positions, sampling, *, window, stride, lags, period=None, seed=0):
    """ΔH as (lag, window), for any number of windows. All times are in frames."""
    sizes = {key: getattr(sampling, key) for key in Sampling.model_fields}
    metric = DisplacementMetric.model_construct(
        start=0, stop=len(positions), window=window, stride=stride, **sizes
    )
    return metric.build(period).delta_h(positions, seed, lags)
