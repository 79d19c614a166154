"""The other estimators that C1 is repeated under, and the other walls of C5."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mspd.analyses.sensitivity import Estimators
from mspd.metric.estimator_settings import AnyMetric
from mspd.settings import Settings

if TYPE_CHECKING:
    import pandas as pd


class Alternative(Settings):
    """One named estimator."""

    name: str
    metric: AnyMetric
    seed: int = 0
    """0 uses each context's own seed. Any other number derives a different seed from that one."""


def other_metrics(
    metric: AnyMetric, lags: Sequence[int], settings: Estimators
) -> list[Alternative]:
    """Return the config's estimator, and then copies of it with one setting changed in each.

    All have the given `lags`, which are those that C1 may report. An automatic η is not a fixed
    number, so `eta_factors` do not apply to it.
    """

    def changed(**changes: float) -> AnyMetric:
        return type(metric).model_validate(metric.model_dump() | {"lags": lags} | changes)

    etas = [] if metric.eta == "auto" else [metric.eta * factor for factor in settings.eta_factors]
    frames = metric.window // metric.every
    windows = [round(frames * factor) * metric.every for factor in settings.window_factors]
    return [
        Alternative(name="as configured", metric=changed()),
        *(Alternative(name=f"η = {eta:.3g}", metric=changed(eta=eta)) for eta in etas),
        *(Alternative(name=f"window = {w}", metric=changed(window=w)) for w in windows),
        *(
            Alternative(name=f"estimator seed {seed}", metric=changed(), seed=seed)
            for seed in range(1, settings.seeds + 1)
        ),
    ]


class WallGrid(Settings):
    """The walls that C5 is repeated under, in steps: each of `blocks` with each of `releases`."""

    blocks: list[int]
    releases: list[tuple[int, int]]
    """Pairs of the step at which the walls are removed, and the step after which frames are
    compared."""
    horizon: int
    states: int
    every: int

    def futures(self, schedule: "pd.DataFrame") -> "pd.DataFrame":
        """The rows of C5's schedule whose branch states are used."""
        points = schedule["point"].unique()
        count = min(self.states, len(points))
        used = [points[i * len(points) // count] for i in range(count)]
        return schedule[schedule["point"].isin(used)]
