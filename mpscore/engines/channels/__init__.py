"""Channels that run through a 3D grid and its logs: their `sampler`, the `courses` of one, and those of an `image`."""
