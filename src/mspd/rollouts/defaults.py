"""The estimator that a world is measured with when its user names none."""

from collections.abc import Mapping
from typing import Any

from mspd.errors import MspdError
from mspd.metric.estimator_settings import CategoricalMetric, DisplacementMetric, Metric
from mspd.refusals import validated
from mspd.substrates.world import World

# Both skip the first steps, in which any rule moves, and then have about 48 windows. They sample
# less than the paper's estimators, so that measuring a rollout costs less than simulating it.
_FOR_POSITIONS = {
    "start": 300,
    "stop": 1280,
    "every": 2,
    "window": 40,
    "stride": 20,
    "lags": [10],
    "origins": 16,
    "directions": 8,
    "nulls": 1,
}
_FOR_BOARDS = {"start": 256, "stop": 1056, "window": 32, "stride": 16}


def default_metric(world: World, changes: Mapping[str, Any] | None = None) -> Metric:
    """The general default, changed by the world's `search_defaults` and then by `changes`."""
    own = {**world.search_defaults.metric, **(changes or {})}
    if world.laws == "categorical":
        return validated(CategoricalMetric, _FOR_BOARDS | own, "metric.")
    return validated(DisplacementMetric, _FOR_POSITIONS | own, "metric.")


def changed_metric(metric: Metric, changes: Mapping[str, Any]) -> Metric:
    """A copy of an estimator's settings with some keys changed, and checked again."""
    if not isinstance(changes, Mapping):
        raise MspdError(f"metric must be a dict of an estimator's settings, not {changes!r:.60}")
    return validated(type(metric), metric.model_dump() | dict(changes), "metric.")
