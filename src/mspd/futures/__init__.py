"""Alternative futures of visited states: selection, interventions and divergence."""
