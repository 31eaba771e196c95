"""VQ-MPS's tuned numbers. `Vqmps.published` has the paper's settings, and `sequential.tuning` the engine's numbers."""

PATTERNS_PER_CODEWORD = 48  # about a block or two to compare; paper: 128 codewords, whatever the image
SAMPLES_PER_CODEWORD, MIN_SAMPLES = 12, 1000  # that LBG trains on; paper: all patterns
SPARE_HEIGHT = 0.2  # levels by which a wide tree may be too low, rather than have one with few children

# A template cell weighs its distance to the power of minus this; paper: 0.
DECAY_COARSE, DECAY_FINE = 1.25, 2  # coarse stages lay out shapes and need their far cells; fine ones draw edges
COARSE_CELLS = 4  # per node, above which a stage is coarse
TOTAL_WEIGHT = 30_000  # so that a distance fits 16 bits

# Among the patterns of the nearest codewords. The paper pools all those of one.
ENOUGH = 4  # occurrences; with fewer, patterns a little further off count too
SOFTNESS = 0.3  # of a mean cell's weight: the distance at which a pattern counts e times less
SOFT_REACH = 3  # times that; further patterns would add next to nothing
