"""Steady flow through each realization, by MODFLOW 6.

`stresses` and `hydraulics` read the inputs. A `solver` writes a `built_model`, or the user's `own_model`, runs the
`program`, and reads an `outcome`. `study` runs them all, and gathers the `results`.
"""
