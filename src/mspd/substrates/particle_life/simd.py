"""The SIMD vectors of Particle Life++'s Numba kernel, and their hyperbolic tangent.

A hidden layer of the pair network is one vector, a layout that LLVM does not find by itself.
"""

from typing import Any

from mspd.kernels.jit import inline
from mspd.kernels.vectors import clip, fma, loader, splatter

VECTOR = 8
"""The number of floats in a vector."""
load, splat = loader(VECTOR), splatter(VECTOR)
ABREAST = 4
"""How many pairs go through the network side by side. Each operation on a pair must wait for the
one before, and the CPU does not look far enough ahead to fill those waits with other pairs."""
load_abreast = loader(ABREAST * VECTOR)


@inline
def tanh(x: Any) -> Any:
    """The hyperbolic tangent of each element.

    It is a rational function of degrees 9 and 8, fitted for the least relative error on [0, 8].
    With float32 rounding, that error is below 5e-7 everywhere.
    """
    x = clip(x, -8.0, 8.0)
    s = x * x
    p = fma(s, 1.529244623e-08, 2.193911402e-05)
    q = fma(s, 8.547688490e-07, 3.415717602e-04)
    p, q = fma(s, p, 3.574312713e-03), fma(s, q, 2.617480150e-02)
    p, q = fma(s, p, 1.344679481e-01), fma(s, q, 4.678012412e-01)
    return x * fma(s, p, 1.0) / fma(s, q, 1.0)
