"""Play some rules side by side, in one context."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from mspd.analyses.films.film import FRAMES, Curve, Film
from mspd.errors import MspdError
from mspd.rollouts.loading import load_rules
from mspd.rollouts.rollout import roll_out
from mspd.rollouts.rule import RuleSet
from mspd.store import sealed


class Clip(RuleSet):
    """Rules that can be played. The film ends at the metric's `stop`."""

    def until(self, steps: int) -> "Clip":
        """The same clip, ending at this step."""
        stop = steps - steps % self.metric.every
        try:
            metric = type(self.metric).model_validate(self.metric.model_dump() | {"stop": stop})
        except ValidationError:
            needed = 2 * self.metric.blocks_per_scale - 1
            least = self.metric.start + self.metric.window + needed * self.metric.stride
            raise MspdError(f"the ΔH trace needs at least {least} steps, not {steps}") from None
        return self.model_copy(update={"metric": metric})

    def picture_steps(self, frames: int) -> list[int]:
        """At most `frames` evenly spaced steps, the last of which is the metric's `stop`.

        A board's are an even number apart, since many rules invert the whole of it at every step.
        """
        unit = math.lcm(self.metric.every, 2 if self.world.laws == "categorical" else 1)
        available = (self.metric.stop - self.first) // unit
        count = min(frames, available)
        before_the_end = (available - i * available // count for i in range(1, count + 1))
        return [self.metric.stop - units * unit for units in before_the_end]

    def play_each(self, frames: int) -> Iterator[tuple[np.ndarray, Curve]]:
        """Simulate one rule at a time: its (frame, row, column, 3) pictures, and its ΔH."""
        metric, simulator = self.metric, self.world.for_display().build()
        estimator, steps = metric.build(self.world.period), self.picture_steps(frames)
        for title, rule in zip(self.titles, self.parameters, strict=True):
            (rollout,) = roll_out(
                simulator,
                estimator,
                np.array([rule], np.float32),
                np.array([self.seed], np.uint32),
                np.array([self.lag]),
                pictures=steps,
                initial=np.array([self.initial or rule], np.float32),
            )
            trace, label = np.zeros(metric.windows), f"{title}: blew up or died out"
            if not rollout.failed:
                trace = estimator.delta_h(rollout.observations, self.seed, [self.lag])[0].clip(0)
                label = f"{title}: MSPD {rollout.mspd_and_amplitude[0]:.3g}"
            pictures = np.stack([rollout.pictures[step] for step in steps])
            yield pictures, Curve(label, np.array(metric.centres), trace)

    def play(self, frames: int = FRAMES) -> Film:
        """Simulate the clip, keeping at most `frames` pictures."""
        pictures, curves = zip(*self.play_each(frames), strict=True)
        quantity = f"ΔH at lag {self.lag}\n({self.world.delta_h_unit})"
        steps = np.array([self.picture_steps(frames)])
        return Film(
            self.world.title, self.titles, np.stack(pictures), list(curves), quantity, steps
        )


def load_clip(
    source: str | Path,
    members: list[int] | None = None,
    *,
    context: int = 0,
    allow_import: bool = False,
) -> Clip:
    """The rules that `load_rules` finds. Those of a replay play for as long as it ran."""
    clip = Clip(**dict(load_rules(source, members, context=context, allow_import=allow_import)))
    if (Path(source) / "zarr.json").exists():
        attributes = sealed.read(Path(source)).attrs
        if attributes["kind"] == "replay":
            return clip.until(max(attributes["settings"]["replay"]["steps"], clip.metric.stop))
    return clip
