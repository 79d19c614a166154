"""Flow-Lenia with mutation, passive tracers and temporary walls (appendices B.7 and B.9)."""
