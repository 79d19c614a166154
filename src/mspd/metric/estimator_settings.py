"""Settings of the estimators. Every time is in simulator steps."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mspd.metric.functional import dyadic_scales
from mspd.settings import Count, NonNegative, Positive, Settings, Several, Whole, load, require

MIN_ORIGINS = 4


class Sampling(Settings):
    """How much of a window the displacement estimator looks at."""

    origins: Annotated[Count, Field(ge=MIN_ORIGINS)] = 48
    """Lag origins drawn per window, or all if there are fewer."""
    carriers: Several = 64
    """Carriers drawn per window and lag, or all if there are fewer."""
    directions: Count = 16
    """Projections of the sliced Wasserstein distance."""
    nulls: Count = 6
    """Pooled-null replicates; their median is subtracted."""


class Metric(Settings):
    """Window k is the interval from `start + k·stride` to `window` steps later."""

    implementation: ClassVar[str]
    blocks_per_scale: ClassVar[int]
    """A scale r counts if the trace holds this many blocks of r windows."""

    start: Whole
    """The step at which the first window begins."""
    stop: Count
    """No window ends after this step."""
    window: Count
    """The length of a window."""
    stride: Count
    """The distance between the starts of two windows."""
    every: Count = 1
    """Steps between two logged frames."""
    lags: Annotated[tuple[Count, ...], Field(min_length=1)] = (1,)
    """The lag grid, ascending."""
    eta: Positive | Literal["auto"] = 0.01
    """The floor η of the functional's denominator, in the units of ΔH. `auto` takes each rollout's
    mean pooled null, which makes MSPD free of units."""

    @property
    def windows(self) -> int:
        return max(0, (self.stop - self.start - self.window) // self.stride + 1)

    @property
    def centres(self) -> list[int]:
        return [self.start + k * self.stride + self.window // 2 for k in range(self.windows)]

    @property
    def scales(self) -> tuple[int, ...]:
        return dyadic_scales(self.windows, self.blocks_per_scale)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        for key in ("start", "stop", "window", "stride"):
            if getattr(self, key) % self.every:
                raise ValueError(f"{key}: must be a multiple of every ({self.every})")
        require(list(self.lags) == sorted(set(self.lags)), "lags: must ascend, with no repeats")
        if len(self.scales) < 2:
            raise ValueError(
                f"window: {self.window} steps at stride {self.stride} from start {self.start} to "
                f"stop {self.stop} give {self.windows} windows; two scales need "
                f"{2 * self.blocks_per_scale}"
            )
        return self

    def build(self, period: float | None = None) -> Any:
        """The `Estimator` with these settings, for a torus of side `period` if there is one."""
        return load(self.implementation)(self, period)


class DisplacementMetric(Metric, Sampling):
    """Sliced Wasserstein distances between the displacement laws of moving carriers."""

    implementation = "mspd.metric.displacement:DisplacementEstimator"
    blocks_per_scale = 4

    kind: Literal["displacement"] = "displacement"

    @model_validator(mode="after")
    def _lags_fit(self) -> Self:
        for lag in self.lags:
            if lag % self.every:
                raise ValueError(f"lags: {lag} is not a multiple of every ({self.every})")
            if (self.window - lag) // self.every < MIN_ORIGINS:
                raise ValueError(
                    f"lags: {lag} does not fit a window of {self.window} steps, which must leave "
                    f"at least {MIN_ORIGINS} frames to start from"
                )
        return self


class CategoricalMetric(Metric):
    """Jensen–Shannon distances between the transition laws of a binary board's active sites."""

    implementation = "mspd.metric.categorical.estimator:CategoricalEstimator"
    blocks_per_scale = 2

    kind: Literal["categorical"] = "categorical"
    start: Count
    """The burn-in: the step at which the first window begins."""
    eta: Positive | Literal["auto"] = 1e-6
    """The floor η of the functional's denominator, or `auto` for the mean pooled null."""
    sites: Several = 256
    """Active sites taken per window."""
    pairs: Count = 512
    """Pairs of sites compared per window."""
    nulls: Count = 1
    """Pooled-null replicates; their median is subtracted."""
    activity_filter: NonNegative | None = 0.01
    """A board scores 0 unless more than half its windows have h above this; null turns it off."""

    @model_validator(mode="after")
    def _one_step(self) -> Self:
        require(self.every == 1, "every: categorical laws need every step, so it must be 1")
        require(self.lags == (1,), "lags: categorical laws are of single steps, so it must be [1]")
        return self


AnyMetric = Annotated[DisplacementMetric | CategoricalMetric, Field(discriminator="kind")]
