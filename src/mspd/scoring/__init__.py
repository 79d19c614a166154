"""Scoring users' own trajectories: `mspd.score`, its automatic settings and its summary."""
