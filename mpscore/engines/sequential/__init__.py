"""Cell-by-cell multigrid simulation, as VQ-MPS and SNESIM do it.

`stages` plans the grids and their templates, and `database` collects the image's patterns for each. A method turns
those into a table, and implements `sweep.count_centres` for it. `sweep` then draws each node from the counts for its
data event; near a well, `hard_scan` counts in the image itself. `learning` keeps the tables, `sampler` runs the stages,
and `tuning` has the numbers.
"""
