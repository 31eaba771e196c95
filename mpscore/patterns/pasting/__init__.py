"""Simulation from a database of classified patterns, as RPAFSIM, FILTERSIM and DisPAT do it."""
