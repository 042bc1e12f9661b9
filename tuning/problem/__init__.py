"""A tuning job as an optimiser meets it: costs, limits, scenarios and the search space."""
