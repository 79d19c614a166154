"""Readers for users' trajectories. Every layout ends in one long form, `observations.Tracks`."""
