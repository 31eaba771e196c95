"""Channels that run through a 3D grid and its logs.

`sampler` draws them with the Markov `chain`, whose moves each draw one of the `courses` of a channel of some
`geometry`. `image` finds what those of a training image are like.
"""
