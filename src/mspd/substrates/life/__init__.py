"""Life-like cellular automata on a torus (§4.1)."""
