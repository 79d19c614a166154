"""What the compiled CPU code shares: compilation, caching and SIMD vectors.

A *kernel* here is a function that Numba compiles for the CPU, as in `MSPD_KERNEL`. It has nothing
to do with Lenia's convolution kernels. This package imports no metric and no substrate.
"""
