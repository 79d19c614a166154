"""The Flow-Lenia step as a Numba kernel, for settings in which mass moves by one cell at most."""
