"""The Analyse page: linear analysis, the Kharitonov region and Monte Carlo."""
