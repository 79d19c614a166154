"""Forecast the time and disk of a config from short samples of its work."""
