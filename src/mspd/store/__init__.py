"""Zarr stores with provenance, and the progress that lets a job resume."""
