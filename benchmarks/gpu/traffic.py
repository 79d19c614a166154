"""Count what crosses between the host and the device, on any device."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import jax
import numpy as np

from mspd import backend
from mspd.rollouts.evaluator import Evaluator

_FETCHING = [
    (jax, "device_get"),
    *((np, name) for name in ("asarray", "array", "concatenate", "hstack", "stack")),
]


@contextmanager
def counted() -> Iterator[Counter[str]]:
    """Count the evaluator's compiled `calls`, the `bytes` it fetches, its `worlds` and `lanes`.

    Bytes are those of the JAX arrays that reach the functions with which mspd fetches any.
    """
    counts: Counter[str] = Counter()
    exact, roll_out = backend.exact, Evaluator.roll_out

    def fetching(function: Any) -> Any:
        def call(arrays: Any, *arguments: Any, **options: Any) -> Any:
            own = [x for x in jax.tree.leaves(arrays) if isinstance(x, jax.Array)]
            counts["bytes"] += sum(x.nbytes for x in own if not isinstance(x, jax.core.Tracer))
            return function(arrays, *arguments, **options)

        return call

    def calling() -> Any:
        counts["calls"] += 1
        return exact()

    def rolling_out(self: Evaluator, plan: Any, rows: slice) -> Any:
        counts.update(worlds=rows.stop - rows.start, lanes=self.simulator.worlds_per_call)
        return roll_out(self, plan, rows)

    with ExitStack() as stack:
        for module, name in _FETCHING:
            stack.enter_context(patch.object(module, name, fetching(getattr(module, name))))
        stack.enter_context(patch.object(backend, "exact", calling))
        stack.enter_context(patch.object(Evaluator, "roll_out", rolling_out))
        yield counts
