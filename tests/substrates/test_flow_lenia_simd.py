"""The CPU kernel's vectors are twice as wide with AVX-512. Either width runs on any CPU."""

import os
import subprocess
import sys

import numpy as np
import pytest

from mspd.substrates.flow_lenia.simulator import FlowLenia
from mspd.substrates.flow_lenia.world import FlowLeniaWorld

OTHER_WIDTH = """
import runpy, sys
import numpy as np
from mspd.kernels import jit
here = jit.has_avx512()
jit.has_avx512 = lambda: not here
from mspd.substrates.flow_lenia.cpu.simd import VECTOR
np.savez(sys.argv[2], width=VECTOR, **runpy.run_path(sys.argv[1])["rollouts"]())
"""


def rollouts():
    """Free and walled runs, at sizes that take dense stages, butterflies and octets."""
    arrays = {}
    for size in (32, 37, 48):
        world = FlowLeniaWorld(size=size, patch_size=12, mutation_size=15, tracers=50)
        substrate = FlowLenia(world, kernel="numba")
        parameters, seeds = np.zeros((1, 110), np.float32), np.zeros(1, np.uint32)
        state = substrate.start(parameters, seeds)
        free = substrate.advance(parameters, state, seeds, start=0, steps=60)
        bare = substrate.thin(free, np.zeros((1, 0), int))
        walled = substrate.confine(parameters, bare, seeds, start=60, steps=60, blocks=2)
        arrays |= {f"{size} free {name}": free[name] for name in ("A", "P", "position")}
        arrays |= {f"{size} walled {name}": walled[name] for name in ("A", "P")}
    return arrays


@pytest.mark.slow
def test_both_vector_widths_give_the_same_bits(tmp_path):
    from mspd.substrates.flow_lenia.cpu.simd import VECTOR

    saved = tmp_path / "other.npz"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run(
        [sys.executable, "-c", OTHER_WIDTH, __file__, saved], env=environment, check=True
    )
    with np.load(saved) as other:
        assert {VECTOR, int(other["width"])} == {8, 16}
        for name, array in rollouts().items():
            assert np.isfinite(array).all()
            assert array.any()
            assert array.tobytes() == other[name].tobytes(), name
