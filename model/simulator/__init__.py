"""The nonlinear simulator, for one flight, for a batch, and for the virtual platform."""
