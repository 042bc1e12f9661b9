"""Costs, optimisers, robust design, Monte Carlo and identification."""

import resources.moved_modules  # noqa: F401 (it keeps the released import paths working)
