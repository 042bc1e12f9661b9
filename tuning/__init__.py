"""Costs, optimisers, robust design, Monte Carlo and identification."""
