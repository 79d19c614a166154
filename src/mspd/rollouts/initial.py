"""Where a run begins, if not in the state that its rule and seed draw."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mspd.errors import MspdError
from mspd.substrates.base import State
from mspd.substrates.simulator import Simulator

PREFIX = "state_"
"""What the names of a state's arrays begin with, in a run and in a replay."""


class Initial(NamedTuple):
    """Arrays of one world that replace those of the drawn state, and the step that they are at."""

    arrays: Mapping[str, Any] = {}
    step: int = 0
    seed: int | None = None
    """The seed of the run that they come from, if they do."""

    @classmethod
    def of(cls, given: Any) -> "Initial":
        """From None, a dict of arrays, or the result of `mspd.simulate`."""
        if given is None:
            return cls()
        if not isinstance(given, Mapping):
            raise MspdError(
                f"initial must be a result of mspd.simulate or a dict of arrays, not {given!r:.60}"
            )
        if not hasattr(given, "attrs"):
            return cls(given)
        arrays = {k.removeprefix(PREFIX): v for k, v in given.items() if k.startswith(PREFIX)}
        if not arrays or not {"stop", "seed"} <= given.attrs.keys():
            raise MspdError(
                "initial is a Dataset, but not a result of mspd.simulate; give a dict of arrays"
            )
        return cls(arrays, int(given.attrs["stop"]), int(given.attrs["seed"]))

    def seed_for(self, seed: int | None) -> int:
        """The seed that was asked for, or else the earlier run's, or else 0."""
        return seed if seed is not None else self.seed or 0

    def put_into(self, drawn: State, simulator: Simulator[Any]) -> State:
        """A batch of drawn states, with these arrays in every world. Refuses any misfit."""
        state = dict(drawn)
        for name, given in self.arrays.items():
            try:
                values = np.asarray(given)
            except ValueError:  # rows of unequal length
                values = np.empty(0)
            if name not in drawn or values.shape != drawn[name].shape[1:]:
                fitting = ", ".join(
                    f"{key} {x.shape[1:]} by ({', '.join(simulator.state_dims[key])})"
                    for key, x in drawn.items()
                )
                raise MspdError(
                    f"initial has {name!r} of shape {values.shape}, but a state of this "
                    f"{simulator.world.title} holds {fitting}"
                )
            fitted = _as_type(name, values, drawn[name].dtype)
            state[name] = np.repeat(fitted[None], len(drawn[name]), axis=0)
        if self.arrays:
            simulator.check_state(state)
        return state


DRAWN = Initial()
"""The usual start: all of the state is drawn, and the first step is 0."""


def _as_type(name: str, values: np.ndarray, kind: np.dtype) -> np.ndarray:
    """The values in the state's own type, which must hold them but for rounding."""
    if values.dtype.kind in "biuf":
        with np.errstate(all="ignore"):
            fitted = values.astype(kind)
        if np.isfinite(fitted).all() and (kind.kind == "f" or (fitted == values).all()):
            return fitted
    raise MspdError(f"initial's {name!r} must be finite numbers that fit the type {kind}")
