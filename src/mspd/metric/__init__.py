"""The MSPD estimator: windows, laws, distances, ΔH and the functional. No substrate, no I/O."""
