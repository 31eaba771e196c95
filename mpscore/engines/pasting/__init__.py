"""Simulation from a database of classified patterns, as RPAFSIM, FILTERSIM and DisPAT do it.

A method describes its passes (`plan`), and `learning` sorts the patterns for each into `classes`. For each node of a
pass's path, `event` gathers what is known around it, `choice` finds a pattern that fits, and `paste` lays it down,
along a cut from `quilting` if the pass asks for one. `sampler` runs the passes, and `tuning` has the numbers that all
three share.
"""
