"""Particle Life++: particles on a torus whose pair rule is a small network (appendix B.11)."""
