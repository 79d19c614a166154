"""What scoring one recording with one seed gives, for tracks and lattices alike."""

from dataclasses import dataclass

import numpy as np

from mspd.scoring.window_grid import Grid


@dataclass(frozen=True)
class LagScore:
    """The ΔH trace of one lag, and its MSPD."""

    lag: int
    """In the data's frame numbers."""
    mspd: float
    """NaN if too few windows are scored."""
    delta_h: np.ndarray
    """(window,) Ĥ − Ĥ⁰, not clipped; NaN where a window is not scored."""
    null: np.ndarray
    """(window,) the pooled null Ĥ⁰."""
    terms: dict[int, float]
    """The functional's term at each scale."""
    eta: float
    samples: int
    """The size of each carrier's law."""
    window_carriers: np.ndarray
    """(window,) carriers that count."""
    carriers_used: int
    """Carriers that count in at least one scored window."""
    organisation: float = np.nan
    """NaN if the carriers are too few to halve, or if it was not estimated."""

    @property
    def windows_used(self) -> int:
        """How many windows are scored."""
        return int(np.count_nonzero(~np.isnan(self.delta_h)))

    @property
    def amplitude(self) -> float:
        """The mean of ΔH clipped at 0."""
        return float(np.nanmean(np.maximum(self.delta_h, 0))) if self.windows_used else np.nan


@dataclass(frozen=True)
class Estimate:
    """The scores of all lags, at least one of which has an MSPD."""

    grid: Grid
    seed: int
    lags: tuple[LagScore, ...]

    @property
    def best(self) -> LagScore:
        """The lag with the largest MSPD."""
        return self.lags[int(np.nanargmax([score.mspd for score in self.lags]))]

    @property
    def scales(self) -> list[int]:
        """The scales at which any lag has a term."""
        return sorted({scale for score in self.lags for scale in score.terms})
