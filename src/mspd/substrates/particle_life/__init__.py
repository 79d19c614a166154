"""Particle Life++: particles on a torus whose forces come from a small network (appendix B.11)."""
