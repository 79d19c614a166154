"""Contrasts and tests. This package reads numbers and never simulates."""
