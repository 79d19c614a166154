"""What the Numba kernel's code shares: compilation, caching and SIMD vectors.

A *kernel* is an implementation, Numba or JAX, as in `MSPD_KERNEL`. What Numba compiles is called a
compiled function, and Lenia's filters are convolution kernels.
"""
