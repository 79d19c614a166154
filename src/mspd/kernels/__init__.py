"""What the Numba kernels share: compilation, caching and vectors. No metric, no substrate."""
