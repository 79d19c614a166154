"""Flow-Lenia's Numba kernel, for settings in which mass moves by one cell at most."""
