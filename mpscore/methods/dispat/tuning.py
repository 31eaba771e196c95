"""DisPAT's tuned numbers. `Dispat.published` has the paper's settings, and `pasting.tuning` the engine's numbers."""

# The wells' fraction of a patch's error. On a coarse grid they have been moved to nodes, and are trusted less.
HARD_FRACTION_COARSE, HARD_FRACTION_FINEST = 0.26, 0.7
# The paper has neither cost, and its realizations then hold large pieces of the image.
REUSE_COST_FIRST, REUSE_COST_LATER = 0.3, 0.15  # the first pass lays the bodies out
CONTINUATION_COST, CONTINUATION_COST_WITH_LOCATION = 0.5, 1.0  # a location weight itself favours continuing

# Automatic segmentation. These are the paper's:
ORIENTATIONS, FREQUENCIES = 8, 9  # 72 Gabor filters
SATURATION = 0.25  # alpha, in tanh(alpha t)
SMOOTHING = 3  # times a filter's scale
COORDINATE_WEIGHT = 4
# and these ours:
HIGHEST_FREQUENCY = 0.35  # cycles per cell; higher ones alias
LOWEST_FREQUENCY = (0.05, 0.3)  # its limits
FEWEST_CYCLES = 12  # across the image; longer waves blur the regions' borders
ONE_OCTAVE = 0.56  # a filter's scale times its frequency, for that bandwidth
WIDEST_RIM = 40  # cells of mirrored image, which keep the filters from wrapping round
MAX_POINTS, CLUSTERED_POINTS = 40_000, 5000  # the energies are smooth, so a sample serves
RESTARTS = 8  # paper: 1, and a poor clustering then passes for variety
