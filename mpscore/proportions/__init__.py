"""All that controls proportions, or the mean of a continuous variable.

`prior` says what the image and the maps lead us to expect in each cell, and `expectation` adds the hard data by
kriging. `groups` gathers cells of like expectation, `servosystem` draws each realization's own targets for them, and
`gains` says how hard each method follows. `nudging` closes a gap that patterns cannot. `wells` is for telling the user.
"""
