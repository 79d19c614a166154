"""Simulators behind one contract: `world.World` (settings) and `base.Substrate`."""
