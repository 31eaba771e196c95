"""The surfaces of stratigraphic units, modelled together.

1. Each surface is a Gaussian field: a plane, plus a regression on the surfaces above it, plus a correlated residual,
   plus a heavy-tailed one that is local to each bore (`surface`). Surface 0 is the ground, which is known.
2. The fields may cross. Erosion and onlap then decide which one is the contact, and the units between pinch out. So a
   log fixes some fields and bounds others (`bounds`).
3. A Markov chain draws the values that are only bounded (`gibbs`) and the statistics in turn (`chain`).
4. A realization takes one state of the chain, and fills the map by sequential Gaussian simulation (`sampler`).

`order` works out the order of the units. The approach follows Allard, Fabbri and Gaetan (2021), Modeling and simulating
depositional sequences using latent Gaussian random fields; and, for erosion and onlap, Schorpp, Straubhaar and Renard
(2022), Automated hierarchical 3D modeling of Quaternary aquifers.
"""
