"""Cell-by-cell multigrid simulation, as VQ-MPS and SNESIM do it."""
