"""N0 (the paper's §4.3): does the estimator respond rightly to motion whose structure is known?"""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mspd.metric.estimator_settings import DisplacementMetric
from mspd.settings import Count, Settings, Whole

FAMILY_NAMES = {
    "S0": "frozen",
    "S1": "random walk",
    "S3": "one moving blob",
    "S4": "two fixed roles",
    "S5": "all turn at once",
    "S6": "staggered turns",
    "S7": "three blobs",
    "S8": "a blob splits",
}
"""The paper's synthetic families. It has no S2."""


class Calibration(Settings):
    """The seeds that each synthetic family is generated from."""

    seeds: Annotated[Count, Field(ge=2)] = 10
    """Rollouts per family."""
    seed: Whole = 0
    """Rollout i and its estimator use seed + i."""


class N0(Calibration):
    """Synthetic families of particles on a torus, with known structure."""

    particles: Annotated[Count, Field(ge=6)]
    """Particles in each rollout."""
    metric: DisplacementMetric
    """The estimator. A rollout ends at its `stop`."""
    scale_metric: DisplacementMetric
    """An estimator with a wider range of lags. It tests whether MSPD selects a lag that suits the
    blobs of the family S7, and has lags that do not suit them, so that the test can fail."""
    convergence: Annotated[tuple[Annotated[Count, Field(ge=4)], ...], Field(min_length=2)]
    """The sizes n at which a known MSPD is estimated, from n carriers with n samples each."""

    @model_validator(mode="after")
    def _every_step(self) -> Self:
        for key in ("metric", "scale_metric"):
            if getattr(self, key).every != 1:
                raise ValueError(f"{key}.every: the families are logged at every step; use 1")
        return self
