"""The estimator of binary boards, with its kernels in JAX and in Numba."""
